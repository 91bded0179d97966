"""Joint draws of the latent series beyond the last known count."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import Protocol

import numpy as np

from sklcount._forecasting.filtering.state import FilterState
from sklcount._forecasting.randomness import CELLS_IN_BLOCK, Blocks, Randomness
from sklcount._kernels.filters.kalman import StateSpace
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.latent import square_root


class LatentPaths(Protocol):
    """Anything that draws the latent values of some rows jointly, as `Future` does."""

    def latent_paths(self, randomness: Randomness) -> Blocks: ...


@record("future")
@dataclass(frozen=True)
class Future:
    """Rows at `steps`, none of which comes before the `state`."""

    state: FilterState
    system: StateSpace
    steps: Ints

    def latent_paths(self, randomness: Randomness) -> Blocks:
        """Blocks of rows in time order, each with its draws (n_paths, len(rows))."""
        order, n_paths = np.argsort(self.steps), randomness.n_paths
        series, step = self._series(randomness), self.state.step - 1
        width = max(1, CELLS_IN_BLOCK // n_paths)
        for rows in np.split(order, range(width, len(order), width)):
            block = np.empty((len(rows), n_paths))
            for values, row in zip(block, rows, strict=True):
                n_skipped, step = self.steps[row] - step - 1, self.steps[row]
                values[:] = next(islice(series, n_skipped, None))
            yield rows, block.T

    def _series(self, randomness: Randomness) -> Iterator[Floats]:
        """The draws at each step in turn, from the state's on."""
        # Entry k of the state first shows k steps later, so the rest can be left out.
        size = min(len(self.system.ar), int(self.steps.max()) - self.state.step + 1)
        state = self._draw_states(size, randomness)
        run = _run_short_memory if self.system.decay is None else _run_long_memory
        return run(
            self.system, state, map(randomness.shocks, count(self.state.step + 1))
        )

    def _draw_states(self, size: int, randomness: Randomness) -> Floats:
        n_paths, generator = randomness.n_paths, randomness.generator
        weights = np.exp(self.state.log_weights)
        chosen = generator.choice(len(weights), n_paths, p=weights / weights.sum())
        scatter = generator.normal(size=(size, n_paths))
        root = square_root(self.state.covariance[:size, :size])
        if randomness.fixed is not None:
            # The first step's shock is the part of the scatter that shows in that step.
            axis = root[0] / np.linalg.norm(root[0])
            shocks = randomness.shocks(self.state.step)
            scatter += np.outer(axis, shocks - axis @ scatter)
        return self.state.states[:size, chosen] + root @ scatter


def _run_short_memory(
    system: StateSpace, state: Floats, shocks: Iterator[Floats]
) -> Iterator[Floats]:
    size = len(state)
    ar, noise = system.ar[:size, None], system.noise[:size, None]
    # A seasonal series has few terms. Its state is a ring that begins at `head`.
    lags, head = np.flatnonzero((ar != 0) | (noise != 0)), 0
    ar, noise = ar[lags], noise[lags]
    while True:
        yield (latent := state[head].copy())
        state[head], head = 0.0, (head + 1) % size
        state[(head + lags) % size] += ar * latent + noise * next(shocks)


def _run_long_memory(
    system: StateSpace, state: Floats, shocks: Iterator[Floats]
) -> Iterator[Floats]:
    size = len(state)
    transition, noise = system.transition()[:size, :size], system.noise[:size, None]
    while True:
        yield state[0]
        state = transition @ state + noise * next(shocks)
