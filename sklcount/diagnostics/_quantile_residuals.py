"""Randomized quantile residuals, worked out in logs so that no outlier is lost."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import exprel, ndtri_exp

from sklcount._checks import RandomState, draw_seed
from sklcount._compose import Predictions
from sklcount._forecasting import Forecast
from sklcount._typing import Floats
from sklcount.diagnostics._drawing import is_dated

_UNDERFLOW = 1e-290
_NEGLIGIBLE_LOG = -20.0
_BLOCK_GROWTH = 1.25
_MOST_BLOCKS = 170  # enough to pass the largest count


def quantile_residuals(
    estimator: Any,
    X: Any = None,
    y: ArrayLike | None = None,
    *,
    random_state: RandomState = 0,
) -> pd.Series:
    """Residuals that are independent and standard normal if the model is right.

    Each is Φ⁻¹(u), for a uniform draw u between P(Y < y) and P(Y ≤ y) under the one-step
    forecast of the count y. It is finite however far out a possible count lies.

    Parameters
    ----------
    estimator : estimator or Forecast
        A fitted count model, a pipeline or search that ends in one, or a `Forecast`.
    X : array-like of shape (n_rows, n_features), optional
        The rows to check. If `X` and `y` are both omitted, the training rows.
    y : array-like of shape (n_rows,), optional
        Their counts; NaN where unobserved.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the draws.

    Returns
    -------
    pandas.Series
        In the order of the rows. NaN where a row is unobserved or can only be zero.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import quantile_residuals
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(None, [1, 3, 2, 0, 4, 2])
    >>> quantile_residuals(model, y=[60, 1000]).round().tolist()
    [17.0, 102.0]
    """
    rows = Predictions.observed(estimator, X, y)
    return rows.series(quantile_residuals_of(rows, random_state), "quantile residual")


def quantile_residuals_of(rows: Predictions, random_state: RandomState) -> Floats:
    residuals = np.full(len(rows.counts), np.nan)
    uniforms = _draw_uniforms(rows, random_state)
    residuals[rows.is_informative] = normal_scores(rows, uniforms)
    return residuals


def normal_scores(rows: Predictions, shares: Floats) -> Floats:
    """For each informative row, Φ⁻¹ of a point so far from P(Y < y) to P(Y ≤ y)."""
    forecast, kept = rows.forecast, rows.is_informative
    counts, largest = np.where(kept, [rows.counts, rows.largest], np.nan)
    log_pmf = forecast.logpmf(counts, largest)
    rows.refuse_impossible(log_pmf)
    log_below = _log_tail(forecast, forecast.cdf(counts - 1), counts - 1, -1)[kept]
    log_above = _log_tail(forecast, forecast.sf(largest), largest + 1, 1)[kept]
    with np.errstate(divide="ignore"):
        left = np.logaddexp(log_below, log_pmf[kept] + np.log(shares))
        right = np.logaddexp(log_above, log_pmf[kept] + np.log1p(-shares))
    return np.where(left < right, 1, -1) * ndtri_exp(np.minimum(left, right))


def _draw_uniforms(rows: Predictions, random_state: RandomState) -> Floats:
    """One for each row, dealt in time order so that the order of the rows is nothing."""
    kept = rows.is_informative
    # A stream of its own: the same seed may well have simulated the counts.
    generator = np.random.default_rng(draw_seed(random_state))
    uniforms = generator.uniform(np.finfo(float).tiny, 1.0, kept.sum())
    if rows.is_panel:
        return uniforms[np.lexsort([rows.steps[kept], rows.codes[kept]]).argsort()]
    index = rows.forecast.index[kept]
    return uniforms[index.argsort().argsort()] if is_dated(index) else uniforms


def _log_tail(forecast: Forecast, tail: Floats, first: Floats, sign: int) -> Floats:
    """The log of `tail`, the probability of the counts from `first` on, up or down."""
    is_lost = (tail < _UNDERFLOW) & (first >= 0) & (first < np.inf)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if not is_lost.any():
            return np.log(tail)
        summed = _sum_outward(forecast, np.where(is_lost, first, np.nan), sign)
        return np.where(is_lost, summed, np.log(tail))


def _sum_outward(forecast: Forecast, counts: Floats, sign: int) -> Floats:
    """Sum the PMF in logs over growing blocks, each taken as a geometric series."""
    total, log_first = np.full(len(counts), -np.inf), forecast.logpmf(counts)
    for block in range(_MOST_BLOCKS):
        is_open = log_first > -np.inf
        if not is_open.any():
            break
        width = np.floor(_BLOCK_GROWTH**block)
        if sign < 0:  # land on zero, which may hold a mass of its own
            width = np.clip(counts, 1.0, width)
        counts = np.where(is_open, counts + sign * width, np.nan)
        log_next = forecast.logpmf(counts)
        log_sum = _log_geometric_sum(log_first, log_next, width)
        total = np.where(is_open, np.logaddexp(total, log_sum), total)
        # Downward there are few blocks, and another mode may lie beyond a valley.
        is_spent = (sign > 0) & (log_next + np.log(width) <= total + _NEGLIGIBLE_LOG)
        log_first = np.where(is_spent, -np.inf, log_next)
    return total


def _log_geometric_sum(log_first: Floats, log_next: Floats, n_terms: Floats) -> Floats:
    """The log sum of a geometric series, from its first term and the one past its last."""
    slope = np.maximum(log_next - log_first, -1e200) / n_terms
    log_largest = log_first + np.maximum(slope, 0.0) * (n_terms - 1)
    decay = -np.abs(slope)
    return log_largest + np.log(n_terms * exprel(n_terms * decay) / exprel(decay))
