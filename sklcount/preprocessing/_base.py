"""The scikit-learn contract that every transformer shares."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sklcount._inputs import (
    Table,
    TimeGrid,
    drop_blank_rows,
    find_axis,
    is_integer,
    join_times,
)
from sklcount._saving import Saved
from sklcount._typing import Floats, Ints
from sklcount.preprocessing._output import assemble

Self = TypeVar("Self", bound="TimeFeatures")


@dataclass(frozen=True)
class TimedRows:
    """The rows of one call, placed on the training grid."""

    table: Table
    times: pd.Index
    steps: Ints
    time_column: int | None


class TimeFeatures(Saved, TransformerMixin, BaseEstimator, ABC):
    """Finds the time axis, and joins a subclass's new columns to the input."""

    time: str | int | None
    freq: Any
    keep_input: bool
    #: What `set_output` asked for.
    _container: str | None = None

    @abstractmethod
    def _learn(self, rows: TimedRows) -> list[str]:
        """Check the parameters, store what is learnt, and name the new columns."""

    @abstractmethod
    def _compute(self, rows: TimedRows) -> Floats:
        """The new columns, shape (n_rows, n_new)."""

    def fit(self: Self, X: Any, y: Any = None) -> Self:
        """Learn the time grid, and fix the output columns.

        Parameters
        ----------
        X : DataFrame, array-like or None
            Rows with a time axis. None stands for the dates in the index of `y`.
        y : array-like, optional
            Only its index is looked at.

        Returns
        -------
        self
        """
        fitted = copy.copy(self)  # A fit that raises leaves the transformer as it was.
        fitted._fit(*self._filled_rows(X, y))
        self.__dict__ = fitted.__dict__
        return self

    def _filled_rows(self, X: Any, y: Any) -> tuple[Any, Any]:
        X = _dated_rows(X, y)
        self._table(X)
        # Here y may be anything, so it is read only if the last row has no time.
        is_whole = drop_blank_rows(X, None, self.time)[0] is X
        return (X, y) if is_whole else drop_blank_rows(X, y, self.time)

    def _fit(self, X: Any, y: Any) -> None:
        table = self._table(X)
        times, time_column = self._find_times(table)
        join_times(times, y)
        validate_data(self, table.source, skip_check_array=True)
        self._grid, steps = TimeGrid.place(times, self.freq)
        new_names = self._learn(TimedRows(table, times, steps, time_column))
        self._names = [*table.names, *new_names] if self.keep_input else new_names
        if len(set(self._names)) < len(self._names):
            twice = next(name for name in new_names if self._names.count(name) > 1)
            raise ValueError(
                f"{type(self).__name__} would give two columns named {twice!r}. Rename "
                "that column of X, or remove the repeated step or argument."
            )

    def transform(self, X: Any) -> Any:
        """Add the new columns to rows at any times on the training grid.

        Parameters
        ----------
        X : DataFrame or array-like
            Rows with the training columns and a time axis.

        Returns
        -------
        DataFrame or ndarray
            Of the same kind as `X`, with its index and its order of rows.
        """
        rows = self._read(X)
        return self._assemble(rows.table, self._compute(rows))

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Call `fit`, then `transform`. Last rows with no time and no count get NaN."""
        X = _dated_rows(X, y)
        filled, y = self._filled_rows(X, y)
        self.fit(filled, y)
        if filled is X:
            return self.transform(X)
        table, new = Table(X), self._compute(self._read(filled))
        blank = np.full((table.n_rows - len(new), new.shape[1]), np.nan)
        return self._assemble(table, np.vstack([new, blank]))

    def _assemble(self, table: Table, new: Floats) -> Any:
        container = self._container or get_config()["transform_output"]
        return assemble(table, new, self._names, container)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the output columns.

        Parameters
        ----------
        input_features : array-like of str, optional
            Names for the input columns, which must be those seen in `fit`, if any.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        names = np.array(self._names, dtype=object)
        if input_features is None:
            return names
        if len(input_features) != self.n_features_in_:
            raise ValueError(
                "input_features should have length equal to number of features "
                f"({self.n_features_in_}), got {len(input_features)}"
            )
        seen = getattr(self, "feature_names_in_", input_features)
        if list(seen) != list(input_features):
            raise ValueError("input_features is not equal to feature_names_in_")
        if self.keep_input:
            names[: self.n_features_in_] = input_features
        return names

    def set_output(self: Self, *, transform: str | None = None) -> Self:
        """Choose the output container: "default", "pandas" or "polars".

        By default the output is of the same kind as the input.
        """
        # scikit-learn would convert through one array, turning dates into floats.
        self._container = transform or self._container
        return super().set_output(transform=transform)

    def __sklearn_clone__(self: Self) -> Self:
        return super().__sklearn_clone__().set_output(transform=self._container)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def _read(self, X: Any) -> TimedRows:
        check_is_fitted(self)
        table = self._table(X)
        validate_data(self, table.source, skip_check_array=True, reset=False)
        times, time_column = self._find_times(table)
        return TimedRows(table, times, self._grid.steps(times), time_column)

    def _table(self, X: Any) -> Table:
        if X is None or is_integer(X):
            raise ValueError(
                f"{type(self).__name__} needs a time axis, and X is {X}. Pass pandas."
                "DataFrame(index=dates), or the column named in time=. For the next n "
                "steps of a pipeline, call sklcount.forecast(pipeline, n), or take "
                "their dates from pipeline[-1].next_times(n)."
            )
        table = Table(X)
        if table.n_rows == 0:
            raise ValueError(
                "Found 0 sample(s) in X, while a minimum of 1 is required."
            )
        return table

    def _find_times(self, table: Table) -> tuple[pd.Index, int | None]:
        times, time_column = find_axis(table, self.time)
        if times is None:
            raise self._no_time_axis()
        return times, time_column

    def _no_time_axis(self) -> ValueError:
        return ValueError(
            f"{type(self).__name__} needs a time axis, and X has none. Give X a "
            "DatetimeIndex, a PeriodIndex or one column of dates, or name a column of "
            "integer steps with time=. With no covariates, X is pandas.DataFrame("
            "index=dates). If an earlier step of a pipeline drops the index, call "
            "set_output(transform='pandas') on the pipeline."
        )


def _dated_rows(X: Any, y: Any) -> Any:
    if X is None and isinstance(y, pd.Series | pd.DataFrame):
        return pd.DataFrame(index=y.index)
    return X


def as_list(value: Any) -> list[Any]:
    """One value or several, as a list."""
    return list(value) if pd.api.types.is_list_like(value) else [value]
