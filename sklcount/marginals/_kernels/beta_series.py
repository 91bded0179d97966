"""The tails of the beta laws of `terms`, by a series that converges geometrically.

Both P(Y ≥ x) are G = P(Beta(x, b) < Beta(c, d)), for a table [[x, b], [c, d]]. Let h be
the product of the gamma functions of its margins, over those of its cells and its total.
Adding one to a cell moves G by h over that cell: down for x and d, up for b and c (Cook,
"Exact calculation of beta inequalities", 2005). So raising x and d in turn sums G, and
raising b and c sums 1 − G, in terms that come to halve at each step even where the
probabilities themselves fall like a low power.
"""

import math

import numpy as np

from sklcount._kernels.jit import inline, kernel
from sklcount._typing import Floats
from sklcount.marginals._kernels.special import complete

_MAX_STEPS = 1000
_SLOWEST_DECAY = 0.92  # of two steps, for a series that ends within _MAX_STEPS

#: A logarithm, and its derivatives in three cells.
Slopes = tuple[float, float, float, float]


@inline
def _decay(p: float, q: float, u: float, v: float, raised: float) -> float:
    """Return about the ratio of terms two steps apart, once p and q are so much higher."""
    p, q = p + raised, q + raised
    total = p + q + u + v
    return (p + u) / p * ((p + v) / total) * ((q + u) / q) * ((q + v) / total)


@kernel
def _series(
    p: float, q: float, u: float, v: float
) -> tuple[float, float, float, float, float]:
    """Return log(sum / h) on raising p and q, and its slopes in p, q, u and v; or NaN."""
    if _decay(p, q, u, v, _MAX_STEPS / 4) > _SLOWEST_DECAY:
        return np.nan, 0.0, 0.0, 0.0, 0.0
    first, term, total = p, 1.0, 0.0
    of_p, of_q, of_u, of_v = -1.0 / p, 0.0, 0.0, 0.0
    sum_p = sum_q = sum_u = sum_v = 0.0
    for step in range(_MAX_STEPS):
        total += term
        sum_p, sum_q = sum_p + term * of_p, sum_q + term * of_q
        sum_u, sum_v = sum_u + term * of_u, sum_v + term * of_v
        per_u, per_v = 1.0 / (p + u), 1.0 / (p + v)
        per_q, per_all = 1.0 / q, 1.0 / (p + q + u + v)
        previous, term = term, term * ((p + u) * per_all * ((p + v) * per_q))
        if previous + term < 1e-15 * total and total < 1e200:
            if step % 2:
                sum_p, sum_q = sum_q, sum_p
            share, value = 1.0 / total, math.log(total) - math.log(first)
            return value, sum_p * share, sum_q * share, sum_u * share, sum_v * share
        of_u, of_v = of_u + (per_u - per_all), of_v + (per_v - per_all)
        # The two cells change places, so that p is always the one to be raised.
        of_p, of_q = of_q - (per_q + per_all), of_p + (per_u + per_v - per_all)
        p, q, sum_p, sum_q = q, p + 1.0, sum_q, sum_p
    return np.nan, 0.0, 0.0, 0.0, 0.0


@inline
def _lower_ratio(is_binomial: bool, x: float, b: float, c: float, d: float) -> Slopes:
    """Return log(P(Y < x) / P(Y = x)), and its slopes in b, c and d."""
    if x == 0.0:
        return -np.inf, 0.0, 0.0, 0.0
    value, of_b, of_c, _, of_d = _series(b + is_binomial, c, x, d)
    if not is_binomial:
        return value + math.log(x), of_b, of_c, of_d
    per_all = 1.0 / (x + b + c + d)
    value += math.log(x * (b + d) * per_all)
    return value, 0.0, of_c - per_all, of_d + 1.0 / (b + d) - per_all


@inline
def _upper_ratio(is_binomial: bool, x: float, b: float, c: float, d: float) -> Slopes:
    """Return log(P(Y > x) / P(Y = x)), and its slopes in b, c and d."""
    if b == 0.0:
        return -np.inf, 0.0, 0.0, 0.0
    value, _, of_d, of_b, of_c = _series(x + 1.0, d, b, c)
    per_all, margin = 1.0 / (x + b + c + d), b if is_binomial else x + b
    value += math.log(margin * per_all) + math.log(x + c)
    of_b = 0.0 if is_binomial else of_b + 1.0 / margin - per_all
    return value, of_b, of_c + 1.0 / (x + c) - per_all, of_d - per_all


@kernel
def beta_series(is_binomial: bool, laws: Floats, counts: Floats, at: Floats) -> Floats:
    """Return the log masses below, at and above each count, shape (3, 4, n).

    `at` is the middle one. A row whose series is too slow gets a NaN log PMF.
    """
    out = np.zeros((3, 4, len(counts)))
    for i in range(len(counts)):
        x, c, d = counts[i], laws[1, i], laws[2, i]
        b = laws[0, i] - x if is_binomial else laws[0, i]
        for j in range(4):
            out[1, j, i] = at[j, i]
        if b < 0.0:
            out[2, 0, i] = -np.inf
            continue
        near = 0 if _decay(b, c, x, d, 20.0) < _decay(x, d, b, c, 20.0) else 2
        for side in (near, 2 - near):
            if side == 0:
                ratio = _lower_ratio(is_binomial, x, b, c, d)
            else:
                ratio = _upper_ratio(is_binomial, x, b, c, d)
            if math.isnan(ratio[0]):
                out[1, 0, i] = np.nan
                break
            out[side, 0, i] = at[0, i] + ratio[0]
            for j in range(1, 4):
                out[side, j, i] = at[j, i] + laws[j - 1, i] * ratio[j]
            if side == near and complete(out, near, i):
                break
    return out
