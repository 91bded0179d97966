"""How long the errors last: those common to the panel, and each series' own.

Scores have the shape (origins, horizons, series).
"""

import numpy as np

from sklcount._forecasting.joint.loadings import MOST_SHARED
from sklcount._forecasting.joint.persistence import Persistence
from sklcount._forecasting.joint.scores import N_TERMS, NormalScores, invert_link
from sklcount._typing import Floats, Ints

_MOST_CLASSES = 4
_FORECASTS_IN_CLASS = 150
# The factors are seen once an origin, so the series lend them so many origins' worth.
_PRIOR_ORIGINS = 3
# The common share grows at most as this power of the horizon.
_STEEPEST_GROWTH = 0.7


def latent_correlations(scores: NormalScores) -> tuple[Floats, Floats]:
    """The correlations between the horizons of one series, and their precisions."""
    terms = np.array([_gram(scores.coefficients(k + 1)) for k in range(N_TERMS)])
    products = _gram(scores.values)
    # A negative product is noise. Keeping it lets it cancel the noise of other pairs.
    negative = np.minimum(products, 0.0) / np.maximum(terms[0], 1e-300)
    correlations = invert_link(products, terms, 1.0) + np.maximum(negative, -1.0)
    np.fill_diagonal(correlations, 1.0)
    return correlations, terms[0]


def redundancy(correlations: Floats) -> float:
    """By how much dependence over time inflates the variance of a sum of products."""
    return float((correlations**2).sum(axis=1).mean())


def size_classes(scores: NormalScores, sizes: Floats) -> Ints:
    """Classes from the smallest series to the largest, with like numbers of forecasts."""
    order = np.argsort(sizes, kind="stable")
    n_forecasts = scores.coefficients().mean(axis=1).sum(axis=0)[order]
    n_classes = np.clip(n_forecasts.sum() // _FORECASTS_IN_CLASS, 1, _MOST_CLASSES)
    middles = (n_forecasts.cumsum() - n_forecasts / 2) / n_forecasts.sum()
    classes = np.empty(len(sizes), np.int64)
    classes[order] = np.minimum(middles * n_classes, n_classes - 1)
    return np.unique(classes, return_inverse=True)[1]


def of_factors(
    scores: NormalScores, weights: Floats, main: Floats, prior: Floats
) -> tuple[Floats, Persistence]:
    """The growth of the loadings with the horizon, and the factors' persistence.

    `prior` holds the correlations between the horizons of one series.
    """
    products = _cross_gram(scores.values * weights)
    precisions = _cross_gram(scores.coefficients() * (weights * main))
    if not main.any() or min(np.trace(products), np.trace(precisions)) <= 0:
        return np.ones(1), Persistence.nearest(prior, np.ones_like(prior))
    growth = _growth(np.diag(products), np.diag(precisions))
    expected = precisions * np.outer(growth, growth)
    expected *= np.trace(products) / np.trace(expected)
    correlations = products / np.where(expected > 0, expected, np.inf)
    trust = len(scores.values) / (len(scores.values) + _PRIOR_ORIGINS)
    blend = trust * correlations + (1 - trust) * prior
    return growth, Persistence.nearest(blend, precisions)


def of_series(
    scores: NormalScores, shares: Floats, growth: Floats, common: Persistence
) -> Persistence:
    """The persistence of what is left to these series, given the factors' `shares`."""
    correlations, precisions = latent_correlations(scores)
    information = scores.coefficients().sum(axis=(0, 1))
    share = shares @ information / max(information.sum(), 1e-300)
    horizons = np.arange(1, len(correlations) + 1)
    shared = np.minimum(share * growth**2, MOST_SHARED) * np.ones(len(horizons))
    correlations -= np.sqrt(np.outer(shared, shared)) * common.correlations(horizons)
    correlations /= np.sqrt(np.outer(1 - shared, 1 - shared))
    return Persistence.nearest(correlations, precisions)


def _growth(products: Floats, precisions: Floats) -> Floats:
    """The power of the horizon that follows the ratios best, with a mean square of one."""
    logs = np.log(np.arange(1, len(products) + 1))
    precisions = np.maximum(precisions, 0.0)
    offsets = logs - np.average(logs, weights=precisions)
    spread = np.average(offsets**2, weights=precisions)
    power = products @ offsets / products.sum() / max(spread, 1e-12)
    shares = np.exp(np.clip(power, 0.0, _STEEPEST_GROWTH) * offsets)
    return np.sqrt(shares / np.average(shares, weights=precisions))


def _gram(cells: Floats) -> Floats:
    """Σ x(h) x(h′) over the origins and the series."""
    return np.matmul(cells, cells.swapaxes(1, 2)).sum(axis=0)


def _cross_gram(cells: Floats) -> Floats:
    """Σ xᵢ(h) xⱼ(h′) over the origins and the pairs of different series."""
    return _gram(cells.sum(axis=2, keepdims=True)) - _gram(cells)
