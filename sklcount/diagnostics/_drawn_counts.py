"""The counts that a fan chart draws before its forecast, and over it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from sklcount._checks import check_integer
from sklcount._compose import Predictions
from sklcount._inputs import read_counts
from sklcount._typing import Floats
from sklcount.diagnostics import _drawing, _small_multiples

_LEAST_HISTORY, _HISTORY_PER_ROW = 60, 2


def _length_of_history(history: bool | int, n_rows: int) -> int:
    if history is True:
        return max(_LEAST_HISTORY, _HISTORY_PER_ROW * n_rows)
    return check_integer(history, "history, if not a bool or a Series,", 0)


def past_of(
    rows: Predictions, label: Hashable, history: Any, times: pd.Index, counts: Floats
) -> pd.Series | None:
    """The counts to draw before the fan of one series of a panel."""
    if isinstance(history, pd.Series):
        long = _in_order_of(history, rows.places, "history")
        return _small_multiples.rows_of(long, label)
    if history is False or label not in rows.model.series_:
        return None
    n_counts, known = (
        _length_of_history(history, len(times)),
        rows.model.known_counts(label),
    )
    if _kind(known.index) != _kind(times):
        return None
    is_earlier = known.index < times.min()
    is_shown = is_earlier & (np.arange(len(known)) >= is_earlier.sum() - n_counts)
    if np.isnan(counts).all():  # else the rows' own counts are drawn over the fan
        is_shown |= ~is_earlier & (known.index <= times.max())
    return known[is_shown]


def _in_order_of(long: pd.Series, index: pd.MultiIndex, name: str) -> pd.Series:
    """Counts by series and time, with their levels ordered as in `index`."""
    if long.index.nlevels != index.nlevels:
        raise ValueError(
            f"{name} must be a pandas Series indexed like the forecast, by "
            f"{list(index.names)}. Use DataFrame.set_index."
        )
    is_alike = set(long.index.names) == set(index.names) and None not in index.names
    return long.reorder_levels(index.names) if is_alike else long


def read_long_observed(observed: Any, index: pd.MultiIndex) -> Floats:
    if observed is None:
        return np.full(len(index), np.nan)
    is_labelled = (
        isinstance(observed, pd.Series) and observed.index.nlevels == index.nlevels
    )
    if is_labelled and _drawing.is_dated(index.levels[-1]):
        observed = _in_order_of(observed, index, "observed").reindex(index)
    return _one_for_each_row(observed, index)


def recent_counts(rows: Predictions, n_steps: bool | int) -> pd.Series:
    """The training counts that lead up to the rows, and any that lie among them."""
    n_steps = _length_of_history(n_steps, len(rows.counts))
    training = rows.training
    start = min(rows.steps.min(), training.steps.max() + 1) - n_steps
    is_shown = (training.steps >= start) & (training.steps <= rows.steps.max())
    if not np.isnan(rows.counts).all():  # the rows' own counts are drawn over the fan
        is_shown &= ~np.isin(training.steps, rows.steps)
    return training.series(training.counts, "count")[is_shown]


def read_history(history: Any, index: pd.Index) -> pd.Series | None:
    if history is None:
        return None
    if not isinstance(history, pd.Series) or _kind(history.index) != _kind(index):
        raise ValueError(
            "history must be a pandas Series indexed like the forecast, whose times are "
            f"of type {index.dtype}."
        )
    return pd.Series(read_counts(history), history.index) if len(history) else None


def _kind(index: pd.Index) -> str:
    is_periods = isinstance(index, pd.PeriodIndex)
    return str(index.dtype) if is_periods else index.dtype.kind.replace("u", "i")


def read_observed(observed: Any, index: pd.Index) -> pd.Series | None:
    if observed is None:
        return None
    is_aligned = isinstance(observed, pd.Series) and _drawing.is_dated(index)
    if is_aligned and _kind(observed.index) == _kind(index):
        observed = observed.reindex(index)
    counts = _one_for_each_row(observed, index)
    return None if np.isnan(counts).all() else pd.Series(counts, index)


def _one_for_each_row(observed: Any, index: pd.Index) -> Floats:
    counts = read_counts(observed)
    if len(counts) != len(index):
        raise ValueError(
            f"observed has {len(counts)} counts, but the forecast has {len(index)} rows. "
            "Give one for each row, NaN where it is unknown."
        )
    return counts
