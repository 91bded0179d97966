"""The times of the week at which a series never has a row, told from chance gaps."""

from itertools import groupby
from typing import TypeAlias

import numpy as np

from sklcount._inputs.times.inference import chance_of_absence, distinct, skips_weekends
from sklcount._inputs.times.rulers import DAY, HOUR, WEEK, since_monday
from sklcount._typing import Bools, Ints

#: The seconds since Monday 00:00 at which closed spells begin and end, in turn.
Closures: TypeAlias = tuple[int, ...]

DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
#: A time is closed only if the rows pass it by in so many weeks, or on so many days,
FEWEST_WEEKS, _FEWEST_DAYS = 3, 7
#: chance gaps would empty its whole spell this rarely, with other gaps and with none,
_CHANCE_OF_SPELL, _CHANCE_OF_ONLY_GAPS = 5e-4, 3e-3
#: and the time itself this rarely.
_CHANCE_OF_TIME = 0.01
_SHORTEST_SLOT = 60


def find_closures(seconds: Ints, has_row: Bools, step_seconds: int) -> Closures:
    """The closed spells, from the local time of each step in the span of the rows."""
    width = max(step_seconds, _SHORTEST_SLOT)
    if DAY % width:
        return ()
    days, per_day = seconds // DAY - seconds.min() // DAY, DAY // width
    is_day_seen = np.bincount(days, has_row) > 0
    closed = np.zeros((7, per_day), bool)
    closed[_closed_days(distinct(seconds // DAY), is_day_seen[distinct(days)])] = True
    if per_day > 1:
        # A day with no row, such as a holiday, says nothing of the hours.
        kept = is_day_seen[days]
        slots, has_row = since_monday(seconds[kept]) // width, has_row[kept]
        closed |= _never_seen(slots % per_day, has_row, per_day, _FEWEST_DAYS)
        rest = ~closed.ravel()[slots]
        short_days = _never_seen(slots[rest], has_row[rest], closed.size, FEWEST_WEEKS)
        closed |= short_days.reshape(closed.shape)
    return tuple((width * _edges(closed.ravel())).tolist())


def describe_week(seconds: Ints, step_seconds: float) -> str:
    """The days and hours of the local times of open steps, as in "Mon-Fri 07:00-20:00"."""
    days, times = np.divmod(distinct(since_monday(seconds)), DAY)
    hours = [_describe_day(times[days == day], step_seconds) for day in range(7)]
    parts = []
    for text, group in groupby(range(7), hours.__getitem__):
        first, *others = (DAY_NAMES[day] for day in group)
        if text is not None:
            parts.append(f"{'-'.join([first, *others[-1:]])} {text}".strip())
    return ", ".join(parts)


def _describe_day(times: Ints, step_seconds: float) -> str | None:
    if not times.size:
        return None
    if times.size * step_seconds >= DAY:
        return ""
    spells = np.split(times, np.flatnonzero(np.diff(times) > step_seconds) + 1)
    return " and ".join(
        "-".join(
            f"{t // HOUR:02}:{t % HOUR // 60:02}" for t in distinct(spell[[0, -1]])
        )
        for spell in spells
    )


def _closed_days(days: Ints, has_row: Bools) -> Bools:
    weeks, weekdays = np.divmod(days + 3, 7)
    # A week with no row, as in a long pause, says nothing of the days.
    kept = (np.bincount(weeks - weeks[0], has_row) > 0)[weeks - weeks[0]]
    closed = _never_seen(weekdays[kept], has_row[kept], 7, FEWEST_WEEKS)
    # Weekends are so often closed that two of them are evidence enough.
    if (days[-1] - days[0]) * DAY >= 2 * WEEK and (weekdays > 4).any():
        closed[5:] |= skips_weekends(days[has_row])
    return closed


def _never_seen(slots: Ints, has_row: Bools, n_slots: int, fewest: int) -> Bools:
    """The slots of a cycle that have no row, where chance does not explain it."""
    n_steps = np.bincount(slots, minlength=n_slots)
    is_seen = np.bincount(slots, has_row, n_slots) > 0
    closed = ~is_seen & (n_steps >= fewest)
    if not closed.any():
        return closed
    n_open, n_rows = int(n_steps[is_seen].sum()), int(has_row.sum())
    spells = np.cumsum(is_seen) % is_seen.sum()  # the last spell runs on into the first
    in_spell = np.bincount(spells, n_steps * closed)[spells]
    level = _CHANCE_OF_ONLY_GAPS if n_rows == n_open else _CHANCE_OF_SPELL
    is_long = n_slots * chance_of_absence(in_spell, n_open, n_rows) < level
    return (
        closed
        & is_long
        & (chance_of_absence(n_steps, n_open, n_rows) < _CHANCE_OF_TIME)
    )


def _edges(flags: Bools) -> Ints:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False))


def union(some: Closures, others: Closures) -> Closures:
    """The spells that are closed in either."""
    if not some or not others:
        return some or others
    edges = np.union1d(some, others)
    sides = [np.searchsorted(spells, edges, "right") % 2 for spells in (some, others)]
    return tuple(edges[_edges(np.any(sides, axis=0))].tolist())
