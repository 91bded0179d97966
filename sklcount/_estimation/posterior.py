"""Weighted draws of the parameters, from the EP likelihood under weak priors.

They come from implicit sampling. Each starts as a draw of the Laplace approximation,
and moves along its ray from the mode until the true log density has fallen as far as
the Gaussian one. So draws follow a skewed posterior, and none lies where the counts
rule it out.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklcount._estimation.fitting import is_degenerate
from sklcount._estimation.methods.likelihood import likelihood_of
from sklcount._estimation.optimizer.bfgs import Optimum, maximise
from sklcount._estimation.optimizer.curvature import (
    cautious_inverse,
    information_from,
)
from sklcount._estimation.problem import Estimate, Problem
from sklcount._typing import Floats
from sklcount.marginals import LogitLink, LogLink

# The prior's standard deviation about the estimate, for a whitened coefficient.
_COEFFICIENT_SD = 2.0
# With a pair of draws for each parameter their covariance is exact. Each costs a filter.
_FEWEST_PAIRS, _MOST_PAIRS = 8, 16
_LEAST_INFORMATION = 0.05
_MODE_TOLERANCE = 1e-3
# A ray is searched until the fall is right within so many standard deviations.
_RAY_TOLERANCE, _MOST_RAY_STEPS = 0.2, 12
# Weights are evened out until the draws are worth this share of their number.
_LEAST_EFFECTIVE_SHARE = 0.5


class WeightedPoints(NamedTuple):
    """Points in a problem's coordinates, one a row, and their probabilities."""

    points: Floats
    weights: Floats


class Posterior:
    """The log density, with its gradient, on a scale on which it has an inner mode.

    A latent coordinate is `limit * tanh(u / limit)`, where u has the prior 1 / cosh(u),
    which is the arcsine law of a partial autocorrelation. A probability has a uniform
    prior, and so has d / (1 + d) for a dispersion d. These vanish toward a boundary,
    where the likelihood is flat.
    """

    def __init__(self, problem: Problem, estimate: Estimate) -> None:
        regression = problem.regression
        self.likelihood = likelihood_of(problem)
        self.size, self.limits = regression.size, problem.structure.limits
        self.box = (
            np.r_[regression.lower, np.full(len(self.limits), -np.inf)],
            np.r_[regression.upper, np.full(len(self.limits), np.inf)],
        )
        links = [regression.family.parameters[k].link for k in regression.owners]
        is_bounded = [isinstance(link, LogLink | LogitLink) for link in links]
        self.is_logistic = np.array(is_bounded, bool) & (regression.owners > 0)
        # A mean that ran off, as a hurdle's does when no count exceeds one, is no centre.
        is_lost = np.isnan(estimate.covariance.diagonal()[: self.size])
        self.centre = np.where(
            is_lost & (regression.owners == 0),
            regression.start_point(problem.observations),
            estimate.point[: self.size],
        )
        sizes = np.where(regression.owners > 0, np.abs(self.centre), 0.0)
        self.precision = 1 / np.maximum(_COEFFICIENT_SD, sizes) ** 2

    def point(self, free: Floats) -> Floats:
        """The problem's coordinates of a point on this scale."""
        latent = self.limits * np.tanh(free[self.size :] / self.limits)
        return np.concatenate((free[: self.size], latent))

    def start(self, estimate: Estimate) -> Optimum:
        """The estimate on this scale, drawn in from any boundary."""
        is_unknown, start = (
            np.isnan(estimate.covariance.diagonal()),
            estimate.as_start(),
        )
        free = start.point
        pulled = np.flatnonzero(self.is_logistic & is_unknown[: self.size])
        free[pulled] = np.clip(free[pulled], -5.0, 5.0)
        shares = np.clip(free[self.size :] / self.limits, -0.95, 0.95)
        free[self.size :] = self.limits * np.arctanh(shares)
        return start

    def __call__(self, free: Floats) -> tuple[float, Floats]:
        point = self.point(free)
        value, gradient = self.likelihood(point)
        head, tail = free[: self.size], free[self.size :]
        misfit = head - self.centre
        normal = -0.5 * self.precision * misfit**2
        value += np.where(self.is_logistic, -2 * _log_cosh(head / 2), normal).sum()
        gradient[: self.size] -= np.where(
            self.is_logistic, np.tanh(head / 2), self.precision * misfit
        )
        gradient[self.size :] *= 1 - (point[self.size :] / self.limits) ** 2
        gradient[self.size :] -= np.tanh(tail)
        return value - _log_cosh(tail).sum(), gradient


def draw_parameters(problem: Problem, estimate: Estimate) -> WeightedPoints:
    """The same posterior whichever method the `estimate` came from."""
    if problem.structure.size and is_degenerate(problem):
        # Equal counts would be read as a latent series that never moves.
        own = slice(problem.regression.size)
        estimate = replace(
            estimate,
            point=estimate.point[own],
            covariance=estimate.covariance[own, own],
        )
        points, weights = draw_parameters(problem.independent(), estimate)
        return WeightedPoints(
            np.pad(points, ((0, 0), (0, problem.structure.size))), weights
        )
    n_draws = 2 * int(np.clip(len(estimate.point), _FEWEST_PAIRS, _MOST_PAIRS))
    posterior = Posterior(problem, estimate)
    # Trial points overflow, and the searches step back from them.
    with np.errstate(all="ignore"):
        mode = _mode(posterior, posterior.start(estimate), problem.max_iter)
        root = np.linalg.cholesky(mode.inverse_hessian)
        draws = [
            _along_ray(posterior, mode, root @ normal, math.hypot(*normal))
            for normal in _balanced_normals(n_draws, len(root), problem.seed)
        ]
    points = np.array([posterior.point(free) for free, _ in draws])
    return WeightedPoints(points, _tempered(np.array([weight for _, weight in draws])))


def _mode(posterior: Posterior, start: Optimum, max_iter: int) -> Optimum:
    """The mode, with the inverse of the Hessian that is measured there."""
    mode = maximise(posterior, start, posterior.box, _MODE_TOLERANCE, max_iter)
    if not math.isfinite(mode.value):  # EP cannot fail under white noise
        start.point[posterior.size :] = 0.0
        mode = maximise(posterior, start, posterior.box, _MODE_TOLERANCE, max_iter)
    # Steps of half a standard error see the curvature that draws meet, above EP's noise.
    steps = np.sqrt(mode.inverse_hessian.diagonal().clip(1e-24, 1.0)) / 2
    hessian = np.array(
        [_slope_of_gradient(posterior, mode.point, move) for move in np.diag(steps)]
    )
    information = information_from(hessian, np.zeros(len(steps), bool))
    return mode._replace(
        inverse_hessian=cautious_inverse(information, _LEAST_INFORMATION)
    )


def _slope_of_gradient(posterior: Posterior, point: Floats, move: Floats) -> Floats:
    """The central difference of the gradient, over as much of `move` as has a value."""
    for _ in range(_MOST_RAY_STEPS):
        ends = np.clip([point + move, point - move], *posterior.box)
        change = posterior(ends[0])[1] - posterior(ends[1])[1]
        if np.isfinite(change).all():
            return change / (ends[0] - ends[1]).sum()
        move = move / 4
    return -move / move.sum() ** 3  # the mode lies at the edge of the support


def _balanced_normals(n_draws: int, size: int, seed: int) -> Floats:
    """Normal draws in opposite pairs, with a covariance as near the identity as can be."""
    normals = np.random.default_rng(seed).normal(size=(n_draws // 2, size))
    left, _, right = np.linalg.svd(normals, full_matrices=False)
    half = math.sqrt(max(normals.shape)) * left @ right
    return np.vstack([half, -half])


def _along_ray(
    posterior: Posterior, mode: Optimum, ray: Floats, radius: float
) -> tuple[Floats, float]:
    """Where the log density has fallen by radius² / 2, and that draw's log weight.

    The weight is the Jacobian of the move, which Newton's method finds on the way.
    """
    stretch, low, high = 1.0, 0.0, math.inf
    found = mode.point, 0.0
    for _ in range(_MOST_RAY_STEPS):
        free = np.clip(mode.point + stretch * ray, *posterior.box)
        value, gradient = posterior(free)
        reached = math.sqrt(2 * max(mode.value - value, 1e-12))
        rate = -gradient.dot(ray) / reached
        newton = stretch + (radius - reached) / rate if rate > 0 else math.inf
        if reached < radius + _RAY_TOLERANCE and rate > 0:
            found = free, (len(ray) - 1) * math.log(stretch) + math.log(radius / rate)
            if reached > radius - _RAY_TOLERANCE:
                break
        low, high = (stretch, high) if reached < radius else (low, stretch)
        fallback = min(2 * stretch, (low + high) / 2)
        stretch = newton if low < newton < min(high, 2 * stretch) else fallback
    return found


def _tempered(log_weights: Floats) -> Floats:
    """Probabilities, raised to the highest power up to 1 that leaves enough draws."""
    log_weights = np.maximum(log_weights - log_weights.max(), -30.0)
    while True:
        weights = np.exp(log_weights) / np.exp(log_weights).sum()
        if weights.dot(weights) * _LEAST_EFFECTIVE_SHARE * len(weights) <= 1:
            return weights
        log_weights *= 0.8


def _log_cosh(x: Floats) -> Floats:
    return np.logaddexp(x, -x)
