"""P-values that allow for the search, from the same search in simulated series."""

import math

import numpy as np

from sklcount._estimation.events.ratios import BestEvent, NullModel
from sklcount._typing import Floats

_BATCH, _MOST_SERIES = 24, 120
# A verdict is in doubt within this distance of log p from log level, over √n_series.
# That is three standard errors.
_DOUBT = 8.0
# The greatest of many χ²(1) statistics has a Gumbel law of this scale.
_LEAST_SCALE = 2.0


class Bootstrap:
    """Simulated statistics of each kind of event, added while a verdict is in doubt.

    All the tests of a search share them, since the law of a likelihood ratio depends
    little on the parameters.
    """

    def __init__(self, n_kinds: int, level: float, seed: int) -> None:
        self.level, self.generator = level, np.random.default_rng(seed)
        self.statistics: list[list[float]] = [[] for _ in range(n_kinds)]

    def p_values(self, candidates: list[BestEvent], null: NullModel) -> Floats:
        """For the best event of each kind, found against `null`."""
        while kinds := self._in_doubt(candidates):
            for each in null.simulated_candidates(kinds, _BATCH, self.generator):
                self.statistics[each.kind].append(each.statistic)
        return np.array(list(map(self._p_value, candidates)))

    def _in_doubt(self, candidates: list[BestEvent]) -> list[int]:
        """The kinds whose p-value is near the level, unless one is clearly below it."""
        sizes = np.array(list(map(len, self.statistics)))
        if not sizes.any():
            return list(range(len(sizes)))
        p_values = np.array(list(map(self._p_value, candidates)))
        distances = np.log(p_values / self.level) * np.sqrt(sizes) / _DOUBT
        is_open = (distances < 1) & (sizes < _MOST_SERIES) & (distances.min() > -1)
        return np.flatnonzero(is_open).tolist()

    def _p_value(self, candidate: BestEvent) -> float:
        """From a Gumbel law with the kind's moments, and Šidák's allowance for kinds."""
        if not candidate.statistic:  # no row can have such an event
            return 1.0
        simulated = np.array(self.statistics[candidate.kind])
        scale = max(simulated.std(ddof=1) * math.sqrt(6) / math.pi, _LEAST_SCALE)
        reduced = (candidate.statistic - simulated.mean()) / scale + np.euler_gamma
        return -np.expm1(-len(self.statistics) * np.exp(-reduced))
