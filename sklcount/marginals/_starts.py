"""Moment estimates from which fits start. All are finite and clear of the bounds."""

import numpy as np

from sklcount._typing import Floats
from sklcount.marginals._parameters import LOGIT, Link


def average_rate(counts: Floats, exposure: Floats | None) -> float:
    """Return the count per unit of exposure, as if half a count if all are zero."""
    total = len(counts) if exposure is None else exposure.sum()
    return float(max(counts.sum(), 0.5) / (total or 1.0))


def fitted_means(counts: Floats, exposure: Floats | None) -> Floats:
    """Return each row's mean under a constant rate."""
    scale = np.ones(len(counts)) if exposure is None else exposure
    return average_rate(counts, exposure) * scale


def location_start(
    link: Link, counts: Floats, trials: Floats | None, exposure: Floats | None
) -> float:
    """Return the predictor of the average count, or of the share of successes."""
    if link != LOGIT:
        return float(link.to_predictor(average_rate(counts, exposure)))
    if trials is None:
        return 0.0
    return float(np.log((counts.sum() + 0.5) / ((trials - counts).sum() + 0.5)))


def variance_ratio(counts: Floats, exposure: Floats | None) -> float:
    """Return the variance over the mean, or one if every count is zero."""
    if not counts.any():
        return 1.0
    means = fitted_means(counts, exposure)
    return float(((counts - means) ** 2).sum() / (means.sum() or 1.0))


def overdispersion(counts: Floats, exposure: Floats | None) -> float:
    """Return k in variance = μ + kμ², no less than the fit can tell from zero."""
    means = fitted_means(counts, exposure)
    excess = max(((counts - means) ** 2 - means).sum(), 0.2 * means.sum())
    return float(np.clip(excess / ((means**2).sum() or 1.0), 1e-12, 10.0))
