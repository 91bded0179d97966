"""The regular grid of times on which a series lies."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._inputs.times import opening
from sklcount._inputs.times.choice import choose_ruler
from sklcount._inputs.times.clocks import Clock, Kind, zone_name
from sklcount._inputs.times.dates import as_time_index, show_time
from sklcount._inputs.times.inference import distinct
from sklcount._inputs.times.lengths import StepLength
from sklcount._inputs.times.misread import check_parsing, off_grid
from sklcount._inputs.times.rulers import DAY, WEEK, Ruler, since_monday
from sklcount._inputs.times.spacing import check_span
from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints

#: A series has a longer step than its panel if chance would mimic it this rarely.
_CHANCE_OF_STEP = 1e-4


@record("time grid")
@dataclass(frozen=True, repr=False)
class TimeGrid:
    """A numbering of regular times, in which the first training time is step 0.

    Closed times, such as a shop's nights, keep their steps, which are never observed.

    Examples
    --------
    >>> grid = TimeGrid.infer(["2024-01-31", "2024-02-29", "2024-04-30"])
    >>> grid.steps(["2024-06-30", "2023-12-31"]).tolist()
    [5, -1]
    >>> str(grid.times([2])[0].date())
    '2024-03-31'
    """

    clock: Clock
    ruler: Ruler
    #: The name of the training index or column.
    name: str | None = None
    #: The ruler's number for step 0.
    start: int = 0
    #: The times of the week at which training never has a count.
    closed: opening.Closures = ()
    #: Those that forecasts leave out: the ones with no row, in any series of a panel.
    skipped: opening.Closures = ()
    #: Whether `freq` stated the grid, so that no part of its rows may leave it.
    is_stated: bool = False

    @classmethod
    def infer(cls, times: Any, freq: Any = None) -> "TimeGrid":
        """The grid of `times`, which may have gaps and repeats, in any order."""
        return cls.place(times, freq)[0]

    @classmethod
    def place(
        cls, times: Any, freq: Any = None, absent: str = "unobserved"
    ) -> tuple["TimeGrid", Ints]:
        """The grid of `times`, and their steps on it.

        `freq` is a pandas offset or alias. It may also be the grid of a whole, such as a
        panel, which these times then share unless they have a step of their own.
        If `absent` is "zero", every time of a stated `freq` is open.
        """
        times = as_time_index(times)
        if len(times) == 0:
            raise ValueError("The time axis is empty: there must be at least one row.")
        if not isinstance(freq, TimeGrid):
            grid = cls(*choose_ruler(times, freq), is_stated=freq is not None)
            steps = grid._steps(times, freq)
        elif (shared := freq.shared_steps(times)) is None:
            return cls.place(times, None, absent)
        else:
            grid, steps = freq, shared
        if freq is None and grid.kind == "dates":
            check_parsing(times, steps)
        check_span(steps, times)
        is_zero, first = absent == "zero", int(steps.min())
        has_all = is_zero and freq is not None
        closed = grid.skipped if has_all else grid._find_closures(steps)
        return replace(
            grid,
            name=times.name if isinstance(times.name, str) else None,
            start=grid.start + first,
            closed=closed,
            skipped=grid.skipped if isinstance(freq, TimeGrid) else closed,
        ), steps - first

    def observed(self, steps: Ints, counts: Floats) -> "TimeGrid":
        """The grid on which times that have rows, but never a count, are closed too.

        They stay steps of a forecast, as later rows of the same table will hold them.
        """
        is_counted = ~np.isnan(counts)
        if is_counted.all() or not is_counted.any():
            return self
        found = self._find_closures(steps[is_counted])
        return replace(self, closed=opening.union(found, self.closed))

    def shared_steps(self, times: pd.Index) -> Ints | None:
        """The steps of one series of a panel; None if it has a grid of its own."""
        if self.is_stated:
            return self.steps(times)
        if self.kind == "dates" and zone_name(times) != self.clock.zone:
            return None
        try:
            steps = self.steps(times)
        except ValueError:
            return None
        return None if self._has_longer_step(times, distinct(steps)) else steps

    def _has_longer_step(self, times: pd.Index, steps: Ints) -> bool:
        """Whether the times fill a coarser grid, as a slow series would not by chance."""
        if len(steps) < 2 or np.diff(steps).min() == 1:
            return False
        try:
            own = TimeGrid(*choose_ruler(times, None))
            n_own = int(np.ptp(own._steps(times)))
        except ValueError:
            return False
        chance = (n_own / np.ptp(steps)) ** (len(steps) - 1)
        return bool(chance < _CHANCE_OF_STEP and 2 * len(steps) > n_own)

    def __repr__(self) -> str:
        return f"<grid of {self.length.text} from {show_time(self.times([0])[0])}>"

    def __deepcopy__(self, memo: Any) -> "TimeGrid":
        return self

    @property
    def kind(self) -> Kind:
        return self.clock.kind

    @cached_property
    def length(self) -> StepLength:
        return StepLength.of(self.clock, self.ruler)

    @property
    def n_months(self) -> int:
        """The months in a step, or 0 if steps are not whole months."""
        return self.length.n_months

    @property
    def step_seconds(self) -> float:
        """The usual length of a step of dates or periods; a mean, for months."""
        return self.length.seconds

    @property
    def mean_step_seconds(self) -> float:
        """The mean time from step to step, which for working days is 1.4 days."""
        return self.length.mean_seconds

    def steps(self, times: Any) -> Ints:
        """The step of each time. A time between two steps is an error."""
        times = as_time_index(times)
        if not self.clock.accepts(times):
            example = show_time(self.times([0])[0])
            raise ValueError(
                f"The time axis is of type {times.dtype}, but it held {self.kind} such "
                f"as {example} in fit. Convert it to the same type."
            )
        return self._steps(times)

    def step_near(self, time: pd.Index) -> int:
        """A step within one or two of a single time of the training type."""
        return int(self.ruler.steps(self.clock.ticks(time)[0])[0]) - self.start

    def times(self, steps: ArrayLike) -> pd.Index:
        """The time of each step, of the same type as the training times."""
        times = self.clock.times(self._ticks(steps))
        times.name = self.name
        return times

    def local_times(self, steps: ArrayLike) -> pd.DatetimeIndex:
        """What the local calendar and clock show at each step; for periods, their start."""
        return pd.DatetimeIndex(self._local_seconds(steps).astype("M8[s]"))

    def week_seconds(self, steps: ArrayLike) -> Ints:
        """The seconds on the local clock from Monday 00:00 to each step."""
        return since_monday(self._local_seconds(steps))

    def is_open(self, steps: ArrayLike) -> Bools:
        """Which steps are at a time of the week at which counts occur."""
        return self._is_outside(self.closed, steps)

    def steps_between(self, first: int, stop: int) -> Ints:
        """The steps from `first` to before `stop`, without the skipped ones."""
        steps = np.arange(first, stop, dtype=np.int64)
        return steps[self._is_outside(self.skipped, steps)]

    def next_steps(self, first: int, n_steps: int) -> Ints:
        """The steps that a forecast of `n_steps` covers, from the step `first` on."""
        span = n_steps
        while len(steps := self.steps_between(first, first + span)) < n_steps:
            span *= 2
        return steps[:n_steps]

    def ranks(self, steps: ArrayLike) -> Ints:
        """How many steps that are not skipped lie from step 0 to before each step."""
        steps = np.asarray(steps, dtype=np.int64)
        if not self.skipped:
            return steps
        kept = self.steps_between(steps.min(initial=0), steps.max(initial=0))
        return np.searchsorted(kept, steps) - np.searchsorted(kept, 0)

    def describe(self) -> dict[str, str]:
        """The step and the open times, as lines of a summary."""
        lines = {"Time step": self.length.text}
        if self.kind != "integers" and self.step_seconds <= DAY:
            is_all = not self.closed and self.mean_step_seconds == self.step_seconds
            step = max(self.step_seconds, 60)
            lines["Open times"] = (
                "all" if is_all else opening.describe_week(self._open_seconds(), step)
            )
        return lines

    def _ticks(self, steps: ArrayLike) -> Ints:
        return self.ruler.ticks(np.asarray(steps, dtype=np.int64) + self.start)

    def _local_seconds(self, steps: ArrayLike) -> Ints:
        return self.clock.local_seconds(self._ticks(steps))

    def _is_outside(self, closures: opening.Closures, steps: ArrayLike) -> Bools:
        if not closures:
            return np.ones(np.shape(steps), bool)
        return np.searchsorted(closures, self.week_seconds(steps), "right") % 2 == 0

    def _open_seconds(self) -> Ints:
        """The local times of the open steps of a few weeks, at most one a minute."""
        stride = math.ceil(60 / self.step_seconds)
        n_steps = max(math.ceil(opening.FEWEST_WEEKS * WEEK / self.step_seconds), 24)
        steps = np.arange(0, n_steps, stride)
        return self._local_seconds(steps[self.is_open(steps)])

    def _find_closures(self, steps: Ints) -> opening.Closures:
        first, stop = int(steps.min()), int(steps.max()) + 1
        has_row = np.zeros(stop - first, bool)
        has_row[steps - first] = True
        if self.kind == "integers" or has_row.all() or self.step_seconds > DAY:
            return self.skipped
        seconds = self._local_seconds(np.arange(first, stop))
        found = opening.find_closures(seconds, has_row, int(self.step_seconds))
        return opening.union(found, self.skipped)

    def _steps(self, times: pd.Index, freq: Any = None) -> Ints:
        if self.clock.zone is None and getattr(times, "tz", None) is None:
            steps, placed = self._measure(*self.clock.ticks(times))
        else:
            steps, placed = self._measure_zoned(times)
        if not placed.all():
            row = int(np.argmin(placed))
            beside = self.times(steps[row] - self.start + np.arange(-1, 3))
            raise off_grid(times, row, self.times([0, 1, 2]), beside, self.length, freq)
        return steps - self.start

    def _measure(self, ticks: Ints, exact: Bools | bool) -> tuple[Ints, Bools]:
        steps = self.ruler.steps(ticks)
        return steps, (self.ruler.ticks(steps) == ticks) & exact

    def _measure_zoned(self, times: pd.DatetimeIndex) -> tuple[Ints, Bools]:
        steps, placed = np.zeros(len(times), np.int64), np.zeros(len(times), bool)
        for ticks, exact in self.clock.zoned_readings(times, self.step_seconds):
            found, is_found = self._measure(ticks, exact)
            if not is_found.all():
                is_found |= self.clock.is_moved(self.ruler.ticks(found), ticks)
            steps, placed = np.where(placed, steps, found), placed | is_found
            if placed.all():
                break
        return steps, placed
