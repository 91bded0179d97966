"""Steady growth or decline, which is followed only as far as it has been steady."""

from typing import NamedTuple

import numpy as np

from sklcount._typing import Floats, Ints
from sklcount.panel._global.baselines.smoothing import N_RECENT, TINY
from sklcount.panel._global.history import Singles

_N_BLOCKS, _FEWEST_CHANGES = 8, 4
_LEAST_T_SQUARED = 5.0
_REACH = (
    0.5  # how far a trend is carried on at most, as a part of the steps it has held
)


class Trend(NamedTuple):
    """A damped trend in the log level of each series."""

    slopes: Floats  #: by the step
    spans: Floats  #: the steps over which they were measured

    def past_factors(self, n_steps: int) -> Singles:
        """Shape (n_steps, n_series). They are one at the last step."""
        ages = np.arange(n_steps, dtype=np.float32)[::-1, None]
        ages = np.minimum(ages, self.spans.astype(np.float32))
        return np.exp(ages * -self.slopes.astype(np.float32))

    def log_factors(self, columns: Ints, horizons: Ints) -> Floats:
        reach = _REACH * self.spans[columns]
        return self.slopes[columns] * reach * np.tanh(horizons / reach)


def trend_of(counts: Singles, multipliers: Singles) -> Trend:
    """The drift of a random walk through the log levels of some blocks of steps.

    It is shrunk by its t statistic, as James and Stein do, so most series get none.
    """
    length = max(min(len(counts), N_RECENT) // _N_BLOCKS, 1)
    n_blocks = min(len(counts) // length, 2 * _N_BLOCKS)
    seen, expected = (
        array[-n_blocks * length :].reshape(n_blocks, length, -1).sum(axis=1)
        for array in (counts, multipliers)
    )
    is_pair = (seen[1:] > 0) & (seen[:-1] > 0)
    changes = np.diff(np.log((seen + 0.5) / (expected + TINY)), axis=0) * is_pair
    n = is_pair.sum(axis=0)
    mean = changes.sum(axis=0) / n.clip(1)
    squares = ((changes - mean) ** 2 * is_pair).sum(axis=0)
    t_squared = mean**2 * n * (n - 1) / (squares + 1e-9)
    t_squared[n < _FEWEST_CHANGES] = 0
    mean *= 1 - _LEAST_T_SQUARED / np.maximum(t_squared, _LEAST_T_SQUARED)
    # A trend that has slowed is taken at its latest pace, and one that has turned is over.
    latest = changes[-2:].sum(axis=0) / 2
    slopes = mean.clip(np.minimum(latest, 0), np.maximum(latest, 0)) / length
    return Trend(slopes, (n + 1.0) * length)
