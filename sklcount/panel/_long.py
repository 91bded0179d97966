"""A long frame as arrays, read with no loop over its series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs import (
    Table,
    TimeGrid,
    check_lengths,
    drop_blank_rows,
    find_axis,
    is_integer,
    join_times,
    read_counts,
    show_time,
    warn_of_other_order,
)
from sklcount._typing import Floats, Ints

#: Which columns, or levels of the index, tell the series apart.
SeriesKey = str | int | Sequence[str | int]


class Labelled:
    """The rows of `X` and `y`, each with the number of its series.

    Attributes
    ----------
    counts : ndarray
        `y` as floats; NaN if there is none.
    labels : pandas.Index
        The series, sorted. Its names are those of the columns or levels that hold them.
    codes : ndarray
        The position of each row's series in `labels`.
    row_labels : list of pandas.Index
        Each of those columns or levels, in full.
    label_columns : list of int
        The positions of the columns of `table` that name the series.
    """

    def __init__(self, X: Any, y: Any, series: SeriesKey) -> None:
        has_index = isinstance(y, pd.Series | pd.DataFrame)
        if X is None and not has_index:
            raise ValueError("X is None. Pass a frame that names each row's series.")
        self.table = table = Table(pd.DataFrame(index=y.index) if X is None else X)
        self.counts = read_target(y, table.n_rows)
        keys = as_keys(series)
        columns = {
            k: table.position(k, "series") for k in keys if not _is_level(table, k)
        }
        self.label_columns = list(columns.values())
        self.row_labels = parts = [
            pd.Index(table.column(columns[key]), name=table.names[columns[key]])
            if key in columns
            else table.source.index.get_level_values(key)
            for key in keys
        ]
        self.codes, self.labels = _factorize(parts)
        if has_index:
            _check_alignment(parts, y.index)


@dataclass(frozen=True)
class LongRows:
    """The rows of a long frame in the caller's order, on one grid for all series."""

    table: Table
    counts: Floats
    labels: pd.Index
    #: The position of each row's series in `labels`.
    codes: Ints
    #: Both None if the rows have no time axis.
    grid: TimeGrid | None
    steps: Ints | None
    time_name: str | None
    #: The positions of the columns of `table` that hold neither the series nor time.
    other_columns: list[int]

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        series: SeriesKey,
        time: str | int | None = None,
        freq: Any = None,
        known: tuple[pd.Index, TimeGrid | None] | None = None,
        absent: str = "unobserved",
    ) -> "LongRows":
        """Read training rows, or later ones given the `known` labels and grid.

        Labels that are not known come after those that are.
        """
        if known is None:
            X, y = drop_blank_rows(X, y, time, *as_keys(series))
        rows = Labelled(X, y, series)
        table, labels, codes = rows.table, rows.labels, rows.codes
        axis = find_axis(table, time, ignored=rows.label_columns)
        times = join_times(axis.times, y)
        warn_of_other_order(table, y)
        grid = steps = None
        if known is not None:
            labels, grid = known[0].append(labels[~labels.isin(known[0])]), known[1]
            codes = labels.get_indexer(rows.labels)[codes]
        if times is not None and (known is None or grid is not None):
            grid, steps = place_repeated(times, freq or level_freq(X, y), grid, absent)
            _check_unique(codes, steps, labels, times)
            if known is None and absent != "zero":
                grid = grid.observed(steps, rows.counts)
        used = {*rows.label_columns, axis.column}
        others = [j for j in range(len(table.names)) if j not in used]
        name = None if axis.times is None else axis.times.name
        return cls(table, rows.counts, labels, codes, grid, steps, name, others)


def level_freq(X: Any, y: Any) -> Any:
    """The `freq` that a level of a MultiIndex states, if all its dates are in use."""
    for index in (getattr(X, "index", None), getattr(y, "index", None)):
        if isinstance(index, pd.MultiIndex):
            for level, codes in zip(index.levels, index.codes, strict=True):
                is_stated = isinstance(level, pd.DatetimeIndex) and level.freq
                if is_stated and len(pd.unique(codes)) == len(level):
                    return level.freq
    return None


def place_repeated(
    times: pd.Index, freq: Any, grid: TimeGrid | None = None, absent: str = "unobserved"
) -> tuple[TimeGrid, Ints]:
    """The grid, unless it is given, and the steps of times that many series share."""
    codes, distinct = times.factorize(sort=True)
    try:
        if grid is not None:
            return grid, grid.steps(distinct)[codes]
        grid, steps = TimeGrid.place(distinct.rename(times.name), freq, absent)
    except ValueError:
        # Read all the rows, so that the error names the caller's.
        return (
            TimeGrid.place(times, freq) if grid is None else (grid, grid.steps(times))
        )
    return grid, steps[codes]


def rows_by_code(codes: Ints) -> list[Ints]:
    """The positions of the rows of each series in turn."""
    return np.split(
        np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1]
    )


def read_target(y: Any, n_rows: int) -> Floats:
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
    check_lengths(n_rows, len(counts := read_counts(y)))
    return counts


def as_keys(series: Any) -> list[Any]:
    """The `series` argument as a list of names or positions."""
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


def _factorize(parts: list[pd.Index]) -> tuple[Ints, pd.Index]:
    """Each row's position among the sorted labels, which are tuples of several parts."""
    codes = np.zeros(0, np.int64)
    for part in parts:
        own, values = part.factorize(sort=True)
        if own.min() < 0:
            raise ValueError(
                f"{part.name!r} is missing at row {own.argmin()} of X, so that row "
                "belongs to no series. Fill in the label, or drop the row."
            )
        codes = (
            pd.factorize(codes * len(values) + own, sort=True)[0] if codes.size else own
        )
    examples = np.empty(codes.max() + 1, np.int64)
    examples[codes] = np.arange(len(codes))
    levels = [
        pd.Index(part.take(examples).tolist(), name=part.name, tupleize_cols=False)
        for part in parts
    ]
    return codes, pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]


def _check_alignment(parts: list[pd.Index], index: pd.Index) -> None:
    for part in parts:
        if part.name not in index.names:
            continue
        if (own := index.get_level_values(part.name)).equals(part):
            continue
        if (differs := own.to_numpy(object) != part.to_numpy(object)).any():
            raise ValueError(
                f"X and y are in different orders: row {differs.argmax()} has another "
                f"{part.name!r} in each. Align them, for example with y.reindex(X.index)."
            )


def _check_unique(codes: Ints, steps: Ints, labels: pd.Index, times: pd.Index) -> None:
    cells = codes * (int(np.ptp(steps)) + 1) + steps
    if (cells[1:] > cells[:-1]).all():
        return
    ordered = np.sort(cells)
    if (is_twice := ordered[1:] == ordered[:-1]).any():
        first, second = np.flatnonzero(cells == ordered[is_twice.argmax()])[:2]
        raise ValueError(
            f"The time {show_time(times[first])} occurs twice in the series "
            f"{labels.tolist()[codes[first]]!r}, at rows {first} and {second}. Add up "
            "duplicate rows, or name in series= every column that tells series apart."
        )
