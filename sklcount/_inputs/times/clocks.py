"""Dates as integer clock readings, whatever their unit and time zone."""

import datetime
import re

import numpy as np
import pandas as pd

from sklcount._inputs.times.rulers import DAY, HOUR
from sklcount._typing import Bools, Ints

TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def read_clock(times: pd.DatetimeIndex, resolution: str) -> tuple[Ints, Bools]:
    """Ticks since 1970 (in UTC, if there is a zone), and which of them are exact."""
    ticks = times.asi8
    held, wanted = TICKS_PER_SECOND[times.unit], TICKS_PER_SECOND[resolution]
    if held >= wanted:
        coarse = ticks // (held // wanted)
        return coarse, coarse * (held // wanted) == ticks
    fits = np.abs(ticks) <= np.iinfo(np.int64).max // (wanted // held)
    return ticks * (wanted // held), fits


def wall_seconds(times: pd.DatetimeIndex) -> Ints:
    """What the local clock shows, in seconds since 1970."""
    if times.tz is None:
        return read_clock(times, "s")[0]
    seconds = read_clock(times.tz_localize(None), "s")[0]
    # Where clocks go forward at midnight, that day begins at one o'clock.
    at_one = np.flatnonzero(seconds % DAY == HOUR)
    if at_one.size:
        before = (times[at_one] - pd.Timedelta(seconds=1)).tz_localize(None)
        seconds[at_one] = read_clock(before, "s")[0] + 1
    return seconds


def zone_name(times: pd.DatetimeIndex) -> str | None:
    """The time zone as text that pandas reads back; failing that, its first offset."""
    if times.tz is None:
        return None
    name = getattr(times.tz, "key", None) or getattr(times.tz, "zone", None)
    if name:
        return name
    dateutil_file = re.search(r"zoneinfo/(.+)'", repr(times.tz))
    if dateutil_file:
        return dateutil_file[1]
    return str(datetime.timezone(times.min().utcoffset()))


def as_dates(ticks: Ints, resolution: str, unit: str) -> pd.DatetimeIndex:
    """Naive dates in `unit`, or in `resolution` if they are out of its range."""
    factor = TICKS_PER_SECOND[unit] // TICKS_PER_SECOND[resolution]
    if factor and np.abs(ticks).max(initial=0) < np.iinfo(np.int64).max // factor:
        ticks, resolution = ticks * factor, unit
    return pd.DatetimeIndex(ticks.view(f"M8[{resolution}]"))
