"""The series and the time step of each row, read before any fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from sklcount._compose import (
    Span,
    absent_is_zero,
    add_zero_rows,
    dated_counts,
    is_panel,
    layers,
    stated_freq,
    steps_ending_together,
    time_argument,
    time_axis,
    transformers_of,
    with_grid,
    without_implied_zeros,
)
from sklcount._inputs import (
    Table,
    TimeGrid,
    check_unique,
    drop_blank_rows,
    find_times,
    take_rows,
    warn_of_absent_zeros,
)
from sklcount._typing import Bools, Floats, Ints
from sklcount.panel import Labelled, LongRows, rows_by_code

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Places:
    """Where some rows lie. Without a time axis, all series end at the same step."""

    #: Counted from the first row, and leaving out closed times as `forecast(n)` does.
    steps: Ints
    grid: TimeGrid | None
    #: The position of each row's series in `labels`, which a single series lacks.
    codes: Ints
    labels: pd.Index | None = None

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        series: Any,
        time: Any,
        freq: Any,
        absent: str = "unobserved",
    ) -> "Places":
        """The places of the rows of a long frame, or of one series if `series` is None."""
        if series is not None:
            rows = LongRows.read(X, y, series, time, freq, absent=absent)
            if rows.grid is None or rows.steps is None:
                steps = steps_ending_together(rows.codes)
            else:
                steps = rows.grid.ranks(rows.steps)
            return cls(steps, rows.grid, rows.codes, rows.labels)
        X, y = drop_blank_rows(X, y, time)
        if (times := find_times(X, time, y)) is None:
            steps = np.arange(Table(len(y) if X is None else X).n_rows)
            return cls(steps, None, np.zeros_like(steps))
        grid, steps = TimeGrid.place(times, freq, absent)
        check_unique(steps, times)
        return cls(grid.ranks(steps), grid, np.zeros_like(steps))

    @classmethod
    def of(cls, estimator: Any, X: Any, y: Any) -> "Places":
        """The places of the rows as `estimator` would read them."""
        series = layers(estimator)[-1].series if is_panel(estimator) else None
        if series is not None and not _names_series(X, series):
            y = dated_counts(estimator, X, y)
            for transformer in transformers_of(estimator):
                X = clone(transformer).fit_transform(X, y)
        time = time_argument(estimator, Table(X))
        absent = "zero" if absent_is_zero(estimator) else "unobserved"
        return cls.read(X, y, series, time, stated_freq(estimator), absent)

    @classmethod
    def for_folds(cls, estimator: Any, X: Any, y: Any) -> "Places":
        """As `of`, but series that have no grid together are placed by their order."""
        try:
            return cls.of(estimator, X, y)
        except ValueError:
            model = layers(estimator)[-1]
            if not hasattr(model, "map_series") or absent_is_zero(estimator):
                raise
            if (times := time_axis(estimator, X, y)) is None:
                raise
        rows, ranks = Labelled(X, y, model.series), times.factorize(sort=True)[0]
        return cls(ranks, TimeGrid.infer(np.unique(ranks)), rows.codes, rows.labels)

    def cut(self, X: Any, y: Any) -> tuple[Any, Any]:
        """`X` and `y` without any blank rows at the end, which have no place."""
        rows = np.arange(len(self.steps))
        return (
            (X, y) if len(y) == len(rows) else (take_rows(X, rows), take_rows(y, rows))
        )

    def with_zero_rows(
        self, estimator: Any, X: Any, y: Any
    ) -> tuple[Any, Any, "Places"]:
        """`X`, `y` and their places, with any implied zeros after the given rows."""
        if self.grid is None or not absent_is_zero(estimator):
            return X, y, self
        stop = int(self.grid_steps[-1]) + 1
        spans = [Span(rows, None, stop) for rows in rows_by_code(self.codes)]
        if (filled := add_zero_rows(estimator, X, y, self.grid, spans)) is None:
            return X, y, self
        steps = self.grid.ranks(filled.steps)
        return filled.X, filled.y, replace(self, steps=steps, codes=filled.codes)

    def warn_of_absent_zeros(self, counts: Floats, **options: str) -> None:
        if self.grid is not None and not np.isnan(counts).all():
            steps = self.grid_steps[self.steps]
            warn_of_absent_zeros(self.grid, steps, counts, self.codes, **options)

    def take(self, rows: Ints | Bools) -> "Places":
        return replace(self, steps=self.steps[rows], codes=self.codes[rows])

    def times(self, steps: Any) -> pd.Index:
        """The time of each of these steps, or the steps themselves if they have none."""
        if self.grid is None:
            return pd.Index(steps)
        distinct, places = np.unique(steps, return_inverse=True)
        return self.grid.times(self.grid_steps[distinct]).take(places)

    @cached_property
    def grid_steps(self) -> Ints:
        """The step on the grid, where closed times count too, of each step of ours."""
        n_steps = int(self.steps.max()) + 1
        if self.grid is None:
            return np.arange(n_steps)
        return self.grid.next_steps(0, n_steps)

    def starts(self, rows: Ints | Bools) -> Ints:
        """For each series, its first step among these rows; far ahead if it has none."""
        starts = np.full(1 if self.labels is None else len(self.labels), _NEVER)
        np.minimum.at(starts, self.codes[rows], self.steps[rows])
        return starts

    def is_of_series_in(self, rows: Ints | Bools) -> Bools:
        """Which rows belong to a series that occurs among these."""
        return self.starts(rows)[self.codes] < _NEVER

    def on_grid(self, estimator: Any) -> Any:
        """A clone for any part of these rows, among which are all implied zeros."""
        if self.grid is None:
            return clone(estimator)
        estimator = without_implied_zeros(estimator)
        if (
            self.labels is not None
        ):  # a panel's series may each have a step of their own
            return estimator
        return with_grid(estimator, replace(self.grid, is_stated=True))


def _names_series(X: Any, series: Any) -> bool:
    """Whether `X` has the names in `series`, before any transformer makes or moves them."""
    table = Table(X)
    names = {*table.names, *([] if table.index is None else table.index.names)}
    return set(series if isinstance(series, list | tuple) else [series]) <= names
