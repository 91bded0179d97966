"""Counts that are too high for their forecast, judged one after another."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._checks import check_probability
from sklcount._compose import Predictions, as_rows, unwrap
from sklcount._forecasting import Forecast
from sklcount._inputs import is_integer, take_rows
from sklcount._typing import Floats
from sklcount.inference._series import (
    fill_incomplete,
    require_one_series,
    without_reading_warnings,
)

# What lies beyond an alarm is forecast again, so look only a little way ahead after one.
_FIRST_SPAN = 8


def alarms(model: Any, X: Any, y: ArrayLike, level: float = 0.01) -> pd.DataFrame:
    """Flag the counts that are too high for their one-step forecast.

    Each row is forecast from the counts before it, with the parameters fixed. A count
    that raises an alarm is then treated as unobserved, so an outbreak does not become
    the new normal. The model is not changed.

    Parameters
    ----------
    model : estimator
        A fitted count model of one series, or a pipeline or search that ends in one.
        Fit it on a period without outbreaks, or with their counts set to NaN.
    X : array-like of shape (n_rows, n_features), or None
        The rows to watch. They may reach back among the model's own counts. It cannot
        forget one of those, so an alarmed one is replaced by its predicted median.
    y : array-like of shape (n_rows,)
        Their counts; NaN where unobserved. A censored count is judged by its least value.
    level : float, default=0.01
        The chance of a false alarm that each row is allowed. A false alarm makes another
        more likely just after it, since the series is still high.

    Returns
    -------
    pandas.DataFrame
        In the order of the rows. `expected` is the forecast mean, and `threshold` the
        highest count that raises no alarm. `p_value` is the chance of at least the
        observed count, and `alarm` is whether that is at most `level`.

    See Also
    --------
    AlarmDisplay : Draws the counts, their thresholds and the alarms.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.inference import alarms
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
    >>> alarms(model, None, [6, 25, 31, 5])["alarm"].tolist()
    [False, True, True, False]
    """
    return watch(model, X, y, level)[1]


def watch(
    model: Any, X: Any, y: ArrayLike, level: float
) -> tuple[Predictions, pd.DataFrame]:
    """The rows as the model reads them, and their alarms."""
    require_one_series(model, "alarms")
    if y is None:
        raise ValueError("alarms needs the counts y of the rows, but y is None.")
    model, X = unwrap(model, X, y)
    X, is_incomplete = fill_incomplete(model, X, y)
    rows = Predictions(model, X, y)
    table = _alarms_of(rows, level)
    table.loc[is_incomplete, ["expected", "threshold"]] = np.nan
    return rows, table


def _alarms_of(rows: Predictions, level: float) -> pd.DataFrame:
    level, order = check_probability(level, "level"), np.argsort(rows.steps)
    counts, times = rows.counts[order], rows.time_index[order]
    X = pd.DataFrame(index=rows.forecast.index) if is_integer(rows.X) else rows.X
    X = take_rows(as_rows(X, rows.series(rows.counts, "count")), order)
    n_known = int(np.sum(times < rows.model.next_times(1)[0]))
    if n_known and rows.at_most is not None:
        raise ValueError(
            f"Row {order[0]} of X is not after the known counts, and a model with "
            "at_most can only watch later rows. Fit it on the rows before these."
        )
    with without_reading_warnings():
        parts = [
            np.c_[forecast.mean(), forecast.ppf(1 - level), p_values]
            for forecast, p_values in _runs(rows.model, X, counts, n_known, level)
        ]
    table = np.vstack(parts)[np.argsort(order)]
    frame = pd.DataFrame(
        table, rows.forecast.index, ["expected", "threshold", "p_value"]
    )
    return frame.assign(alarm=frame["p_value"] <= level)


def _runs(
    model: Any, X: Any, counts: Floats, n_known: int, level: float
) -> Iterator[tuple[Forecast, Floats]]:
    """The forecast and the p-values of rows in time order, in runs that end at an alarm.

    The first `n_known` rows are not after the model's own. Then all rows are passed
    again each time, since only that revises a known count.
    """
    model, trusted = copy.deepcopy(model), counts.copy()
    n_done, span = 0, _FIRST_SPAN
    while n_done < len(counts):
        first = 0 if n_known else n_done
        rows = np.arange(first, min(n_done + span, len(counts)))
        forecast = model.forecast(take_rows(X, rows), trusted[rows])[n_done - first :]
        p_values = forecast.sf(counts[n_done : n_done + span] - 1)
        n_run, span = len(p_values), 2 * span
        if len(alarmed := np.flatnonzero(p_values <= level)):
            n_run, span = int(alarmed[0]) + 1, _FIRST_SPAN
            row = n_done + n_run - 1
            trusted[row] = forecast.median()[n_run - 1] if row < n_known else np.nan
        yield forecast[:n_run], p_values[:n_run]
        n_done += n_run
        if not n_known:
            model.update(take_rows(X, rows[:n_run]), trusted[rows[:n_run]])
