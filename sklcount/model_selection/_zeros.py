"""The rows that `absent="zero"` implies, which must be held out like any others."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sklcount._compose import absent_is_zero, settings, time_argument
from sklcount._inputs import Table, find_axis, read_counts, refuse_zero_rows
from sklcount._typing import Ints
from sklcount.model_selection._places import Places


def with_zero_rows(
    estimator: Any, X: Any, y: Any, places: Places
) -> tuple[Any, Any, Places]:
    """`X`, `y` and their places, with any implied rows after the given ones.

    An added row takes the labels and attributes of its series.
    """
    if places.grid is None or not absent_is_zero(estimator):
        return X, y, places
    codes, steps = _absent(places)
    if not len(steps):
        return X, y, places
    table, n_given = Table(X), len(places.steps)
    time = find_axis(table, time_argument(estimator, table)).column
    bounds = [j for j in _positions(table, settings(estimator, "at_most")) if j != time]
    firsts = np.unique(places.codes, return_index=True)[1]
    varying = [
        name
        for j, name in enumerate(table.names)
        if j not in (time, *bounds) and _varies(table.column(j), firsts[places.codes])
    ]
    refuse_zero_rows(places.grid, places.grid_steps[steps], varying)

    sources = np.r_[:n_given, firsts[codes]]
    places = replace(
        places, codes=places.codes[sources], steps=np.r_[places.steps, steps]
    )
    times = places.times(places.steps)
    X = _at_times(table, sources, times, time)
    for j in bounds:
        X.isetitem(j, np.r_[table.numbers([j])[:, 0], np.full(len(steps), np.nan)])
    counts = np.r_[read_counts(y), np.zeros(len(steps))]
    return X, pd.Series(counts, X.index), places


def _absent(places: Places) -> tuple[Ints, Ints]:
    """The series and step of each absent row, from a series' first to the last of all."""
    starts = places.starts(np.arange(len(places.steps)))
    is_absent = np.arange(places.steps.max() + 1) >= starts[:, None]
    is_absent[places.codes, places.steps] = False
    codes, steps = np.nonzero(is_absent)
    return codes, steps


def _positions(table: Table, keys: Any) -> list[int]:
    keys = set(keys)
    return [j for j, name in enumerate(table.names) if keys & {j, name}]


def _varies(column: Any, firsts: Ints) -> bool:
    values = pd.Index(column).factorize()[0]
    return bool(np.any(values != values[firsts]))


def _at_times(
    table: Table, sources: Ints, times: pd.Index, column: int | None
) -> pd.DataFrame:
    """Copies of some rows at other times, which go in that `column` or else the index."""
    frame = table.source
    if table.index is None:
        frame = pd.DataFrame({j: table.column(j) for j in range(len(table.names))})
        frame = frame.reindex(range(table.n_rows))  # it may have no column
        frame.columns = list(table.names) if table.is_named else frame.columns
    frame = frame.iloc[sources].copy()
    if column is not None:
        frame.isetitem(column, times)
        return frame
    levels = [frame.index.get_level_values(j) for j in range(frame.index.nlevels)]
    labels = [own for own in levels if own.name not in (None, times.name)]
    return frame.set_index([*labels, times])
