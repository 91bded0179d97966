"""The regular grid of times on which a series lies."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._inputs.frames.table import as_array
from sklcount._inputs.times import inference
from sklcount._inputs.times.clocks import (
    TICKS_PER_SECOND,
    as_dates,
    read_clock,
    wall_seconds,
    zone_name,
)
from sklcount._inputs.times.dates import as_times, show_time
from sklcount._inputs.times.misread import check_parsing
from sklcount._inputs.times.rulers import (
    DAY,
    HOUR,
    Even,
    HalfMonths,
    Months,
    Ruler,
    Weekdays,
)
from sklcount._inputs.times.spacing import check_span
from sklcount._saving import record
from sklcount._typing import Bools, Ints

Kind = Literal["dates", "periods", "integers"]

_MEAN_MONTH = 365.2425 / 12 * DAY
_SUBSECOND = (pd.offsets.Milli, pd.offsets.Micro, pd.offsets.Nano)


@record("time grid")
@dataclass(frozen=True)
class TimeGrid:
    """A numbering of regular times, in which the first training time is step 0.

    Examples
    --------
    >>> grid = TimeGrid.infer(["2024-01-31", "2024-02-29", "2024-04-30"])
    >>> grid.steps(["2024-06-30", "2023-12-31"]).tolist()
    [5, -1]
    >>> str(grid.times([2])[0].date())
    '2024-03-31'
    """

    kind: Kind
    ruler: Ruler
    #: The name of the training index or column.
    name: str | None = None
    #: The unit of the training dates, or the frequency of the training periods.
    unit: str = ""
    #: The unit in which the ruler counts dates.
    resolution: str = "s"
    zone: str | None = None
    #: Whether steps follow the local clock (days) rather than elapsed time (hours).
    on_wall_clock: bool = False
    #: Ticks by which the local clock was ahead of UTC at step 0.
    utc_offset: int = 0

    @classmethod
    def infer(cls, times: Any) -> "TimeGrid":
        """The grid of `times`, which may have gaps and repeats, in any order."""
        return cls.place(times)[0]

    @classmethod
    def place(cls, times: Any) -> tuple["TimeGrid", Ints]:
        """The grid of `times`, and their steps on it."""
        times = _as_index(times)
        if len(times) == 0:
            raise ValueError("The time axis is empty: there must be at least one row.")
        name = times.name if isinstance(times.name, str) else None
        if isinstance(times, pd.DatetimeIndex):
            grid = _date_grid(times, name)
        elif isinstance(times, pd.PeriodIndex):
            ruler = Even(int(times.asi8.min()), times.freq.n)
            grid = cls("periods", ruler, name, times.freqstr)
        else:
            grid = cls("integers", _integer_ruler(times.to_numpy()), name)
        steps = grid._steps(times)
        if isinstance(times, pd.DatetimeIndex):
            check_parsing(times, steps)
        check_span(steps, times)
        return grid, steps

    def steps(self, times: Any) -> Ints:
        """The step of each time. A time between two steps is an error."""
        times = _as_index(times)
        if _kind_of(times) != self.kind or (
            self.kind == "periods" and times.freqstr != self.unit
        ):
            example = show_time(self.times([0])[0])
            raise ValueError(
                f"The time axis is of type {times.dtype}, but it held {self.kind} such "
                f"as {example} in fit. Convert it to the same type."
            )
        return self._steps(times)

    def times(self, steps: ArrayLike) -> pd.Index:
        """The time of each step, of the same type as the training times."""
        ticks = self.ruler.ticks(np.asarray(steps, dtype=np.int64))
        if self.kind == "integers":
            return pd.Index(ticks, name=self.name)
        if self.kind == "periods":
            return pd.PeriodIndex.from_ordinals(ticks, freq=self.unit, name=self.name)
        if self.zone is None or self.on_wall_clock:
            dates = as_dates(ticks, self.resolution, self.unit).tz_localize(
                self.zone, np.ones(len(ticks), dtype=bool), "shift_forward"
            )
        else:
            dates = as_dates(ticks - self.utc_offset, self.resolution, self.unit)
            dates = dates.tz_localize("UTC").tz_convert(self.zone)
        return dates.rename(self.name)

    @property
    def n_months(self) -> int:
        """The months in a step, or 0 if steps are not whole months."""
        if self.kind == "periods":
            months = inference.MONTHS_IN.get(self.unit.lstrip("0123456789")[0], 0)
            return months * pd.PeriodDtype(self.unit).freq.n
        return self.ruler.stride if isinstance(self.ruler, Months) else 0

    @property
    def step_seconds(self) -> float:
        """The usual length of a step of dates or periods; a mean, for months."""
        if self.n_months:
            return self.n_months * _MEAN_MONTH
        if self.kind == "periods":
            first, second = self.times([0, 1]).start_time
            return (second - first) / pd.Timedelta(seconds=1)
        if isinstance(self.ruler, Weekdays):
            return DAY
        if isinstance(self.ruler, HalfMonths):
            return _MEAN_MONTH / 2
        return self.ruler.stride / TICKS_PER_SECOND[self.resolution]

    def _steps(self, times: pd.Index) -> Ints:
        readings = self._readings(times)
        steps, placed = self._measure(*next(readings))
        while not placed.all():
            reading = next(readings, None)
            if reading is None:
                raise self._off_grid(times, int(np.argmin(placed)))
            other_steps, also_placed = self._measure(*reading)
            steps, placed = np.where(placed, steps, other_steps), placed | also_placed
        return steps

    def _measure(self, ticks: Ints, exact: Bools | bool) -> tuple[Ints, Bools]:
        steps = self.ruler.steps(ticks)
        return steps, (self.ruler.ticks(steps) == ticks) & exact

    def _readings(self, times: pd.Index) -> Iterator[tuple[Ints, Bools | bool]]:
        """The ways to read `times` as ticks, best first.

        Training rows that span no clock change cannot tell whether their steps follow
        the local clock or elapsed time, so later rows may follow either.
        """
        if self.kind != "dates":
            yield (times.asi8 if self.kind == "periods" else times.to_numpy()), True
            return
        ticks, exact = read_clock(times, self.resolution)
        if self.zone is None and times.tz is None:
            yield ticks, exact
            return
        if self.zone is not None and times.tz is not None:
            if not self.on_wall_clock:
                yield ticks + self.utc_offset, exact
            if self.resolution == "s" and (
                self.on_wall_clock or self.step_seconds > HOUR
            ):
                yield wall_seconds(times.tz_convert(self.zone)), exact
                yield ticks + self.utc_offset, exact
        elif self.step_seconds < DAY or self.resolution != "s":
            raise ValueError(
                f"The time axis has time zone {times.tz}, but had {self.zone} in fit. "
                "Make them agree with tz_localize."
            )
        if self.resolution == "s" and self.step_seconds >= DAY:
            yield wall_seconds(times), exact

    def _off_grid(self, times: pd.Index, row: int) -> ValueError:
        examples = ", ".join(show_time(time) for time in self.times([0, 1, 2]))
        skipped = " (working days only)" if isinstance(self.ruler, Weekdays) else ""
        return ValueError(
            f"The time {show_time(times[row])} at row {row} is not on the regular grid "
            f"{examples}, ...{skipped}. Correct it, or put the series on the grid that "
            "you mean before fitting, with resample or asfreq."
        )


def _as_index(times: Any) -> pd.Index:
    if isinstance(times, pd.Index) and times.dtype == np.int64:
        return times
    is_pandas = isinstance(times, pd.Index | pd.Series)
    return as_times(times if is_pandas else as_array(times), "The time axis")


def _kind_of(times: pd.Index) -> Kind:
    if isinstance(times, pd.DatetimeIndex):
        return "dates"
    return "periods" if isinstance(times, pd.PeriodIndex) else "integers"


def _integer_ruler(integers: Ints) -> Even:
    integers = inference.distinct(integers)
    if inference.looks_like_packed_dates(integers):
        raise ValueError(
            f"The time axis runs from {integers[0]} to {integers[-1]}, which look like "
            "dates written as integers. Parse them with pandas.to_datetime(..., "
            "format=...), or number the steps from 0."
        )
    return Even(int(integers[0]), inference.common_step(integers) or 1)


def _date_grid(times: pd.DatetimeIndex, name: str | None) -> TimeGrid:
    freq = times.freq
    ticks, exact = read_clock(times, "s")
    resolution = "s"
    if not exact.all() or isinstance(freq, _SUBSECOND):
        resolution = times.unit
        ticks = read_clock(times, resolution)[0]
    per_second = TICKS_PER_SECOND[resolution]
    on_wall_clock, utc_offset = False, 0
    if times.tz is not None:
        offset = times[np.argmin(ticks)].utcoffset()
        utc_offset = int(offset.total_seconds()) * per_second
        ticks = ticks + utc_offset
        if resolution == "s":
            wall = wall_seconds(times)
            on_wall_clock = inference.follows_wall_clock(wall, ticks, freq)
            ticks = wall if on_wall_clock else ticks
    ruler = inference.stated_ruler(freq, int(ticks.min()), per_second)
    if ruler is None:
        ruler = inference.date_ruler(inference.distinct(ticks), per_second)
    zone = zone_name(times)
    return TimeGrid(
        "dates", ruler, name, times.unit, resolution, zone, on_wall_clock, utc_offset
    )
