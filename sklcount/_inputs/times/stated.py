"""A frequency that the user or the index states, stepped by pandas."""

import datetime
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from sklcount._inputs.times.rulers import DAY, TICKS_PER_SECOND, Even, Ruler
from sklcount._saving import record
from sklcount._typing import Ints

_FEWEST_STEPPED = 16


def read_freq(freq: Any) -> Any:
    """The `freq` argument as a pandas offset."""
    try:
        offset = to_offset(freq)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "freq must be a pandas offset, or an alias such as 'h', 'D', 'W-MON' or "
            f"'MS'; got {freq!r}. {error}"
        ) from None
    if offset.n < 1 or not is_pandas_own(offset):
        raise ValueError(
            f"freq must be one of pandas' own offsets, and step forward; got {freq!r}."
        )
    return offset


def is_pandas_own(offset: Any) -> bool:
    """Whether the offset can be made again from its name, as a subclass cannot."""
    return getattr(pd.offsets, type(offset).__name__, None) is type(offset)


def stated_ruler(offset: Any, ticks: Ints, resolution: str, is_whole: bool) -> Ruler:
    """The ruler of an offset over sorted ticks. `is_whole` says that none is absent."""
    offset = offset if offset.n > 0 else -offset
    first, per_second = int(ticks[0]), TICKS_PER_SECOND[resolution]
    if isinstance(offset, pd.offsets.Day):
        return Even(first, offset.n * DAY * per_second)
    if isinstance(offset, pd.offsets.Week):
        first = _tick(offset.rollforward(_time(first, resolution)), resolution)
        return Even(first, offset.n * 7 * DAY * per_second)
    if isinstance(offset, pd.offsets.Tick):
        return Even(first, max(offset.nanos * per_second // 10**9, 1))
    if is_whole:
        return Stepped(Frequency.of(offset), resolution, ticks.astype("<i8").tobytes())
    return Stepped.over(offset, ticks, resolution)


@record("frequency")
class Frequency(NamedTuple):
    """A pandas offset as plain data, which any version of pandas can read."""

    name: str
    arguments: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, offset: Any) -> "Frequency":
        arguments = {"n": offset.n, "normalize": offset.normalize, **offset.kwds}
        if (calendar := arguments.pop("calendar", None)) is not None:
            arguments["weekmask"] = tuple(calendar.weekmask.tolist())
            arguments["holidays"] = tuple(calendar.holidays.astype(str).tolist())
        for end in {"start", "end"} & set(arguments):
            arguments[end] = tuple(f"{time:%H:%M}" for time in arguments[end])
        if "offset" in arguments:
            arguments["offset"] = arguments["offset"].total_seconds()
        return cls(type(offset).__name__, tuple(arguments.items()))

    def offset(self) -> Any:
        arguments = dict(self.arguments)
        if "offset" in arguments:
            arguments["offset"] = datetime.timedelta(seconds=arguments["offset"])
        return getattr(pd.offsets, self.name)(**arguments)


@record("stepped ruler")
@dataclass(frozen=True)
class Stepped:
    """The steps of a pandas offset that has no fixed length."""

    frequency: Frequency
    resolution: str
    #: The ticks of steps 0, 1, ... over the training span, as pandas steps slowly.
    known: bytes

    @classmethod
    def over(cls, offset: Any, ticks: Ints, resolution: str) -> "Stepped":
        """The ruler from the first of some sorted ticks to the last."""
        first = offset.rollforward(_time(ticks[0], resolution))
        last = max(first, _time(ticks[-1], resolution))
        known = pd.date_range(first, last, freq=offset, unit=resolution).asi8
        return cls(Frequency.of(offset), resolution, known.astype("<i8").tobytes())

    def steps(self, ticks: Ints) -> Ints:
        n_before = n_after = 0
        table, zero = self._table(0, 0)
        while table[0] > ticks.min(initial=table[0]):
            table, zero = self._table(n_before := 2 * n_before + 1, 0)
        while table[-1] < ticks.max(initial=table[-1]):
            table, zero = self._table(n_before, n_after := 2 * n_after + 1)
        return np.searchsorted(table, ticks, "right") - 1 - zero

    def ticks(self, steps: Ints) -> Ints:
        n_after = max(int(steps.max(initial=0)) + 1 - len(self.known) // 8, 0)
        table, zero = self._table(-int(steps.min(initial=0)), n_after)
        return table[steps + zero]

    def _table(self, n_before: int, n_after: int) -> tuple[Ints, int]:
        """The known ticks with at least so many more, and the position of step 0."""
        known = np.frombuffer(self.known, "<i8")
        before, after = (
            self._beyond(known[0], -n_before),
            self._beyond(known[-1], n_after),
        )
        return np.concatenate([before, known, after]), len(before)

    def _beyond(self, tick: int, n: int) -> Ints:
        if n == 0:
            return np.empty(0, np.int64)
        # Rounded up, so that the next call is likely to find the answer cached.
        size = max(1 << (abs(n) - 1).bit_length(), _FEWEST_STEPPED)
        return _step(self.frequency, self.resolution, int(tick), size * (n // abs(n)))


@lru_cache(maxsize=64)
def _step(frequency: Frequency, resolution: str, tick: int, n: int) -> Ints:
    """The `n` ticks after `tick`, or the `-n` before it."""
    offset, time = frequency.offset(), _time(tick, resolution)
    try:
        # Stepping back, business hours may stop at a closing time: drop the first.
        start = time if n > 0 else time + (n - 1) * offset
        times = pd.date_range(start, periods=abs(n) + 1, freq=offset, unit=resolution)
    except (OverflowError, NotImplementedError, ValueError) as error:
        raise ValueError(
            f"pandas cannot step freq={offset.freqstr!r} that far from {time}. Check the "
            "dates, or ask for fewer steps."
        ) from error
    return times.asi8[1:]


def _time(tick: int, resolution: str) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(int(tick), resolution))  # type: ignore[call-overload]


def _tick(time: pd.Timestamp, resolution: str) -> int:
    return int(time.as_unit(resolution).asm8.view(np.int64))
