"""Choose the clock and the ruler: by `freq`, else the index's own, else by inference."""

from typing import Any

import pandas as pd

from sklcount._inputs.times.clocks import Clock
from sklcount._inputs.times.inference import date_ruler, distinct, integer_ruler
from sklcount._inputs.times.rulers import TICKS_PER_SECOND, Even, Ruler
from sklcount._inputs.times.stated import is_pandas_own, read_freq, stated_ruler


def choose_ruler(times: pd.Index, freq: Any) -> tuple[Clock, Ruler]:
    if not isinstance(times, pd.DatetimeIndex):
        _check_freq_of_undated(times, freq)
        clock, ticks = Clock.of(times, None)
        if isinstance(times, pd.PeriodIndex):
            return clock, Even(int(ticks.min()), times.freq.n)
        return clock, integer_ruler(distinct(ticks))
    own = times.freq if is_pandas_own(times.freq) else None
    offset = own if freq is None else read_freq(freq)
    clock, ticks = Clock.of(times, offset)
    if offset is None:
        return clock, date_ruler(distinct(ticks), TICKS_PER_SECOND[clock.resolution])
    return clock, stated_ruler(offset, distinct(ticks), clock.resolution, offset == own)


def _check_freq_of_undated(times: pd.Index, freq: Any) -> None:
    if freq is None:
        return
    if not isinstance(times, pd.PeriodIndex):
        raise ValueError(
            f"freq={freq!r} needs dates, but the time axis holds integers. Convert them "
            "with pandas.to_datetime, or leave freq out."
        )
    if freq == times.freqstr:
        return
    offset = read_freq(freq)
    starts = pd.period_range(times.min(), periods=3, freq=times.freq)
    stepped = pd.date_range(starts[0].start_time, periods=3, freq=offset)
    if not ((stepped >= starts.start_time) & (stepped <= starts.end_time)).all():
        raise ValueError(
            f"freq={freq!r} is not the frequency of the periods, {times.freqstr!r}. "
            "Convert them with to_timestamp, or leave freq out."
        )
