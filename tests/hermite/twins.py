"""Covariances of counts with no Hermite series: sums of bivariate normal probabilities."""

import numpy as np
from scipy.special import ndtr, ndtri, owens_t


def thresholds(law):
    """Φ⁻¹(F(n)) at every count n that matters, for a SciPy law or one of ours."""
    counts = np.arange(law.ppf(1e-13), law.ppf(1 - 1e-13) + 1)
    below, above = law.cdf(counts), law.sf(counts)
    z = np.where(below < 0.5, ndtri(below), -ndtri(above))
    return np.where(z == 0, 1e-15, z)[np.isfinite(z)]


def covariance(one, other, u):
    """Of counts with these thresholds: Σ P(Z ≤ a, Z′ ≤ b) − Φ(a) Φ(b), by Owen's T."""
    a, b, root = one[:, None], other, np.sqrt(1 - u * u)
    joint = 0.5 * (ndtr(a) + ndtr(b) - (a * b < 0))
    joint -= owens_t(a, (b / a - u) / root) + owens_t(b, (a / b - u) / root)
    return float((joint - ndtr(a) * ndtr(b)).sum())


def link(law, latent_correlations):
    z = thresholds(law)
    return np.array([covariance(z, z, u) for u in latent_correlations]) / law.var()


def least_correlation(law):
    """Of F⁻¹(U) and F⁻¹(1 − U), which are constant between the steps of either."""
    levels = ndtr(thresholds(law))
    edges = np.unique(
        np.r_[1e-13, levels, 1 - levels, 1 - 1e-13].clip(1e-13, 1 - 1e-13)
    )
    middles = (edges[1:] + edges[:-1]) / 2
    products = (law.ppf(middles) - law.mean()) * (law.ppf(1 - middles) - law.mean())
    return products @ np.diff(edges) / law.var()
