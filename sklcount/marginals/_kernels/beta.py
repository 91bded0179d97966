"""The beta laws of `terms` at small counts, by their recurrence from zero."""

import math

import numpy as np

from sklcount._kernels.jit import inline, kernel
from sklcount._kernels.special import exp, log
from sklcount._typing import Floats
from sklcount.marginals._kernels.special import (
    SMALLEST_COMPLEMENT,
    STIRLING_START,
    stirling_series,
)


@inline
def _digamma_rest(x: float) -> tuple[float, float]:
    """Return the remainder of Stirling's series, and ψ(x) − log x."""
    inverse = 1.0 / x
    series, slope = stirling_series(inverse)
    return series, (slope - 0.5) * inverse


@inline
def _zero_probability(
    b: float, c: float, d: float
) -> tuple[float, float, float, float]:
    """Return Γ(d + b) Γ(d + c) / (Γ(d) Γ(d + b + c)), and its scores in b, c and d."""
    product, b_slope, c_slope, d_slope, x = 1.0, 0.0, 0.0, 0.0, d
    while x < STIRLING_START:
        per_b, per_c, per_both = 1.0 / (x + b), 1.0 / (x + c), 1.0 / (x + b + c)
        product *= x * per_b * ((x + b + c) * per_c)
        b_slope, c_slope = b_slope + per_both - per_b, c_slope + per_both - per_c
        d_slope += 1.0 / x + per_both - per_b - per_c
        x += 1.0
    # The four terms x log x, gathered so that nothing large cancels.
    of_b, of_c = math.log1p(c / (x + b)), math.log1p(b / (x + c))
    of_d = math.log1p(b / x * (c / (x + b + c)))
    plain, with_b = _digamma_rest(x), _digamma_rest(x + b)
    with_c, with_both = _digamma_rest(x + c), _digamma_rest(x + b + c)
    value = (x - 0.5) * of_d - b * of_b - c * of_c
    value += with_b[0] + with_c[0] - plain[0] - with_both[0]
    b_slope += with_b[1] - with_both[1] - of_b
    c_slope += with_c[1] - with_both[1] - of_c
    d_slope += with_b[1] + with_c[1] - plain[1] - with_both[1] + of_d
    return product * exp(value), b * b_slope, c * c_slope, d * d_slope


@kernel
def beta_recurrence(
    is_binomial: bool, laws: Floats, counts: Floats, longest: float
) -> Floats:
    """Return the log masses below, at and above each count, shape (3, 4, n).

    A row that is out of reach, being past `longest` or far in a tail, gets a NaN log PMF.
    """
    out = np.zeros((3, 4, len(counts)))
    for i in range(len(counts)):
        count, b, c, d = counts[i], laws[0, i], laws[1, i], laws[2, i]
        out[1, 0, i] = np.nan
        if count > longest or count > laws[4, i]:
            continue
        pmf, b_score, c_score, d_score = _zero_probability(b, c, d)
        below, b_sum, c_sum, d_sum, k = 0.0, 0.0, 0.0, 0.0, 0.0
        while k < count and pmf > 1e-280:
            below, b_sum = below + pmf, b_sum + pmf * b_score
            c_sum, d_sum = c_sum + pmf * c_score, d_sum + pmf * d_score
            if is_binomial:
                share = 1.0 / (b - k - 1.0 + d)
                pmf *= (b - k) * share * (k + c) / (k + 1.0)
                c_score += c / (k + c)
            else:
                share = 1.0 / (k + b + c + d)
                pmf *= (k + b) * share * (k + c) / (k + 1.0)
                b_score += b / (k + b) - b * share
                c_score += c / (k + c) - c * share
            d_score -= d * share
            k += 1.0
        above, is_top = 1.0 - below - pmf, count == laws[4, i]
        if pmf <= 1e-280 or (above < SMALLEST_COMPLEMENT and not is_top):
            continue
        out[0, 0, i] = log(below) if count > 0.0 else -np.inf
        out[1, 0, i], out[2, 0, i] = log(pmf), -np.inf if is_top else log(above)
        per_below, per_above = 1.0 / max(below, 1e-300), 0.0 if is_top else 1.0 / above
        sums, scores = (b_sum, c_sum, d_sum), (b_score, c_score, d_score)
        for j in range(3):
            out[0, j + 1, i], out[1, j + 1, i] = sums[j] * per_below, scores[j]
            out[2, j + 1, i] = -(sums[j] + pmf * scores[j]) * per_above
    return out
