"""The dependence between steps given all the counts, as a Gaussian copula."""

from dataclasses import dataclass, replace

import numpy as np

from sklcount._forecasting.randomness import CELLS_IN_BLOCK, Blocks, Randomness
from sklcount._kernels.filters.cavities import cavities
from sklcount._kernels.filters.kalman import PRECISION, SLOPE, StateSpace
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.latent import square_root

# Longer runs of rows are drawn independently of each other, so the cost stays linear.
_ROWS_IN_RUN = 1024
#: Counts further than this from a run hardly change its correlations.
_MARGIN = 2000


@record("smoothed copula")
@dataclass(frozen=True, eq=False)
class SmoothedCopula:
    """The correlations of some `steps` under the Gaussian posterior that EP gives."""

    system: StateSpace
    precisions: Floats  #: of the sites of all the steps
    steps: Ints  #: of the rows, as places among those

    def take(self, rows: Ints) -> "SmoothedCopula":
        return replace(self, steps=self.steps[rows])

    def normal_scores(self, randomness: Randomness) -> Blocks:
        """Blocks of rows in time order, each with its standard normal draws."""
        order, n_paths = np.argsort(self.steps), randomness.n_paths
        width = max(1, CELLS_IN_BLOCK // n_paths)
        for run in np.split(order, range(_ROWS_IN_RUN, len(order), _ROWS_IN_RUN)):
            root = square_root(self._correlations(self.steps[run]))
            shocks = randomness.generator.normal(size=(n_paths, len(run)))
            for first in range(0, len(run), width):
                some = slice(first, first + width)
                yield run[some], shocks @ root[some].T

    def _correlations(self, steps: Ints) -> Floats:
        """A unit slope at one step moves each posterior mean by their covariance."""
        first = max(steps[0] - _MARGIN, 0)
        precisions, steps = self.precisions[first : steps[-1] + _MARGIN], steps - first
        sites = np.zeros((3, len(precisions)))
        sites[PRECISION], covariance = precisions, np.empty((len(steps), len(steps)))
        for row, step in enumerate(steps):
            sites[SLOPE] = np.arange(len(precisions)) == step
            mean, variance = cavities(self.system, sites)[:, steps]
            moved = mean + variance * sites[SLOPE, steps]
            covariance[row] = moved / (1 + precisions[steps] * variance)
        sds = np.sqrt(covariance.diagonal())
        return (covariance + covariance.T) / (2 * np.outer(sds, sds))
