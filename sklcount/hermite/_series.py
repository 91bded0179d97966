"""The link as a truncated power series, corrected at both ends."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import erfcx, ndtr

from sklcount._typing import Floats
from sklcount.hermite._jumps import Laws, find_jumps, standard_coefficients

_N_TERMS = 2048
# So fine a rule takes every count one by one, up to a deviation of some thousands.
_FINEST_FREQUENCY = 2000.0
_MAX_STEPS = 200


class LinkSeries(NamedTuple):
    """L(u) = Σ coefficients[k − 1] uᵏ, plus a rest of even and one of odd terms.

    The link coefficients fall like k^(−3/2), and each rest is spread over the later
    powers by that law.
    """

    coefficients: Floats
    even_rest: float = 0.0
    odd_rest: float = 0.0

    @classmethod
    def of(cls, law: Laws, least: float | None = None) -> "LinkSeries":
        """The link of one law. It passes through (1, 1), and (−1, `least`) if given."""
        coefficients = standard_coefficients(law, _N_TERMS)[0, 0] ** 2
        at_one = 1 - coefficients.sum()
        truncated = coefficients[1::2].sum() - coefficients[::2].sum()
        gap = 0.0 if least is None else least - truncated
        return cls(coefficients, (at_one + gap) / 2, (at_one - gap) / 2)

    def __call__(self, u: Floats) -> Floats:
        x, rest = self._rest(u)
        share = np.exp(-x) * (1 - np.sqrt(np.pi * x) * erfcx(np.sqrt(x)))
        return u * _power_series(self.coefficients, u) + rest * share

    def derivative(self, u: Floats) -> Floats:
        """L′(u), for |u| < 1."""
        x, rest = self._rest(u)
        n_terms = len(self.coefficients)
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = 0.5 * np.exp(-x) * np.sqrt(np.pi / x) * erfcx(np.sqrt(x))
            tail = np.where(x < 700, rest * rate * (n_terms + 0.5) / u, 0.0)
        return _power_series(self.coefficients * np.arange(1, n_terms + 1), u) + tail

    def inverse(self, correlation: Floats) -> Floats:
        """The u with L(u) = correlation, or the end nearest to it.

        Newton's method, kept in a shrinking bracket.
        """
        low = np.where(correlation < 0, -1.0, 0.0)
        high = np.where(correlation > 0, 1.0, 0.0)
        u = np.clip(correlation, -0.99, 0.99)
        for _ in range(_MAX_STEPS):
            excess = self(u) - correlation
            low, high = np.where(excess < 0, u, low), np.where(excess > 0, u, high)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                newton = u - excess / self.derivative(u)
            is_inside = (newton > low) & (newton < high) | (newton == u)
            last, u = u, np.where(is_inside, newton, (low + high) / 2)
            if np.all(np.abs(u - last) < 1e-14):
                break
        return u

    def _rest(self, u: Floats) -> tuple[Floats, Floats]:
        """Minus the log of the last power of |u|, and the signed sum of the rests."""
        x = np.abs(np.log(np.maximum(np.abs(u), 1e-300))) * (
            len(self.coefficients) + 0.5
        )
        return x, self.even_rest + np.sign(u) * self.odd_rest


def _power_series(coefficients: Floats, u: Floats) -> Floats:
    """Σ coefficients[k] uᵏ, without the powers that vanish."""
    largest = min(max(float(np.abs(u).max(initial=0.0)), 1e-3), 1 - 1e-9)
    coefficients = coefficients[: math.ceil(-42 / math.log(largest))]
    if u.size > 16:
        return np.asarray(polyval(u, coefficients), float)
    return np.power.outer(u, np.arange(len(coefficients))) @ coefficients


def sorted_jumps(law: Laws, frequency: float) -> tuple[Floats, Floats]:
    """The finite thresholds of one law in rising order, and their weights."""
    jumps = find_jumps(law, frequency)
    z, weights = jumps.thresholds.ravel(), jumps.weights.ravel()
    order = np.argsort(z)
    order = order[np.isfinite(z[order])]
    return z[order], weights[order]


def least_correlation(law: Laws) -> float:
    """Corr(G(Z), G(−Z)), as a sum over pairs of jumps in which nothing cancels.

    The covariance of Z > a and −Z > b is −Φ(a) Φ(b) if a + b < 0, else −Φ(−a) Φ(−b).
    """
    z, weights = sorted_jumps(law, _FINEST_FREQUENCY)
    below, above = weights * ndtr(z), weights * ndtr(-z)
    split = np.searchsorted(z, -z)
    before, after = np.r_[0.0, below.cumsum()], np.r_[above[::-1].cumsum()[::-1], 0.0]
    covariance = -(below @ before[split] + above @ after[split])
    return max(float(covariance / law.variance[0]), -1.0)
