"""Find the time axis: the `time` column, else a dated index, else a date column."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sklcount._inputs.frames.columns import Column, as_column
from sklcount._inputs.frames.table import Table, is_integer
from sklcount._inputs.times.dates import as_times, holds_dates, show_time


class Axis(NamedTuple):
    """The times of some rows, and the column of `X` that holds them, if one does."""

    times: pd.Index | None
    column: int | None = None


def find_times(X: Any, time: str | int | None = None, y: Any = None) -> pd.Index | None:
    """The time of each row of `X`, else of `y`; None if neither has a time axis."""
    has_rows = X is not None and not is_integer(X)
    return join_times(find_axis(Table(X), time).times if has_rows else None, y)


def find_axis(table: Table, time: Any, ignored: Collection[int] = ()) -> Axis:
    """The time axis of `table`, which is in none of the `ignored` columns."""
    if isinstance(time, list | tuple):
        raise ValueError(
            f"time must name one column, got {time!r}. Make one column of dates first: "
            "pandas.to_datetime(X[['year', 'month']].assign(day=1)) for months, or for "
            "ISO weeks pandas.to_datetime(X['year'].astype(str) + '-' + "
            "X['week'].astype(str) + '-1', format='%G-%V-%u')."
        )
    if time is not None:
        return _named_axis(table, time)
    times = _index_times(table.index, "The index of X")
    if times is not None:
        return Axis(times)
    others = (j for j in table.other_columns if j not in ignored)
    dated = [j for j in others if holds_dates(table.column(j))]
    if len(dated) > 1:
        raise ValueError(
            f"X has several date columns: {[table.names[j] for j in dated]}. "
            "Name the time axis with time=, and drop the others."
        )
    return _column_axis(table, dated[0]) if dated else Axis(None)


def names_index(table: Table, time: str | int | None) -> bool:
    """Whether `time` is the name of the index, or of one of its levels."""
    has_name = table.index is not None and time in table.index.names
    return has_name and isinstance(time, str) and time not in table.names


def _named_axis(table: Table, time: str | int) -> Axis:
    if table.index is not None and names_index(table, time):
        level = table.index.get_level_values(time)
        return Axis(_named(as_times(as_column(level), "The index of X"), level.name))
    return _column_axis(table, table.position(time, "time"))


def _column_axis(table: Table, position: int) -> Axis:
    name = table.names[position]
    times = as_times(table.column(position), f"Column {name!r} of X")
    return Axis(times.copy(name=name, deep=True), position)


def _index_times(index: pd.Index | None, subject: str) -> pd.Index | None:
    dated = [pair for pair in index_levels(index) if holds_dates(pair[1])]
    if len(dated) > 1:
        raise ValueError(f"{subject} has several levels of dates. Name one with time=.")
    return _named(as_times(dated[0][1], subject), dated[0][0]) if dated else None


def index_levels(index: pd.Index | None) -> list[tuple[Any, Column]]:
    """The name and the values of each level of an index, if there is one."""
    if index is None:
        return []
    levels = map(index.get_level_values, range(index.nlevels))
    return [(level.name, as_column(level)) for level in levels]


def _named(times: pd.Index, name: Any) -> pd.Index:
    return times if times.name == name else times.rename(name)


def join_times(times: pd.Index | None, y: Any, owner: str = "X") -> pd.Index | None:
    """The times of `owner`, checked against those of `y`; else the times of `y`."""
    if not isinstance(y, pd.Series | pd.DataFrame) or y.index is times:
        return times
    if times is not None and times.dtype.kind == "i":
        # Integers that label y are steps only if they go by the same name.
        own = y.index if times.name and y.index.name == times.name else None
    else:
        own = _index_times(y.index, "The index of y")
    if times is None or own is None:
        return own if times is None else times
    if len(own) == len(times) and not times.equals(own):
        # Daily text with UTC offsets has a zone in one slice, and none across a change.
        only_x_has_zone = getattr(times, "tz", None) and not getattr(own, "tz", None)
        clock = times.tz_localize(None) if only_x_has_zone else times
        differs = np.asarray(clock != own)
        if differs.any():
            row = np.argmax(differs)
            raise ValueError(
                f"{owner} and y have different time indexes: row {row} is at "
                f"{show_time(times[row])} in {owner} and at {show_time(own[row])} in "
                f"y. Align them, for example with y.reindex({owner}.index)."
            )
    return times
