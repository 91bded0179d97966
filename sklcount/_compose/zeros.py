"""The rows that `absent="zero"` implies, added before any transformer or split."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sklcount._compose.dates import time_argument
from sklcount._compose.nesting import is_panel, settings
from sklcount._inputs import (
    Table,
    TimeGrid,
    absent_steps,
    find_axis,
    is_bare_dates,
    join_times,
    read_counts,
    refuse_zero_rows,
)
from sklcount._typing import Ints


class Span(NamedTuple):
    """The rows of one series, and the steps in which it is to have no absent row."""

    rows: Ints
    #: None stands for its first row.
    first: int | None
    stop: int


class Filled(NamedTuple):
    """The given rows, and then the added ones."""

    X: pd.DataFrame
    y: pd.Series
    steps: Ints
    #: The position of each row's span.
    codes: Ints


def add_zero_rows(
    model: Any,
    X: Any,
    y: Any,
    grid: TimeGrid,
    spans: Sequence[Span],
    params: Mapping[str, Any] = {},
) -> Filled | None:
    """`X` and `y` with a count of zero at each absent time; None if none is absent.

    The rows added for a panel take the labels and attributes of their series. `params`
    are those of the fit.
    """
    table = Table(X)
    axis = find_axis(table, time_argument(model, table))
    times: Any = join_times(axis.times, y)
    steps, codes = grid.steps(times), np.empty(len(times), np.int64)
    absent = []
    for code, (rows, first, stop) in enumerate(spans):
        codes[rows], own = code, steps[rows]
        absent.append(
            absent_steps(grid, own, own.min() if first is None else first, stop)
        )
    if not len(added := np.concatenate(absent)):
        return None

    firsts = np.array([span.rows[0] if len(span.rows) else 0 for span in spans])
    at_most = set(settings(model, "at_most"))
    bounds = [j for j, name in enumerate(table.names) if at_most & {j, name}]
    needed = [
        name
        for j, name in enumerate(table.names)
        if j not in (axis.column, *bounds)
        and not (is_panel(model) and _is_constant(table.column(j), firsts[codes]))
    ]
    needed += [k for k, value in params.items() if np.shape(value)[:1] == steps.shape]
    refuse_zero_rows(grid, added, needed)

    new_codes = np.repeat(np.arange(len(spans)), list(map(len, absent)))
    sources, steps = np.r_[: len(steps), firsts[new_codes]], np.r_[steps, added]
    X = _at_times(table, sources, grid.times(steps).rename(times.name), axis.column)
    for j in bounds:
        X.isetitem(j, np.r_[table.numbers([j])[:, 0], np.full(len(added), np.nan)])
    y = pd.Series(np.r_[read_counts(y), np.zeros(len(added))], X.index)
    return Filled(X, y, steps, np.r_[codes, new_codes])


def _is_constant(column: Any, firsts: Ints) -> bool:
    values = pd.Index(column).factorize()[0]
    return bool(np.all(values == values[firsts]))


def _at_times(
    table: Table, sources: Ints, times: pd.Index, column: int | None
) -> pd.DataFrame:
    """Copies of some rows at other times, which go in that `column` or else the index."""
    frame = table.to_pandas().iloc[sources].copy()
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    labels = [
        level
        for level in levels
        if level.name not in (None, times.name) and not is_bare_dates(level)
    ]
    if column is None:
        return frame.set_index([*labels, times])
    frame.isetitem(column, times)
    return frame.set_index(labels) if labels else frame.reset_index(drop=True)
