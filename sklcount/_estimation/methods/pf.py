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
    MAX_ROUNDS,
    SMALL_GAIN,
    Survey,
    climb_ep,
    estimate_at,
    exact_estimate,
    step_up,
    survey,
)
from sklcount._estimation.methods.independent import IndependentFit
from sklcount._estimation.methods.likelihood import Likelihood
from sklcount._estimation.optimizer.climb import Peak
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
    """Climb the EP likelihood, then finish on the particle likelihood."""
    if not problem.structure.size:
        return exact_estimate(problem, root.peak)
    likelihood, peak = climb_ep(problem, root)
    correction = first_correction(likelihood, peak.point, problem)
    n_particles = correction.n_particles

    # Newest first. Away from its own peak EP's Hessian may be flat, so all are kept.
    informations: list[Floats] = []
    for _ in range(MAX_ROUNDS):
        local = particle_survey(likelihood, peak, problem, n_particles)
        informations.insert(0, local.information)
        higher = step_up(likelihood, peak, local, problem)
        height = local.value + correction.mean
        problem.say(f"{n_particles} particles: log-likelihood {height:.3f}")
        if not higher.value > local.value + _small_gain(problem):
            peak = higher
            break
        moved = _replicate(likelihood, higher.point, n_particles, problem.seed)
        tilt = float(local.slope @ (higher.point - peak.point))
        higher = higher._replace(value=higher.value - tilt)
        gain, noise = higher.value + moved.mean - height, max(moved.sd, correction.sd)
        if not gain > -2 * noise:  # the slope was noise, or held only nearby
            peak = peak._replace(value=local.value, converged=higher.converged)
            break
        peak, correction = higher, moved

    peak = peak._replace(value=peak.value + correction.mean)
    estimate = estimate_at(problem, peak, *informations)
    return replace(estimate, log_likelihood_error=correction.error)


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


def particle_survey(
    likelihood: Likelihood, peak: Peak, problem: Problem, n_particles: int
) -> Survey:
    """A survey whose `gradient + slope` is the gradient of the particle likelihood."""
    genealogy = Genealogy.empty(problem.observations.stop, n_particles)

    def correct(is_centre: bool) -> float:
        return likelihood.correction(
            n_particles, problem.seed, genealogy, not is_centre
        )

    return survey(likelihood, peak, problem, correct)


def _small_gain(problem: Problem) -> float:
    """A gain that needs no new survey. The gain of a given move grows with the length."""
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
