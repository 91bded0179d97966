"""method='ep': the maximum of the deterministic EP approximation."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from sklcount._estimation.methods.independent import (
    IndependentFit,
    IndependentLikelihood,
)
from sklcount._estimation.methods.likelihood import Likelihood
from sklcount._estimation.methods.nesting import climb_nested
from sklcount._estimation.optimizer.climb import Peak, climb, on_bound
from sklcount._estimation.optimizer.curvature import (
    cautious_inverse,
    covariance_from,
    differences,
    information_from,
)
from sklcount._estimation.problem import Estimate, Problem
from sklcount._typing import Bools, Floats
from sklcount.latent import Structure

#: A step that gains less moves each estimate by under a tenth of its standard error,
#: so what was measured before it still holds.
SMALL_GAIN = 0.005
MAX_ROUNDS = 8
_SURVEY_TOLERANCE = 3e-7


class Survey(NamedTuple):
    """The surroundings of a point."""

    value: float
    gradient: Floats
    information: Floats
    #: The gradient of a correction to the likelihood.
    slope: Floats


def fit_ep(problem: Problem, root: IndependentFit) -> Estimate:
    """Climb the EP likelihood, and check the peak against the measured Hessian."""
    if not problem.structure.size:
        return exact_estimate(problem, root.peak)
    likelihood, peak = climb_ep(problem, root)
    for _ in range(MAX_ROUNDS):
        local = survey(likelihood, peak, problem)
        peak = step_up(likelihood, peak, local, problem)
        if peak.value < local.value + SMALL_GAIN:
            break
    return estimate_at(problem, peak, local.information)


def exact_estimate(problem: Problem, peak: Peak) -> Estimate:
    """The estimate under white noise, where nothing needs approximating."""
    hessian = -IndependentLikelihood(problem.regression).information(peak.point)
    held = on_bound(peak.point, problem.box())
    return estimate_at(problem, peak, information_from(hessian, held))


def estimate_at(problem: Problem, peak: Peak, *informations: Floats) -> Estimate:
    """The estimate, with the first of the informations that determines the most."""
    log_likelihood = peak.value + problem.regression.penalty(peak.point)
    best, fewest = np.empty((0, 0)), len(peak.point) + 1
    choices = _held(peak.point, problem), on_bound(peak.point, problem.box())
    for held, information in product(choices, informations):
        covariance = covariance_from(information_from(-information, held))
        if (n_unknown := np.isnan(covariance.diagonal()).sum()) < fewest:
            best, fewest = covariance, n_unknown
        if fewest <= held.sum():
            break
    return Estimate(peak.point, best, log_likelihood, peak.converged, peak.n_iter)


def _held(point: Floats, problem: Problem) -> Bools:
    """The coordinates on a bound, where curvature gives no standard error.

    The likelihood mirrors itself at the edge of invertibility, so a moving average that
    ends there is at a true peak.
    """
    held = on_bound(point, problem.box())
    held[problem.regression.size :] &= problem.structure.is_ar
    return held


def climb_ep(problem: Problem, root: IndependentFit) -> tuple[Likelihood, Peak]:
    likelihood = Likelihood(problem.regression, problem.structure)

    def objective_of(structure: Structure) -> Likelihood:
        likelihood.structure = structure
        return likelihood

    return likelihood, climb_nested(problem, objective_of, root)


def survey(
    likelihood: Likelihood,
    peak: Peak,
    problem: Problem,
    correct: Callable[[bool], float] = lambda is_centre: 0.0,
) -> Survey:
    """Measure the Hessian, and at the same points the slope of a correction."""

    def measure(point: Floats) -> Floats:
        value, gradient = likelihood(point)
        return np.append(gradient, correct(False) if np.isfinite(value) else np.nan)

    held, usual = _held(peak.point, problem), likelihood.tolerance
    likelihood.tolerance = _SURVEY_TOLERANCE
    value, gradient = likelihood(peak.point)
    if not np.isfinite(value):  # rounding keeps EP from settling so finely
        likelihood.tolerance = usual
        value, gradient = likelihood(peak.point)
    if np.isfinite(value):
        centre = np.append(gradient, correct(True))
        jacobian = differences(measure, centre, peak, problem.box(), held)
    else:
        jacobian = np.zeros((len(gradient), len(gradient) + 1))
    likelihood.tolerance = usual
    information = information_from(jacobian[:, :-1], held)
    return Survey(value, gradient, information, jacobian[:, -1])


def step_up(
    likelihood: Likelihood, peak: Peak, local: Survey, problem: Problem
) -> Peak:
    """Climb from a surveyed point, with the correction taken as linear.

    A unit Gaussian about the point keeps the line from running away along a ridge.
    """
    if peak.n_iter >= problem.max_iter or not np.isfinite(local.value):
        return peak._replace(converged=False)

    def tilted(point: Floats) -> tuple[float, Floats]:
        (value, gradient), move = likelihood(point), point - peak.point
        return value + move.dot(local.slope - 0.5 * move), gradient + local.slope - move

    new = climb(
        tilted,
        peak.point,
        cautious_inverse(local.information),
        problem.box(),
        problem.tol,
        problem.max_iter - peak.n_iter,
        (local.value, local.gradient + local.slope),
    )
    move = new.point - peak.point
    return new._replace(
        value=new.value + 0.5 * move.dot(move), n_iter=peak.n_iter + new.n_iter
    )
