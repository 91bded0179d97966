"""A regression on some terms beside a drifting level, and the baseline that it gives."""

from dataclasses import dataclass, replace

import numpy as np

from sklcount._automatic.baseline.effects import (
    LeftOut,
    Ranges,
    Season,
    SeasonalBaseline,
    Slopes,
)
from sklcount._automatic.baseline.priors import EffectPrior, Solution, refine
from sklcount._automatic.baseline.terms import Terms
from sklcount._automatic.baseline.working import Linearisation, WorkingRows
from sklcount._automatic.level.kernels import Dynamics, precision_diagonal
from sklcount._automatic.level.laws import information, link, rates_at, sizes_of
from sklcount._automatic.level.member import HEADROOM, largest_rate
from sklcount._inputs import TimeGrid
from sklcount._typing import Bools, Floats

#: A row says little, whatever its baseline, if its mean is below this share of the usual.
_SLIGHT = 0.2


@dataclass(frozen=True)
class WeightedFit:
    """One pass of weighted least squares, in which the priors are refined."""

    terms: Terms
    priors: list[EffectPrior]
    solution: Solution
    about: Linearisation
    working: WorkingRows
    #: X times the effects, and V⁻¹ times what they leave of the responses.
    effects: Floats
    residuals: Floats

    @classmethod
    def solve(
        cls,
        terms: Terms,
        priors: list[EffectPrior],
        about: Linearisation,
        dynamics: Dynamics,
        n_refinements: int,
    ) -> "WeightedFit":
        working = about.working_rows(dynamics)
        priors, solution = refine(priors, *terms.moments(working), n_refinements)
        effects = terms.matrix @ solution.effects
        residuals = working.solve(working.responses - effects)
        return cls(terms, priors, solution, about, working, effects, residuals)

    @property
    def misfit(self) -> float:
        """It is near one if the variances in the dynamics are of the right size."""
        return float(self.working.responses @ self.residuals / len(self.residuals))

    def next_linearisation(self) -> Linearisation:
        fitted = self.working.responses - self.working.noises * self.residuals
        return self.about.toward(fitted, self.effects)

    def baseline(self, grid: TimeGrid | None) -> SeasonalBaseline:
        covariance, evidence = self.solution.covariance(), self.about.evidence
        seasons, slopes = [], None
        for term, block in zip(self.terms.each, self.terms.blocks, strict=True):
            posterior = self.solution.effects[block], covariance[block, block].copy()
            if term.cycle is None:
                ranges = Ranges.of(evidence.covariates)
                slopes = Slopes.of(ranges, term.values, *posterior)
            else:
                seasons.append(Season.of(term.cycle, term.places[:, 0], *posterior))
        baseline = SeasonalBaseline(grid, self._intercept(), tuple(seasons), slopes)
        predictors, variances = baseline.at(evidence)
        weights = information(rates_at(predictors, evidence), evidence)
        matters = weights >= _SLIGHT * weights.mean()
        return replace(
            baseline,
            usual_variance=float(variances[matters].max()),
            left_out=self._left_out(covariance, weights, matters),
            ceiling=self._ceiling(),
        )

    def _intercept(self) -> float:
        """The one at which the training counts have their observed total."""
        evidence, constant = self.about.evidence, self.about.constant
        sizes, intercept = sizes_of(evidence), constant - self.effects.mean()
        for _ in range(1 if evidence.trials is None else 8):
            rate = rates_at(intercept + self.effects, evidence) @ sizes / sizes.sum()
            intercept += constant - link(rate, evidence)
        return float(intercept)

    def _ceiling(self) -> float:
        evidence = self.about.evidence
        rate = HEADROOM * largest_rate(evidence)
        is_sure = evidence.trials is not None and rate >= 1
        return np.inf if is_sure else float(link(np.array(rate), evidence))

    def _left_out(self, covariance: Floats, weights: Floats, matters: Bools) -> LeftOut:
        """By the deletion formulas of generalised least squares."""
        variances, axes = np.linalg.eigh(covariance)
        kept = variances > 1e-9 * variances[-1]
        own, cross, explained = np.zeros((3, len(weights)))
        for columns in self.terms.products(axes[:, kept] * np.sqrt(variances[kept])):
            solved = self.working.solve(columns)
            columns -= (
                weights @ columns / weights.sum()
            )  # the level takes up their mean
            own += np.einsum("nd,nd->n", columns, columns)
            cross += np.einsum("nd,nd->n", columns, solved)
            explained += np.einsum("nd,nd->n", solved, solved)
        diagonal = precision_diagonal(self.working.filtered)
        precisions = np.maximum(diagonal - explained, 1e-9 * diagonal)
        errors = own + cross**2 / precisions - own[matters].max()
        shifts = -cross * self.residuals / precisions
        return LeftOut(self.about.evidence.steps, shifts, errors)
