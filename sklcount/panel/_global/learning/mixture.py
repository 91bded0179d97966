"""The law of a row: three negative binomials about its baseline, moved by nine outputs.

With all outputs zero it is the baseline with a wide lower part, as of a stock-out, and
a wide upper part, as of a bulk order.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from sklcount._typing import Floats
from sklcount.panel._global.learning.features import relative_errors

# For each component, its log odds, its shift in relative errors, and its log dispersion.
_ANCHORS = np.array([[0.0, -1.5, -1.5], [0.0, -0.7, 0.7], [-0.5, 1.0, 0.3]])[..., None]
N_OUTPUTS = _ANCHORS.size
_SHIFT_LIMITS, _LOG_WIDENING_LIMITS = (-11.0, 6.0), (-6.0, 5.0)
_LARGEST_BASE_DISPERSION = 3.0


class Components(NamedTuple):
    """Each of shape (3, n_rows). A count has the variance μ + dispersion μ²."""

    weights: Floats
    means: Floats
    dispersions: Floats

    def mean(self) -> Floats:
        return np.sum(self.weights * self.means, axis=0)


def components_of(outputs: Floats, means: Floats, variances: Floats) -> Components:
    """The law for `outputs` (n_rows, 9), about means with relative variances."""
    logits, shifts, log_widenings = outputs.T.reshape(3, 3, -1) + _ANCHORS
    odds, units = np.exp(logits - logits.max(axis=0)), relative_errors(variances)
    dispersions = np.clip(variances - 1 / means, units**2 / 4, _LARGEST_BASE_DISPERSION)
    return Components(
        odds / odds.sum(axis=0),
        means * np.exp(np.clip(units * shifts, *_SHIFT_LIMITS)),
        (dispersions + 1e-7) * np.exp(np.clip(log_widenings, *_LOG_WIDENING_LIMITS)),
    )


def log_probabilities(components: Components, counts: Floats) -> tuple[Floats, Floats]:
    """Each count's log probability, and each component's share in it."""
    weights, means, dispersions = components
    sizes, log_bases = 1 / dispersions, np.log1p(dispersions * means)
    terms = np.log(weights + 1e-300) - sizes * log_bases
    rows = np.flatnonzero(counts)  # a zero needs no gamma function
    y, r = counts[rows], sizes[:, rows]
    terms[:, rows] += gammaln(y + r) - gammaln(r) - gammaln(y + 1)
    terms[:, rows] += y * (np.log(means[:, rows] / r) - log_bases[:, rows])
    peaks = terms.max(axis=0)
    shares = np.exp(terms - peaks)
    totals = shares.sum(axis=0)
    return peaks + np.log(totals), shares / totals


def gradient(
    outputs: Floats, means: Floats, variances: Floats, counts: Floats
) -> Floats:
    """The gradient of each count's log probability in its outputs, (n_rows, 9)."""
    components = components_of(outputs, means, variances)
    shares = log_probabilities(components, counts)[1]
    weights, means, dispersions = components
    by_log_mean = (counts - means) / (1 + dispersions * means)
    by_log_dispersion = np.log1p(dispersions * means) / dispersions + by_log_mean
    rows = np.flatnonzero(counts)
    sizes = 1 / dispersions[:, rows]
    by_log_dispersion[:, rows] -= sizes * (
        digamma(counts[rows] + sizes) - digamma(sizes)
    )
    _, shifts, log_widenings = outputs.T.reshape(3, 3, -1) + _ANCHORS
    units = relative_errors(variances)
    by_shift = _inward(by_log_mean, units * shifts, _SHIFT_LIMITS) * units
    by_widening = _inward(by_log_dispersion, log_widenings, _LOG_WIDENING_LIMITS)
    return np.concatenate([shares - weights, shares * by_shift, shares * by_widening]).T


def _inward(slopes: Floats, values: Floats, limits: tuple[float, float]) -> Floats:
    """A value that is past its limit may only be drawn back."""
    return slopes * np.where(slopes > 0, values < limits[1], values > limits[0])
