"""A long frame, taken apart by series and put together again."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sklcount._compose import Filled
from sklcount._inputs import (
    Table,
    take_columns,
    take_rows,
    warn_of_other_order,
)
from sklcount._typing import Floats, Ints
from sklcount.panel._long import Labelled, SeriesKey, read_target, rows_by_code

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
    given : ndarray or None
        The positions of the caller's rows, if others have been added after them.
    """

    given: Ints | None = None

    def __init__(self, X: Any, y: Any, series: SeriesKey) -> None:
        labelled = Labelled(X, y, series)
        warn_of_other_order(labelled.table, y)
        self.n_rows, self.counts = labelled.table.n_rows, labelled.counts
        self.names = list(labelled.labels.names)
        self._labels = labelled.row_labels
        groups = rows_by_code(labelled.codes)
        self.rows = dict(zip(labelled.labels.tolist(), groups, strict=True))
        self.X = _without(labelled.table, labelled.label_columns, self.names)
        self.y: Any = None if y is None else self.counts
        if isinstance(y, pd.Series | pd.DataFrame):
            self.y = pd.Series(self.counts, _drop_levels(y.index, self.names))

    def part(self, label: Hashable) -> tuple[Any, Any]:
        """A copy of one series' `X` and `y`, which holds nothing of any other."""
        rows = self.rows[label]
        X = take_rows(self.X, rows)
        return len(rows) if X is None else X, take_rows(self.y, rows)

    def with_rows(self, filled: Filled, labels: Sequence[Hashable]) -> "LongFrame":
        """The frame with rows added after its own. Their codes stand for `labels`."""
        frame = copy.copy(self)
        frame.X, frame.y, frame.counts = filled.X, filled.y, filled.y.to_numpy()
        frame.n_rows, frame.given = len(filled.y), np.arange(self.n_rows)
        frame.rows = {
            label: rows[np.argsort(filled.steps[rows])]
            for label, rows in zip(labels, rows_by_code(filled.codes), strict=False)
            if len(rows)
        }
        index = label_index(labels, self.names).take(filled.codes)
        frame._labels = [index.get_level_values(j) for j in range(index.nlevels)]
        return frame

    def slice(self, label: Hashable, params: Mapping[str, Any]) -> dict[str, Any]:
        """Fit parameters for one series: those with a value for each row are cut."""
        return {
            name: np.asarray(value)[self.rows[label]]
            if np.shape(value)[:1] == (self.n_rows,)
            else value
            for name, value in params.items()
        }

    def join(self, pieces: Mapping[Hashable, Floats]) -> Floats:
        """One value for each of the caller's rows, in their order."""
        joined = self.join_all(pieces)
        return joined if self.given is None else joined[self.given]

    def join_all(self, pieces: Mapping[Hashable, Any]) -> Floats:
        """One value for each row, the added ones too."""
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


class StepsAhead(LongFrame):
    """The next `n_steps` of each of the `series` in turn, with no covariates."""

    def __init__(self, series: pd.Index, n_steps: int, y: Any) -> None:
        counts = None if y is None else read_target(y, len(series) * n_steps)
        labels = series.repeat(n_steps).to_frame(index=False)
        super().__init__(labels, counts, list(series.names))

    def part(self, label: Hashable) -> tuple[Any, Any]:
        rows = self.rows[label]
        return len(rows), take_rows(self.y, rows)


def label_index(labels: Sequence[Hashable], names: Sequence[str]) -> pd.Index:
    """An index with one entry for each label."""
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    return pd.Index(labels, name=names[0], tupleize_cols=False)


def as_columns(lines: Mapping[str, str]) -> dict[str, str]:
    """The lines of a summary, named as the columns of a table are."""
    return {name.lower().replace(" ", "_"): text for name, text in lines.items()}


def listed(labels: Sequence[Hashable]) -> str:
    """The first few labels, for a message."""
    shown = ", ".join(map(repr, labels[:_MOST_LISTED]))
    n_more = len(labels) - _MOST_LISTED
    return f"{shown} and {n_more:,} more" if n_more > 0 else shown


def _without(table: Table, positions: list[int], levels: list[str]) -> Any:
    """`X` without some columns and levels. With no column or index, its length."""
    kept = [j for j in range(len(table.names)) if j not in positions]
    if table.index is not None:
        return table.source.iloc[:, kept].set_axis(_drop_levels(table.index, levels))
    return take_columns(table.source, kept) if kept else table.n_rows


def _drop_levels(index: pd.Index, names: list[str]) -> pd.Index:
    levels = [name for name in names if name in index.names]
    if len(levels) == index.nlevels:
        return pd.RangeIndex(len(index))
    return index.droplevel(levels) if levels else index
