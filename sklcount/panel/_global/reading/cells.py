"""From checked rows to the cells of a history, with the zeros that a table leaves out."""

from dataclasses import dataclass

import numpy as np

from sklcount._inputs import TimeGrid, refuse_zero_rows
from sklcount._saving import record
from sklcount._typing import Bools, Ints
from sklcount.panel._global.baselines.cycles import extra_weekdays
from sklcount.panel._global.history import Cells, Singles
from sklcount.panel._global.reading.columns import ColumnRoles, LongColumns

_LARGEST_SINGLE = 2**24  # the last of the consecutive integers in single precision


@record("cell maker")
@dataclass(frozen=True)
class CellMaker:
    """The codings of the columns, and what the calendar adds to them."""

    roles: ColumnRoles
    grid: TimeGrid | None
    exposure_name: str | None
    #: A typical exposure, which counts as one.
    exposure_unit: float

    @classmethod
    def learn(
        cls, rows: LongColumns, grid: TimeGrid | None, exposure_name: str | None
    ) -> "CellMaker":
        unit = 1.0
        if rows.exposure is not None and (is_open := rows.exposure > 0).any():
            unit = float(np.median(rows.exposure[is_open]))
        return cls(ColumnRoles.learn(rows), grid, exposure_name, unit)

    @property
    def needed_names(self) -> list[str]:
        """The columns that each row must bring."""
        names = self.roles.covariate_names
        return names if self.exposure_name is None else [*names, self.exposure_name]

    def cells(self, rows: LongColumns, may_lack: Bools) -> Cells:
        """The rows, of which some `may_lack` their exposure."""
        exposure = None
        if rows.exposure is not None:
            rows.checks.finite(
                rows.exposure[:, None], [str(self.exposure_name)], may_lack
            )
            exposure = np.nan_to_num(rows.exposure / self.exposure_unit, nan=1.0)
            exposure = exposure.astype(np.float32)
        covariates = self._stacked([*self.roles.covariates(rows)], rows.steps)
        is_large = (rows.counts > _LARGEST_SINGLE).any()
        counts = rows.counts if is_large else rows.counts.astype(np.float32)
        return Cells(rows.series, rows.steps, counts, exposure, covariates)

    def absent_zeros(self, rows: LongColumns, starts: Ints, stop: int) -> Cells | None:
        """A zero at each step with no row, from each series' start to before `stop`."""
        if self.grid is None or starts.min() >= stop:
            return None
        first = int(starts.min())
        steps = np.arange(first, stop)
        is_absent = steps[:, None] >= starts
        is_absent[~np.isin(steps, self.grid.steps_between(first, stop))] = False
        is_inside = (rows.steps >= first) & (rows.steps < stop)
        is_absent[rows.steps[is_inside] - first, rows.series[is_inside]] = False
        places, series = np.nonzero(is_absent)
        if not len(places):
            return None
        refuse_zero_rows(self.grid, steps := steps[places], self.needed_names)
        zeros = np.zeros(len(steps), np.float32)
        return Cells(series, steps, zeros, None, self._stacked([], steps))

    def _stacked(self, covariates: list[Singles], steps: Ints) -> Singles:
        """Monthly counts also depend on how many working days the month has."""
        if self.grid is not None and self.grid.n_months == 1:
            distinct, places = np.unique(steps, return_inverse=True)
            covariates.append(extra_weekdays(self.grid.local_times(distinct))[places])
        return np.array(covariates, np.float32).reshape(len(covariates), len(steps))
