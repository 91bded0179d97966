"""Tails, moments and gradients of a family of which only the log PMF is known.

Its `terms` give the log PMF of some rows, at a table of counts.
"""

from collections.abc import Callable

import numpy as np

from sklcount._summation import N_NODES, Panels, Terms, log_sums
from sklcount._typing import Floats, Ints

_LARGEST_MODE = 1e12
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

    def terms_below(rows: Ints, nodes: Floats) -> Floats:
        logs, inside = np.full(nodes.shape, -np.inf), nodes < counts[rows, None]
        logs[inside] = terms(rows.repeat(inside.sum(axis=1)), nodes[inside, None])[:, 0]
        return logs

    # A narrow mode could hide between nodes, so panels meet there.
    rows, mode = np.arange(len(counts)), _mode(terms, counts - 1)
    first, stop = np.append(np.zeros(len(rows)), mode), np.append(mode, counts)
    panels = Panels.between(np.append(rows, rows), first, stop)
    below = log_sums(terms_below, panels, np.full(len(rows), np.nan), _tolerance)[0]
    rest = -np.expm1(np.logaddexp(below, log_pmf))
    above = np.log(np.maximum(rest, _SMALLEST_COMPLEMENT))
    if (is_far := rest < _SMALLEST_COMPLEMENT).any():
        first = np.where(is_far, counts + 1, np.nan)
        above[is_far] = log_sums(terms, Panels.none(), first, _tolerance)[0, is_far]
    return below, above


def moments(terms: Terms, n_rows: int) -> tuple[Floats, Floats]:
    """Return the mean and the variance."""
    mode = _mode(terms, np.full(n_rows, _LARGEST_MODE))
    up_to_mode = Panels.between(np.arange(n_rows), np.zeros(n_rows), mode)

    def about(centre: Floats, power: int) -> Floats:
        def weighted(rows: Ints, counts: Floats) -> Floats:
            log_distance = np.log(np.abs(counts - centre[rows, None]))
            return terms(rows, counts) + power * log_distance

        return np.exp(log_sums(weighted, up_to_mode, mode, _tolerance)[0])

    mean = about(np.zeros(n_rows), 1)
    return mean, about(mean, 2)


def _tolerance(count: Floats) -> Floats:
    """A log PMF that is made of log-gammas is no smoother than this."""
    return 1e-11 + 2e-14 * count


def _mode(terms: Terms, last: Floats) -> Floats:
    """Return where a shortest panel begins, close to the largest term up to `last`."""
    low, high = np.zeros(len(last)), last.copy()
    while len(rows := np.flatnonzero(high - low > N_NODES)):
        nodes = np.geomspace(low[rows] + 1, high[rows] + 1, N_NODES, axis=1) - 1
        best = terms(rows, np.round(nodes)).argmax(axis=1)
        around = np.clip(best[:, None] + [-1, 1], 0, N_NODES - 1)
        width = high[rows] - low[rows]
        low[rows], high[rows] = np.take_along_axis(nodes, around, axis=1).T
        # Past 1e14, rounding can keep a bracket from shrinking.
        is_stuck = rows[high[rows] - low[rows] >= width]
        low[is_stuck] = high[is_stuck]
    return np.minimum(np.round(high), last).clip(0) // N_NODES * N_NODES
