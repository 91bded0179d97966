"""The cycles that a series may follow, and the shapes that their profiles may have."""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from sklcount._automatic.baseline.spectrum import Spectrum
from sklcount._inputs import DAY, Rows, TimeGrid
from sklcount._saving import record
from sklcount._typing import Floats, Ints

_WEEK, _YEAR = 7 * DAY, 365.25 * DAY
_MONTH_LENGTHS = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MONTH_STARTS = _MONTH_LENGTHS.cumsum() - _MONTH_LENGTHS
# Quarters, days of the week, months, hours, and weeks of a short and a true year.
_USUAL_PERIODS = (4.0, 5.0, 6.0, 7.0, 12.0, 24.0, 52.0, 52.18)
_LEAST_TURNS, _LEAST_MONTHS = 1.5, 6
# Finer steps share positions, since a fit costs the cube of their number.
_MOST_POSITIONS, _MOST_IN_A_DAY, _MOST_IN_A_WEEKDAY = 366, 288, 48
# Periods that drift apart by less than this part of a cycle look alike in a spectrum.
_LEAST_DRIFT = 0.25
#: The log-likelihood that a cycle must gain, if it is usual on this calendar and if not.
_CALENDAR_PRICE, _OTHER_PRICE = 1.0, 4.0


@record("calendar cycle")
class CalendarCycle(NamedTuple):
    """Positions that recur: on the local clock and calendar, or every so many steps."""

    kind: Literal["day", "week", "month", "year", "ISO year", "steps"]
    #: Its mean length in steps.
    period: float
    n_positions: int

    def __str__(self) -> str:
        name = "cycle" if self.kind == "steps" else self.kind.removeprefix("ISO ")
        return f"a {name} of {self.period:g} steps"

    def positions(self, grid: TimeGrid | None, steps: Ints) -> Ints:
        """The position of each step, from zero."""
        n = self.n_positions
        if grid is None or self.kind == "steps":
            return ((steps + 0.5) % self.period * (n / self.period)).astype(
                np.int64
            ) % n
        if self.kind in ("day", "week"):
            length = DAY if self.kind == "day" else _WEEK
            return grid.week_seconds(steps) % length * n // length
        times = grid.local_times(steps)
        if self.kind == "month":
            return np.asarray(
                (times.day - 1) * n // (times.days_in_month - 0.5), np.int64
            )
        if self.kind == "ISO year":
            return times.isocalendar()["week"].to_numpy(np.int64) - 1
        return _MONTH_STARTS[times.month.to_numpy() - 1] + times.day.to_numpy() - 1

    def shapes(self) -> Floats:
        """Correlation matrices of the positions, (k, n, n). The prior is a sum of them."""
        return _shapes(self.kind, self.n_positions)

    def likeness(self) -> Floats:
        """How much the errors at one position say of those at another, from 0 to 1."""
        if self.kind != "week":
            return _smooth(self.n_positions, 0.06)
        days = 0.5 * np.eye(7) + 0.48 * _same(np.arange(7) >= 5) + 0.02
        return np.asarray(np.kron(days, _smooth(self.n_positions // 7, 0.06)))


def plausible_cycles(
    grid: TimeGrid | None, evidence: Rows
) -> dict[CalendarCycle, float]:
    """The cycles to try in turn, each with the log-likelihood that it must gain."""
    spectrum, is_dated = (
        Spectrum(evidence),
        grid is not None and grid.kind != "integers",
    )
    calendar = _calendar_cycles(grid) if grid is not None and is_dated else []
    periods = [] if is_dated else list(_USUAL_PERIODS)
    if (peak := spectrum.peak_period()) is not None:
        harmonics = [c.period / max(round(c.period / peak), 1) for c in calendar]
        periods += _new_period(peak, harmonics + periods, spectrum.n_steps)
    # A period can draw all that its divisors can, so the shorter gets a head start.
    promises = {period: spectrum.promise(period) / period**0.3 for period in periods}
    others = sorted((p for p in periods if promises[p] > 0), key=lambda p: -promises[p])
    prices = {
        c: _OTHER_PRICE if c.kind == "month" else _CALENDAR_PRICE for c in calendar
    }
    prices |= dict.fromkeys(map(_cycle_of_steps, others), _OTHER_PRICE)
    return {
        cycle: price
        for cycle, price in prices.items()
        if spectrum.n_steps / cycle.period
        >= (_LEAST_MONTHS if cycle.kind == "month" else _LEAST_TURNS)
    }


def _calendar_cycles(grid: TimeGrid) -> list[CalendarCycle]:
    """The day, the week and the year, so far as each holds two steps or more."""
    step, cycles = grid.step_seconds, []
    week, year = (round(n / grid.mean_step_seconds, 2) for n in (_WEEK, _YEAR))
    in_a_day = max(round(DAY / step), 1)
    if in_a_day >= 2:
        cycles.append(
            CalendarCycle("day", round(DAY / step, 2), min(in_a_day, _MOST_IN_A_DAY))
        )
    if week >= 2:
        in_a_weekday = in_a_day if in_a_day <= _MOST_IN_A_WEEKDAY else 24
        cycles.append(CalendarCycle("week", week, 7 * in_a_weekday))
    if step < _WEEK:
        cycles.append(CalendarCycle("month", round(year / 12, 2), 31))
        cycles.append(CalendarCycle("year", year, int(_MONTH_LENGTHS.sum())))
    elif step == _WEEK:
        cycles.append(CalendarCycle("ISO year", year, 53))
    elif year >= 2:
        cycles.append(_cycle_of_steps(year))
    return cycles


def _new_period(peak: float, known: list[float], n_steps: int) -> list[float]:
    """The whole period at a clear peak, unless the peak is at a known one.

    A peak between two whole periods is a loose cycle, which is left to the ARMA part.
    """

    def is_at(period: float) -> bool:
        return n_steps * abs(1 / period - 1 / peak) < _LEAST_DRIFT

    is_known = any(map(is_at, known))
    return [float(round(peak))] if is_at(round(peak)) and not is_known else []


def _cycle_of_steps(period: float) -> CalendarCycle:
    return CalendarCycle("steps", period, min(round(period), _MOST_POSITIONS))


@lru_cache(maxsize=8)
def _shapes(kind: str, n: int) -> Floats:
    """The first is the identity, by which a position may differ from its neighbours."""
    if kind == "week":
        days, is_weekend = np.arange(7), np.arange(7) >= 5
        by_day = [_same(days), _same(is_weekend), _smooth(7, 0.15)]
        if n == 7:
            return np.array(by_day)
        hours = np.eye(n // 7), _smooth(n // 7, 0.08), np.ones((n // 7, n // 7))
        return np.array([np.kron(day, hour) for day in by_day[:2] for hour in hours])
    shapes = [np.eye(n), np.cos(2 * np.pi * _distances(n))]
    if n > 7:
        shapes += [_smooth(n, 0.1), np.exp(-_distances(n) / 0.1)]
    if kind == "year":
        shapes.append(_same(np.repeat(np.arange(12), _MONTH_LENGTHS)))
    return np.array(shapes)


def _distances(n: int) -> Floats:
    """The part of a turn between any two of n positions."""
    apart = np.abs(np.subtract.outer(np.arange(n), np.arange(n))) / n
    return np.minimum(apart, 1 - apart)


def _smooth(n: int, width: float) -> Floats:
    return np.exp(-0.5 * (np.sin(np.pi * _distances(n)) / (np.pi * width)) ** 2)


def _same(labels: np.ndarray) -> Floats:
    return np.equal.outer(labels, labels).astype(float)
