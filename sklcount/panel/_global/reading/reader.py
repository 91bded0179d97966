"""From the caller's long frame to checked rows, each with its series and its step."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sklcount._checks import check_integer
from sklcount._inputs import Table, TimeGrid, ValueChecks, as_floats
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.limits import MAX_HORIZON
from sklcount.panel._frame import label_index
from sklcount.panel._global.reading.columns import LongColumns
from sklcount.panel._long import LongRows, SeriesKey, read_target


@record("panel reader")
@dataclass(frozen=True)
class PanelReader:
    """How rows are read, and where the rows so far have ended."""

    series: SeriesKey
    #: The columns that hold neither the series nor time, in order.
    other_names: tuple[str, ...]
    time_name: str | None
    exposure_name: str | None
    fractional: str
    grid: TimeGrid | None
    label_names: list[str]
    labels: list[Hashable]
    #: For each series, the step after its last row.
    stops: Ints

    @classmethod
    def learn(
        cls, rows: LongRows, series: SeriesKey, exposure: Any, fractional: str
    ) -> tuple["PanelReader", LongColumns]:
        """The reader of some training rows, which knows no series yet, and those rows."""
        names = rows.table.names
        others, exposure_name = tuple(names[j] for j in rows.other_columns), None
        if exposure is not None:
            exposure_name = names[rows.table.position(exposure, "exposure")]
            if exposure_name not in others:
                raise ValueError(
                    f"exposure={exposure!r} is the column of the series or of time. "
                    "Give each its own."
                )
        roles = (series, others, rows.time_name, exposure_name, fractional)
        reader = cls(*roles, rows.grid, [*rows.labels.names], [], np.zeros(0, np.int64))
        return reader, reader._checked(rows, is_past=True)

    @property
    def stop(self) -> int:
        """The step after the panel's last row."""
        return int(self.stops.max(initial=0))

    def label_index(self) -> pd.Index:
        return label_index(self.labels, self.label_names)

    def label_order(self) -> Ints:
        """The numbers of the series, in the order of their labels."""
        return self.label_index().factorize(sort=True)[0].argsort()

    def index_at(self, labels: pd.Index, series: Ints, steps: Ints) -> pd.MultiIndex:
        """The label and the time of each row."""
        parts = map(labels.get_level_values, range(labels.nlevels))
        steps, places = np.unique(steps, return_inverse=True)
        times = self.times(steps).take(places)
        levels = [*(part.take(series) for part in parts), times]
        return pd.MultiIndex.from_arrays(levels, names=[*self.label_names, times.name])

    def times(self, steps: Ints) -> pd.Index:
        """The times of these steps, or the steps themselves if there are none."""
        if self.grid is None:
            return pd.Index(steps, name="step")
        return self.grid.times(steps)

    def next_steps(self, n_steps: int) -> Ints:
        n_steps = check_integer(n_steps, "The number of steps", 1, MAX_HORIZON)
        if self.grid is None:
            return self.stop + np.arange(n_steps)
        return self.grid.next_steps(self.stop, n_steps)

    def steps_ahead(self, n_steps: int, y: Any) -> LongColumns:
        """The next steps of each series in turn, with no column."""
        steps, n_series = self.next_steps(n_steps), len(self.labels)
        checks = ValueChecks(None)
        counts = checks.counts(read_target(y, n_series * n_steps), self.fractional)
        places = self.label_order().repeat(n_steps), np.tile(steps, n_series)
        return LongColumns(*places, counts, None, {}, self.label_index(), checks)

    def read(self, X: Any, y: Any, is_past: bool) -> LongColumns:
        """Later rows. If they have no dates, `is_past` says where a new series lies."""
        index = getattr(y if X is None else X, "index", None)
        names = [*getattr(index, "names", ()), *(() if X is None else Table(X).names)]
        time = self.time_name if self.time_name in names else None
        known = self.label_index(), self.grid
        return self._checked(
            LongRows.read(X, y, self.series, time, None, known), is_past
        )

    def _checked(self, rows: LongRows, is_past: bool) -> LongColumns:
        steps = self._undated_steps(rows, is_past) if rows.steps is None else rows.steps
        checks = ValueChecks(None)
        if self.grid is not None:
            codes, distinct = pd.factorize(steps)  # a date for each row would be large
            times = pd.Categorical.from_codes(codes, self.grid.times(distinct))
            checks = ValueChecks(pd.CategoricalIndex(times))
        counts = checks.counts(rows.counts, self.fractional)
        if len(rows.other_columns) != len(self.other_names):
            raise ValueError(
                f"X has {len(rows.other_columns)} columns beside the series and time, "
                f"but the model needs {list(self.other_names)}."
            )
        values = map(rows.table.column, rows.other_columns)
        columns = dict(zip(self.other_names, values, strict=True))
        exposure: Floats | None = None
        if self.exposure_name is not None:
            remedy = "Convert it with pandas.to_numeric."
            exposure = as_floats(columns.pop(self.exposure_name), "exposure", remedy)
            checks.exposure(exposure, counts)
        return LongColumns(
            rows.codes, steps, counts, exposure, columns, rows.labels, checks
        )

    def _undated_steps(self, rows: LongRows, is_past: bool) -> Ints:
        """A known series goes on from its last row.

        A new one ends with the panel if its rows are of the past, and else begins there.
        """
        sizes = np.bincount(rows.codes, minlength=len(rows.labels))
        ranks = np.empty(len(rows.codes), np.int64)
        ranks[np.argsort(rows.codes, kind="stable")] = np.arange(len(ranks))
        ranks -= (sizes.cumsum() - sizes)[rows.codes]
        if self.grid is not None:
            return self.grid.next_steps(self.stop, int(sizes.max()))[ranks]
        n_known = len(self.stops)
        new_starts = np.full(len(sizes) - n_known, self.stop)
        if is_past:
            stop = (self.stops + sizes[:n_known]).max() if n_known else sizes.max()
            new_starts = stop - sizes[n_known:]
        return np.r_[self.stops, new_starts][rows.codes] + ranks
