"""Which cycles a panel has, and where a step lies in each."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sklcount._typing import Floats, Ints
from sklcount.panel._global.history import Window
from sklcount.panel._global.seasons import SeasonalCycle, profile_of

_HOUR, _DAY = 3_600, 86_400
_WEEK, _MONTH, _YEAR = 7 * _DAY, 365.25 / 12 * _DAY, 365.25 * _DAY
_LEAST_CYCLES = 1.2  # to be seen in training
_LONGEST_CYCLE = 2_100  # steps
_USUAL_PERIODS = (*range(2, 15), 24, 26, 28, 30, 48, 52, 96, 168, 365)
_STANDARD_ERRORS, _LEAST_GAIN = 3.0, 1.15


def calendar_cycles(
    step: float, pace: float, n_steps: int
) -> tuple[SeasonalCycle, ...]:
    """The cycles of `n_steps` dated steps, from the coarsest profile to the finest.

    `step` is the usual number of seconds in a step, and `pace` the mean, which is
    greater if nights or weekends are no steps.
    """
    day, week, month, year = (span / pace for span in (_DAY, _WEEK, _MONTH, _YEAR))
    cycles = []
    if step < _DAY:
        n_in_day = math.ceil(_DAY / max(step, _HOUR / 4))
        n_in_week = 7 * math.ceil(_DAY / max(step, _HOUR))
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
    elif pace < 29 * _DAY:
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
    """For steps without dates, the period that repeats best, and one nested in it."""
    periods = [p for p in _USUAL_PERIODS if 2 * p <= len(window.counts)]
    strengths = {period: _strength(window, period) for period in periods}
    best = max(strengths, key=strengths.__getitem__, default=0)
    if not best or not strengths[best]:
        return ()
    # Every multiple of a period repeats too, so a longer one must add to the shorter.
    inner = next(
        p for p in periods if best % p == 0 and strengths[p] > strengths[best] / 2
    )
    is_nested = strengths[best] > _LEAST_GAIN * strengths[inner]
    return tuple(
        SeasonalCycle("steps", n, n, max(6, 200 / n), width)
        for n in ([inner, best] if is_nested else [inner])
        for width in ((n / 17, n / 87) if n > 30 and not is_nested else (0.0,))
    )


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
        day = (dates.hour * _HOUR + dates.minute * 60 + dates.second) / _DAY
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
