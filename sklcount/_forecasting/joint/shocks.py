"""Join series that have laws of their own, through the shocks that drive them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sklcount._checks import draw_seed
from sklcount._forecasting.joint.loadings import MOST_SHARED
from sklcount._forecasting.joint.persistence import Persistence
from sklcount._forecasting.randomness import Randomness, by_step, normals
from sklcount._saving import record
from sklcount._typing import Floats, Ints

_MOST_STEPS_IN_BLOCK = 32
_CELLS_KEPT = 2**23


@record("common shocks")
@dataclass(frozen=True, eq=False)
class CommonShocks:
    """Factors in the shocks of several series.

    The shocks of series i and j at two steps have the correlation bᵢ·bⱼ K, for loadings b
    and the factors' own correlation K. Yet each series' shocks stay white noise, since its
    own part makes up the difference, and so its law does not change. Longer spans are cut
    into independent blocks.
    """

    loadings: Floats  #: (n_series, n_factors)
    persistence: Persistence
    #: For each series, its own step at which the span begins.
    firsts: Ints
    n_steps: int

    def take(self, series: Ints) -> "CommonShocks":
        return replace(self, loadings=self.loadings[series], firsts=self.firsts[series])

    def of_each_series(self, randomness: Randomness) -> Iterator[Randomness]:
        width = min(self.n_steps, _MOST_STEPS_IN_BLOCK)
        correlations = self.persistence.correlations(np.arange(1, width + 1))
        spectrum, axes = np.linalg.eigh(correlations)
        shape = width, randomness.n_paths, self.loadings.shape[1]
        seed = draw_seed(randomness.generator)

        @lru_cache(max(_CELLS_KEPT // int(np.prod(shape)), 1))
        def factors(block: int) -> Floats:
            return normals(seed, block, shape)

        for loadings, first in zip(self.loadings, self.firsts.tolist(), strict=True):
            draw = _mixer(loadings, spectrum, axes, factors, randomness.generator)
            yield replace(randomness, fixed=by_step(draw, width, first))


def _mixer(
    loadings: Floats,
    spectrum: Floats,
    axes: Floats,
    factors: Callable[[int], Floats],
    generator: np.random.Generator,
) -> Callable[[int], Floats]:
    """From a block to one series' shocks, mixed along each eigenvector of K in turn."""
    length, seed = float(np.linalg.norm(loadings)), draw_seed(generator)
    shares = _capped(length**2 * spectrum)[:, None]
    direction = loadings / max(length, 1e-300)

    def draw(block: int) -> Floats:
        common = factors(block) @ direction
        own = normals(seed, block, common.shape)
        return axes @ (np.sqrt(shares) * common + np.sqrt(1 - shares) * own)

    return draw


def _capped(shares: Floats) -> Floats:
    """Increasing shares with the same sum, in which the lesser take what is too much."""
    shares = shares.copy()
    for k in range(len(shares) - 1, 0, -1):
        if shares[k] <= MOST_SHARED:
            break
        shares[:k] *= 1 + (shares[k] - MOST_SHARED) / shares[:k].sum()
    return np.minimum(shares, MOST_SHARED)
