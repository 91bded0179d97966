"""The hours, days and months that training passed by without a count."""

from typing import NamedTuple

import numpy as np

from sklcount._estimator import Extrapolation
from sklcount._inputs import DAY, TimeGrid
from sklcount._saving import record
from sklcount._typing import Ints


class _Part(NamedTuple):
    """A part of the local calendar, under its name in pandas."""

    season: str
    seconds: float
    #: The steps must be no longer than this.
    longest_step: float
    #: A gap says nothing unless the counts span so many turns.
    least_turns: float
    #: How `strftime` shows a value.
    shown: str


_PARTS = {
    "hour": _Part("hour of the day", DAY, DAY / 2, 2, "%H:00"),
    "day_of_week": _Part("day of the week", 7 * DAY, DAY, 2, "%A"),
    "month": _Part("month", 365.25 * DAY, 93 * DAY, 1, "%B"),
}


@record("unobserved times")
class UnobservedTimes(NamedTuple):
    """The values of one part of the calendar that have steps, but no count."""

    part: str
    values: Ints

    def extrapolations(self, grid: TimeGrid, steps: Ints) -> list[Extrapolation]:
        """The steps at such times. The closed ones have a warning of their own."""
        times, part = grid.local_times(steps), _PARTS[self.part]
        found = np.isin(getattr(times, self.part), self.values) & grid.is_open(steps)
        if not found.any():
            return []
        reason = (
            f"Its {part.season}, {times[found.argmax()].strftime(part.shown)}, has no "
            "count in training. If the count is always zero then, give those zeros. "
            "Otherwise fit on rows that cover the whole season."
        )
        return [Extrapolation(found, reason)]


def unobserved_times(grid: TimeGrid | None, steps: Ints) -> tuple[UnobservedTimes, ...]:
    """From the steps of the training counts, in order."""
    span = np.arange(steps[0], steps[-1] + 1)
    if grid is None or grid.kind == "integers" or len(span) == len(steps):
        return ()
    times, found = grid.local_times(span), []
    for name, part in _PARTS.items():
        turns = len(span) * grid.mean_step_seconds / part.seconds
        if grid.step_seconds <= part.longest_step and turns > part.least_turns:
            values = getattr(times, name).to_numpy(np.int64)
            found.append(
                UnobservedTimes(name, np.setdiff1d(values, values[steps - span[0]]))
            )
    return tuple(times for times in found if len(times.values))
