"""Past forecast errors on the latent scale, and the Hermite link of their products."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import eval_hermitenorm, factorial, ndtr

from sklcount._typing import Floats

N_TERMS = 8
_THRESHOLDS = np.linspace(-5.0, 5.0, 501)
# One wild count must not pass for a movement of the whole panel.
_LARGEST_SCORE = 4.0
_NARROW = 1e-3
_LEAST_KEPT = 0.3
_N_BISECTIONS = 30


@dataclass(frozen=True)
class NormalScores:
    """Each count's expected latent value, weighted by how much such a count can tell.

    The last axis runs over the series. If the latent values of two cells have the
    correlation ρ, the product of their `values` has the mean Σ ρᵏ aₖ bₖ, where aₖ and bₖ
    are the cells' `coefficients`. Unobserved cells hold zeros.
    """

    values: Floats
    #: Each cell's column in the table of coefficients.
    columns: np.ndarray

    @classmethod
    def of(cls, bounds: Floats) -> "NormalScores":
        """From the thresholds of y − 1, y and 0, shape (3, origins, horizons, series)."""
        is_seen = ~np.isnan(bounds).any(axis=0) & (bounds[2] < np.inf)
        columns = np.searchsorted(_THRESHOLDS[:-1], bounds[2])
        columns = np.where(is_seen, columns, len(_THRESHOLDS)).astype(np.int16)
        means, lost = np.zeros(is_seen.shape), np.zeros(is_seen.shape[-1])
        for origin, seen in enumerate(is_seen):
            lower, upper = np.where(seen, bounds[:2, origin], 0.0).astype(float)
            means[origin], variances = _truncated_moments(lower, upper)
            lost += np.where(lower > -np.inf, variances, 0.0).sum(axis=0)
        # The table allows for the zeros. The other counts hide a little of the latent
        # variance too, and scaling the scores up makes good that loss.
        slopes = _hermite_table()[0, columns]
        kept = 1 - lost / np.maximum(slopes.sum(axis=(0, 1)), 1e-12)
        return cls(slopes * means / np.maximum(kept, _LEAST_KEPT), columns)

    def __getitem__(self, key: object) -> "NormalScores":
        return NormalScores(self.values[key], self.columns[key])  # type: ignore[call-overload]

    def coefficients(self, order: int = 1) -> Floats:
        """Those of this order, from 1 to `N_TERMS`. The first is a cell's information."""
        table = _hermite_table()
        return (table[0] * table[order - 1])[self.columns]


def invert_link(products: Floats, terms: Floats, most: float) -> Floats:
    """The ρ from 0 to `most` at which Σ ρᵏ terms[k − 1] comes to `products`."""
    low, high = np.zeros_like(products), np.full_like(products, most)
    for _ in range(_N_BISECTIONS):
        middle = (low + high) / 2
        link = middle * np.polynomial.polynomial.polyval(middle, terms, tensor=False)
        low, high = np.where(link < products, [middle, high], [low, middle])
    return low


def _density(z: Floats) -> Floats:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _truncated_moments(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of a standard normal between the bounds."""
    lower = np.clip(lower, -2 * _LARGEST_SCORE, _LARGEST_SCORE)
    upper = np.clip(upper, -_LARGEST_SCORE, 2 * _LARGEST_SCORE)
    is_wide = upper - lower > _NARROW
    mass = np.where(is_wide, ndtr(upper) - ndtr(lower), 1.0)
    left, right = _density(lower) / mass, _density(upper) / mass
    means = np.where(is_wide, left - right, (lower + upper) / 2)
    variances = np.where(is_wide, 1 + lower * left - upper * right - means**2, 0.0)
    return np.clip(means, -_LARGEST_SCORE, _LARGEST_SCORE), variances


@cache
def _hermite_table() -> Floats:
    """Hermite coefficients of a score that is Z above a threshold, and constant below.

    There is a row for each order, and a column for each threshold, then one of zeros.
    """
    t, orders = _THRESHOLDS, np.arange(1, N_TERMS + 1)[:, None]
    polynomials = eval_hermitenorm(orders - 1, t) * _density(t)
    jump = t + _density(t) / ndtr(t)
    table = jump * polynomials + np.vstack([ndtr(-t), polynomials[:-1]])
    return np.pad(table / np.sqrt(factorial(orders)), ((0, 0), (0, 1)))
