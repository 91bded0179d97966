"""Tails and normalising constants of the laws in `terms`, by summation.

Where terms change slowly, a block of 2**j of them is summed from 16, by Gauss's rule
for sums. So a tail costs a few blocks, however large the counts or wide the law.
"""

import math

import numpy as np

from sklcount._kernels.gauss import gauss_sum_rule
from sklcount._kernels.jit import inline, kernel
from sklcount._kernels.special import exp
from sklcount._typing import Floats
from sklcount.marginals._kernels.special import complete
from sklcount.marginals._kernels.terms import (
    BETA_BINOMIAL,
    Law,
    Term,
    law_at,
    steepness,
    term,
)

_N_NODES = 16
_FIRST_LEVEL = 5
_LAST_LEVEL = 30  # from here on, the rule for a longer block is this one, scaled
_RULES = np.array(
    [gauss_sum_rule(2.0**j, _N_NODES) for j in range(_FIRST_LEVEL, _LAST_LEVEL + 1)]
)
_LARGEST_DROP = 18.0  # in the log term over a block, for a sum exact to 1e-13
_NEGLIGIBLE = 1e-15
_MAX_BLOCKS = 500


@inline
def _block_level(kind: int, law: Law, x: float, direction: float) -> int:
    """Return the largest j for which Gauss's rule sums 2**j terms from x; or zero."""
    # The terms are singular just past both ends of the support: keep clear of them.
    behind, ahead = (x, law[4] - x) if direction > 0.0 else (law[4] - x, x)
    room = min(4.0 * behind, 0.8 * ahead)
    if room < 2.0**_FIRST_LEVEL or x < 2.0**_FIRST_LEVEL:
        return 0
    here = steepness(kind, law, x)
    level = int(math.log2(min(room, 2.0 * _LARGEST_DROP / here)))
    length = math.ldexp(1.0, level)
    while level >= _FIRST_LEVEL:
        there = steepness(kind, law, x + direction * length)
        if length * (here + there) <= 2.0 * _LARGEST_DROP:
            return level
        level, length = level - 1, 0.5 * length
    return 0


@kernel
def _tail(kind: int, law: Law, x: float, direction: float) -> Term:
    """Return the log sum of the terms from x outward, and their average statistics."""
    peak, total, first, second, third, fourth = -np.inf, 0.0, 0.0, 0.0, 0.0, 0.0
    for _ in range(_MAX_BLOCKS):
        if not 0.0 <= x <= law[4]:
            break
        level = _block_level(kind, law, x, direction)
        rule = min(level, _LAST_LEVEL)
        stretch = math.ldexp(1.0, level - rule) if level > rule else 1.0
        is_spent = False
        for j in range(_N_NODES):
            offset, weight = float(j), 1.0
            if level > 0:
                offset = (_RULES[rule - _FIRST_LEVEL, 0, j] + 0.5) * stretch - 0.5
                weight = _RULES[rule - _FIRST_LEVEL, 1, j] * stretch
            at = x + direction * offset
            value, a, b, c, d = term(kind, law, at)
            size = exp(-abs(value - peak))
            if value > peak:
                total, first, second = total * size, first * size, second * size
                third, fourth, peak, size = third * size, fourth * size, value, 1.0
            weight *= size
            total, first, second = (
                total + weight,
                first + weight * a,
                second + weight * b,
            )
            third, fourth = third + weight * c, fourth + weight * d
            # No tail holds much more than this many terms of the present size.
            reach = at if direction < 0.0 else law[4] - at
            if direction > 0.0 and kind != BETA_BINOMIAL:
                reach = min(reach, at + 1.0)
            is_spent = size * reach < _NEGLIGIBLE * total
            if is_spent:
                break
        if is_spent:
            break
        x += direction * (math.ldexp(1.0, level) if level > 0 else _N_NODES)
    if total == 0.0:
        return -np.inf, 0.0, 0.0, 0.0, 0.0
    share = 1.0 / total
    log_sum = peak + math.log(total)
    return log_sum, first * share, second * share, third * share, fourth * share


@kernel
def summed_masses(
    kind: int,
    laws: Floats,
    constants: Floats,
    counts: Floats,
    pivots: Floats,
    at: Floats,
) -> Floats:
    """Return the log masses below, at and above each count, shape (3, 4, n).

    `at` is the middle one, from `log_pmf_terms`. Up to its pivot a count has its lower
    tail summed, and past it the upper. The other is the complement, unless that is small.
    """
    out = np.zeros((3, 4, len(counts)))
    for i in range(len(counts)):
        law, count = law_at(laws, i), counts[i]
        for j in range(4):
            out[1, j, i] = at[j, i]
        if count > law[4]:
            out[2, 0, i] = -np.inf
            continue
        near = 0 if count <= pivots[i] else 2
        for side in (near, 2 - near):
            sums = _tail(kind, law, count + (side - 1.0), side - 1.0)
            for j in range(4):
                out[side, j, i] = sums[j] + constants[j, i]
            if side == near and complete(out, near, i):
                break
    return out


@kernel
def truncation_constants(kind: int, laws: Floats) -> Floats:
    """Return the constants that make the terms sum to one and their scores to zero."""
    out = np.zeros((4, laws.shape[1]))
    for i in range(laws.shape[1]):
        law = law_at(laws, i)
        centre = min(np.floor(law[0]), law[4])
        below = _tail(kind, law, centre, -1.0)
        above = _tail(kind, law, centre + 1.0, 1.0)
        log_total = np.logaddexp(below[0], above[0])
        share = math.exp(above[0] - log_total)
        out[0, i] = -log_total
        for j in range(1, 4):
            out[j, i] = -below[j] - share * (above[j] - below[j])
    return out


@inline
def _solve_tilt(kind: int, mean: float, decay: float) -> Term:
    # Jensen's inequality, on E[Y^ν] = λ and on λ E[(Y + 1)^(1 − ν)] = μ, gives a bracket.
    gap = math.log1p(1.0 / mean)
    low, high = -max(decay, 1.0) * gap, -min(decay, 1.0) * gap
    share = 0.5 / (1.0 + min(decay, 1.0) * mean * 2.0)
    tilt = -gap * (0.5 * (decay + 1.0) + share * (1.0 - decay))
    centre = np.floor(mean)
    for _ in range(60):
        law = (mean, decay, tilt, math.log1p(mean), np.inf)
        below = _tail(kind, law, centre, -1.0)
        above = _tail(kind, law, centre + 1.0, 1.0)
        # The mean is right when the two sides balance. Their log ratio is nearly linear.
        imbalance = above[0] - below[0] + math.log(above[1]) - math.log(-below[1])
        low, high = (low, tilt) if imbalance > 0.0 else (tilt, high)
        tilt -= imbalance / (above[3] / above[1] - below[3] / below[1])
        if not low <= tilt <= high:
            is_wide = low < 0.999 * high
            tilt = 0.5 * (low + high) if is_wide else max(low, min(high, tilt))
        if abs(imbalance) < 1e-10 or high - low <= -1e-14 * low:
            break
    log_total = np.logaddexp(below[0], above[0])
    left, right = math.exp(below[0] - log_total), math.exp(above[0] - log_total)
    variance = left * below[3] + right * above[3]
    covariance = left * below[4] + right * above[4]
    bend, drift = left * below[2] + right * above[2], left * below[1] + right * above[1]
    return (
        tilt,
        log_total,
        math.log(variance),
        bend,
        (covariance - drift * bend) / variance,
    )


@kernel
def conway_maxwell_constants(kind: int, values: Floats) -> Floats:
    """Find the laws with the given means and decays, the two rows of `values`.

    The five rows of the result are the tilt, the log sum of the terms, the log variance,
    the mean of U, and the slope of its regression on the count.
    """
    out = np.empty((5, values.shape[1]))
    for i in range(values.shape[1]):
        if (
            i == 0
            or values[0, i] != values[0, i - 1]
            or values[1, i] != values[1, i - 1]
        ):
            solution = _solve_tilt(kind, values[0, i], values[1, i])
        for j in range(5):
            out[j, i] = solution[j]
    return out
