"""Tails, moments and gradients of a family of which only the log PMF is known.

Sums walk outward from their largest term, in blocks whose length doubles while the terms
stay smooth. A long block is summed from a few of its terms, by the rule that is exact for
polynomials, so the cost of a wide law or a power-law tail is logarithmic in its reach.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from sklcount._typing import Bools, Floats, Ints
from sklcount.marginals._kernels.special import gauss_sum_rule

#: Maps rows, and counts of shape (len(rows), n), to log terms of that shape.
Terms = Callable[[Ints, Floats], Floats]

_N_NODES = 32
_FIRST_LEVEL = 5  # a block of 2**5 counts is summed term by term
_LAST_LEVEL = 200
_LARGEST_MODE = 1e12
_TOLERANCE = 1e-11
_NEGLIGIBLE = np.log(1e-15)
_SMALLEST_COMPLEMENT = 1e-3
_STEP = 1e-5


def with_differences(
    function: Callable[[Floats], Floats], predictors: Floats, gradient: bool
) -> Floats:
    """Return a function's values, then its central differences, along axis 1."""
    results = [function(predictors)]
    for shift in _STEP * np.eye(len(predictors))[:, :, None] if gradient else ():
        after, before = function(predictors + shift), function(predictors - shift)
        with np.errstate(invalid="ignore"):
            slope = (after - before) / (2 * _STEP)
        results.append(np.where(np.isfinite(slope), slope, 0.0))
    return np.stack(results, axis=1)


def log_tails(terms: Terms, counts: Floats, log_pmf: Floats) -> tuple[Floats, Floats]:
    """Return log P(Y < count) and log P(Y > count)."""
    below = _log_sum_around(terms, _mode(terms, counts - 1), counts)
    rest = -np.expm1(np.logaddexp(below, log_pmf))
    above = np.log(np.maximum(rest, _SMALLEST_COMPLEMENT))
    far = np.flatnonzero(rest < _SMALLEST_COMPLEMENT)
    above[far] = _log_sum(terms, far, counts[far] + 1, np.full(len(far), np.inf), 1)
    return below, above


def moments(terms: Terms, n_rows: int) -> tuple[Floats, Floats]:
    """Return the mean and the variance."""
    mode = _mode(terms, np.full(n_rows, _LARGEST_MODE))

    def about(centre: Floats, power: int) -> Floats:
        def weighted(rows: Ints, counts: Floats) -> Floats:
            with np.errstate(divide="ignore"):
                log_distance = np.log(np.abs(counts - centre[rows, None]))
            return terms(rows, counts) + power * log_distance

        return np.exp(_log_sum_around(weighted, mode, np.full(n_rows, np.inf)))

    mean = about(np.zeros(n_rows), 1)
    return mean, about(mean, 2)


def _mode(terms: Terms, last: Floats) -> Floats:
    """Return a count up to `last` that is within one block of the largest term there."""
    low, high = np.zeros(len(last)), last.copy()
    while len(rows := np.flatnonzero(high - low > 2**_FIRST_LEVEL)):
        nodes = np.geomspace(low[rows] + 1, high[rows] + 1, _N_NODES, axis=1) - 1
        best = terms(rows, np.round(nodes)).argmax(axis=1)
        around = np.clip(best[:, None] + [-1, 1], 0, _N_NODES - 1)
        width = high[rows] - low[rows]
        low[rows], high[rows] = np.take_along_axis(nodes, around, axis=1).T
        # Past 1e14, rounding can keep a bracket from shrinking.
        is_stuck = rows[high[rows] - low[rows] >= width]
        low[is_stuck] = high[is_stuck]
    return np.minimum(np.round(high), last)


def _log_sum_around(terms: Terms, centre: Floats, stop: Floats) -> Floats:
    """Return the log sum of the terms from zero to just before `stop`."""
    rows = np.arange(len(centre))
    down = _log_sum(terms, rows, centre, centre + 1, -1)
    return np.logaddexp(down, _log_sum(terms, rows, centre + 1, stop - centre - 1, 1))


def _log_sum(
    terms: Terms, rows: Ints, first: Floats, n_terms: Floats, direction: int
) -> Floats:
    """Return the log sum of so many terms, which may be infinitely many, from `first`."""
    total, level = np.full(len(rows), -np.inf), np.full(len(rows), _FIRST_LEVEL)
    position, left = first.copy(), n_terms.copy()
    active = np.flatnonzero(left > 0)
    while len(active):
        place = rows[active], position[active], left[active], level[active]
        block, is_exact, is_falling = _log_block(
            terms, direction, *place, total[active]
        )
        done = active[is_exact]
        total[done] = np.logaddexp(total[done], block[is_exact])
        position[done] += direction * 2.0 ** level[done]
        left[done] -= 2.0 ** level[done]
        level[active] += np.where(is_exact, 1, -1)
        # A finite sum goes on to its end, where a second mode may lie.
        is_spent = is_exact & is_falling & ~(block > total[active] + _NEGLIGIBLE)
        active = active[~(is_spent & np.isinf(left[active])) & (left[active] > 0)]
        active = active[level[active] <= _LAST_LEVEL]
        room = np.floor(np.log2(left[active]))
        level[active] = np.clip(room, _FIRST_LEVEL, level[active])
    return total


def _log_block(
    terms: Terms,
    direction: int,
    rows: Ints,
    first: Floats,
    left: Floats,
    level: Ints,
    total: Floats,
) -> tuple[Floats, Bools, Bools]:
    """Return a block's log sum, whether to trust it, and whether its terms fall."""
    levels, which = np.unique(level, return_inverse=True)
    offsets, weights, roughness = np.stack([_rule(j) for j in levels], axis=1)[:, which]
    counts = first[:, None] + direction * offsets
    log_terms, inside = np.full(counts.shape, -np.inf), offsets < left[:, None]
    owners = np.repeat(rows, inside.sum(axis=1))
    log_terms[inside] = terms(owners, counts[inside][:, None])[:, 0]
    peak = log_terms.max(axis=1)
    scale = np.maximum(np.maximum(peak, total), -1e300)
    scaled = np.exp(log_terms - scale[:, None])
    block = np.maximum((weights * scaled).sum(axis=1), 0.0)
    error = np.abs((roughness * scaled).sum(axis=1))
    # A log PMF of size L, or one made of log-gammas at k, is no smoother than this.
    noise = 1e-15 * (np.abs(scale) + 20 * counts.max(axis=1))
    allowed = _TOLERANCE * np.exp(total - scale) + (_TOLERANCE + noise) * block
    with np.errstate(divide="ignore"):
        log_block = scale + np.log(block)
    is_exact = ~(error > allowed) | (level == _FIRST_LEVEL)
    return log_block, is_exact, ~(log_terms[:, -1] > log_terms[:, 0])


@cache
def _rule(level: int) -> Floats:
    """Return offsets and weights that sum 2**level terms, and weights for the error."""
    length, index = 2.0**level, np.arange(_N_NODES)
    if level == _FIRST_LEVEL:
        return np.array([index, np.ones(_N_NODES), np.zeros(_N_NODES)])
    # Whole numbers, spread like Chebyshev points: a PMF need not exist in between.
    spread = (1 - np.cos(np.pi * index / (_N_NODES - 1))) / 2
    offsets = index + np.round(spread * (length - _N_NODES))
    to_coefficients = np.linalg.inv(
        chebvander(2 * offsets / (length - 1) - 1, index[-1])
    )
    nodes, weights = gauss_sum_rule(length, _N_NODES)
    sums = weights @ chebvander(2 * nodes / (length - 1) - 1, index[-1])
    error = length * to_coefficients[-2:].sum(axis=0) / _N_NODES
    return np.array([offsets, sums @ to_coefficients, error])
