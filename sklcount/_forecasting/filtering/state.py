"""The filtering law of the latent state, and how new intervals move it on."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklcount._inputs import Rows
from sklcount._kernels.filters.ep import Propagation
from sklcount._kernels.filters.guide import make_guide
from sklcount._kernels.filters.kalman import VARIANCE, StateSpace, filter_sites
from sklcount._kernels.filters.particle import Particles, run_filter, start_particles
from sklcount._saving import record
from sklcount._typing import Floats, Ints

# The last steps of the training series are filtered by particles, and those before
# them by EP alone. The particles take over where EP's error has time to fade.
_EP_STEPS = 4000
_PARTICLE_STEPS = (10, 300)
_FADED = 0.02

MOST_PARTICLES = 4096

# Saved here, so that no kernel's cache depends on the saved format.
record("state space")(StateSpace)


@record("latent forecast")
class LatentForecast(NamedTuple):
    """The law of Z in each row: a mixture of Gaussians with a common variance."""

    points: Floats  #: (n, 2, M) their means, then their probabilities
    sds: Floats  #: (n,)

    @classmethod
    def join(cls, parts: Sequence["LatentForecast"]) -> "LatentForecast":
        """The rows of all the `parts` in turn."""
        sds, first = np.concatenate([part.sds for part in parts]), 0
        points = np.zeros((len(sds), 2, max(part.points.shape[2] for part in parts)))
        for part in parts:
            n_rows, _, n_points = part.points.shape
            points[first : first + n_rows, :, :n_points] = part.points
            first += n_rows
        return cls(points, sds)

    def take(self, rows: Ints) -> "LatentForecast":
        return LatentForecast(self.points[rows], self.sds[rows])


@record("filter state")
@dataclass(frozen=True)
class FilterState:
    """The law of the state at `step`, given all earlier counts.

    It is a mixture of Gaussians about the particles, with a common covariance.
    """

    step: int
    states: Floats  #: (size, N)
    log_weights: Floats  #: (N,)
    covariance: Floats  #: (size, size)

    @classmethod
    def stationary(
        cls, step: int, system: StateSpace, n_particles: int
    ) -> "FilterState":
        particles = start_particles(np.zeros(len(system.ar)), n_particles)
        return cls(step, *particles, system.covariance)

    @property
    def n_particles(self) -> int:
        return len(self.log_weights)

    def advance(
        self,
        bounds: Floats,
        system: StateSpace,
        seed: int,
        wanted: Ints | None = None,
        sites: Floats | None = None,
    ) -> tuple["FilterState", LatentForecast]:
        """Take in the `bounds` (2, n) of the next steps, and predict those `wanted`.

        `wanted` counts from this state's step. Sites look ahead, so with them only the
        new state is a filtering law.
        """
        wanted = np.empty(0, np.int64) if wanted is None else wanted
        # Copies, since a model loaded from a memory map cannot be written to.
        particles = Particles(np.array(self.states), np.array(self.log_weights))
        lower, upper = bounds
        guide = make_guide(lower, upper, system, np.array(self.covariance), sites)
        run = run_filter(
            lower,
            upper,
            system.ar,
            guide,
            particles,
            seed,
            first_step=self.step,
            wanted=wanted,
        )
        latent = LatentForecast(
            run.points.copy(), np.sqrt(guide.laws[VARIANCE, wanted])
        )
        return FilterState(
            self.step + bounds.shape[1], *particles, guide.covariance
        ), latent


def bounds_on_grid(evidence: Rows, first: int, stop: int) -> Floats:
    """The bounds of some rows, laid out (2, n) over first..stop-1 with open gaps."""
    assert evidence.bounds is not None
    grid = np.empty((2, stop - first))
    grid[0], grid[1] = -np.inf, np.inf
    inside = (evidence.steps >= first) & (evidence.steps < stop)
    grid[:, evidence.steps[inside] - first] = evidence.bounds[inside].T
    return grid


def state_after(
    evidence: Rows,
    system: StateSpace,
    seed: int,
    least_particles: int,
    most_particles: int,
) -> FilterState:
    """The state that follows a whole series, by the guided filter."""
    stop, size = evidence.stop, len(system.ar)
    if size == 1 and not system.ar[0]:
        return FilterState.stationary(stop, system, 1)
    first = int(evidence.steps[0])
    if system.decay is None:  # a short memory has forgotten the rest
        first = max(first, stop - _EP_STEPS - 10 * size)
    grid = bounds_on_grid(evidence, first, stop)
    approximation = Propagation(stop - first)(grid[0], grid[1], system, 1e-3)
    sites = approximation.sites
    sites = sites if approximation.settled else np.zeros_like(sites)

    predicted, cross = np.empty((2, stop - first)), np.empty((stop - first, size))

    def filter_until(n_steps: int) -> tuple[Floats, Floats]:
        mean, covariance = np.zeros(size), system.covariance.copy()
        filter_sites(system, sites, n_steps, mean, covariance, predicted, cross)
        return mean, covariance

    filter_until(stop - first)
    is_seen = np.isfinite(grid[0]) | np.isfinite(grid[1])
    follows_count = np.r_[False, is_seen[:-1]] if is_seen[:-1].any() else slice(None)
    variance_ratio = (
        predicted[VARIANCE, follows_count].mean() / system.noise[0] ** 2 - 1
    )
    n_particles = min(
        max(_particles_for(variance_ratio), least_particles), most_particles
    )

    handover = max(0, stop - first - _memory(system)) if approximation.settled else 0
    mean, covariance = filter_until(handover)
    state = FilterState(
        first + handover, *start_particles(mean, n_particles), covariance
    )
    tail = grid[:, handover:].copy()
    return state.advance(tail, system, seed, sites=sites[:, handover:].copy())[0]


def _particles_for(variance_ratio: float) -> int:
    """Particles for a state whose variance is `variance_ratio` times the innovation's."""
    return (128, 256, 512, 2048)[bisect((0.03, 0.3, 1.0), variance_ratio)]


def _memory(system: StateSpace) -> int:
    """The number of steps after which the state hardly matters, within limits."""
    size = len(system.ar)
    if system.decay is not None:
        return _PARTICLE_STEPS[1] + size
    # Both polynomials forget at least as fast as the sum of their coefficients implies.
    rate = max(
        np.abs(system.ar).sum(), np.abs(system.noise[1:]).sum() / system.noise[0]
    )
    steps = size * np.log(_FADED) / np.log(np.clip(rate, 0.01, 0.999))
    return int(np.clip(steps, *_PARTICLE_STEPS)) + size
