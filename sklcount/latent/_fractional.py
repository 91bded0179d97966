"""Fractional noise, (1 − B)⁻ᵈ ε, as a sum of a few AR(1) series and a random level.

The weight of a shock j ≥ 1 steps back is a mixture of geometric decays, so it is close to
Σ cₖ δₖʲ⁻¹. The rates δ are fixed, and only the weights c depend on d. The level is
constant in time, and holds the variance of all that moves more slowly than they do.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebpts1, chebvander
from scipy.special import digamma, gamma

from sklcount._typing import Floats

# The time constants, in steps, that minimise the misfit of `_best_weights` at d = 0.2 and
# 0.4, plus a fiftieth of that at -0.4. They are closest together at the short scales,
# which a series shows most often.
RATES = 1 - 1 / np.array([1.13, 2.05, 5.65, 20.0, 88.0, 470.0, 3500.0, 51000.0])
_FREQUENCIES = np.geomspace(1e-5, np.pi, 200)
_N_NODES = 32
_COVARIANCES = 1 / (1 - np.outer(RATES, RATES))


class NoiseParts(NamedTuple):
    """The parts of fractional noise with shocks of variance one, and their slopes in d."""

    weights: Floats
    weight_slopes: Floats
    level_variance: float
    level_slope: float


def components(d: float) -> NoiseParts:
    """The weights of the AR(1) series, and the variance that they leave to the level."""
    polynomials = np.cos(np.arange(_N_NODES) * np.arccos(2 * d))
    ratios, ratio_slopes = polynomials @ _chebyshev_series()
    weights, slopes = d * ratios, ratios + d * ratio_slopes
    variance = gamma(1 - 2 * d) / gamma(1 - d) ** 2
    rest = variance - 1 - weights @ _COVARIANCES @ weights
    if d <= 0 or rest <= 0:
        return NoiseParts(weights, slopes, 0.0, 0.0)
    variance_slope = 2 * variance * (digamma(1 - d) - digamma(1 - 2 * d))
    return NoiseParts(
        weights, slopes, rest, variance_slope - 2 * weights @ _COVARIANCES @ slopes
    )


def fractional_acf(d: float, n_lags: int) -> Floats:
    """The exact autocorrelations at lags 0 to `n_lags`."""
    lags = np.arange(1, n_lags + 1)
    return np.r_[1.0, np.cumprod((lags - 1 + d) / (lags - d))]


@cache
def _chebyshev_series() -> Floats:
    """Of weights / d, which leaves d = 0 exactly white, and of its derivative."""
    nodes = chebpts1(_N_NODES)
    ratios = [_best_weights(d) / d for d in nodes / 2]
    series = np.linalg.solve(chebvander(nodes, _N_NODES - 1), ratios)
    return np.array([series, np.pad(chebder(series, scl=2), ((0, 1), (0, 0)))])


def _best_weights(d: float) -> Floats:
    """Least squares on the relative error of the frequency response.

    Its integral over the frequencies bounds the likelihood that is lost at each step.
    """
    shift = np.exp(-1j * _FREQUENCIES)[:, None]
    scale = np.sqrt(_FREQUENCIES)[:, None] * (1 - shift) ** d
    table = scale * np.hstack([shift / (1 - RATES * shift), (1 - shift) ** -d - 1])
    table = np.vstack([table.real, table.imag])
    return np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=None)[0]
