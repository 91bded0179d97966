"""A mean that follows recent counts, and its fit.

The mean is a baseline, log-linear in the covariates, times a level. The level is a
weighted sum of one and of two exponential averages of count / baseline. Unlike a
stationary latent series, it can go wherever the counts go.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from sklcount._auto.kernels import follow_levels, pull_back_levels
from sklcount._auto.rows import SteppedRows
from sklcount._estimation.design import whiten
from sklcount._typing import Floats, Ints
from sklcount.marginals import NegativeBinomial

_LOG_BASELINE_LIMITS = (-100.0, 40.0)
_CUSHION = 0.05  # of the average count
_SHARE_OF_PRESET = 0.98  # nearly all, but the level cannot sink to zero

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


@dataclass(frozen=True)
class Level:
    """The parameters. A count of mean μ has variance (1 + excess) μ + dispersion μ²."""

    coefficients: Floats  #: of the log baseline: an intercept, then the covariates
    shares: Floats  #: of the fast and the slow average
    gains: Floats
    cushion: float
    start: float  #: the value of both averages before any count
    dispersion: float
    excess: float

    def baselines(self, rows: SteppedRows) -> Floats:
        """The mean of each row at level one. Incomplete rows get a placeholder."""
        with np.errstate(all="ignore"):
            logs = self.coefficients[0] + rows.covariates @ self.coefficients[1:]
            logs = logs + _log_exposure(rows)
        return _baselines(np.where(np.isnan(logs), 0.0, logs))

    def follow(
        self, averages: Floats, first: int, stop: int, evidence: SteppedRows
    ) -> tuple[Floats, Floats]:
        """From the `averages` at first: the levels before stop, and the averages there."""
        evidence = evidence.take(evidence.steps < stop)
        counts, baselines = np.zeros((2, stop - first))
        counts[evidence.steps - first] = evidence.counts
        baselines[evidence.steps - first] = self.baselines(evidence)
        path = np.empty((stop - first + 1, 2))
        path[0] = averages
        shares, gains = np.array([self.shares, self.gains])  # writable, for the kernel
        levels = follow_levels(counts, baselines, shares, gains, self.cushion, path)
        return levels, path[-1].copy()

    def lag_polynomials(self) -> tuple[Floats, Floats]:
        """The MA and AR polynomials by which a surprise moves this and later counts."""
        fast, slow = self.shares * self.gains
        keep_fast, keep_slow = 1 - self.gains
        ma = np.convolve([1, -keep_fast], [1, -keep_slow])
        return ma, ma - [0, fast + slow, -fast * keep_slow - slow * keep_fast]

    def with_gain(self, gain: float, evidence: SteppedRows) -> "Level":
        """A plain exponential average with a preset gain, about the average count."""
        scale = (evidence.counts.sum() + 0.5) / self.baselines(evidence).sum()
        intercept = self.coefficients[0] + np.log(scale)
        return replace(
            self,
            coefficients=np.r_[intercept, self.coefficients[1:]],
            shares=np.array([_SHARE_OF_PRESET, 0.0]),
            gains=np.array([gain, gain]),
            start=self.start / scale,
        )


def fit_level(evidence: SteppedRows, use_covariates: bool = True) -> Level:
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
    if not np.isfinite(result.fun):
        raise FloatingPointError("its likelihood is not finite")
    return objective.level_at(result.x)


class LevelObjective:
    """Minus the log posterior for each count, with its gradient."""

    def __init__(self, evidence: SteppedRows, use_covariates: bool) -> None:
        self._counts, self._offsets = evidence.counts, _log_exposure(evidence)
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
        return Level(
            self._design.transform @ point[_COEFFICIENTS],
            np.array([fast, (1 - fast) * slow]),
            expit(point[_GAINS]),
            self._cushion,
            float(np.exp(point[_START])),
            *np.exp(point[_NOISE]).tolist(),
        )

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self._log_likelihood(point)
        pull = self._precisions * (point - self.centres)
        value -= 0.5 * float(pull @ (point - self.centres))
        return -value / len(self._counts), (pull - gradient) / len(self._counts)

    def _log_likelihood(self, point: Floats) -> tuple[float, Floats]:
        level, steps = self.level_at(point), self._steps
        seen = _baselines(point[_COEFFICIENTS] @ self._design.basis + self._offsets)
        counts, baselines, by_level = np.zeros((3, steps[-1] + 1))
        counts[steps], baselines[steps] = self._counts, seen
        averages = np.full((len(counts) + 1, 2), level.start)
        recursion = counts, baselines, level.shares, level.gains, level.cushion
        levels = follow_levels(*recursion, averages)

        value, by_log_mean, by_noise = self._terms(level, seen * levels[steps])
        by_level[steps] = by_log_mean / levels[steps]
        by_baseline, (by_share, by_gain, by_start) = pull_back_levels(
            *recursion, averages, levels, by_level
        )
        fast, slow = expit(point[_SHARES])
        gradient = np.r_[
            (by_share[0] - slow * by_share[1]) * fast * (1 - fast),
            by_share[1] * (1 - fast) * slow * (1 - slow),
            by_gain * level.gains * (1 - level.gains),
            by_noise,
            by_start.sum() * level.start,
            self._design.basis @ (by_log_mean + by_baseline[steps] * seen),
        ]
        return value, gradient

    def _terms(self, level: Level, means: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, and its gradient in the log means and the log noise."""
        dispersions = level.dispersion + level.excess / means
        log_pmf, (by_mean, by_dispersion) = NegativeBinomial().log_pmf_terms(
            np.log([means, dispersions]), self._counts
        )
        by_excess = by_dispersion * (1 - level.dispersion / dispersions)
        by_noise = np.array([np.sum(by_dispersion - by_excess), by_excess.sum()])
        return float(log_pmf.sum()), by_mean - by_excess, by_noise


def _baselines(logs: Floats) -> Floats:
    return np.exp(np.clip(logs, *_LOG_BASELINE_LIMITS))


def _log_exposure(rows: SteppedRows) -> Floats:
    return np.zeros(len(rows)) if rows.exposure is None else np.log(rows.exposure)
