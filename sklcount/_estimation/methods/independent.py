"""The model with independent counts: a GLM, and the start of every other fit."""

import math
from typing import NamedTuple

import numpy as np

from sklcount._estimation.optimizer.boundary import reach_boundaries
from sklcount._estimation.optimizer.climb import Peak, climb
from sklcount._estimation.optimizer.curvature import cautious_inverse
from sklcount._estimation.problem import Problem
from sklcount._estimation.regression import Regression
from sklcount._typing import Floats

_STEPS_PER_HESSIAN = 8


class IndependentFit(NamedTuple):
    """The maximum under white noise, and the moment estimates it was reached from."""

    peak: Peak
    start: Floats


class IndependentLikelihood:
    """The sum of the marginal log probabilities, less the penalty."""

    def __init__(self, regression: Regression) -> None:
        self.regression = regression

    def terms(self, predictors: Floats) -> tuple[Floats, Floats]:
        """Each distinct row's log probability, and its gradient in the predictors."""
        regression = self.regression
        return regression.family.log_pmf_terms(
            predictors, regression.counts, regression.trials
        )

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        regression = self.regression
        log_pmf, scores = self.terms(regression.predictors(point))
        value = float(np.add.reduce(log_pmf * regression.weights))
        gradient = regression.pull_back(scores * regression.weights, len(point))
        value -= regression.penalty(point, gradient)
        return value if math.isfinite(value + gradient.sum()) else -math.inf, gradient

    def information(self, point: Floats) -> Floats:
        """The negative Hessian. Rows are separate, so one difference serves them all."""
        regression = self.regression
        predictors = regression.predictors(point)
        scores = self.terms(predictors)[1]
        information = np.empty((regression.size, regression.size))
        for k, block in enumerate(regression.slices):
            step = 1e-5 / max(1.0, math.sqrt(np.mean(scores[k] ** 2)))
            moved = predictors.copy()
            moved[k] += step
            bends = (scores - self.terms(moved)[1]) * (regression.weights / step)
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
        (IndependentFit(_climb_from(point, problem), point) for point in points),
        key=lambda fit: fit.peak.value,
    )
    if not math.isfinite(best.peak.value):
        raise ValueError(
            f"y has counts that are impossible under marginal={regression.family!r} at "
            "its starting values. Choose another marginal, or set fit_intercept=True."
        )
    problem.say(f"independent counts: log-likelihood {best.peak.value:.3f}")
    return best


def _climb_from(point: Floats, problem: Problem) -> Peak:
    likelihood = IndependentLikelihood(problem.regression)
    box = problem.regression.lower, problem.regression.upper
    n_iter, last_value = 0, -math.inf
    while True:
        # Curvature changes by orders of magnitude on the way from a constant mean.
        spread = cautious_inverse(likelihood.information(point), floor=1e-3)
        allowed = min(_STEPS_PER_HESSIAN, problem.max_iter - n_iter)
        peak = climb(likelihood, point, spread, box, problem.tol, allowed)
        n_iter += peak.n_iter
        if peak.converged or n_iter >= problem.max_iter or not peak.value > last_value:
            peak = peak._replace(n_iter=n_iter)
            return reach_boundaries(likelihood, peak, problem, box)
        point, last_value = peak.point, peak.value
