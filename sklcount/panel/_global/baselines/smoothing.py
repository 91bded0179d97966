"""Averages over the steps of a window. Arrays have a row a step and a column a series.

A level is a ratio of two weighted sums, of counts and of their multipliers: what
exposure, season and covariates make of a level of one. An unobserved step is zero in
both, and so counts for nothing.
"""

from typing import NamedTuple

import numpy as np

from sklcount._typing import Bools, Floats
from sklcount.panel._global.history import Singles

#: The gains of the exponential averages, from the fastest to the slowest.
GAINS = np.array([0.9, 0.5, 0.25, 0.12, 0.06, 0.03, 0.01])
#: The steps that these averages look back.
N_RECENT = 400
TINY = np.float32(1e-20)

_WEIGHTS = (1 - GAINS[:, None]) ** np.arange(N_RECENT)[::-1]
_WEIGHTS = np.where(_WEIGHTS > 1e-9, _WEIGHTS, 0).astype(np.float32)
# A broad blend of gains is about as good as the best one, and is not easily misled.
_LEAST_GAIN, _BLEND_WIDTH = 0.12, 1.2
_LEAST_SHARE = 0.1  # of the overall level, which keeps a return from zero within reach
_PRIOR_COUNT, _PULL = 0.3, 0.1


class Levels(NamedTuple):
    """The level of each series, over longer and longer stretches."""

    by_gain: Floats  #: shape (n_gains, n_series)
    overall: Floats

    def blend(self, drifts: Floats | float = 0.0) -> Floats:
        """A mean of the levels about the gain that suits a random walk seen in noise.

        `drifts` is the variance of the walk's steps over that of the noise.
        """
        gains = np.maximum((np.sqrt(drifts**2 + 4 * drifts) - drifts) / 2, _LEAST_GAIN)
        weights = np.exp(-((np.log(GAINS[:, None] / gains) / _BLEND_WIDTH) ** 2) / 2)
        levels = (weights * self.by_gain).sum(axis=0) / weights.sum(axis=0)
        return np.maximum(levels, _LEAST_SHARE * self.overall)


def recent_sums(values: Singles | Bools) -> Floats:
    """The sums under each gain, in which the last step has weight one."""
    values = values[-N_RECENT:].astype(np.float32, copy=False)
    return (_WEIGHTS[:, N_RECENT - len(values) :] @ values).astype(np.float64)


def levels_of(counts: Singles, multipliers: Singles, prior: Floats) -> Levels:
    """Each level is drawn toward the next slower one, and the slowest toward `prior`.

    So none is zero, and after a gap a series falls back on its longer record.
    """
    prior_count = _PRIOR_COUNT * np.minimum(prior, 1.0)
    seen, expected = counts.sum(axis=0), multipliers.sum(axis=0)
    level = overall = (seen + prior_count) / (expected + prior_count / prior)
    seen, expected = recent_sums(counts), recent_sums(multipliers)
    by_gain = np.empty_like(seen)
    for j in reversed(range(len(GAINS))):
        pull = _PULL / np.maximum(level, 1.0)
        level = by_gain[j] = (seen[j] + pull * level) / (expected[j] + pull)
    return Levels(by_gain, overall)


def moving_ratio(values: Singles, weights: Singles, length: int) -> Singles:
    """Σ values / Σ weights over the `length` steps of the window nearest to each step."""
    n_steps = len(values)
    length = min(length, n_steps)

    def sums(array: Singles) -> Singles:
        running = np.zeros((n_steps + 1, *array.shape[1:]))
        np.cumsum(array, axis=0, out=running[1:], dtype=np.float64)
        return (running[length:] - running[:-length]).astype(np.float32)

    starts = np.clip(np.arange(n_steps) - length // 2, 0, n_steps - length)
    return (sums(values) / (sums(weights) + TINY))[starts]
