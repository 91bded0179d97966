"""method='ep': the maximum of the deterministic EP approximation."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from sklcount._estimation.methods.independent import (
    IndependentFit,
    IndependentLikelihood,
)
from sklcount._estimation.methods.likelihood import Likelihood
from sklcount._estimation.methods.nesting import maximise_nested
from sklcount._estimation.optimizer.bfgs import Optimum, on_bound
from sklcount._estimation.optimizer.curvature import (
    covariance_from,
    differences,
    information_from,
)
from sklcount._estimation.optimizer.restarts import (
    Expansion,
    maximise_with_restarts,
)
from sklcount._estimation.problem import Estimate, Problem
from sklcount._typing import Bools, Floats
from sklcount.latent import Structure

_HESSIAN_TOLERANCE = 3e-7


def fit_ep(problem: Problem, root: IndependentFit) -> Estimate:
    """Maximise the EP likelihood, and check the result against the measured Hessian."""
    if not problem.structure.size:
        return exact_estimate(problem, root.optimum)
    likelihood, optimum = maximise_ep(problem, root)
    measure = partial(expand, likelihood, problem)
    optimum, expansions = maximise_with_restarts(
        likelihood, measure, optimum, problem.box(), problem
    )
    return estimate_at(problem, optimum, expansions[0].information)


def exact_estimate(problem: Problem, optimum: Optimum) -> Estimate:
    """The estimate under white noise, where nothing needs approximating."""
    hessian = -IndependentLikelihood(problem.regression).information(optimum.point)
    held = on_bound(optimum.point, problem.box())
    return estimate_at(problem, optimum, information_from(hessian, held))


def estimate_at(problem: Problem, optimum: Optimum, *informations: Floats) -> Estimate:
    """The estimate, with the first of the informations that determines the most."""
    log_likelihood = optimum.value + problem.regression.penalty(optimum.point)
    best, fewest = np.empty((0, 0)), len(optimum.point) + 1
    choices = _held(optimum.point, problem), on_bound(optimum.point, problem.box())
    for held, information in product(choices, informations):
        covariance = covariance_from(information_from(-information, held))
        if (n_unknown := np.isnan(covariance.diagonal()).sum()) < fewest:
            best, fewest = covariance, n_unknown
        if fewest <= held.sum():
            break
    return Estimate(
        optimum.point, best, log_likelihood, optimum.converged, optimum.n_iter
    )


def _held(point: Floats, problem: Problem) -> Bools:
    """The coordinates on a bound, where curvature gives no standard error.

    The likelihood mirrors itself at the edge of invertibility, so a moving average that
    ends there is at a true maximum.
    """
    held = on_bound(point, problem.box())
    held[problem.regression.size :] &= problem.structure.is_ar
    return held


def maximise_ep(problem: Problem, root: IndependentFit) -> tuple[Likelihood, Optimum]:
    likelihood = Likelihood(problem.regression, problem.structure)

    def objective_of(structure: Structure) -> Likelihood:
        likelihood.structure = structure
        return likelihood

    return likelihood, maximise_nested(problem, objective_of, root)


def expand(
    likelihood: Likelihood,
    problem: Problem,
    optimum: Optimum,
    correct: Callable[[bool], float] = lambda is_centre: 0.0,
) -> Expansion:
    """Measure the Hessian, and at the same points the slope of a correction."""

    def measure(point: Floats) -> Floats:
        value, gradient = likelihood(point)
        return np.append(gradient, correct(False) if np.isfinite(value) else np.nan)

    held, usual = _held(optimum.point, problem), likelihood.tolerance
    likelihood.tolerance = _HESSIAN_TOLERANCE
    value, gradient = likelihood(optimum.point)
    if not np.isfinite(value):  # rounding keeps EP from settling so finely
        likelihood.tolerance = usual
        value, gradient = likelihood(optimum.point)
    if np.isfinite(value):
        centre = np.append(gradient, correct(True))
        jacobian = differences(measure, centre, optimum, problem.box(), held)
    else:
        jacobian = np.zeros((len(gradient), len(gradient) + 1))
    likelihood.tolerance = usual
    information = information_from(jacobian[:, :-1], held)
    return Expansion(optimum.point, value, gradient, information, jacobian[:, -1])
