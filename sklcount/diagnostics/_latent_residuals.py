"""The paper's residuals: estimate each latent value from its count, then whiten them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import erfcx

from sklcount._compose import Predictions, require
from sklcount._kernels.filters.kalman import ANCHOR, PRECISION, filter_sites
from sklcount._typing import Floats, Ints
from sklcount.diagnostics._quantile_residuals import normal_scores
from sklcount.latent import ARMA

_NARROW = 1e-6
_EXACT_PRECISION = 1e20


def latent_values(
    estimator: Any, X: Any = None, y: ArrayLike | None = None
) -> pd.Series:
    """E[Z(t) | Y(t)]: the mean of each latent value, given its own count alone.

    Their autocorrelations, in a fit with ``latent="wn"``, suggest an order.

    Parameters
    ----------
    estimator : estimator
        A fitted `CountTimeSeriesRegressor` or panel, or a pipeline or search that ends
        in one. The marginals of a `PanelCountRegressor` already follow the earlier
        counts, so its latent values are also its `latent_residuals`.
    X : array-like of shape (n_rows, n_features), optional
        The rows to check. If `X` and `y` are both omitted, the training rows.
    y : array-like of shape (n_rows,), optional
        Their counts; NaN where unobserved.

    Returns
    -------
    pandas.Series
        In the order of the rows. NaN where a row is unobserved or can only be zero.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import latent_values
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(None, [1, 3, 2, 0, 4, 2])
    >>> latent_values(model).round(2).tolist()
    [-0.63, 0.74, 0.11, -1.61, 1.31, 0.11]
    """
    rows = Predictions.observed(estimator, X, y)
    return rows.series(_latent_means(rows), "latent value")


def latent_residuals(
    estimator: Any, X: Any = None, y: ArrayLike | None = None
) -> pd.Series:
    """The residuals of the fitted ARMA model on the centred `latent_values`.

    These are the residuals of Jia et al. (2023), and involve no random draw. Those at
    the start and after a gap are scaled to the variance of the others. Small counts say
    little of their latent values, and then even a right model leaves these residuals
    skewed and correlated: use `quantile_residuals` there.

    Parameters
    ----------
    estimator, X, y
        As in `latent_values`. New rows follow on from the training rows, and are centred
        by their mean. Counts that came in through `update` are not used.

    Returns
    -------
    pandas.Series
        In the order of the rows. NaN where a row is unobserved or can only be zero.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import latent_residuals
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
    >>> latent_residuals(model).round(1).tolist()[:3]
    [-0.6, 0.6, -0.4]
    """
    rows = Predictions.observed(estimator, X, y)
    return rows.series(latent_residuals_of(rows), "latent residual")


def latent_residuals_of(rows: Predictions) -> Floats:
    if rows.is_panel:
        return _of_panel(rows, latent_residuals_of)
    values, kept = _latent_means(rows), rows.is_informative
    training = rows.training
    known = values if rows.is_training else _latent_means(training)
    first = min(training.steps.min(), rows.steps.min())
    series = np.full(max(training.steps.max(), rows.steps.max()) - first + 1, np.nan)
    series[training.steps - first] = known
    places: Ints = rows.steps[kept] - first
    series[places] = values[kept]
    innovations = _innovations(series - np.nanmean(known), rows.model.latent_)
    residuals = np.full(len(values), np.nan)
    residuals[kept] = innovations[places]
    return residuals


def _of_panel(rows: Predictions, check: Callable[[Predictions], Floats]) -> Floats:
    """A check of each series under its own model, if it has one."""
    if not hasattr(rows.model, "map_series"):
        return _means_under_forecast(rows)
    by_label = rows.model.map_series(partial(_of_series, check), rows.X, rows.y)
    values = np.empty(len(rows.counts))
    in_turn = [by_label[label] for label in rows.labels]
    values[np.argsort(rows.codes, kind="stable")] = np.concatenate(in_turn)
    return values


def _of_series(
    check: Callable[[Predictions], Floats], model: Any, X: Any, y: Any
) -> Floats:
    rows = Predictions(model, X, y)
    if not rows.is_informative.any():
        return np.full(len(rows.counts), np.nan)
    # The fallback of a series that failed has no training rows, and no dependence.
    return check(rows) if rows.knows_training else _means_under_forecast(rows)


def _means_under_forecast(rows: Predictions) -> Floats:
    means = np.full(len(rows.counts), np.nan)
    ends = normal_scores(rows, np.array([[0.0], [1.0]]))
    means[rows.is_informative] = _truncated_mean(*ends)
    return means


def _latent_means(rows: Predictions) -> Floats:
    if rows.is_panel:
        return _of_panel(rows, _latent_means)
    for attribute in ("latent_", "marginal_distribution"):
        require(rows.model, attribute, "The latent scale", "Use quantile residuals.")
    if rows.is_training:
        marginal = rows.model.marginal_distribution()
    else:
        X = len(rows.counts) if rows.X is None else rows.X
        marginal = rows.model.marginal_distribution(X)
    kept = rows.is_informative
    counts, largest = np.where(kept, [rows.counts, rows.largest], 0.0)
    rows.refuse_impossible(marginal.logpmf(counts))
    lower, upper = marginal.thresholds(np.stack([counts - 1, largest]))[:, kept]
    means = np.full(len(counts), np.nan)
    means[kept] = _truncated_mean(lower, upper)
    return means


def _truncated_mean(lower: Floats, upper: Floats) -> Floats:
    """The mean of a standard normal value on an interval, however far out that lies."""
    sign = np.where(upper < -lower, -1.0, 1.0)
    near, far = np.sort(np.clip([sign * lower, sign * upper], -30.0, 1e100), axis=0)
    # Densities and tails, all as multiples of the density at the near end.
    is_narrow = far - near < _NARROW
    log_ratio = 0.5 * (near - far) * (near + far)
    mass = erfcx(near / np.sqrt(2)) - np.exp(log_ratio) * erfcx(far / np.sqrt(2))
    mean = -np.expm1(log_ratio) / np.where(is_narrow, 1.0, np.sqrt(np.pi / 2) * mass)
    return sign * np.where(is_narrow, 0.5 * (near + far), np.clip(mean, near, far))


def _innovations(series: Floats, latent: ARMA) -> Floats:
    """One-step errors of the Kalman filter, scaled to the variance of the ARMA noise."""
    system, n_steps = latent.state_space(), len(series)
    size = len(system.ar)
    sites = np.zeros((3, n_steps))
    sites[PRECISION] = np.where(np.isnan(series), 0.0, _EXACT_PRECISION)
    sites[ANCHOR] = np.nan_to_num(series)
    state = np.zeros(size), system.covariance.copy()
    predicted, cross = np.empty((2, n_steps)), np.empty((n_steps, size))
    filter_sites(system, sites, n_steps, *state, predicted, cross)
    means, variances = predicted
    return (series - means) * system.noise[0] / np.sqrt(variances)
