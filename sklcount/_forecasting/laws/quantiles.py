"""Quantiles of mixtures, by the secant method on normal scores, which are nearly linear."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from sklcount._forecasting.laws.base import Law
from sklcount._typing import Bools, Floats, Ints
from sklcount.limits import MAX_COUNT

#: From some rows and values (len(rows), K), the probabilities up to them and above them.
Tails = Callable[[Ints, Floats], tuple[Floats, Floats]]

# After so many steps the bracket is halved instead, which cannot fail.
_SECANT_STEPS = 10
_LATENT_TOLERANCE = 1e-13
# A table and the tails of single counts agree within this share of the smaller tail.
_TABLE_ERROR = 1e-7
# A search costs as much as so many counts of a table, and a call as so many cells.
_COUNTS_A_LEVEL, _FREE_CELLS, _WIDEST_TABLE = 6, 500, 64
# Rows that are done leave a search once they cost more than cutting the law does.
_FEW_ROWS = 50


def latent_quantiles(tails: Tails, levels: Floats, low: Floats, high: Floats) -> Floats:
    """Where a continuous law reaches each level, which it does from `low` to `high`."""
    roots = low.copy()
    rows = np.flatnonzero((high > low).any(axis=1))
    targets, low, high = ndtri(levels[rows]), low[rows], high[rows]
    point, slope, n_steps = 0.5 * (low + high), np.ones(low.shape), 0
    previous = previous_misses = np.full(low.shape, np.nan)
    while len(rows):
        misses = _normal_scores(*tails(rows, point)) - targets
        low, high = np.where(misses < 0, point, low), np.where(misses < 0, high, point)
        roots[rows], n_steps = point, n_steps + 1
        is_open = np.minimum(np.abs(misses), high - low) > _LATENT_TOLERANCE
        with np.errstate(all="ignore"):
            if n_steps > 1:
                slope = (misses - previous_misses) / (point - previous)
            secant = point - misses / slope
        is_inside = (low < secant) & (secant < high) & (n_steps <= _SECANT_STEPS)
        following = np.where(is_inside, secant, 0.5 * (low + high))
        following = np.where(is_open & (following > low), following, point)
        kept = (following != point).any(axis=1)
        rows, targets, low, high = rows[kept], targets[kept], low[kept], high[kept]
        previous, previous_misses, point = point[kept], misses[kept], following[kept]
    return roots


def count_quantiles(law: Law, levels: Floats, similar: Law) -> Floats:
    """The quantiles of any law from its tails, at levels below one.

    One table settles the small ones. The rest are sought from those of a `similar` law.
    """
    # The slack undoes rounding, so that the quantile of cdf(k) is k.
    levels = levels * (1 - 1e-15) - 1e-13 * np.minimum(levels, 1 - levels)
    affordable = max(_COUNTS_A_LEVEL * levels.shape[1], _FREE_CELLS // law.n_rows)
    counts = _look_up(*law.table_tails(min(affordable, _WIDEST_TABLE)), levels)
    rows, columns = np.nonzero(np.isnan(counts))
    if len(rows):
        wanted = levels[rows, columns]
        guess = similar.margins(rows).quantile(wanted[:, None])[:, 0]
        counts[rows, columns] = _search(law.margins(rows), wanted, guess)
    return counts


def _look_up(below: Floats, above: Floats, levels: Floats) -> Floats:
    """The quantiles that the tails of 0, 1, 2, ... settle beyond doubt; elsewhere NaN."""
    doubt = _TABLE_ERROR * np.minimum(levels, 1 - levels) + 2e-16
    ends = np.array([levels - doubt, levels + doubt])[..., None]
    least, most = _is_short(below[:, None], above[:, None], ends).sum(axis=-1)
    return np.where((least == most) & (most < below.shape[1]), most, np.nan)


def _search(law: Law, levels: Floats, guess: Floats) -> Floats:
    """The least count of each row that reaches its level, within a shrinking bracket."""
    counts, rows, n_steps = np.empty(law.n_rows), np.arange(law.n_rows), 0
    low, high = np.zeros(len(rows)), np.full(len(rows), float(MAX_COUNT))
    while (is_open := low < high).any():
        if len(rows) - is_open.sum() > _FEW_ROWS:
            law = law.margins(kept := np.flatnonzero(is_open))
            rows, levels, guess = rows[kept], levels[kept], guess[kept]
            low, high = low[kept], high[kept]
        k = np.clip(guess, low, np.maximum(high - 1, low))
        below, above = law.tails(np.stack([k - 1, k], axis=1))
        before, at = _is_short(below, above, levels[:, None]).T
        low = np.minimum(np.where(at, k + 1, np.where(before, k, low)), high)
        high = np.where(at, high, np.where(before, k, np.maximum(k - 1, low)))
        counts[rows], n_steps = high, n_steps + 1
        guess = _next_count(k, _normal_scores(below, above), ndtri(levels))
        is_inside = (low <= guess) & (guess <= high) & (n_steps <= _SECANT_STEPS)
        middle = np.floor(np.sqrt((low + 1) * (high + 1)) - 1)
        guess = np.where(is_inside, guess, np.minimum(middle, 4 * low + 1))
    return counts


def _next_count(k: Floats, scores: Floats, targets: Floats) -> Floats:
    """Extend the line through the scores of k - 1 and k."""
    with np.errstate(all="ignore"):
        steps = (targets - scores[:, 1]) / (scores[:, 1] - scores[:, 0])
        # Going down, a step in log k cannot overshoot zero.
        return np.ceil(np.where(steps > 0, k + steps, k * np.exp(steps / k)))


def _is_short(below: Floats, above: Floats, levels: Floats) -> Bools:
    is_low = levels < 0.5
    return (is_low & (below < levels)) | (~is_low & (above > 1 - levels))


def _normal_scores(below: Floats, above: Floats) -> Floats:
    return np.copysign(ndtri(np.minimum(below, above)), below - above)
