"""Refuse dates that were parsed wrongly before they came here.

`pandas.read_csv` reads 01/02/2024 as the second of January, and Jan-15 as a day of the
year 1. Such dates still lie on a daily grid, so nothing else would notice.
"""

import numpy as np
import pandas as pd

from sklcount._inputs.times.dates import show_time
from sklcount._typing import Ints

#: In fewer dates, chance too often looks like a pattern.
_FEWEST_TO_TELL = 12
#: A series is sparse if its grid has this many steps for each row.
_SPARSE = 2
_REMEDY = "Parse the text with pandas.to_datetime(..., format=...)."


def check_parsing(times: pd.DatetimeIndex, steps: Ints) -> None:
    """Refuse dates with no year, or whose days and months have changed places."""
    if len(steps) < _FEWEST_TO_TELL:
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
    exchanged = _exchange_day_and_month(local)
    if _is_monthly(exchanged) if is_in_order else _is_in_order(exchanged.asi8):
        row = int(np.argmax(exchanged != local))
        raise ValueError(
            f"The dates seem to have day and month exchanged: {show_time(local[row])} "
            f"at row {row} would be {show_time(exchanged[row])}. {_REMEDY} If they are "
            "right, sort them and state their step, as in y.asfreq('D')."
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
    return times.day.nunique() == 1 and stride > 0 and _is_filled(months // stride)


def _is_filled(steps: Ints) -> bool:
    return bool(np.ptp(steps) < _SPARSE * len(steps))
