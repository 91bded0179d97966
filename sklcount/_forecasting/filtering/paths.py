"""Joint draws of the latent series beyond the last known count."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sklcount._forecasting.filtering.state import FilterState
from sklcount._kernels.filters.kalman import StateSpace
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.latent import square_root

_CELLS_IN_BLOCK = 2**20


@record("future")
@dataclass(frozen=True)
class Future:
    """Rows at `steps`, none of which comes before the `state`."""

    state: FilterState
    system: StateSpace
    steps: Ints

    def latent_paths(
        self, n_paths: int, generator: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        """Blocks of rows in time order, each with its draws (n_paths, len(rows))."""
        order = np.argsort(self.steps)
        series, step = self._series(n_paths, generator), self.state.step - 1
        width = max(1, _CELLS_IN_BLOCK // n_paths)
        for rows in np.split(order, range(width, len(order), width)):
            block = np.empty((len(rows), n_paths))
            for values, row in zip(block, rows, strict=True):
                n_skipped, step = self.steps[row] - step - 1, self.steps[row]
                values[:] = next(islice(series, n_skipped, None))
            yield rows, block.T

    def _series(self, n_paths: int, generator: np.random.Generator) -> Iterator[Floats]:
        """The draws at each step in turn, from the state's on."""
        # Entry k of the state first shows k steps later, so the rest can be left out.
        size = min(len(self.system.ar), int(self.steps.max()) - self.state.step + 1)
        state = self._draw_states(size, n_paths, generator)
        ar, noise = self.system.ar[:size, None], self.system.noise[:size, None]
        # A seasonal series has few terms. Its state is a ring that begins at `head`.
        lags, head = np.flatnonzero((ar != 0) | (noise != 0)), 0
        ar, noise = ar[lags], noise[lags]
        while True:
            yield (latent := state[head].copy())
            state[head], head = 0.0, (head + 1) % size
            shocks = generator.normal(size=n_paths)
            state[(head + lags) % size] += ar * latent + noise * shocks

    def _draw_states(
        self, size: int, n_paths: int, generator: np.random.Generator
    ) -> Floats:
        weights = np.exp(self.state.log_weights)
        chosen = generator.choice(len(weights), n_paths, p=weights / weights.sum())
        scatter = generator.normal(size=(size, n_paths))
        root = square_root(self.state.covariance[:size, :size])
        return self.state.states[:size, chosen] + root @ scatter
