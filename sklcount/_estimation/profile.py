"""The profile likelihood of one reported parameter.

An ARMA coefficient is no linear function of the coordinates, so it cannot simply be
fixed. A quadratic penalty pulls the parameter toward a target instead. The penalty is
constant wherever the parameter is, so the maximum lies exactly on the profile.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import brentq

from sklcount._estimation.fitting import find_estimate, is_degenerate
from sklcount._estimation.methods.likelihood import Likelihood
from sklcount._estimation.methods.pf import finish
from sklcount._estimation.optimizer.bfgs import Optimum, maximise
from sklcount._estimation.optimizer.boundary import leave_boundaries
from sklcount._estimation.problem import Estimate, Problem
from sklcount._typing import Floats
from sklcount.marginals import IDENTITY, Link

# In steps of about a standard error: the penalty's width, and the error of an end.
_WIDTH, _END_TOLERANCE = 0.05, 0.02
# A profile that is still high so far out, in coordinates, never falls.
_ENDLESS = 64.0
_LATENT_STEP = 0.05


class _Entry:
    """Entry `position` of a report, on the scale of its `link`."""

    def __init__(self, problem: Problem, position: int) -> None:
        self.regression, self.structure = problem.regression, problem.structure
        transforms = [design.transform for design in self.regression.designs]
        owners = np.repeat(np.arange(len(transforms)), [len(t) for t in transforms])
        self.lag = position - len(owners)
        self.is_latent = self.lag >= 0
        self.link: Link = IDENTITY
        if not self.is_latent:
            row = block_diag(*transforms)[position]
            self.row = np.r_[row, np.zeros(self.structure.size)]
            if (k := owners[position]) and not self.regression.columns[k]:
                self.link = self.regression.family.parameters[k].link

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and its gradient."""
        if not self.is_latent:
            return float(self.row @ point), self.row
        size = self.regression.size
        values, jacobian = self.structure.coefficients(point[size:])
        return float(values[self.lag]), np.r_[np.zeros(size), jacobian[self.lag]]


class _Pulled(Likelihood):
    """The likelihood, less a penalty on the entry's distance from `target`."""

    def __init__(self, problem: Problem, entry: _Entry) -> None:
        super().__init__(problem.regression, problem.structure)
        self.entry, self.target, self.stiffness = entry, 0.0, 0.0

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = super().__call__(point)
        penalty, slope = self.penalty(point)
        return value - penalty, gradient - slope

    def penalty(self, point: Floats) -> tuple[float, Floats]:
        entry, gradient = self.entry(point)
        force = self.stiffness * (entry - self.target)
        return 0.5 * force * (entry - self.target), force * gradient


class _ProfilePoint(NamedTuple):
    entry: float
    log_likelihood: float
    optimum: Optimum


class _Profile:
    """Points of the profile, each found from one nearer to the `top`."""

    def __init__(
        self, problem: Problem, method: str, estimate: Estimate, entry: _Entry
    ) -> None:
        self.problem, self.entry = problem, entry
        self.has_particles = method == "pf" and problem.structure.size > 0
        self.likelihood = _Pulled(problem, entry)
        self.top = self._maximum(estimate.as_start())
        self.step = _step(entry, estimate)
        gradient = entry(self.top.optimum.point)[1]
        self.reach = _ENDLESS * (1.0 if entry.is_latent else math.hypot(*gradient))
        self.reach += abs(self.top.entry)  # a boundary may lie very far out
        self.likelihood.stiffness = (_WIDTH * self.step) ** -2
        inverse = estimate.as_start().inverse_hessian
        move = inverse @ gradient
        inverse -= np.outer(move, move) / (move @ gradient + (_WIDTH * self.step) ** 2)
        self.top = self.top._replace(
            optimum=Optimum.at(self.top.optimum.point, inverse)
        )

    def end(self, sign: int, z: float) -> float:
        """Where, on one side, the signed root of the likelihood ratio reaches `z`."""
        points = {0.0: self.top}

        def excess(distance: float) -> float:
            if distance not in points:
                self.likelihood.target = self.top.entry + sign * distance
                nearer = max(other for other in points if other < distance)
                points[distance] = self._maximum(points[nearer].optimum)
            drop = self.top.log_likelihood - points[distance].log_likelihood
            return math.sqrt(2 * min(max(drop, 0.0), 1e3)) - z

        near, far = 0.0, z * self.step
        while excess(far) < 0:
            is_blocked = far - abs(points[far].entry - self.top.entry) > self.step
            if is_blocked or far > self.reach:
                return points[far].entry if self.entry.is_latent else sign * math.inf
            near, far = far, 2 * far
        root = brentq(excess, near, far, xtol=_END_TOLERANCE * self.step)
        pair = [
            min(
                (d for d in points if (excess(d) < 0) == side),
                key=lambda d: abs(d - root),
            )
            for side in (True, False)
        ]
        entries = [points[distance].entry for distance in pair]
        return float(np.interp(0.0, list(map(excess, pair)), entries))

    def _maximum(self, start: Optimum) -> _ProfilePoint:
        problem, likelihood, box = self.problem, self.likelihood, self.problem.box()
        optimum = maximise(likelihood, start, box, problem.tol, problem.max_iter)
        # Away from the estimate, a dispersion that was zero may be needed after all.
        inside = problem.regression.start_point(problem.observations)
        optimum = leave_boundaries(likelihood, optimum, problem, box, inside)
        if self.has_particles:
            optimum = finish(likelihood, optimum, problem)[0]
        value = optimum.value + likelihood.penalty(optimum.point)[0]
        return _ProfilePoint(self.entry(optimum.point)[0], value, optimum)


def profile_ends(
    problem: Problem, method: str, position: int, z: float
) -> tuple[float, float]:
    """Where the profile of a report's entry is z² / 2 below its top, or its range ends."""
    if is_degenerate(problem) and not _Entry(problem, position).is_latent:
        problem = problem.independent()  # as it was fitted
    # A fit holds runaway coefficients back by a penalty, which is no part of a profile.
    bare = problem.with_rows(problem.observations)
    names = [""] * problem.regression.n_covariates
    estimate, entry = find_estimate(problem, method, names)[0], _Entry(bare, position)
    if not entry.is_latent and not entry.row.any():
        return -math.inf, math.inf
    # Trial points overflow, and the line search steps back from them.
    with np.errstate(all="ignore"):
        profile = _Profile(bare, method, estimate, entry)
        ends = np.array([profile.end(-1, z), profile.end(1, z)])
    low, high = np.where(np.isinf(ends), entry.link.domain, entry.link.to_value(ends))
    return float(low), float(high)


def _step(entry: _Entry, estimate: Estimate) -> float:
    """About a standard error, even where the fit has none."""
    gradient = entry(estimate.point)[1]
    error = math.sqrt(gradient @ estimate.as_start().inverse_hessian @ gradient)
    is_known = np.isfinite(estimate.covariance.diagonal()[gradient != 0]).all()
    return error if is_known or not entry.is_latent else _LATENT_STEP
