"""Refuse dates that are off their grid, or were parsed wrongly before they came here.

`pandas.read_csv` reads 01/02/2024 as the second of January, and Jan-15 as a day of the
year 1. Such dates still lie on a daily grid, so nothing else would notice.
"""

from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs.times.dates import show_time
from sklcount._inputs.times.inference import FEWEST_TO_TELL
from sklcount._inputs.times.lengths import StepLength
from sklcount._inputs.times.rulers import DAY, HOUR
from sklcount._typing import Ints

#: A series is sparse if its grid has this many steps for each row.
_SPARSE = 2
_REMEDY = "Parse the text with pandas.to_datetime(..., format=...)."


def off_grid(
    times: pd.Index,
    row: int,
    first: pd.Index,
    beside: pd.Index,
    length: StepLength,
    freq: Any,
) -> ValueError:
    """The error for `times[row]`, given the grid's `first` times and those `beside` it."""
    remedy = "Correct it, or number the steps from 0."
    if isinstance(times, pd.DatetimeIndex):
        remedy = (
            "Correct it, state the calendar that you mean with freq=, or resample. If "
            "pandas has no such calendar, number the steps in a column named in time=."
        )
        own = pd.DatetimeIndex(times.unique().sort_values(), freq="infer").freqstr
        if freq is not None and own is not None:
            remedy = f"The dates keep to freq={own!r}: state that, or resample."
        distances = abs(beside.tz_localize(None) - times[row].tz_localize(None))
        if length.seconds >= DAY and distances.min().total_seconds() in (
            HOUR,
            HOUR / 2,
        ):
            remedy = (
                "It is off by as much as a clock change, as when local times are stored "
                "in UTC. Convert them to their own zone with tz_convert, after "
                "tz_localize('UTC') if they have none."
            )
    step = f"steps of {length.text}" if freq is None else f"freq={freq!r}"
    return ValueError(
        f"The time {show_time(times[row])} at row {row} is not on the regular grid "
        f"{', '.join(map(show_time, first))}, ... ({step}). {remedy}"
    )


def check_parsing(times: pd.DatetimeIndex, steps: Ints) -> None:
    """Refuse dates with no year, or whose days and months have changed places."""
    if len(steps) < FEWEST_TO_TELL:
        return
    is_in_order = _is_in_order(steps)
    if is_in_order and _is_filled(steps):
        return
    if times.min().year == 1:
        raise ValueError(
            f"The time {show_time(times.min())} has no year, as when 'Jan-15' is read "
            f"as a day of January. {_REMEDY}"
        )
    local = times.tz_localize(None)
    if is_in_order and local.day.max() > 12:
        return
    exchanged = _exchange_day_and_month(local)
    if _is_monthly(exchanged) if is_in_order else _is_in_order(exchanged.asi8):
        row = int(np.argmax(exchanged != local))
        raise ValueError(
            f"The dates seem to have day and month exchanged: {show_time(local[row])} "
            f"at row {row} would be {show_time(exchanged[row])}. {_REMEDY} If they are "
            "right, state their step, as in freq='D'."
        )


def _exchange_day_and_month(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The other reading of each date that has one."""
    dates, day, month = times.to_numpy(), times.day.to_numpy(), times.month.to_numpy()
    own_month = dates.astype("M8[M]")
    other_month = own_month + (day - month).astype("m8[M]")
    other = other_month + (month - day).astype("m8[D]") + (dates - own_month)
    return pd.DatetimeIndex(np.where(day <= 12, other, dates))


def _is_in_order(ticks: Ints) -> bool:
    gaps = np.diff(ticks)
    return bool((gaps > 0).all() or (gaps < 0).all())


def _is_monthly(times: pd.DatetimeIndex) -> bool:
    """Whether the dates share a day of the month, in most months or quarters."""
    months = (12 * times.year + times.month).to_numpy()
    stride = np.gcd.reduce(np.diff(months))
    is_one_a_month = times.day.nunique() == 1 and np.diff(months).all()
    return bool(is_one_a_month and _is_filled(months // stride))


def _is_filled(steps: Ints) -> bool:
    return bool(np.ptp(steps) < _SPARSE * len(steps))
