"""The periods that a series may have, and their sines and cosines as covariates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklcount._automatic.spectrum import Spectrum
from sklcount._inputs import Rows, TimeGrid
from sklcount._saving import record
from sklcount._typing import Floats, Ints

_DAY = 86_400.0
_CYCLES = (_DAY, 7 * _DAY, 365.25 * _DAY)
# Quarters, days of the week, months, hours, and weeks of a short and a true year.
_USUAL_PERIODS = (4.0, 7.0, 12.0, 24.0, 52.0, 52.18)
_LEAST_CYCLES = 2
_MOST_HARMONICS = 12
# Periods that drift apart by less than this part of a cycle look alike in a spectrum.
_LEAST_DRIFT = 0.25
# The spectrum is a rough guide, so it also puts forward what earns only half of the
# price that the BIC asks.
_PRICES = (1.0, 0.5)


@record("harmonic season")
class Season(NamedTuple):
    """The first harmonics of a period, in steps."""

    period: float
    n_harmonics: int

    def __str__(self) -> str:
        plural = "s" * (self.n_harmonics > 1)
        return f"period {self.period:g} with {self.n_harmonics} harmonic{plural}"

    def columns(self, steps: Ints) -> Floats:
        harmonics = np.arange(1, self.n_harmonics + 1)
        angles = np.outer(steps % self.period, harmonics) * (2 * np.pi / self.period)
        has_sine = 2 * harmonics < self.period  # else it is zero at every step
        return np.hstack([np.cos(angles), np.sin(angles[:, has_sine])])


def with_seasons(rows: Rows, seasons: tuple[Season, ...]) -> Rows:
    """The rows with the seasons' columns after their own."""
    columns = [season.columns(rows.steps) for season in seasons]
    return replace(rows, covariates=np.hstack([rows.covariates, *columns]))


def plausible_periods(grid: TimeGrid | None, spectrum: Spectrum) -> list[float]:
    """The calendar's periods that the series spans twice, and any clear other one.

    A peak between two whole periods is a loose cycle, which is left to the ARMA part.
    """
    periods = list(_calendar_periods(grid))
    if (peak := spectrum.peak_period()) is not None:
        periods += [
            period
            for period in (*periods, float(round(peak)))
            if spectrum.n_steps * abs(1 / period - 1 / peak) < _LEAST_DRIFT
        ][:1]
    return sorted({p for p in periods if 2 <= p <= spectrum.n_steps / _LEAST_CYCLES})


def plausible_seasons(periods: list[float], spectrum: Spectrum) -> list[Season]:
    """For each period, the numbers of harmonics that its peaks might pay for."""
    seasons = set()
    for period in periods:
        harmonics = np.arange(1, min(int(period // 2), _MOST_HARMONICS) + 1)
        gains = spectrum.gains(harmonics / period)
        for price in _PRICES:
            profits = np.cumsum(gains - price * np.log(spectrum.n_counts))
            if profits.max() > 0:
                seasons.add(Season(period, int(profits.argmax()) + 1))
        # In a short series strong harmonics hide each other, so try them all as well.
        if gains.max() > np.log(spectrum.n_counts) and period <= 2 * _MOST_HARMONICS:
            seasons.add(Season(period, len(harmonics)))
    return sorted(seasons)


def _calendar_periods(grid: TimeGrid | None) -> tuple[float, ...]:
    """The steps in a day, a week and a year, or without dates the usual periods."""
    if grid is None or grid.kind == "integers":
        return _USUAL_PERIODS
    periods = (round(cycle / grid.mean_step_seconds, 2) for cycle in _CYCLES)
    return tuple(period for period in periods if period >= 2)
