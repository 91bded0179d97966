"""The time grid of a whole panel, read once and handed to the model of each series."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sklcount import _compose
from sklcount._compose import Span
from sklcount._inputs import (
    TimeGrid,
    check_absent,
    find_times,
    is_integer,
    refuse_undated,
    warn_of_absent_zeros,
)
from sklcount._saving import record
from sklcount.panel._frame import LongFrame
from sklcount.panel._long import place_repeated

#: If the rows together have no grid, so many of the longest series are asked for theirs.
_MOST_ASKED = 5


@record("panel calendar")
class PanelCalendar(NamedTuple):
    """The grid of a panel, if it has a time axis, and what its absent rows mean."""

    grid: TimeGrid | None = None
    #: The step after the panel's last time.
    stop: int = 0
    absent_is_zero: bool = False

    @classmethod
    def read(
        cls, frame: LongFrame, estimator: Any, freq: Any, absent: str, own_freq: Any
    ) -> "PanelCalendar":
        """The calendar of the training rows, whose index states `own_freq`."""
        is_zero = check_absent(absent) == "zero" or _compose.absent_is_zero(estimator)
        stated = _compose.stated_freq(estimator) if freq is None else freq
        stated = own_freq if stated is None else stated
        try:
            if (times := _times(estimator, frame.X, frame.y)) is None:
                refuse_undated(freq, absent)
                return cls()
            grid, steps = place_repeated(
                times, stated, absent="zero" if is_zero else absent
            )
        except ValueError:
            # One series' bad times fail that series alone, if the others can do without.
            longest = None if is_zero else _of_longest(frame, estimator, stated)
            if longest is None and (is_zero or freq is not None):
                raise
            return longest or cls()
        whole = cls(grid, int(steps.max()) + 1, is_zero)
        if (
            is_zero
            or grid.shared_steps(times[max(frame.rows.values(), key=len)]) is not None
        ):
            return whole
        # Series of different steps lie together on a finer grid than any of them has.
        return _of_longest(frame, estimator, stated) or whole

    def extended(self, frame: LongFrame, estimator: Any) -> "PanelCalendar":
        """The calendar after these later rows."""
        if self.grid is None or not self.absent_is_zero:
            return self
        if (times := _times(estimator, frame.X, frame.y)) is None:
            refuse_undated(None, "zero")
        last = int(place_repeated(times, None, self.grid)[1].max())
        return self._replace(stop=max(self.stop, last + 1))

    def with_zeros(
        self,
        frame: LongFrame,
        estimator: Any,
        firsts: Mapping[Hashable, int] = {},
        params: Mapping[str, Any] = {},
    ) -> LongFrame:
        """The frame with the zeros that absent rows imply, up to the panel's last time.

        A series begins at its step in `firsts`, or else at its first row.
        """
        if self.grid is None or not self.absent_is_zero:
            return frame
        rows = dict.fromkeys(firsts, np.empty(0, np.int64)) | frame.rows
        spans = {k: Span(rows[k], firsts.get(k), self.stop) for k in rows}
        return _filled(frame, estimator, self.grid, spans, params)

    def with_earlier_zeros(self, frame: LongFrame, estimator: Any) -> LongFrame:
        """Rows to predict, with the zeros implied before each series' last count."""
        if self.grid is None or not self.absent_is_zero or frame.y is None:
            return frame
        if (times := _times(estimator, frame.X, frame.y)) is None:
            return frame
        steps = place_repeated(times, None, self.grid)[1]
        steps = np.where(np.isnan(frame.counts), self.stop, steps)
        spans = {k: Span(v, self.stop, steps[v].max()) for k, v in frame.rows.items()}
        return _filled(frame, estimator, self.grid, spans, {})

    def warn_of_absent_zeros(self, frame: LongFrame, estimator: Any) -> None:
        """Warn if the series that share the grid seem to leave out their zeros."""
        if self.grid is None or self.absent_is_zero or (frame.counts == 0).any():
            return
        with suppress(ValueError):  # bad times have failed their series
            times = _times(estimator, frame.X, frame.y)
            parts = (self.grid.shared_steps(times[v]) for v in frame.rows.values())
            if shared := [steps for steps in parts if steps is not None]:
                codes = np.repeat(range(len(shared)), list(map(len, shared)))
                steps = np.concatenate(shared)
                warn_of_absent_zeros(self.grid, steps, frame.counts, codes)


def _filled(
    frame: LongFrame,
    estimator: Any,
    grid: TimeGrid,
    spans: dict[Hashable, Span],
    params: Mapping[str, Any],
) -> LongFrame:
    filled = _compose.add_zero_rows(
        estimator, frame.X, frame.y, grid, list(spans.values()), params
    )
    return frame if filled is None else frame.with_rows(filled, list(spans))


def _times(estimator: Any, X: Any, y: Any) -> Any:
    return (
        find_times(None, y=y) if is_integer(X) else _compose.time_axis(estimator, X, y)
    )


def _of_longest(frame: LongFrame, estimator: Any, freq: Any) -> PanelCalendar | None:
    """The calendar of the longest series that has one."""
    labels = sorted(frame.rows, key=lambda label: -len(frame.rows[label]))
    for label in labels[:_MOST_ASKED]:
        with suppress(ValueError):
            if (times := _times(estimator, *frame.part(label))) is not None:
                grid, steps = TimeGrid.place(times, freq)
                return PanelCalendar(grid, int(steps.max()) + 1)
    return None
