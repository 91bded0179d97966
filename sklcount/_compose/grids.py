"""One time grid for every part of a pipeline or search, and for every fold or series."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from sklcount._compose.dates import time_argument
from sklcount._compose.nesting import layers
from sklcount._inputs import (
    Table,
    TimeGrid,
    absent_steps,
    find_axis,
    join_times,
    read_counts,
    refuse_zero_rows,
)
from sklcount._typing import Ints


def stated_freq(model: Any) -> Any:
    """The first `freq` that a part of `model` states, or None."""
    stated = (freq for freq in _arguments(model, "freq").values() if freq is not None)
    return next(stated, None)


def absent_is_zero(model: Any) -> bool:
    """Whether a part of `model` takes absent times for counts of zero."""
    return "zero" in _arguments(model, "absent").values()


def with_grid(model: Any, grid: TimeGrid | None) -> Any:
    """A clone whose parts put their rows on `grid`, unless they state a `freq`."""
    unset = [key for key, freq in _arguments(model, "freq").items() if freq is None]
    model = clone(model)
    return model.set_params(**dict.fromkeys(unset, grid)) if unset else model


def without_implied_zeros(model: Any) -> Any:
    """A clone for rows that hold their zeros, so that a gap between folds stays one."""
    zero = [key for key, own in _arguments(model, "absent").items() if own == "zero"]
    model = clone(model)
    return model.set_params(**dict.fromkeys(zero, "unobserved")) if zero else model


def _arguments(model: Any, name: str) -> dict[str, Any]:
    """The arguments of this name in the parts that are ours, as `set_params` calls them."""
    params, found = {"": model} | model.get_params(), {}
    for key, value in params.items():
        path, _, last = key.rpartition("__")
        lineage = type(params.get(path)).__mro__ if last == name else ()
        if any(cls.__module__.startswith("sklcount") for cls in lineage):
            found[key] = value
    return found


class Span(NamedTuple):
    """The rows of one series, and the steps in which it is to have no absent row."""

    rows: Ints
    #: None stands for its first row.
    first: int | None
    #: None stands for the step after its last row.
    stop: int | None


def add_zero_rows(
    model: Any,
    X: Any,
    y: Any,
    grid: TimeGrid,
    spans: Sequence[Span],
    params: Mapping[str, Any],
) -> tuple[Any, Any, list[Ints]]:
    """`X` and `y` with a count of zero at each absent time, before any transformer.

    Also gives, for each span in turn, which old row each of its rows is: -1 if it is
    new. That list is empty if no row is added. `params` are those of the fit.
    """
    table = Table(X)
    axis = find_axis(table, time_argument(model, table))
    times: Any = join_times(axis.times, y)
    steps = grid.steps(times)
    filled = [_fill(grid, steps[span.rows], span) for span in spans]
    new_steps, origins = (np.concatenate(parts) for parts in zip(*filled, strict=True))
    is_new = origins < 0
    if not is_new.any():
        return X, y, []
    at_most = getattr(layers(model)[-1], "at_most", None)
    others = [j for j in range(len(table.names)) if j != axis.column]
    needed = [table.names[j] for j in others if at_most not in (j, table.names[j])]
    needed += [k for k, value in params.items() if np.shape(value)[:1] == steps.shape]
    refuse_zero_rows(grid, new_steps[is_new], needed)

    times = grid.times(new_steps).rename(times.name)
    bounds = np.where(is_new[:, None], np.nan, table.numbers(others)[origins])
    X = pd.DataFrame(bounds, times if axis.column is None else None)
    if axis.column is not None:
        X.insert(axis.column, "time", times)
    X.columns = list(table.names) if table.is_named else range(len(table.names))
    y = pd.Series(np.where(is_new, 0.0, read_counts(y)[origins]), X.index)
    return X, y, [part for _, part in filled]


def _fill(grid: TimeGrid, steps: Ints, span: Span) -> tuple[Ints, Ints]:
    """All the steps of a span in order, and the row at each; -1 where there is none."""
    first = steps.min() if span.first is None else span.first
    stop = steps.max() + 1 if span.stop is None else span.stop
    absent = absent_steps(grid, steps, first, stop)
    steps, rows = np.append(steps, absent), np.append(span.rows, [-1] * len(absent))
    order = np.argsort(steps, kind="stable")
    return steps[order], rows[order].astype(np.int64)
