"""How long a step is, in numbers and in words."""

import math
from typing import NamedTuple

import numpy as np

from sklcount._inputs.times.clocks import Clock
from sklcount._inputs.times.rulers import (
    DAY,
    HOUR,
    MEAN_MONTH,
    MONTH_END,
    TICKS_PER_SECOND,
    WEEK,
    Even,
    Months,
    Ruler,
)
from sklcount._inputs.times.stated import Stepped

#: Enough steps for whole turns of the usual cycles.
_N_MEASURED = 120
#: A mean step this near to a number of half months is that number.
_MONTH_TOLERANCE = 0.005
_UNITS = {"week": WEEK, "day": DAY, "hour": HOUR, "minute": 60, "second": 1}


class StepLength(NamedTuple):
    """The length of a step. For integers it has no unit."""

    #: The usual length: a day for working days, and a mean for months.
    seconds: float
    #: The mean time from one step to the next.
    mean_seconds: float
    text: str
    #: Zero unless steps are whole months.
    n_months: int = 0
    #: The day that dates each calendar month, if steps are such months.
    day_of_month: int | None = None

    @classmethod
    def of(cls, clock: Clock, ruler: Ruler) -> "StepLength":
        per_second = TICKS_PER_SECOND[clock.resolution]
        if isinstance(ruler, Months):
            return cls._of_months(ruler.stride, ruler.day)
        if isinstance(ruler, Even) and clock.kind != "periods":
            seconds = ruler.stride / per_second
            text = _in_words(seconds) if clock.kind == "dates" else str(ruler.stride)
            return cls(seconds, seconds, text)
        ticks = ruler.ticks(np.arange(_N_MEASURED + 1, dtype=np.int64))
        if clock.kind == "periods":
            return cls._of_periods(clock, ticks)
        length = cls._of_gaps(np.diff(ticks) / per_second)
        if not isinstance(ruler, Stepped):
            return length
        name = ruler.frequency.name
        day = (
            1 if name.endswith("Begin") else MONTH_END if name.endswith("End") else None
        )
        text = f"{length.text} ({ruler.frequency.offset().freqstr})"
        return length._replace(text=text, day_of_month=day if length.n_months else None)

    @classmethod
    def _of_months(cls, n: int, day: int | None = None) -> "StepLength":
        text = _counted(n, "month") if n % 12 else _counted(n // 12, "year")
        return cls(n * MEAN_MONTH, n * MEAN_MONTH, text, n, day)

    @classmethod
    def _of_periods(cls, clock: Clock, ticks: np.ndarray) -> "StepLength":
        periods = clock.times(ticks[:6])
        months = {"M": 1, "Q": 3, "Y": 12}.get(clock.unit.lstrip("0123456789")[0])
        if months:
            return cls._of_months(months * periods.freq.n)
        return cls._of_gaps(np.diff(periods.start_time) / np.timedelta64(1, "s"))

    @classmethod
    def _of_gaps(cls, gaps: np.ndarray) -> "StepLength":
        mean, seconds = float(gaps.mean()), float(gaps.min())
        if mean == seconds:
            return cls(seconds, mean, _in_words(seconds))
        halves = round(2 * mean / MEAN_MONTH)
        if math.isclose(halves * MEAN_MONTH / 2, mean, rel_tol=_MONTH_TOLERANCE):
            if halves == 1:
                return cls(MEAN_MONTH / 2, MEAN_MONTH / 2, "half a month")
            if halves % 2 == 0:
                return cls._of_months(halves // 2)
        if (
            seconds > DAY
            and gaps.max() < WEEK
            and np.gcd.reduce(gaps.astype(int)) == DAY
        ):
            seconds = DAY  # single days, such as Mondays and Thursdays
        return cls(seconds, mean, _in_words(seconds, "working "))


def _in_words(seconds: float, kind: str = "") -> str:
    for unit, size in _UNITS.items():
        if seconds % size == 0:
            return _counted(int(seconds // size), kind + unit)
    return f"{seconds:g} seconds"


def _counted(n: int, unit: str) -> str:
    return f"{n} {unit}{'s' * (n != 1)}"
