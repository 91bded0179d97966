"""How strongly each series follows the common factors.

Everything is estimated from products of different series, in which a series' own noise
averages out. Scores have the shape (origins, horizons, series).
"""

from dataclasses import replace

import numpy as np
from sklearn.utils.extmath import randomized_svd

from sklcount._forecasting.joint.scores import N_TERMS, NormalScores, invert_link
from sklcount._typing import Bools, Floats

#: The share of a latent variance that the factors may take.
MOST_SHARED = 0.95
_MOST_CONTRASTS = 4
_LEAST_SERIES_FOR_SLOPE = 10
_LEAST_CELLS_IN_HALF = 8
# A factor counts from so many standard errors on. Contrasts are searched for, and a
# missed one costs less than a missed common movement.
_MAIN_THRESHOLD, _CONTRAST_THRESHOLD = 1.5, 3.0


def cross_products(values: Floats) -> Floats:
    """Σ xᵢ xⱼ over the pairs of different series, at each origin and horizon."""
    return values.sum(axis=-1) ** 2 - np.einsum("...i,...i->...", values, values)


def main_loadings(
    scores: NormalScores, sizes: Floats, is_early: Bools, redundancy: float
) -> Floats:
    """The loadings on the factor that moves the panel's total.

    `redundancy` is the number of cells of one series that are worth one independent cell.
    """
    weights = importance(sizes)
    pattern = _shrunk_pattern(scores, weights, np.log(sizes), is_early)
    return pattern * np.sqrt(
        _strength(scores, weights, pattern, _MAIN_THRESHOLD**2 * redundancy)
    )


def importance(sizes: Floats) -> Floats:
    """About each series' standard deviation, and so its weight in the error of a total."""
    return np.sqrt(sizes / sizes.mean())


def contrast_loadings(
    scores: NormalScores, main: Floats, is_early: Bools, redundancy: float
) -> Floats:
    """The loadings (n_series, n_factors) by which groups of series move apart.

    They are principal components of what the main factor leaves. Each is as strong as
    its like, found in one half of the time, proves to be in the other half.
    """
    n_cells = int(min(is_early.sum(), (~is_early).sum()))
    if n_cells < _LEAST_CELLS_IN_HALF:
        return np.empty((len(main), 0))
    n_factors = min(_MOST_CONTRASTS, len(main) - 1)
    early, late = (_remainder(scores[half], main) for half in (is_early, ~is_early))
    threshold, strengths = _CONTRAST_THRESHOLD**2 * redundancy, np.zeros(n_factors)
    for found, tested in ((early, late), (late, early)):
        for k, axis in enumerate(_principal_axes(found.values, n_factors)):
            strengths[k] += _strength(tested, axis, axis, threshold) / 2
    axes = _principal_axes(np.vstack([early.values, late.values]), n_factors)
    return (axes.T * np.sqrt(strengths))[:, strengths > 0]


def _shrunk_pattern(
    scores: NormalScores, weights: Floats, log_sizes: Floats, is_early: Bools
) -> Floats:
    """Each series' covariance with the others, shrunk toward a line in its log size.

    The two halves of the time tell how much of its distance from the line is noise.
    """
    values, information = scores.values, scores.coefficients()
    products = values * ((values @ weights)[..., None] - values * weights)
    information *= (information @ weights)[..., None] - information * weights
    sums, precisions = (
        np.array([cells[is_early].sum(axis=0), cells[~is_early].sum(axis=0)])
        for cells in (products, information)
    )
    precision = precisions.sum(axis=0)
    line, distances = _about_line(sums.sum(axis=0), precision, log_sizes)
    if not (both := np.prod(precisions, axis=0) / np.maximum(precision, 1e-300)).any():
        return line
    early, late = (
        _about_line(*half, log_sizes)[1] for half in zip(sums, precisions, strict=True)
    )
    signal = max(float(np.average(early * late, weights=both)), 0.0)
    noise = np.mean((both * (early - late) ** 2)[both > 0]) + 1e-300
    return line + distances * signal * precision / (signal * precision + noise)


def _about_line(
    sums: Floats, precisions: Floats, log_sizes: Floats
) -> tuple[Floats, Floats]:
    """The weighted line through the ratios sums / precisions, and their distances."""
    is_known = precisions > 0
    ratios = sums / np.where(is_known, precisions, 1.0)
    if not is_known.any():
        return ratios, ratios
    line = np.full(len(sums), sums.sum() / precisions.sum())
    if is_known.sum() >= _LEAST_SERIES_FOR_SLOPE:
        offsets = log_sizes - np.average(log_sizes, weights=precisions)
        # The added term keeps the slope near zero if the sizes hardly differ.
        slope = (sums @ offsets) / (precisions @ (offsets**2 + 0.1))
        line += slope * offsets
    return np.maximum(line, 0.0), np.where(is_known, ratios - line, 0.0)


def _strength(
    scores: NormalScores, weights: Floats, pattern: Floats, threshold: float
) -> float:
    """The c for which correlations c pᵢ pⱼ explain the variance of a weighted sum.

    It is zero unless the squared z-statistic passes `threshold`, and shrunk near there.
    """
    observed = cross_products(scores.values * weights).sum()
    null_variance = 2 * cross_products((scores.values * weights) ** 2).sum()
    if observed <= 0 or observed**2 <= threshold * null_variance or not pattern.any():
        return 0.0
    largest = np.abs(pattern).max()
    terms = [
        cross_products(scores.coefficients(k) * (weights * (pattern / largest) ** k))
        for k in range(1, N_TERMS + 1)
    ]
    shrunk = np.array(observed - threshold * null_variance / observed)
    sums = np.array([term.sum() for term in terms])
    return float(invert_link(shrunk, sums, 2.0)) / largest**2


def _remainder(scores: NormalScores, main: Floats) -> NormalScores:
    """Cells (n, series) less the main factor, and less each series' lasting bias."""
    information = scores.coefficients()
    factor = (scores.values @ main) / (1 + information @ main**2)
    values = scores.values - information * np.outer(factor, main)
    biases = values.sum(axis=0) / np.maximum(information.sum(axis=0), 1e-300)
    return replace(scores, values=values - information * biases)


def _principal_axes(values: Floats, n_axes: int) -> Floats:
    return randomized_svd(values, n_axes, random_state=0)[2]
