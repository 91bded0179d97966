"""The Gaussian pseudo-likelihood of the counts, with its gradient."""

import math
from typing import NamedTuple

import numpy as np

from sklcount._estimation.methods.gl.moments import (
    Moments,
    have_variances,
    moment_slopes,
)
from sklcount._estimation.problem import Problem
from sklcount._kernels.filters.gaussian import (
    conditional_terms,
    fill_acf,
    last_partial_above,
    pull_back_acf,
)
from sklcount._kernels.special import LOG_SQRT_2PI
from sklcount._typing import Floats
from sklcount.hermite import Laws
from sklcount.latent import Structure

# A window holds every lag with a larger latent correlation, or partial correlation.
_LEAST_CORRELATION, _LEAST_PARTIAL = 1e-5, 1e-6
# A long memory's window stops at this many counts, or at this much work if that is more.
_WIDE, _WORK = 128, 1e8
_FADED = 1e-3


class Dependence(NamedTuple):
    """The log density of each standardised count, and the gradient of their sum."""

    terms: Floats
    by_residual: Floats
    #: (n_parameters, n_laws), through the Hermite coefficients
    by_predictor: Floats | float
    by_latent: Floats


class GaussianLikelihood:
    """The log density of a Gaussian series with the counts' means and covariances.

    The penalty is taken off. `structure` may be changed between calls, and `terms`
    holds each count's share of the last value.
    """

    terms: Floats

    def __init__(self, problem: Problem, structure: Structure) -> None:
        self.regression, self.structure = problem.regression, structure
        self.moments = Moments(problem)
        #: Added to each law's variance.
        self.floor = np.zeros(len(self.moments.rows))
        self._counts, self._strongest = problem.observations.counts, 0.0
        self._steps = steps = np.ascontiguousarray(problem.observations.steps, np.int64)
        widest = max(
            _WIDE, math.sqrt(_WORK / len(steps)), 4 * problem.structure.state_size
        )
        self._widest = min(int(widest), len(steps) - 1)
        self._longest_lag = int((steps[self._widest :] - steps[: -self._widest]).max())

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        laws, which = self.moments.laws(point), self.moments.law_of_count
        if not have_variances(laws):
            return -math.inf, np.full(len(point), np.nan)
        mean_slopes, log_variance_slopes = moment_slopes(laws)
        variance = laws.variance + self.floor
        residuals = (self._counts - laws.mean[which]) / np.sqrt(variance)[which]
        found = self._dependence(point, laws, log_variance_slopes, residuals)
        self.terms = found.terms - (0.5 * np.log(variance) + LOG_SQRT_2PI)[which]

        by_mean = -np.bincount(which, found.by_residual) / np.sqrt(variance)
        by_log_variance = -0.5 * np.bincount(which, 1 + found.by_residual * residuals)
        by_predictor = by_mean * mean_slopes + found.by_predictor
        by_predictor += (
            by_log_variance * (laws.variance / variance) * log_variance_slopes
        )
        gradient = np.concatenate(
            (self.moments.pull_back(by_predictor), found.by_latent)
        )
        value = float(self.terms.sum()) - self.regression.penalty(point, gradient)
        if not math.isfinite(value + gradient.dot(gradient)):
            return -math.inf, np.full(len(point), np.nan)
        return value, gradient

    def truncation_error(self, point: Floats, value: float) -> float:
        """About how far `value` is off for want of Hermite terms, just after a call."""
        most_terms = self.moments.most_terms
        fading = self._strongest ** (most_terms // 2)
        if fading < _FADED:
            return 0.0
        self.moments.most_terms //= 2
        with_half = self(point)[0]
        self.moments.most_terms = most_terms
        return abs(value - with_half) * fading

    def independent_information(self, point: Floats) -> Floats:
        """The expected negative Hessian, were the counts independent and Gaussian."""
        laws, regression = self.moments.laws(point), self.regression
        mean_slopes, log_variance_slopes = moment_slopes(laws)
        variance = laws.variance + self.floor
        basis = self.moments.basis * np.sqrt(np.bincount(self.moments.law_of_count))
        of_mean = (mean_slopes / np.sqrt(variance))[regression.owners] * basis
        log_variance_slopes *= laws.variance / variance
        of_log_variance = log_variance_slopes[regression.owners] * basis
        information = of_mean @ of_mean.T + 0.5 * of_log_variance @ of_log_variance.T
        information += regression.penalty_matrix.T @ regression.penalty_matrix
        return np.nan_to_num(information, posinf=0, neginf=0)

    def _dependence(
        self, point: Floats, laws: Laws, log_variance_slopes: Floats, residuals: Floats
    ) -> Dependence:
        structure = self.structure
        if not structure.size:
            return Dependence(-0.5 * residuals**2, -residuals, 0.0, np.zeros(0))
        values, jacobian = structure.coefficients(point[self.regression.size :])
        system, acf = structure.state_space(values), np.empty(self._longest_lag + 1)
        fill_acf(system.ar, system.covariance[0], acf)
        self._strongest = float(np.abs(acf[1:]).max())
        table = self.moments.coefficients(laws, self.moments.terms_for(self._strongest))
        coefficients = _trimmed(table[:, 0])
        terms, by_residual, by_coefficient, by_acf = self._condition(
            residuals, coefficients, acf
        )
        slopes = table[:, 1:, : coefficients.shape[1]]
        by_predictor = np.einsum("lpk,lk->pl", slopes, by_coefficient)
        by_scale = (by_coefficient * coefficients).sum(axis=1)
        by_predictor -= 0.5 * log_variance_slopes * by_scale
        by_system = np.zeros((2 + len(system.ar), len(system.ar)))
        pull_back_acf(system.ar, acf, by_acf, by_system)
        by_latent = structure.pull_back(values, system, by_system).dot(jacobian)
        return Dependence(terms, by_residual, by_predictor, by_latent)

    def _condition(
        self, residuals: Floats, coefficients: Floats, acf: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The terms, and their gradient in each argument."""
        n = len(residuals)
        width = self._width(acf, float(np.abs(coefficients[:, 0]).max()) ** 2)
        terms, by_residual, by_acf = np.empty(n), np.zeros(n), np.zeros(len(acf))
        by_coefficient = np.zeros(coefficients.shape)
        conditional_terms(
            residuals,
            self._steps,
            self.moments.law_of_count,
            coefficients,
            acf,
            width,
            terms,
            by_residual,
            by_coefficient,
            by_acf,
        )
        return terms, by_residual, by_coefficient, by_acf

    def _width(self, acf: Floats, linear_share: float) -> int:
        """How many earlier counts each is conditioned on.

        A moving average's partial correlations outlast its correlations. In the counts
        they are cut short by all that is not linear in the latent value, as by noise.
        """
        acf, size = acf[: self._widest + 1], self.structure.state_size
        correlated = int(np.flatnonzero(~(np.abs(acf) <= _LEAST_CORRELATION))[-1])
        partial = last_partial_above(linear_share * acf, _LEAST_PARTIAL, size)
        return min(max(correlated, partial, size), self._widest)


def _trimmed(coefficients: Floats) -> Floats:
    """Without the last terms, if they vanish in every law, as they do for large counts."""
    matters = np.abs(coefficients).max(axis=0) > 1e-6
    n_terms = len(matters) - matters[::-1].argmax()
    return np.ascontiguousarray(coefficients[:, :n_terms])
