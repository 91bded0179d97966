"""Calendar arithmetic: the ways in which steps are laid out along a clock.

A ruler maps clock readings (integer ticks since 1970; seconds, for the calendar
rulers) to steps and back. A reading is on the ruler when the round trip returns it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sklcount._saving import record
from sklcount._typing import Ints

HOUR = 3_600
DAY = 86_400
MONDAY_TO_FRIDAY = "1111100"
#: A day of the month that stands for its last day.
MONTH_END = 31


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


@record("weekday ruler")
@dataclass(frozen=True)
class Weekdays:
    """One step for each working day, so that Monday follows Friday."""

    origin: int
    weekmask: str = MONDAY_TO_FRIDAY

    def steps(self, ticks: Ints) -> Ints:
        first = np.datetime64(self.origin // DAY, "D")
        return np.busday_count(first, (ticks // DAY).view("M8[D]"), self.weekmask)

    def ticks(self, steps: Ints) -> Ints:
        first = np.datetime64(self.origin // DAY, "D")
        days = np.busday_offset(first, steps, "forward", self.weekmask)
        return days.view(np.int64) * DAY + self.origin % DAY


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
        months = (self.first_month + steps * self.stride).view("M8[M]")
        starts = months.astype("M8[D]").view(np.int64)
        ends = (months + np.timedelta64(1, "M")).astype("M8[D]").view(np.int64) - 1
        days = np.minimum(starts + self.day - 1, ends)
        if self.roll:
            days = np.busday_offset(days.view("M8[D]"), 0, self.roll).view(np.int64)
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


Ruler = Even | Weekdays | Months | HalfMonths


def month_numbers(seconds: Ints) -> Ints:
    """Months since January 1970."""
    return (seconds // DAY).view("M8[D]").astype("M8[M]").view(np.int64)
