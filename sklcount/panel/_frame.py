"""A long frame, taken apart by series and put together again."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs import Table, is_integer, read_counts
from sklcount._typing import Floats, Ints

#: Which columns, or levels of the index, tell the series apart.
SeriesKey = str | int | Sequence[str | int]

_MOST_LISTED = 5


class LongFrame:
    """The rows of `X` and `y` by series. The columns that name the series are dropped.

    Attributes
    ----------
    rows : dict
        The positions of each series' rows, by its label, in order of the labels.
    names : list of str
        The names of the columns or levels that hold the labels.
    counts : ndarray
        `y` as floats; NaN if there is none.
    """

    def __init__(self, X: Any, y: Any, series: SeriesKey) -> None:
        has_index = isinstance(y, pd.Series | pd.DataFrame)
        if X is None and not has_index:
            raise ValueError("X is None. Pass a frame that names each row's series.")
        table = Table(pd.DataFrame(index=y.index) if X is None else X)
        self.n_rows = table.n_rows
        self.counts = _read_target(y, self.n_rows)

        keys = _as_keys(series)
        levels = [key for key in keys if _is_level(table, key)]
        columns = {k: table.position(k, "series") for k in keys if k not in levels}
        self.names = [table.names[columns[k]] if k in columns else str(k) for k in keys]
        self._labels = [
            pd.Index(table.column(columns[key]))
            if key in columns
            else table.source.index.get_level_values(key)
            for key in keys
        ]
        self.rows = _group(self._labels, self.names)
        self._X = _without(table, list(columns.values()), self.names)
        self._y: Any = None if y is None else self.counts
        if has_index:
            self._check_alignment(y.index)
            self._y = pd.Series(self.counts, _drop_levels(y.index, self.names))

    def part(self, label: Hashable) -> tuple[Any, Any]:
        """A copy of one series' `X` and `y`, which holds nothing of any other."""
        rows = self.rows[label]
        y = None if self._y is None else self._y.take(rows)
        if isinstance(self._X, pd.DataFrame):
            return self._X.take(rows), y
        return (self._X[rows] if self._X.shape[1] else len(rows)), y

    def slice(self, label: Hashable, params: Mapping[str, Any]) -> dict[str, Any]:
        """Fit parameters for one series: those with a value for each row are cut."""
        return {
            name: np.asarray(value)[self.rows[label]]
            if np.shape(value)[:1] == (self.n_rows,)
            else value
            for name, value in params.items()
        }

    def join(self, pieces: Mapping[Hashable, Floats]) -> Floats:
        """One value for each row, in the caller's order."""
        joined = np.empty(self.n_rows)
        for label, rows in self.rows.items():
            joined[rows] = np.ravel(pieces[label])
        return joined

    def index(self, times: Sequence[pd.Index]) -> pd.MultiIndex:
        """The label and time of each row, from the times of each series."""
        order = np.argsort(np.concatenate(list(self.rows.values())))
        joined = times[0].append(list(times[1:])).take(order)
        levels = [joined.get_level_values(j) for j in range(joined.nlevels)]
        return pd.MultiIndex.from_arrays(
            [*self._labels, *levels], names=[*self.names, *joined.names]
        )

    def _check_alignment(self, index: pd.Index) -> None:
        for name, labels in zip(self.names, self._labels, strict=True):
            if (
                name not in index.names
                or (own := index.get_level_values(name)) is labels
            ):
                continue
            if (differs := own.to_numpy(object) != labels.to_numpy(object)).any():
                raise ValueError(
                    f"X and y are in different orders: row {differs.argmax()} has another "
                    f"{name!r} in each. Align them, for example with y.reindex(X.index)."
                )


class StepsAhead(LongFrame):
    """The next `n_steps` of each of the `series` in turn, with no covariates."""

    def __init__(self, series: pd.Index, n_steps: int, y: Any) -> None:
        counts = None if y is None else _read_target(y, len(series) * n_steps)
        labels = series.repeat(n_steps).to_frame(index=False)
        super().__init__(labels, counts, list(series.names))

    def part(self, label: Hashable) -> tuple[Any, Any]:
        rows = self.rows[label]
        return len(rows), None if self._y is None else self._y[rows]


def label_index(labels: Sequence[Hashable], names: Sequence[str]) -> pd.Index:
    """An index with one entry for each label."""
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    return pd.Index(labels, name=names[0], tupleize_cols=False)


def listed(labels: Sequence[Hashable]) -> str:
    """The first few labels, for a message."""
    shown = ", ".join(map(repr, labels[:_MOST_LISTED]))
    n_more = len(labels) - _MOST_LISTED
    return f"{shown} and {n_more:,} more" if n_more > 0 else shown


def _read_target(y: Any, n_rows: int) -> Floats:
    if not n_rows:
        raise ValueError("Found 0 sample(s) in X, while a minimum of 1 is required.")
    if y is None:
        return np.full(n_rows, np.nan)
    shape: Sequence[int] = getattr(y, "shape", ())
    if len(shape) == 2 and shape[1] > 1:
        raise ValueError(
            f"y has {shape[1]} columns, but it must be one long column beside a column of "
            "X that names the series. Reshape a wide frame with DataFrame.melt."
        )
    if len(counts := read_counts(y)) != n_rows:
        raise ValueError(
            "Found input variables with inconsistent numbers of samples: "
            f"X has {n_rows} rows and y has {len(counts)}. Give one count a row."
        )
    return counts


def _as_keys(series: Any) -> list[Any]:
    keys = list(series) if isinstance(series, list | tuple) else [series]
    are_keys = all(isinstance(key, str) or is_integer(key) for key in keys)
    if not keys or not are_keys or len(set(keys)) < len(keys):
        raise ValueError(
            "series must be the name or position of a column of X, the name of a level "
            f"of its index, or a list of distinct ones; got {series!r}."
        )
    return keys


def _is_level(table: Table, key: str | int) -> bool:
    if table.index is None or not isinstance(key, str):
        return False
    return key in table.index.names and key not in table.names


def _group(columns: list[pd.Index], names: list[str]) -> dict[Hashable, Ints]:
    """The rows of each label, which is a tuple if there are several columns."""
    codes = []
    for name, column in zip(names, columns, strict=True):
        codes.append(column.factorize(sort=True)[0])
        if codes[-1].min() < 0:
            raise ValueError(
                f"{name!r} is missing at row {codes[-1].argmin()} of X, so that row "
                "belongs to no series. Fill in the label, or drop the row."
            )
    order = np.lexsort(codes[::-1])  # stable, so rows keep their order in a series
    is_new = np.any([np.diff(code[order], prepend=-1) != 0 for code in codes], axis=0)
    starts = np.flatnonzero(is_new)
    parts = [column.take(order[starts]).tolist() for column in columns]
    labels = parts[0] if len(parts) == 1 else zip(*parts, strict=True)
    return dict(zip(labels, np.split(order, starts[1:]), strict=True))


def _without(table: Table, positions: list[int], levels: list[str]) -> Any:
    X, kept = table.source, [j for j in range(len(table.names)) if j not in positions]
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, kept].set_axis(_drop_levels(X.index, levels))
    if isinstance(X, np.ndarray):
        return X[:, kept]
    return X.select([table.names[j] for j in kept])


def _drop_levels(index: pd.Index, names: list[str]) -> pd.Index:
    levels = [name for name in names if name in index.names]
    if len(levels) == index.nlevels:
        return pd.RangeIndex(len(index))
    return index.droplevel(levels) if levels else index
