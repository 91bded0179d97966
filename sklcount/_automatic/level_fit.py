"""The fit of a mean that follows recent counts."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from sklcount._automatic.kernels import (
    Noise,
    Profile,
    Smoother,
    follow_levels,
    pull_back_levels,
)
from sklcount._automatic.level import FLAT, Level, bounded_exp
from sklcount._estimation import whiten
from sklcount._inputs import Rows
from sklcount._typing import Floats, Ints
from sklcount.marginals import NegativeBinomial

_CUSHION = 0.05  # of the average count
_STIFFNESSES = (10.0, 50.0, 250.0)

# The coordinates of a fit, each with a weak Gaussian prior that steadies short series.
_SHARES, _GAINS, _NOISE, _START, _COEFFICIENTS = (
    slice(0, 2),  # logits of the fast share, and of the slow part of what is left
    slice(2, 4),  # logits
    slice(4, 6),  # logs of the dispersion and of the excess variance
    6,  # log of the first level
    slice(7, None),  # of whitened covariates, after an intercept
)
_CENTRES = (-1.0, 1.0, 1.0, -2.5, -2.0, -2.0, 0.0)
_PRECISIONS = (0.6, 0.6, 0.6, 0.6, 0.01, 0.01, 2.0)
_INTERCEPT_PRECISION, _SLOPE_PRECISION = 0.3, 10.0
_REACH = 14.0  # of a coordinate from its centre


def fit_level(evidence: Rows, use_covariates: bool = True) -> Level:
    """The most probable parameters under negative binomial counts."""
    objective = LevelObjective(evidence, use_covariates)
    box = np.column_stack([objective.centres - _REACH, objective.centres + _REACH])
    with np.errstate(all="ignore"):
        result = minimize(
            objective,
            objective.centres,
            jac=True,
            method="L-BFGS-B",
            bounds=box,
            options={"ftol": 1e-8, "maxiter": 200, "maxcor": 20},
        )
    return objective.level_at(result.x)


def fit_profile(level: Level, periods: list[float], evidence: Rows) -> Level | None:
    """The level with the seasonal profile that best improves its one-step score, if any.

    A factor is learned from earlier cycles only, so the score needs no penalty.
    """
    profiles = [Profile(p, stiffness) for p in periods for stiffness in _STIFFNESSES]
    best = max(
        [FLAT, *profiles], key=lambda p: _replay(replace(level, profile=p), evidence)[0]
    )
    if best is FLAT:
        return None
    # What the factors explain is no longer noise, so fit again with them as exposure.
    factors = _replay(replace(level, profile=best), evidence)[1]
    exposed = replace(evidence, exposure=factors * np.exp(evidence.log_sizes))
    return replace(fit_level(exposed), profile=best)


def _replay(level: Level, evidence: Rows) -> tuple[float, Floats]:
    """The log-likelihood of the counts, and their seasonal factors."""
    first, last = evidence.steps[[0, -1]].tolist()
    course = level.follow(level.blank(first), last + 1, evidence)
    levels, factors = np.array(course[:2])[:, evidence.steps - first]
    means = level.baselines(evidence) * levels * factors
    return _log_likelihood(evidence.counts, means, level.noise)[0], factors


def _log_likelihood(
    counts: Floats, means: Floats, noise: Noise
) -> tuple[float, Floats, Floats]:
    """The value, and its gradient in the log means and in the logs of the noise."""
    dispersions = noise.dispersion + noise.excess / means
    log_pmf, (by_mean, by_dispersion) = NegativeBinomial().log_pmf_terms(
        np.log([means, dispersions]), counts
    )
    by_excess = by_dispersion * (1 - noise.dispersion / dispersions)
    by_noise = np.array([np.sum(by_dispersion - by_excess), by_excess.sum()])
    return float(log_pmf.sum()), by_mean - by_excess, by_noise


class LevelObjective:
    """Minus the log posterior for each count, with its gradient."""

    def __init__(self, evidence: Rows, use_covariates: bool) -> None:
        self._counts, self._offsets = evidence.counts, evidence.log_sizes
        self._steps: Ints = evidence.steps - evidence.steps[0]
        self._design = whiten(evidence.covariates * use_covariates, True, 0.0)
        total, n_slopes = self._counts.sum() + 0.5, len(self._design.basis) - 1
        self._cushion = float(_CUSHION * total / len(evidence))
        intercept = np.log(total / np.exp(self._offsets).sum())
        self.centres = np.r_[_CENTRES, intercept, np.zeros(n_slopes)]
        self._precisions = np.r_[
            _PRECISIONS, _INTERCEPT_PRECISION, np.full(n_slopes, _SLOPE_PRECISION)
        ]

    def level_at(self, point: Floats) -> Level:
        fast, slow = expit(point[_SHARES])
        shares = np.array([fast, (1 - fast) * slow])
        return Level(
            self._design.transform @ point[_COEFFICIENTS],
            Smoother(shares, expit(point[_GAINS]), self._cushion),
            Noise(*np.exp(point[_NOISE]).tolist()),
            float(np.exp(point[_START])),
        )

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self._likelihood_at(point)
        pull = self._precisions * (point - self.centres)
        value -= 0.5 * float(pull @ (point - self.centres))
        return -value / len(self._counts), (pull - gradient) / len(self._counts)

    def _likelihood_at(self, point: Floats) -> tuple[float, Floats]:
        level, steps = self.level_at(point), self._steps
        seen = bounded_exp(point[_COEFFICIENTS] @ self._design.basis + self._offsets)
        counts, baselines, by_level = np.zeros((3, steps[-1] + 1))
        counts[steps], baselines[steps] = self._counts, seen
        averages = np.full((len(counts) + 1, 2), level.start)
        rules, totals = (level.smoother, FLAT, level.noise), np.zeros((1, 2))
        levels = follow_levels(counts, baselines, 0, *rules, averages, totals)[0]

        value, by_log_mean, by_noise = _log_likelihood(
            self._counts, seen * levels[steps], level.noise
        )
        by_level[steps] = by_log_mean / levels[steps]
        by_baseline, (by_share, by_gain, by_start) = pull_back_levels(
            counts, baselines, level.smoother, averages, levels, by_level
        )
        (fast, slow), gains = expit(point[_SHARES]), level.smoother.gains
        gradient = np.r_[
            (by_share[0] - slow * by_share[1]) * fast * (1 - fast),
            by_share[1] * (1 - fast) * slow * (1 - slow),
            by_gain * gains * (1 - gains),
            by_noise,
            by_start.sum() * level.start,
            self._design.basis @ (by_log_mean + by_baseline[steps] * seen),
        ]
        return value, gradient
