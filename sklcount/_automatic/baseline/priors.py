"""Priors on groups of effects, each as wide as the counts say.

The widths maximise the marginal likelihood, by MacKay's fixed-point iteration.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklcount._typing import Floats

_DEGREES_OF_FREEDOM = 3.0
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-14, 25.0
_SLOPE_VARIANCE = 0.2  # of a covariate's effect over its range


class EffectPrior(NamedTuple):
    """Effects with the covariance Σ variances[k] · shapes[k].

    The first shape is the identity, and each effect has a factor of its own on that
    part. This makes it Student's t, which lets one month or one covariate stand out.
    """

    shapes: Floats
    variances: Floats
    factors: Floats
    #: The variances are drawn toward `usual`, as if by so many more effects.
    usual: float
    pull: float

    @classmethod
    def of_profile(cls, shapes: Floats, variance: float) -> "EffectPrior":
        variances = np.full(len(shapes), variance)
        return cls(shapes, variances, np.ones(shapes.shape[1]), 0.0, 0.05)

    @classmethod
    def of_slopes(cls, n: int) -> "EffectPrior":
        return cls(np.eye(n)[None], np.ones(1), np.ones(n), _SLOPE_VARIANCE, 1.0)

    def covariance(self) -> Floats:
        n = len(self.factors)
        covariance = self.variances @ self.shapes.reshape(-1, n * n)
        covariance[:: n + 1] += self.variances[0] * (self.factors - 1)
        return covariance.reshape(n, n)

    def log_density(self) -> float:
        """That of the factors, less its maximum."""
        misfits = np.log(self.factors) + 1 / self.factors - 1
        return -0.5 * _DEGREES_OF_FREEDOM * float(misfits.sum())

    def refined(self, residuals: Floats, precision: Floats) -> "EffectPrior":
        """One step, from this group's part of a `Solution`."""
        variances, factors, diagonal = (
            self.variances,
            self.factors,
            precision.diagonal(),
        )
        squares = self.shapes @ residuals @ residuals
        traces = self.shapes.reshape(len(variances), -1) @ precision.ravel()
        squares[0], traces[0] = factors @ residuals**2, factors @ diagonal
        own = variances[0] * factors
        factors = (_DEGREES_OF_FREEDOM + own * factors * residuals**2) / (
            _DEGREES_OF_FREEDOM + np.maximum(own * diagonal, 0.0)
        )
        variances = (variances**2 * squares + self.pull * self.usual) / (
            np.maximum(variances * traces, 0.0) + self.pull
        )
        variances = np.minimum(np.maximum(variances, _LEAST_VARIANCE), _MOST_VARIANCE)
        factors = np.minimum(factors, _MOST_VARIANCE / variances[0])
        return self._replace(variances=variances, factors=factors)


class Solution:
    """The posterior of the effects, from X'V⁻¹X and X'V⁻¹z of a Gaussian regression."""

    def __init__(
        self, priors: Sequence[EffectPrior], gram: Floats, scores: Floats
    ) -> None:
        self._priors, self._scores = priors, scores
        self.blocks = blocks_of([len(prior.factors) for prior in priors])
        self._prior = np.zeros(gram.shape)
        for prior, block in zip(priors, self.blocks, strict=True):
            self._prior[block, block] = prior.covariance()
        # In this form neither the prior covariance nor the Gram matrix is inverted.
        self._system = gram @ self._prior + np.eye(len(gram))
        solved = np.asarray(
            np.linalg.solve(self._system, np.column_stack([scores, gram]))
        )
        self._residuals, self._precision = solved[:, 0], solved[:, 1:]
        self.effects = self._prior @ self._residuals

    def refined_priors(self) -> list[EffectPrior]:
        return [
            prior.refined(self._residuals[block], self._precision[block, block])
            for prior, block in zip(self._priors, self.blocks, strict=True)
        ]

    def covariance(self) -> Floats:
        return np.asarray(np.linalg.solve(self._system.T, self._prior))

    def gain(self) -> float:
        """The log marginal likelihood, less that of no effects."""
        fit = self._scores @ self.effects - np.linalg.slogdet(self._system)[1]
        return float(fit) / 2 + sum(prior.log_density() for prior in self._priors)


def refine(
    priors: list[EffectPrior], gram: Floats, scores: Floats, n_steps: int
) -> tuple[list[EffectPrior], Solution]:
    """The priors after some steps, and the solution before the last."""
    for _ in range(n_steps):
        solution = Solution(priors, gram, scores)
        priors = solution.refined_priors()
    return priors, solution


def blocks_of(sizes: Sequence[int]) -> list[slice]:
    """The places of groups of these sizes, laid side by side."""
    return [slice(sum(sizes[:k]), sum(sizes[: k + 1])) for k in range(len(sizes))]
