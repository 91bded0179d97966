"""Seasonal covariates that follow from a row's step alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklcount._auto.rows import SteppedRows
from sklcount._inputs.grid import TimeGrid
from sklcount._inputs.rulers import Weekdays
from sklcount._typing import Floats, Ints

_DAY = 86_400.0
_CYCLES = (_DAY, 7 * _DAY, 365.25 * _DAY)
# Quarters, days of the week, months, hours and weeks of the year.
_USUAL_PERIODS = (4.0, 7.0, 12.0, 24.0, 52.18)
_LEAST_CYCLES = 2


class Season(NamedTuple):
    """The first harmonics of a period, in steps."""

    period: float
    n_harmonics: int

    def __str__(self) -> str:
        return f"period {self.period:g} with {self.n_harmonics} harmonic(s)"

    def columns(self, steps: Ints) -> Floats:
        harmonics = np.arange(1, self.n_harmonics + 1)
        angles = np.outer(steps % self.period, harmonics) * (2 * np.pi / self.period)
        has_sine = 2 * harmonics < self.period  # else it is zero at every step
        return np.hstack([np.cos(angles), np.sin(angles[:, has_sine])])


def with_seasons(rows: SteppedRows, seasons: tuple[Season, ...]) -> SteppedRows:
    """The rows with the seasons' columns after their own."""
    columns = [season.columns(rows.steps) for season in seasons]
    return replace(rows, covariates=np.hstack([rows.covariates, *columns]))


def plausible_seasons(grid: TimeGrid | None, n_steps: int) -> list[Season]:
    """A smooth and a detailed season for each period that the series spans twice."""
    return [
        Season(period, n_harmonics)
        for period in _periods(grid)
        if 2 <= period <= n_steps / _LEAST_CYCLES
        for n_harmonics in sorted({1, min(int(period // 2), 6 if period < 50 else 3)})
    ]


def _periods(grid: TimeGrid | None) -> tuple[float, ...]:
    """The steps in a day, a week and a year, or without dates the usual periods."""
    if grid is None or grid.kind == "integers":
        return _USUAL_PERIODS
    if isinstance(grid.ruler, Weekdays):
        return 5.0, 260.89
    return tuple(round(cycle / grid.step_seconds, 2) for cycle in _CYCLES)
