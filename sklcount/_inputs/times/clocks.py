"""Times as integer clock readings, whatever their type, unit and time zone."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from sklcount._inputs.times.inference import common_step, distinct
from sklcount._inputs.times.rulers import DAY, HOUR, TICKS_PER_SECOND
from sklcount._saving import record
from sklcount._typing import Bools, Ints

Kind = Literal["dates", "periods", "integers"]

_SUBSECOND = (pd.offsets.Milli, pd.offsets.Micro, pd.offsets.Nano)


@record("clock")
@dataclass(frozen=True)
class Clock:
    """How times of the training type become ticks, and ticks become such times."""

    kind: Kind
    #: The unit of the training dates, or the frequency of the training periods.
    unit: str = ""
    #: The unit of a tick, for dates.
    resolution: str = "s"
    zone: str | None = None
    #: Whether steps follow the local clock (days) rather than elapsed time (hours).
    on_wall_clock: bool = False
    #: Ticks by which the local clock was ahead of UTC at the first training time.
    utc_offset: int = 0

    @classmethod
    def of(cls, times: pd.Index, offset: Any) -> tuple["Clock", Ints]:
        """The clock of training times with this pandas offset, if any, and their ticks."""
        if isinstance(times, pd.PeriodIndex):
            return cls("periods", times.freqstr), times.asi8
        if not isinstance(times, pd.DatetimeIndex):
            return cls("integers"), times.to_numpy()
        resolution, (ticks, exact) = "s", _read_ticks(times, "s")
        if not exact.all() or isinstance(offset, _SUBSECOND):
            resolution, ticks = times.unit, times.asi8
        if times.tz is None:
            return cls("dates", times.unit, resolution), ticks
        ahead = times[np.argmin(ticks)].utcoffset().total_seconds()
        utc_offset = int(ahead) * TICKS_PER_SECOND[resolution]
        ticks, wall = ticks + utc_offset, _wall_seconds(times)
        on_wall = resolution == "s" and _follows_wall_clock(wall, ticks, offset)
        zone = zone_name(times)
        clock = cls("dates", times.unit, resolution, zone, on_wall, utc_offset)
        return clock, wall if on_wall else ticks

    def accepts(self, times: pd.Index) -> bool:
        """Whether `times` are of the training type."""
        if isinstance(times, pd.PeriodIndex):
            return self.kind == "periods" and times.freqstr == self.unit
        is_dates = isinstance(times, pd.DatetimeIndex)
        return self.kind == ("dates" if is_dates else "integers")

    def times(self, ticks: Ints) -> pd.Index:
        if self.kind == "integers":
            return pd.Index(ticks)
        if self.kind == "periods":
            return pd.PeriodIndex.from_ordinals(ticks, freq=self.unit)
        if self.zone is None:
            return _as_dates(ticks, self.resolution, self.unit)
        if self.on_wall_clock:
            dates = _as_dates(ticks, self.resolution, self.unit)
            return dates.tz_localize(
                self.zone, np.ones(len(ticks), bool), "shift_forward"
            )
        dates = _as_dates(ticks - self.utc_offset, self.resolution, self.unit)
        return dates.tz_localize("UTC").tz_convert(self.zone)

    def local_seconds(self, ticks: Ints) -> Ints:
        """The local clock in seconds since 1970; for periods, at their start."""
        if self.kind == "dates" and (self.zone is None or self.on_wall_clock):
            return ticks // TICKS_PER_SECOND[self.resolution]
        times = self.times(ticks)
        local = times.start_time if self.kind == "periods" else times.tz_localize(None)
        return _read_ticks(local, "s")[0]

    def ticks(self, times: pd.Index) -> tuple[Ints, Bools | bool]:
        """The ticks of `times` by elapsed time, and which of them are exact."""
        if self.kind != "dates":
            return (times.asi8 if self.kind == "periods" else times.to_numpy()), True
        ticks, exact = _read_ticks(times, self.resolution)
        return ticks + self.utc_offset, exact

    def is_moved(self, due: Ints, shown: Ints) -> Bools:
        """Which wall readings stand for a time, just before, that the clocks skipped."""
        is_near = (shown > due) & (shown <= due + HOUR) & self.on_wall_clock
        rows = np.flatnonzero(is_near)
        if rows.size:
            is_near[rows] = self.times(due[rows]).tz_localize(None) != _as_dates(
                due[rows], "s", "s"
            )
        return is_near

    def zoned_readings(
        self, times: pd.DatetimeIndex, step_seconds: float
    ) -> Iterator[tuple[Ints, Bools | bool]]:
        """The ways to read `times` as ticks if they or the clock have a zone, best first.

        Training rows that span no clock change cannot tell whether their steps follow
        the local clock or elapsed time, so later rows may follow either.
        """
        elapsed, exact = self.ticks(times)
        in_seconds = self.resolution == "s"
        if self.zone is not None and times.tz is not None:
            if not self.on_wall_clock:
                yield elapsed, exact
            if in_seconds and (self.on_wall_clock or step_seconds > HOUR):
                yield _wall_seconds(times.tz_convert(self.zone)), exact
                yield elapsed, exact
        elif step_seconds < DAY or not in_seconds:
            raise ValueError(
                f"The time axis has time zone {times.tz}, but had {self.zone} in fit. "
                "Make them agree with tz_localize."
            )
        if in_seconds and step_seconds >= DAY:
            yield _wall_seconds(times), exact


def _follows_wall_clock(wall: Ints, elapsed: Ints, offset: Any) -> bool:
    """Whether zoned times are more regular on the local clock than in elapsed time."""
    if offset is not None and not isinstance(offset, pd.offsets.Day):
        return not isinstance(offset, pd.offsets.Tick)
    wall_step, elapsed_step = common_step(wall), common_step(elapsed)
    if wall_step != elapsed_step:
        return wall_step > elapsed_step
    gaps = np.diff(distinct(elapsed))
    return gaps.size == 0 or bool(np.median(gaps) >= DAY - HOUR)


def _read_ticks(times: pd.DatetimeIndex, resolution: str) -> tuple[Ints, Bools]:
    """Ticks since 1970 (in UTC, if there is a zone), and which of them are exact."""
    ticks = times.asi8
    held, wanted = TICKS_PER_SECOND[times.unit], TICKS_PER_SECOND[resolution]
    if held >= wanted:
        coarse = ticks // (held // wanted)
        return coarse, coarse * (held // wanted) == ticks
    fits = np.abs(ticks) <= np.iinfo(np.int64).max // (wanted // held)
    return ticks * (wanted // held), fits


def _wall_seconds(times: pd.DatetimeIndex) -> Ints:
    """What the local clock shows, in seconds since 1970."""
    if times.tz is None:
        return _read_ticks(times, "s")[0]
    seconds = _read_ticks(times.tz_localize(None), "s")[0]
    # Where clocks go forward at midnight, that day begins at one o'clock.
    at_one = np.flatnonzero(seconds % DAY == HOUR)
    if at_one.size:
        before = (times[at_one] - pd.Timedelta(seconds=1)).tz_localize(None)
        seconds[at_one] = _read_ticks(before, "s")[0] + 1
    return seconds


def zone_name(times: pd.Index) -> str | None:
    """The time zone as text that pandas reads back; failing that, its first offset."""
    if getattr(times, "tz", None) is None:
        return None
    name = getattr(times.tz, "key", None) or getattr(times.tz, "zone", None)
    if name:
        return name
    dateutil_file = re.search(r"zoneinfo/(.+)'", repr(times.tz))
    if dateutil_file:
        return dateutil_file[1]
    return str(datetime.timezone(times.min().utcoffset()))


def _as_dates(ticks: Ints, resolution: str, unit: str) -> pd.DatetimeIndex:
    """Naive dates in `unit`, or in `resolution` if they are out of its range."""
    factor = TICKS_PER_SECOND[unit] // TICKS_PER_SECOND[resolution]
    if factor and np.abs(ticks).max(initial=0) < np.iinfo(np.int64).max // factor:
        ticks, resolution = ticks * factor, unit
    return pd.DatetimeIndex(ticks.view(f"M8[{resolution}]"))
