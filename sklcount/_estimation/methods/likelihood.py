"""The EP likelihood with its gradient, and the particle filter's correction to it."""

import math

import numpy as np

from sklcount._estimation.methods.independent import IndependentLikelihood
from sklcount._estimation.optimizer.bfgs import Objective
from sklcount._estimation.problem import Problem
from sklcount._estimation.regression import Regression
from sklcount._kernels.filters.ep import Approximation, Propagation
from sklcount._kernels.filters.guide import Guide, make_guide
from sklcount._kernels.filters.kalman import StateSpace
from sklcount._kernels.filters.particle import Genealogy, run_filter, start_particles
from sklcount._kernels.linear import gather_bounds, scatter_gradient
from sklcount._typing import Floats
from sklcount.latent import Structure

# EP's tolerance while maximising. The value's error goes with its square times the length,
# so past this length it tightens, or BFGS would chase noise.
_EP_TOLERANCE, _LONG_SERIES = 1e-4, 2000


def likelihood_of(problem: Problem) -> Objective:
    """The penalised log-likelihood: exact under white noise, and otherwise EP's."""
    if not problem.structure.size:
        return IndependentLikelihood(problem.regression)
    return Likelihood(problem.regression, problem.structure)


class Likelihood:
    """Σ log marginal probability + EP's log copula ratio, less the penalty.

    `structure` and `tolerance` may be changed between calls, and EP stays warm.
    """

    _system: StateSpace
    _approximation: Approximation

    def __init__(self, regression: Regression, structure: Structure) -> None:
        self.regression, self.structure = regression, structure
        n_steps = len(regression.row_of_step)
        self.tolerance = _EP_TOLERANCE * min(1.0, math.sqrt(_LONG_SERIES / n_steps))
        self._propagate, self._bounds = Propagation(n_steps), np.empty((2, n_steps))
        self._lower, self._upper = self._bounds
        self._guide: Guide | None = None

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        regression, structure = self.regression, self.structure
        intervals = regression.intervals(regression.predictors(point))
        value = float(np.add.reduce(intervals.log_pmf * regression.weights))
        if not math.isfinite(value):
            return -math.inf, np.full(len(point), np.nan)

        rows = regression.row_of_step
        gather_bounds(intervals.lower, intervals.upper, rows, self._bounds)
        coefficients, jacobian = structure.coefficients(point[regression.size :])
        self._system, self._guide = structure.state_space(coefficients), None
        self._approximation = ep = self._propagate(
            self._lower, self._upper, self._system, self.tolerance
        )

        by_predictor = intervals.log_pmf_gradient * regression.weights
        scatter_gradient(
            ep.lower_gradient, rows, intervals.lower_gradient, by_predictor
        )
        scatter_gradient(
            ep.upper_gradient, rows, intervals.upper_gradient, by_predictor
        )
        gradient = regression.pull_back(by_predictor, len(point))
        by_coefficient = structure.pull_back(
            coefficients, self._system, ep.system_gradient
        )
        gradient[regression.size :] = by_coefficient.dot(jacobian)
        value += ep.log_ratio - regression.penalty(point, gradient)
        if not ep.settled or not math.isfinite(gradient.dot(gradient)):
            return -math.inf, np.full(len(point), np.nan)
        return value, gradient

    def correction(
        self,
        n_particles: int,
        seed: int,
        genealogy: Genealogy | None = None,
        replay: bool = False,
    ) -> float:
        """The particle log-likelihood less EP's, at the point of the last call."""
        system, ep = self._system, self._approximation
        if self._guide is None:
            self._guide = make_guide(
                self._lower, self._upper, system, system.covariance, ep.sites
            )
        run = run_filter(
            self._lower,
            self._upper,
            system.ar,
            self._guide,
            start_particles(np.zeros(len(system.ar)), n_particles),
            seed,
            genealogy=genealogy,
            replay=replay,
        )
        return run.log_weight + ep.log_site_integral - ep.log_ratio
