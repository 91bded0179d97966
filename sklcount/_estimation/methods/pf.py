"""method='pf': the maximum of the particle likelihood.

The particle log-likelihood is EP's plus a small correction. EP's gradient is analytic.
The correction's is taken by differences, with common random numbers and the genealogy
held fixed, at the points that the Hessian needs anyway. There the sites follow the
parameters, so the gradient is as free of noise as the correction itself; with the
sites frozen it would be as noisy as the unguided filter's.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklcount._estimation.methods.ep import (
    estimate_at,
    exact_estimate,
    expand,
    maximise_ep,
)
from sklcount._estimation.methods.independent import IndependentFit
from sklcount._estimation.methods.likelihood import Likelihood
from sklcount._estimation.optimizer.bfgs import Optimum
from sklcount._estimation.optimizer.restarts import (
    SMALL_GAIN,
    Expansion,
    maximise_with_restarts,
)
from sklcount._estimation.problem import Estimate, Problem
from sklcount._kernels.filters.particle import Genealogy
from sklcount._typing import Floats

_FEWEST, _MOST = 16, 1024
_N_REPLICATES = 4
#: The standard deviation of one run's log-likelihood that "auto" aims at, per 1,000
#: counts. On a longer series it may grow, since the standard errors shrink in step.
_TARGET_ERROR = 0.02
_MOST_PARTICLE_STEPS = 16_000_000
_MOST_SLACK = 100.0


class Correction(NamedTuple):
    """The mean of independent runs, and the standard deviation of one."""

    mean: float
    sd: float
    n_particles: int

    @property
    def error(self) -> float:
        """The standard error of the mean."""
        return self.sd / math.sqrt(_N_REPLICATES)


def fit_pf(problem: Problem, root: IndependentFit) -> Estimate:
    """Maximise the EP likelihood, then finish on the particle likelihood."""
    if not problem.structure.size:
        return exact_estimate(problem, root.optimum)
    optimum, expansions, error = finish(*maximise_ep(problem, root), problem)
    # Away from its own maximum EP's Hessian may be flat, so the earlier ones may serve.
    estimate = estimate_at(problem, optimum, *(e.information for e in expansions))
    return replace(estimate, log_likelihood_error=error)


def finish(
    likelihood: Likelihood, optimum: Optimum, problem: Problem
) -> tuple[Optimum, list[Expansion], float]:
    """From EP's maximum to the particle likelihood's, with its Monte Carlo error."""
    correction = first_correction(likelihood, optimum.point, problem)
    n_particles = correction.n_particles

    def measure(centre: Optimum) -> Expansion:
        local = expand_with_particles(likelihood, centre, problem, n_particles)
        problem.say(
            f"{n_particles} particles: log-likelihood {local.value + correction.mean:.3f}"
        )
        return local

    def accept(start: Expansion, end: Optimum) -> bool:
        """Whether fresh runs confirm the gain. The slope may be noise, or only local."""
        nonlocal correction
        assert start.slope is not None
        moved = _replicate(likelihood, end.point, n_particles, problem.seed)
        gain_of_ep = end.value - start.value - start.slope @ (end.point - start.point)
        gain, noise = (
            gain_of_ep + moved.mean - correction.mean,
            max(moved.sd, correction.sd),
        )
        if not gain > -2 * noise:
            return False
        correction = moved
        return True

    optimum, expansions = maximise_with_restarts(
        likelihood,
        measure,
        optimum,
        problem.box(),
        problem,
        _small_gain(problem),
        accept,
    )
    optimum = optimum._replace(value=optimum.value + correction.mean)
    return optimum, expansions, correction.error


def first_correction(
    likelihood: Likelihood, point: Floats, problem: Problem
) -> Correction:
    """The correction at a point, by the problem's particles or by as many as it needs."""
    if problem.n_particles:
        return _replicate(likelihood, point, problem.n_particles, problem.seed)
    trial = _replicate(likelihood, point, _FEWEST, problem.seed)
    if (n_particles := _enough(trial.sd, problem)) == _FEWEST:
        return trial
    return _replicate(likelihood, point, n_particles, problem.seed)


def expand_with_particles(
    likelihood: Likelihood, optimum: Optimum, problem: Problem, n_particles: int
) -> Expansion:
    """An expansion whose `gradient + slope` is the gradient of the particle likelihood."""
    genealogy = Genealogy.empty(problem.observations.stop, n_particles)

    def correct(is_centre: bool) -> float:
        return likelihood.correction(
            n_particles, problem.seed, genealogy, not is_centre
        )

    return expand(likelihood, problem, optimum, correct)


def _small_gain(problem: Problem) -> float:
    """A gain that needs no restart. That of a given move grows with the length."""
    return SMALL_GAIN * min(_thousands(problem), _MOST_SLACK)


def _thousands(problem: Problem) -> float:
    return max(1.0, len(problem.observations.counts) / 1000)


def _replicate(
    likelihood: Likelihood, point: Floats, n_particles: int, seed: int
) -> Correction:
    if not math.isfinite(likelihood(point)[0]):
        return Correction(0.0, math.inf, n_particles)
    runs = np.array(
        [likelihood.correction(n_particles, seed + 1 + k) for k in range(_N_REPLICATES)]
    )
    # It is the likelihood, not its log, that each run estimates without bias.
    mean = np.logaddexp.reduce(runs) - math.log(_N_REPLICATES)
    return Correction(float(mean), float(runs.std(ddof=1)), n_particles)


def _enough(sd_of_fewest: float, problem: Problem) -> int:
    """The power of two that should bring the error down to its target."""
    target = _TARGET_ERROR * math.sqrt(_thousands(problem))
    # The lattice makes the error fall a little faster than the square root.
    wanted = _FEWEST * min(sd_of_fewest / target, 1e3) ** 1.6
    n_particles = _FEWEST
    most = min(_MOST, _MOST_PARTICLE_STEPS // problem.observations.stop)
    while n_particles < wanted and 2 * n_particles <= most:
        n_particles *= 2
    return n_particles
