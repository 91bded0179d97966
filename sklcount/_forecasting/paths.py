"""Joint draws of the latent series beyond the last known count."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sklcount._forecasting.cloud import Cloud
from sklcount._kernels.kalman import StateSpace
from sklcount._typing import Floats, Ints
from sklcount.latent._arma import square_root

_CELLS_IN_BLOCK = 2**20


@dataclass(frozen=True)
class Future:
    """Rows at `steps`, none of which comes before the `cloud`."""

    cloud: Cloud
    system: StateSpace
    steps: Ints

    def latent_paths(
        self, n_paths: int, generator: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        """Blocks of rows in time order, each with its draws (n_paths, len(rows))."""
        order = np.argsort(self.steps)
        state, step = self._draw_states(n_paths, generator), self.cloud.step
        ar, noise = self.system.ar[:, None], self.system.noise[:, None]
        width = max(1, _CELLS_IN_BLOCK // n_paths)
        for rows in np.split(order, range(width, len(order), width)):
            block = np.empty((len(rows), n_paths))
            for values, row in zip(block, rows, strict=True):
                for _ in range(self.steps[row] - step):
                    shifted = state[1:]
                    state = ar * state[0] + noise * generator.normal(size=n_paths)
                    state[:-1] += shifted
                values[:], step = state[0], self.steps[row]
            yield rows, block.T

    def _draw_states(self, n_paths: int, generator: np.random.Generator) -> Floats:
        weights = np.exp(self.cloud.log_weights)
        chosen = generator.choice(len(weights), n_paths, p=weights / weights.sum())
        scatter = generator.normal(size=(len(self.system.ar), n_paths))
        return (
            self.cloud.states[:, chosen] + square_root(self.cloud.covariance) @ scatter
        )
