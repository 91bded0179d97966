"""The model with independent counts: a GLM, and the start of every other fit."""

import math
from typing import NamedTuple

import numpy as np

from sklcount._estimation.optimizer.bfgs import Optimum
from sklcount._estimation.optimizer.boundary import reach_boundaries
from sklcount._estimation.optimizer.restarts import (
    Expansion,
    maximise_with_restarts,
)
from sklcount._estimation.problem import Problem
from sklcount._estimation.regression import Regression
from sklcount._typing import Floats

_STEPS_PER_HESSIAN = 8


class IndependentFit(NamedTuple):
    """The maximum under white noise, and the moment estimates it was reached from."""

    optimum: Optimum
    start: Floats


class IndependentLikelihood:
    """The sum of the marginal log probabilities, less the penalty."""

    def __init__(self, regression: Regression) -> None:
        self.regression = regression

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        regression = self.regression
        log_pmf, scores = regression.log_pmf_terms(regression.predictors(point))
        value = float(np.add.reduce(log_pmf * regression.weights))
        gradient = regression.pull_back(scores * regression.weights, len(point))
        value -= regression.penalty(point, gradient)
        return value if math.isfinite(value + gradient.sum()) else -math.inf, gradient

    def information(self, point: Floats) -> Floats:
        """The negative Hessian. Rows are separate, so one difference serves them all."""
        regression = self.regression
        predictors = regression.predictors(point)
        scores = regression.log_pmf_terms(predictors)[1]
        information = np.empty((regression.size, regression.size))
        for k, block in enumerate(regression.slices):
            step = 1e-5 / max(1.0, math.sqrt(np.mean(scores[k] ** 2)))
            moved = predictors.copy()
            moved[k] += step
            bends = (scores - regression.log_pmf_terms(moved)[1]) * (
                regression.weights / step
            )
            weighted = regression.basis * bends[regression.owners]
            information[block] = np.einsum(
                "in,jn->ij", regression.basis[block], weighted
            )
        information += regression.penalty_matrix.T @ regression.penalty_matrix
        return np.nan_to_num(0.5 * (information + information.T), posinf=0, neginf=0)


def fit_independent(problem: Problem) -> IndependentFit:
    """Maximise the likelihood of independent counts from each of the family's starts."""
    regression, seen = problem.regression, problem.observations
    starts = regression.family.start(seen.counts, seen.trials, seen.exposure)
    points = [regression.constant_point(start) for start in starts]
    best = max(
        (IndependentFit(_maximise_from(point, problem), point) for point in points),
        key=lambda fit: fit.optimum.value,
    )
    if not math.isfinite(best.optimum.value):
        raise ValueError(
            f"y has counts that are impossible under marginal={regression.family!r} at "
            "its starting values. Choose another marginal, or set fit_intercept=True."
        )
    problem.say(f"independent counts: log-likelihood {best.optimum.value:.3f}")
    return best


def _maximise_from(point: Floats, problem: Problem) -> Optimum:
    likelihood = IndependentLikelihood(problem.regression)
    box = problem.regression.lower, problem.regression.upper

    def expand(centre: Optimum) -> Expansion:
        # Curvature changes by orders of magnitude on the way from a constant mean.
        return Expansion(
            centre.point,
            *likelihood(centre.point),
            likelihood.information(centre.point),
            floor=1e-3,
            run_length=_STEPS_PER_HESSIAN,
        )

    optimum, _ = maximise_with_restarts(
        likelihood, expand, Optimum.at(point), box, problem, small_gain=0.0
    )
    return reach_boundaries(likelihood, optimum, problem, box)
