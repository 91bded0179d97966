"""Choose the ruler that a set of times lies on, gaps and all.

These functions never fail: for times that hold a stray, they return the ruler of the
majority, so that the error can name the stray.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pandas import offsets

from sklcount._inputs.times.rulers import (
    DAY,
    HOUR,
    MONTH_END,
    Even,
    HalfMonths,
    Months,
    Ruler,
    Weekdays,
    month_numbers,
)
from sklcount._typing import Ints

#: A step is not believed if three gaps in four are longer than this many steps.
_LONGEST_USUAL_GAP = 4
#: Up to this share of dates off an otherwise regular grid are mistakes.
_STRAY_SHARE = 0.2
#: In fewer dates, chance gaps too often look like a longer step with strays.
_FEWEST_TO_TELL_STRAYS = 12
#: This many random days miss every weekend less than once in 20,000 times.
_FEWEST_TO_RULE_OUT_WEEKENDS = 30
_HALF_MONTH_DAYS = ((1, 15), (1, 16), (15, MONTH_END))
MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}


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


def follows_wall_clock(wall: Ints, elapsed: Ints, freq: Any) -> bool:
    """Whether zoned times are more regular on the local clock than in elapsed time."""
    if isinstance(freq, offsets.Tick) and not isinstance(freq, offsets.Day):
        return False
    wall_step, elapsed_step = common_step(wall), common_step(elapsed)
    if wall_step != elapsed_step:
        return wall_step > elapsed_step
    gaps = np.diff(distinct(elapsed))
    return gaps.size == 0 or bool(np.median(gaps) >= DAY - HOUR)


def stated_ruler(freq: Any, first: int, ticks_per_second: int) -> Ruler | None:
    """The ruler of an index's `freq`, for the frequencies that have one."""
    if isinstance(freq, offsets.Day | offsets.Week):
        days = abs(freq.n) * (7 if isinstance(freq, offsets.Week) else 1)
        return Even(first, days * DAY * ticks_per_second)
    if isinstance(freq, offsets.Tick):
        return Even(first, abs(freq.nanos) * ticks_per_second // 10**9)
    if freq is None or ticks_per_second > 1:
        return None
    if isinstance(freq, offsets.CustomBusinessDay) and abs(freq.n) == 1:
        mask = np.busdaycalendar(freq.weekmask).weekmask
        return Weekdays(first, "".join(str(int(is_open)) for is_open in mask))
    if isinstance(freq, offsets.BusinessDay) and abs(freq.n) == 1:
        return Weekdays(first)
    if isinstance(freq, offsets.SemiMonthBegin) and abs(freq.n) == 1:
        return _half_months(first, 1, freq.day_of_month)
    if isinstance(freq, offsets.SemiMonthEnd) and abs(freq.n) == 1:
        return _half_months(first, freq.day_of_month, MONTH_END)
    return _stated_months(freq, first)


def _half_months(first: int, early_day: int, late_day: int) -> HalfMonths:
    month = int(month_numbers(np.array([first]))[0])
    early, late = (Months(month, 1, day, first % DAY) for day in (early_day, late_day))
    if early.ticks(np.array([0]))[0] == first:
        return HalfMonths(early, late)
    return HalfMonths(late, replace(early, first_month=month + 1))


def _stated_months(freq: Any, first: int) -> Months | None:
    code = freq.freqstr.lstrip("-0123456789").split("-")[0]
    period, anchor = code.removeprefix("B")[:1], code.removeprefix("B")[1:]
    if period not in MONTHS_IN or anchor not in ("S", "E"):
        return None
    inward: Literal["forward", "backward"] = "forward" if anchor == "S" else "backward"
    return Months(
        first_month=int(month_numbers(np.array([first]))[0]),
        stride=abs(freq.n) * MONTHS_IN[period],
        day=1 if anchor == "S" else MONTH_END,
        time_of_day=first % DAY,
        roll=inward if code.startswith("B") else None,
    )


def date_ruler(ticks: Ints, ticks_per_second: int) -> Ruler:
    """The ruler of sorted, distinct clock readings. A lone date counts as daily."""
    if ticks.size == 1:
        return Even(int(ticks[0]), DAY * ticks_per_second)
    return _calendar_ruler(ticks) if ticks_per_second == 1 else even_ruler(ticks)


def _calendar_ruler(seconds: Ints) -> Ruler:
    gaps = np.diff(seconds)
    if 2 * np.count_nonzero(gaps >= 13 * DAY) > gaps.size:
        monthly = _monthly_ruler(seconds, gaps)
        if monthly is not None:
            return monthly
    ruler = even_ruler(seconds)
    if ruler.stride == DAY and _skips_weekends(seconds // DAY):
        return Weekdays(ruler.origin)
    return ruler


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
        ticks.size >= _FEWEST_TO_TELL_STRAYS
        and 2 * np.count_nonzero(gaps == usual) > gaps.size
        and np.count_nonzero(~in_phase) <= _STRAY_SHARE * ticks.size
    )
    if too_fine or has_strays:
        return Even(int(ticks[np.argmax(in_phase)]), usual)
    return Even(int(ticks[0]), step)


def _skips_weekends(days: Ints) -> bool:
    """Whether weekends are absent by design, rather than by chance."""
    weeks, weekdays = np.divmod(days + 3, 7)  # 1970 began on a Thursday.
    if weekdays.max() > 4:
        return False
    n_weekends = weeks[-1] - weeks[0]
    n_weekdays = days[-1] - days[0] + 1 - 2 * n_weekends
    if n_weekends == 1:
        return bool(days.size == n_weekdays > 5)
    enough = min(n_weekdays / 2, _FEWEST_TO_RULE_OUT_WEEKENDS)
    return bool(n_weekends > 1 and days.size >= enough)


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
        n_strays = np.count_nonzero(ruler.ticks(ruler.steps(seconds)) != seconds)
        if n_strays == 0:
            return ruler
        if n_strays < fewest_strays:
            best, fewest_strays = ruler, int(n_strays)
    return best


def _month_candidates(seconds: Ints) -> Iterator[Months]:
    months = month_numbers(seconds)
    different = distinct(months)
    even = even_ruler(different) if different.size > 1 else Even(int(months[0]), 1)
    days = seconds // DAY - months.view("M8[M]").astype("M8[D]").view(np.int64) + 1
    time_of_day = _mode(seconds % DAY)
    for day in (MONTH_END, _mode(days), int(days.max())):
        yield Months(even.origin, even.stride, day, time_of_day)
    yield Months(even.origin, even.stride, 1, time_of_day, "forward")
    yield Months(even.origin, even.stride, MONTH_END, time_of_day, "backward")


def _mode(values: Ints) -> int:
    """The most frequent value; the smallest, if several tie."""
    unique, counts = np.unique(values, return_counts=True)
    return int(unique[np.argmax(counts)])


def looks_like_packed_dates(integers: Ints) -> bool:
    """Whether sorted integers read as 202412, 202501, which are one step apart."""
    first, last = integers[0], integers[-1]
    is_year_and_part = first > 1900_00 and last < 2100_00
    is_full_date = first > 1900_00_00 and last < 2100_00_00
    if not (is_year_and_part or is_full_date) or first // 100 == last // 100:
        return False
    parts = integers % 100
    return bool(parts.min() >= 1 and parts.max() <= (31 if is_full_date else 53))
