"""Questions about the time grid that only transformers ask."""

from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs import DAY, TimeGrid, as_times


def require_dates(grid: TimeGrid, subject: str) -> None:
    if grid.kind == "integers":
        raise ValueError(
            f"{subject} needs dates, but the time axis holds integer steps. Give X a "
            "DatetimeIndex, a PeriodIndex or a column of dates."
        )


def local_times(grid: TimeGrid, times: pd.Index) -> pd.DatetimeIndex:
    """The calendar and clock of the training time zone; for periods, their start."""
    if isinstance(times, pd.PeriodIndex):
        return times.start_time
    if times.tz is None:
        return times
    if grid.step_seconds < DAY:
        return times.tz_convert(grid.clock.zone).tz_localize(None)
    return grid.local_times(grid.steps(times))


def first_step_from(grid: TimeGrid, moment: Any, argument: str) -> int:
    """The first step at or after `moment`; for periods, the one that contains it."""
    if grid.kind == "periods":
        period = _as_period(moment, grid.clock.unit, argument)
        return grid.step_near(pd.PeriodIndex([period]))
    times = _as_time(moment, grid, argument)
    if grid.kind == "dates":
        times = _in_zone(times, grid.clock.zone)
    nearby = grid.step_near(times) + np.arange(-2, 4)
    return int(nearby[np.argmax(grid.times(nearby) >= times[0])])


def _as_period(moment: Any, freq: str, argument: str) -> pd.Period:
    if isinstance(moment, pd.Period):
        return moment.asfreq(freq, how="start")
    time = as_times(np.array([moment], dtype=object), argument)[0]
    if not isinstance(time, pd.Timestamp):
        raise ValueError(f"{argument} must be a date or a period, got {moment!r}.")
    return time.tz_localize(None).to_period(freq)


def _as_time(moment: Any, grid: TimeGrid, argument: str) -> pd.Index:
    times = as_times(np.array([moment], dtype=object), argument)
    if isinstance(times, pd.PeriodIndex):
        times = times.start_time
    if isinstance(times, pd.DatetimeIndex) != (grid.kind == "dates"):
        raise ValueError(
            f"{argument} must hold {grid.kind}, as the time axis does, got {moment!r}."
        )
    return times


def _in_zone(times: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    if times.tz is not None and zone is not None:
        return times.tz_convert(zone)
    return times.tz_localize(zone, np.array([True]), "shift_forward")
