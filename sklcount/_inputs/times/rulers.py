"""Calendar arithmetic: the ways in which steps are laid out along a clock.

A ruler maps clock readings (integer ticks since 1970; seconds, for the calendar
rulers) to steps and back. A reading is on the ruler when the round trip returns it.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Literal, Protocol

import numpy as np

from sklcount._saving import record
from sklcount._typing import Bools, Ints

TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
HOUR = 3_600
DAY = 86_400
WEEK = 7 * DAY
MEAN_MONTH = 365.2425 / 12 * DAY
#: A day of the month that stands for its last day.
MONTH_END = 31


class Ruler(Protocol):
    def steps(self, ticks: Ints) -> Ints:
        """The step of each reading; for one between steps, a step beside it."""

    def ticks(self, steps: Ints) -> Ints:
        """The reading at each step."""


@record("even ruler")
@dataclass(frozen=True)
class Even:
    """Steps of one fixed length."""

    origin: int
    stride: int

    def steps(self, ticks: Ints) -> Ints:
        return (ticks - self.origin) // self.stride

    def ticks(self, steps: Ints) -> Ints:
        return self.origin + steps * self.stride


@record("cycle ruler")
@dataclass(frozen=True)
class Cycle:
    """Steps of unequal length that repeat, as working days and 4-4-5 months do."""

    origin: int
    period: int
    #: How far into the period each of its steps lies, rising from zero.
    phases: tuple[int, ...]

    @classmethod
    def of_days(cls, first: int, gaps: list[int]) -> "Cycle":
        """The cycle that goes on from the tick `first` by these numbers of days."""
        *phases, period = (DAY * days for days in accumulate(gaps, initial=0))
        return cls(first, period, tuple(phases))

    def steps(self, ticks: Ints) -> Ints:
        turns, phases = np.divmod(ticks - self.origin, self.period)
        places = np.searchsorted(self.phases, phases, "right") - 1
        return turns * len(self.phases) + places

    def ticks(self, steps: Ints) -> Ints:
        turns, places = np.divmod(steps, len(self.phases))
        return self.origin + turns * self.period + np.array(self.phases)[places]


@record("month ruler")
@dataclass(frozen=True)
class Months:
    """Steps of whole months, on one day of the month or the last day before it."""

    first_month: int
    stride: int
    day: int
    time_of_day: int
    #: Which way a date that falls on a weekend moves, if it does.
    roll: Literal["forward", "backward"] | None = None

    def steps(self, ticks: Ints) -> Ints:
        return (month_numbers(ticks) - self.first_month) // self.stride

    def ticks(self, steps: Ints) -> Ints:
        months = (self.first_month + steps * self.stride).astype("M8[M]")
        starts = months.astype("M8[D]").view(np.int64)
        ends = (months + np.timedelta64(1, "M")).astype("M8[D]").view(np.int64) - 1
        days = np.minimum(starts + self.day - 1, ends)
        if self.roll:
            days = np.busday_offset(days.astype("M8[D]"), 0, self.roll).view(np.int64)
        return days * DAY + self.time_of_day


@record("half-month ruler")
@dataclass(frozen=True)
class HalfMonths:
    """Two steps a month, taken in turn from two monthly rulers."""

    even: Months
    odd: Months

    def steps(self, ticks: Ints) -> Ints:
        steps = self.even.steps(ticks)
        return np.where(
            self.even.ticks(steps) == ticks, 2 * steps, 2 * self.odd.steps(ticks) + 1
        )

    def ticks(self, steps: Ints) -> Ints:
        return np.where(
            steps % 2, self.odd.ticks(steps // 2), self.even.ticks(steps // 2)
        )


def month_numbers(seconds: Ints) -> Ints:
    """Months since January 1970."""
    return (seconds // DAY).astype("M8[D]").astype("M8[M]").view(np.int64)


def since_monday(seconds: Ints) -> Ints:
    """Seconds since the week began."""
    return (seconds + 3 * DAY) % WEEK  # 1970 began on a Thursday.


def holds(ruler: Ruler, ticks: Ints) -> Bools:
    """Which readings are on the ruler."""
    return ruler.ticks(ruler.steps(ticks)) == ticks
