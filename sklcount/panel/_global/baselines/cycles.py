"""Which cycles a panel has, and where a step lies in each."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sklcount._inputs import DAY, HOUR
from sklcount._typing import Floats, Ints
from sklcount.panel._global.baselines.seasons import SeasonalCycle, profile_of
from sklcount.panel._global.history import Window

_WEEK, _MONTH, _YEAR = 7 * DAY, 365.25 / 12 * DAY, 365.25 * DAY
_LEAST_CYCLES = 1.2  # to be seen in training
_LONGEST_CYCLE = 2_100  # steps
_USUAL_PERIODS = (*range(2, 15), 24, 26, 28, 30, 48, 52, 96, 168, 365)
_LONGEST_SHARP = 30  # in a longer cycle, neighbouring positions are averaged
_STANDARD_ERRORS = 3.0


def calendar_cycles(
    step: float, pace: float, n_steps: int
) -> tuple[SeasonalCycle, ...]:
    """The cycles of `n_steps` dated steps, from the coarsest profile to the finest.

    `step` is the usual number of seconds in a step, and `pace` the mean, which is
    greater if nights or weekends are no steps.
    """
    day, week, month, year = (span / pace for span in (DAY, _WEEK, _MONTH, _YEAR))
    cycles = []
    if step < DAY:
        n_in_day = math.ceil(DAY / max(step, HOUR / 4))
        n_in_week = 7 * math.ceil(DAY / max(step, HOUR))
        cycles += [
            SeasonalCycle("day", n_in_day, day, 20),
            SeasonalCycle("week", 7, week, 8),
        ]
        cycles += [SeasonalCycle("week", n_in_week, week, 8)]
    elif step < _WEEK:
        cycles += [
            SeasonalCycle("week", 7, week, 26),
            SeasonalCycle("month", 31, month, 18, 1.0),
        ]
        cycles += [SeasonalCycle("year", 52, year, 5, 1.5)]
        cycles += [SeasonalCycle("date", 372, year, 5, is_shared=True)]
    elif pace < 29 * DAY:
        n = round(year)
        cycles += [
            SeasonalCycle("year", n, year, 6, width * n / 52) for width in (3.0, 0.6)
        ]
    else:
        n = round(year)
        widths = (1.2, 0.0) if n == 12 else (0.0,)
        cycles += [SeasonalCycle("months", n, n, 6, width) for width in widths]
    longest = min(n_steps / _LEAST_CYCLES, _LONGEST_CYCLE)
    return tuple(cycle for cycle in cycles if 1.9 < cycle.length <= longest)


def detected_cycles(window: Window) -> tuple[SeasonalCycle, ...]:
    """For steps without dates, a period that repeats, and a multiple that adds to it."""
    periods = [p for p in _USUAL_PERIODS if 2 * p <= len(window.counts)]
    if not (inner := _best_period(window, periods)):
        return ()
    if inner > _LONGEST_SHARP:
        return _undated(inner, inner / 17), _undated(inner, inner / 87)
    positions = np.arange(len(window.counts)) % inner
    profile = profile_of(window.counts, window.exposure, _undated(inner), positions)
    adjusted = window.exposure * np.exp(profile.raw)[positions]
    multiples = [p for p in periods if p > inner and p % inner == 0]
    outer = _best_period(replace(window, exposure=adjusted), multiples)
    return tuple(_undated(period) for period in (inner, outer) if period)


def _undated(period: int, bandwidth: float = 0.0) -> SeasonalCycle:
    return SeasonalCycle("steps", period, period, max(6, 200 / period), bandwidth)


def _best_period(window: Window, periods: list[int]) -> int:
    """0 if none repeats. The multiples of a period repeat too, so the shortest wins."""
    strengths = {period: _strength(window, period) for period in periods}
    best = max(strengths, key=strengths.__getitem__, default=0)
    divisors = (p for p in periods if best % p == 0)
    return next((p for p in divisors if strengths[p] > strengths[best] / 2), 0)


def _strength(window: Window, period: int) -> float:
    """A lower confidence bound on the variance of the profiles with this period."""
    cycle = SeasonalCycle("steps", period, period, len(window.counts))
    positions, strength = np.arange(len(window.counts)) % period, 0.0
    each = window.counts, window.exposure
    # The total shows a season that is too faint in each series.
    for counts, exposure in (each, [a.sum(axis=1, keepdims=True) for a in each]):
        profile = profile_of(counts, exposure, cycle, positions)
        # A few positions can agree by chance, so the noise is at least Poisson's.
        noise = max(profile.noise.mean(), period / (counts.sum(axis=0).mean() + period))
        error = 2 * noise / np.sqrt(period - 1)
        # Signals are never negative, so by chance alone they average 0.4 errors.
        margin = 0.4 + _STANDARD_ERRORS / np.sqrt(counts.shape[1])
        strength += max(profile.signal.mean() - margin * error, 0.0)
    return strength


def positions_in(
    cycles: Sequence[SeasonalCycle], steps: Ints, dates: pd.DatetimeIndex | None
) -> Ints:
    """The position of each step in each cycle on the local clock, (n_cycles, n_steps)."""
    positions = np.empty((len(cycles), len(steps)), np.int64)
    for row, (clock, n, *_) in zip(positions, cycles, strict=True):
        if dates is None:
            row[:] = steps % n
        else:
            row[:] = np.minimum(_phases(clock, dates) * n + 1e-9, n - 1)
    return positions


def _phases(clock: str, dates: pd.DatetimeIndex) -> Floats:
    """The part of the cycle that has passed."""
    if clock in ("day", "week"):
        day = (dates.hour * HOUR + dates.minute * 60 + dates.second) / DAY
        return np.asarray(day if clock == "day" else (dates.day_of_week + day) / 7)
    if clock == "year":
        return np.asarray((dates.day_of_year - 1) / 365.25)
    if clock == "months":
        return np.asarray((dates.month - 1) / 12)
    month = (dates.day - 1) / 31
    return np.asarray(month if clock == "month" else (dates.month - 1 + month) / 12)


def extra_weekdays(dates: pd.DatetimeIndex) -> Floats:
    """How many more days from Monday to Friday each month has than it has on average."""
    months = dates.to_numpy().astype("M8[M]")
    first, stop = months.astype("M8[D]"), (months + 1).astype("M8[D]")
    usual = np.where(dates.month == 2, 28.25, dates.days_in_month) * 5 / 7
    return np.busday_count(first, stop) - usual
