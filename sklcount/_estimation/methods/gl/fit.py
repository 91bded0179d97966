"""method='gl': the maximum of the Gaussian pseudo-likelihood."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sklcount._estimation.methods.ep import estimate_at
from sklcount._estimation.methods.gl.likelihood import GaussianLikelihood
from sklcount._estimation.methods.gl.sandwich import sandwich
from sklcount._estimation.methods.independent import (
    IndependentFit,
)
from sklcount._estimation.methods.nesting import maximise_nested
from sklcount._estimation.optimizer.bfgs import Optimum, on_bound
from sklcount._estimation.optimizer.boundary import leave_boundaries, reach_boundaries
from sklcount._estimation.optimizer.curvature import (
    differences,
    information_from,
)
from sklcount._estimation.optimizer.restarts import (
    Expansion,
    maximise_with_restarts,
)
from sklcount._estimation.problem import Estimate, Note, Problem
from sklcount._typing import Floats
from sklcount.exceptions import BoundaryWarning
from sklcount.latent import Orders, Structure

_STEPS_PER_INFORMATION = 8
_NEARLY_SURE = math.log(0.6)
_TELLING_ERROR = 0.1
_SHARE_OF_ROOM = 0.9  # at the very edge of a support, a count is all but impossible


@dataclass(frozen=True, kw_only=True)
class _ScoredExpansion(Expansion):
    #: (size, n_counts) the gradient of each count's term
    scores: Floats


def fit_gl(problem: Problem, root: IndependentFit) -> Estimate:
    """The highest maximum found among the laws that allow every count."""
    estimate = _maximise(problem, root)
    if _allows_counts(problem, estimate.point):
        return estimate
    _narrow_bounds(problem, root.optimum.point, estimate.point)
    start = np.clip(root.start, problem.regression.lower, problem.regression.upper)
    estimate = _maximise(problem, root._replace(start=start))
    if not _allows_counts(problem, estimate.point):
        raise ValueError(
            "method='gl' sees only means and covariances, and here ends at a "
            f"{problem.regression.family!r} that rules out some of y. Set method='pf'."
        )
    return estimate


def _maximise(problem: Problem, root: IndependentFit) -> Estimate:
    """Maximise from white noise, and check the result against the measured Hessian."""
    likelihood = GaussianLikelihood(problem, Structure(Orders()))
    likelihood.floor = _variance_floor(problem, likelihood, root.optimum.point)
    optimum = _maximise_white_noise(problem, likelihood, root)

    def objective_of(structure: Structure) -> GaussianLikelihood:
        likelihood.structure = structure
        return likelihood

    if problem.structure.size:
        optimum = maximise_nested(
            problem, objective_of, IndependentFit(optimum, root.start)
        )
    expand = partial(_expand, likelihood, problem)
    optimum, expansions = maximise_with_restarts(
        likelihood, expand, optimum, problem.box(), problem
    )
    estimate = estimate_at(problem, optimum, expansions[0].information)
    influence = np.nan_to_num(estimate.covariance) @ expansions[0].scores
    is_unknown = np.isnan(estimate.covariance.diagonal())
    return replace(
        estimate,
        sandwich_covariance=sandwich(influence, is_unknown),
        notes=_about_truncation(
            likelihood.truncation_error(optimum.point, optimum.value)
        ),
    )


def _about_truncation(error: float) -> tuple[Note, ...]:
    message = (
        "The latent correlation is too near its boundary for the Hermite series of "
        f"method='gl', whose log-likelihood is off by about {error:.1f}. Set method='pf'."
    )
    return (Note(BoundaryWarning, message),) if error > _TELLING_ERROR else ()


def _maximise_white_noise(
    problem: Problem, likelihood: GaussianLikelihood, root: IndependentFit
) -> Optimum:
    """The maximum for independent counts, which is not that of their true likelihood."""
    box = problem.box(likelihood.structure)
    point = max(root.optimum.point, root.start, key=lambda start: likelihood(start)[0])

    def expand(centre: Optimum) -> Expansion:
        return Expansion(
            centre.point,
            *likelihood(centre.point),
            likelihood.independent_information(centre.point),
            run_length=_STEPS_PER_INFORMATION + centre.n_iter,
        )

    optimum, _ = maximise_with_restarts(
        likelihood, expand, Optimum.at(point), box, problem, small_gain=0.0
    )
    if not math.isfinite(optimum.value):
        raise ValueError(
            f"method='gl' needs a finite variance, which marginal="
            f"{problem.regression.family!r} does not have on these counts. Set method='pf'."
        )
    optimum = leave_boundaries(likelihood, optimum, problem, box, root.start)
    optimum = reach_boundaries(likelihood, optimum, problem, box)
    problem.say(f"independent counts: Gaussian log-likelihood {optimum.value:.3f}")
    return optimum


def _expand(
    likelihood: GaussianLikelihood, problem: Problem, optimum: Optimum
) -> _ScoredExpansion:
    def measure(point: Floats) -> Floats:
        return np.concatenate((likelihood(point)[1], likelihood.terms))

    here, size, box = likelihood(optimum.point), len(optimum.point), problem.box()
    at_centre = np.concatenate((here[1], likelihood.terms))
    jacobian = differences(measure, at_centre, optimum, box)
    information = information_from(jacobian[:, :size], on_bound(optimum.point, box))
    return _ScoredExpansion(
        optimum.point, *here, information, scores=jacobian[:, size:]
    )


def _variance_floor(
    problem: Problem, likelihood: GaussianLikelihood, point: Floats
) -> Floats:
    """Zero, except for the laws whose counts some covariate predicts perfectly.

    Their Gaussian density has no maximum, as it grows while their variance vanishes.
    Their variance at `point`, up to one, becomes their least.
    """
    regression, moments = problem.regression, likelihood.moments
    log_pmf, scores = _exact_terms(problem, point)
    is_telling = scores[0] != 0  # a hurdle's zeros say nothing of its mean
    checks = [(regression.slices[0], is_telling)]
    if len(regression.penalty_target):
        checks += [(block, log_pmf < _NEARLY_SURE) for block in regression.slices]
    is_separated = np.zeros(len(moments.rows), bool)
    for block, rows in checks:
        checked = regression.basis[block][:, rows]
        strengths, axes = np.linalg.eigh(checked @ checked.T)
        unchecked = axes[:, strengths < 1e-10 * len(rows)]
        is_separated |= (np.abs(unchecked.T @ moments.basis[block]) > 1e-4).any(axis=0)
    return np.where(is_separated, np.minimum(moments.laws(point).variance, 1.0), 0.0)


def _narrow_bounds(problem: Problem, inside: Floats, outside: Floats) -> None:
    """Bound the constant parameter that, on the way `outside`, rules out a count."""
    regression = problem.regression
    for j in reversed(regression.constants.values()):
        trial = outside.copy()
        for share in np.linspace(1, 0, 101):
            trial[j] = inside[j] + share * (outside[j] - inside[j])
            if _allows_counts(problem, trial):
                is_below = outside[j] < inside[j]
                bounds = regression.lower if is_below else regression.upper
                bounds[j] = inside[j] + _SHARE_OF_ROOM * (trial[j] - inside[j])
                return


def _allows_counts(problem: Problem, point: Floats) -> bool:
    return bool(np.isfinite(_exact_terms(problem, point)[0]).all())


def _exact_terms(problem: Problem, point: Floats) -> tuple[Floats, Floats]:
    regression = problem.regression
    return regression.log_pmf_terms(regression.predictors(point))
