"""Choose the ruler of times that state no frequency, gaps and all.

For dates that hold a stray, these functions return the ruler of the majority, so that
the error can name the stray.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from sklcount._inputs.times.rulers import (
    DAY,
    MONTH_END,
    WEEK,
    Cycle,
    Even,
    HalfMonths,
    Months,
    Ruler,
    holds,
    month_numbers,
)
from sklcount._inputs.times.stated import Stepped
from sklcount._typing import Ints

#: A step is not believed if three gaps in four are longer than this many steps.
_LONGEST_USUAL_GAP = 4
#: Up to this share of dates off an otherwise regular grid are mistakes.
_STRAY_SHARE = 0.2
#: In fewer dates, chance gaps too often look like a longer step or a pattern.
FEWEST_TO_TELL = 12
#: This many random days miss every weekend less than once in 20,000 times.
_FEWEST_TO_RULE_OUT_WEEKENDS = 30
#: Weekends are closed so often that a weak sign of it is believed.
_CHANCE_OF_WEEKENDS = 0.03
_HALF_MONTH_DAYS = ((1, 15), (1, 16), (15, MONTH_END))
#: Fewer gaps of four or five weeks may be chance.
_FEWEST_MONTHS = 5


def distinct(ticks: Ints) -> Ints:
    """Sorted distinct values, in linear time when they come in order."""
    if (ticks[1:] > ticks[:-1]).all():
        return ticks
    ordered = np.sort(ticks)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def common_step(ticks: Ints) -> int:
    """The longest step that divides every gap; 0 for a single time."""
    gaps = ticks[1:] - ticks[:-1]
    if gaps.size and (gaps == gaps[0]).all():
        return abs(int(gaps[0]))
    return int(np.gcd.reduce(gaps))


def date_ruler(ticks: Ints, ticks_per_second: int) -> Ruler:
    """The ruler of sorted, distinct clock readings. A lone date counts as daily."""
    if ticks.size == 1:
        return Even(int(ticks[0]), DAY * ticks_per_second)
    return _calendar_ruler(ticks) if ticks_per_second == 1 else even_ruler(ticks)


def integer_ruler(integers: Ints) -> Even:
    """The ruler of sorted, distinct integers."""
    if _are_packed_dates(integers):
        raise ValueError(
            f"The time axis runs from {integers[0]} to {integers[-1]}, which look like "
            "dates written as integers. Parse them with pandas.to_datetime(..., "
            "format=...), or number the steps from 0."
        )
    return Even(int(integers[0]), common_step(integers) or 1)


def _calendar_ruler(seconds: Ints) -> Ruler:
    gaps = np.diff(seconds)
    if 2 * np.count_nonzero(gaps >= 13 * DAY) > gaps.size:
        monthly = _monthly_ruler(seconds, gaps) or _months_of_weeks(seconds, gaps)
        if monthly is not None:
            return monthly
    even = even_ruler(seconds)
    return _working_days(seconds, even) or even


def even_ruler(ticks: Ints) -> Even:
    """The fixed step of two or more sorted, distinct clock readings."""
    gaps = np.diff(ticks)
    step = common_step(ticks)
    if 2 * np.count_nonzero(gaps == step) >= gaps.size:
        return Even(int(ticks[0]), step)
    usual = _mode(gaps)
    phases = (ticks - ticks[0]) % usual
    in_phase = phases == _mode(phases)
    too_fine = 4 * np.count_nonzero(gaps > _LONGEST_USUAL_GAP * step) > 3 * gaps.size
    has_strays = (
        ticks.size >= FEWEST_TO_TELL
        and 2 * np.count_nonzero(gaps == usual) > gaps.size
        and np.count_nonzero(~in_phase) <= _STRAY_SHARE * ticks.size
    )
    if too_fine or has_strays:
        return Even(int(ticks[np.argmax(in_phase)]), usual)
    return Even(int(ticks[0]), step)


def _working_days(seconds: Ints, even: Even) -> Cycle | None:
    """The ruler of every working day, or of every n-th, if the readings keep to it."""
    if even.stride % DAY or even.stride % WEEK == 0:
        return None
    weeks, weekdays = np.divmod(seconds // DAY + 3, 7)
    if weekdays.max() > 4:
        return None
    stride = common_step(5 * weeks + weekdays)
    if stride == 1 or seconds.size < FEWEST_TO_TELL:
        if even.stride != DAY or not skips_weekends(seconds // DAY):
            return None
        stride = 1
    days = (even.origin // DAY + 3) % 7 + stride * np.arange(6)
    return Cycle.of_days(even.origin, np.diff(days + 2 * (days // 5)).tolist())


def skips_weekends(days: Ints) -> bool:
    """Whether weekends are absent by design, rather than by chance."""
    weeks, weekdays = np.divmod(days + 3, 7)  # 1970 began on a Thursday.
    if weekdays.max() > 4:
        return False
    n_weekends = weeks[-1] - weeks[0]
    n_weekdays = days[-1] - days[0] + 1 - 2 * n_weekends
    if n_weekends == 1:
        return bool(days.size == n_weekdays > 5)
    enough = min(n_weekdays / 2, _FEWEST_TO_RULE_OUT_WEEKENDS)
    chance = chance_of_absence(2 * n_weekends, n_weekdays, days.size)
    return bool(days.size >= enough and chance < _CHANCE_OF_WEEKENDS)


def chance_of_absence(n: Any, n_others: int, n_rows: int) -> Any:
    """That n given steps have no row, if the rows fell at random on them and others."""
    n_absent = n_others - n_rows
    log_ways = gammaln(n_absent + n + 1) - gammaln(n_others + n + 1)
    return np.exp(log_ways + gammaln(n_others + 1) - gammaln(n_absent + 1))


def _monthly_ruler(seconds: Ints, gaps: Ints) -> Months | HalfMonths | None:
    """The ruler of months or half months that the readings keep to, if there is one."""
    is_even = common_step(seconds) >= 7 * DAY
    candidates: Iterable[Months | HalfMonths] = []
    if 2 * np.count_nonzero(gaps >= 26 * DAY) > gaps.size:
        candidates = _month_candidates(seconds)
    elif not is_even:
        candidates = [_half_months(int(seconds[0]), *days) for days in _HALF_MONTH_DAYS]
    # Steps of 28 or 30 days that all agree are not months with strays.
    best, fewest_strays = None, 0 if is_even else seconds.size / 2
    for ruler in candidates:
        n_strays = np.count_nonzero(~holds(ruler, seconds))
        if n_strays == 0:
            return ruler
        if n_strays < fewest_strays:
            best, fewest_strays = ruler, int(n_strays)
    return best


def _half_months(first: int, early_day: int, late_day: int) -> HalfMonths:
    month = int(month_numbers(np.array([first], np.int64))[0])
    early, late = (Months(month, 1, day, first % DAY) for day in (early_day, late_day))
    if early.ticks(np.zeros(1, np.int64))[0] == first:
        return HalfMonths(early, late)
    return HalfMonths(late, replace(early, first_month=month + 1))


def _months_of_weeks(seconds: Ints, gaps: Ints) -> Ruler | None:
    """The ruler of readings that are four or five weeks apart, but for absent ones.

    These are months that end on a weekday, and never weeks with most rows absent.
    """
    if (
        common_step(seconds) != WEEK
        or gaps.min() < 4 * WEEK
        or gaps.size < _FEWEST_MONTHS
    ):
        return None
    first = int(seconds[0])
    day = pd.Timestamp(first, unit="s")
    candidates: list[Ruler] = [
        Cycle.of_days(first, days)
        for days in ([28, 28, 35], [28, 35, 28], [35, 28, 28])
    ]
    for offset in (
        pd.offsets.WeekOfMonth(week=min((day.day - 1) // 7, 3), weekday=day.weekday()),
        pd.offsets.LastWeekOfMonth(weekday=day.weekday()),
    ):
        candidates.append(Stepped.over(offset, seconds, "s"))
    best = max(candidates, key=lambda ruler: holds(ruler, seconds).sum())
    n_monthly = np.count_nonzero(gaps <= 5 * WEEK)
    is_monthly = n_monthly >= max(_FEWEST_MONTHS, gaps.size / 2)
    return best if is_monthly or holds(best, seconds).all() else None


def _month_candidates(seconds: Ints) -> Iterator[Months]:
    months = month_numbers(seconds)
    different = distinct(months)
    even = even_ruler(different) if different.size > 1 else Even(int(months[0]), 1)
    days = seconds // DAY - months.astype("M8[M]").astype("M8[D]").view(np.int64) + 1
    time_of_day = _mode(seconds % DAY)
    for day in (MONTH_END, _mode(days), int(days.max())):
        yield Months(even.origin, even.stride, day, time_of_day)
    yield Months(even.origin, even.stride, 1, time_of_day, "forward")
    yield Months(even.origin, even.stride, MONTH_END, time_of_day, "backward")


def _mode(values: Ints) -> int:
    """The most frequent value; the smallest, if several tie."""
    unique, counts = np.unique(values, return_counts=True)
    return int(unique[np.argmax(counts)])


def _are_packed_dates(integers: Ints) -> bool:
    """Whether sorted integers read as 202412, 202501, which are one step apart."""
    first, last = integers[0], integers[-1]
    is_year_and_part = first > 1900_00 and last < 2100_00
    is_full_date = first > 1900_00_00 and last < 2100_00_00
    if not (is_year_and_part or is_full_date) or first // 100 == last // 100:
        return False
    parts = integers % 100
    return bool(parts.min() >= 1 and parts.max() <= (31 if is_full_date else 53))
