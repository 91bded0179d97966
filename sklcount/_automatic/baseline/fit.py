"""The fit of a baseline beside a drifting level, by iteratively reweighted least squares.

Each pass makes the counts Gaussian about the present fit. The level is integrated out by
the Kalman filter, so that a drift is not mistaken for a season or for an effect.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sklcount._automatic.baseline.cycles import CalendarCycle
from sklcount._automatic.baseline.effects import (
    LeftOut,
    Ranges,
    Season,
    SeasonalBaseline,
    Slopes,
)
from sklcount._automatic.baseline.priors import EffectPrior, Solution, blocks_of
from sklcount._automatic.level.fit import (
    DynamicsPosterior,
    fit_dynamics,
    usual_dynamics,
)
from sklcount._automatic.level.kernels import (
    Dynamics,
    apply_precision,
    kalman_gains,
    precision_diagonal,
)
from sklcount._automatic.level.laws import information, link, rates_at, sizes_of
from sklcount._automatic.level.member import first_state, gaps_between
from sklcount._inputs import Rows, TimeGrid
from sklcount._typing import Floats, Ints

_N_FIRST_PASSES, _N_LATER_PASSES = 4, 3
_REFINEMENTS_IN_A_PASS, _REFINEMENTS_IN_A_TRIAL = 2, 5
_LONGEST_MOVE = 2.0  # of a predictor in one pass
_INTERCEPT_VARIANCE = 30.0
#: A count pulls no harder than one that lies so many standard deviations from its mean.
_MOST_SDS = 3.5
#: Beyond so many robust standard deviations from its baseline, a row counts for less.
_USUAL_SDS = 1.5
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal
#: A row says little, whatever its baseline, if its mean is below this share of the usual.
_SLIGHT = 0.2
_DENSE_CELLS, _CELLS_IN_BLOCK = 2**15, 2**22


def fit_baseline(
    grid: TimeGrid | None, evidence: Rows, cycles: dict[CalendarCycle, float]
) -> tuple[SeasonalBaseline, DynamicsPosterior]:
    """Fit the baseline and the level's dynamics in turn, each given the other."""
    regression, dynamics = _Regression(grid, evidence, list(cycles)), None
    if regression.terms:
        regression.improve(usual_dynamics(evidence), _N_FIRST_PASSES, rescale=True)
        dynamics = fit_dynamics(regression.baseline().transform(evidence)).dynamics
        regression.keep_paying_cycles(dynamics, cycles)
    if regression.terms and dynamics is not None:
        regression.improve(dynamics, _N_LATER_PASSES, rescale=False)
    baseline = regression.baseline()
    return baseline, fit_dynamics(baseline.transform(evidence), dynamics)


def constant_baseline(evidence: Rows) -> float:
    """The predictor of the average count, with half a count more if there is none."""
    total, size = evidence.counts.sum(), sizes_of(evidence).sum()
    most = np.inf if evidence.trials is None else size - 0.5
    return float(link(np.clip(total, 0.5, most) / size, evidence))


class _Term(NamedTuple):
    """Some columns of the design, by the places and values of each row's entries."""

    cycle: CalendarCycle | None  #: None for the covariates
    places: Ints
    values: Floats
    prior: EffectPrior


class _WorkingRows(NamedTuple):
    """The counts as Gaussian responses about a predictor."""

    responses: Floats
    noises: Floats
    filtered: Floats

    def solve(self, columns: Floats) -> Floats:
        """The inverse of the responses' covariance, times these columns."""
        solved = np.array(columns.reshape(len(columns), -1), order="C")
        apply_precision(self.filtered, solved)
        return solved.reshape(columns.shape)


class _Regression:
    """The fit so far."""

    _working: _WorkingRows
    _solution: Solution
    _oddness: Floats | float = 0.0

    def __init__(
        self, grid: TimeGrid | None, evidence: Rows, cycles: list[CalendarCycle]
    ) -> None:
        self._grid, self._evidence = grid, evidence
        self._constant = constant_baseline(evidence)
        self._ranges = Ranges.of(evidence.covariates)
        self._gaps = gaps_between(evidence.steps, evidence.steps[0])
        # Starting from the counts themselves lets a sharp peak be seen at once.
        sizes = sizes_of(evidence)
        extra = 0.5 / np.maximum(
            rates_at(np.array(self._constant), evidence), 1 / sizes
        )
        rates = evidence.counts + extra * rates_at(np.array(self._constant), evidence)
        self._predictors = link(
            rates / (sizes + extra * (evidence.trials is not None)), evidence
        )
        self._variance = float(self._predictors.var()) + 1e-12
        self._set_terms([*self._slope_terms(), *map(self._profile_term, cycles)])

    def improve(self, dynamics: Dynamics, n_passes: int, rescale: bool) -> None:
        """With `rescale`, the variances in `dynamics` are a guess, and are adjusted."""
        for _ in range(n_passes):
            self._working = working = self._working_rows(dynamics)
            priors = [term.prior for term in self.terms]
            priors, self._solution = _refine(
                priors, *self._moments(working), _REFINEMENTS_IN_A_PASS
            )
            pairs = zip(self.terms, priors, strict=True)
            self.terms = [term._replace(prior=prior) for term, prior in pairs]
            residuals = self._residuals()
            fitted = self._constant + working.responses - working.noises * residuals
            move = np.clip(fitted - self._predictors, -_LONGEST_MOVE, _LONGEST_MOVE)
            self._predictors = self._predictors + move
            self._oddness = _oddness(
                self._predictors - self._design @ self._solution.effects
            )
            if rescale:
                misfit = working.responses @ residuals / len(residuals)
                dynamics = _rescaled(dynamics, float(np.clip(misfit, 0.1, 4.0)))

    def keep_paying_cycles(
        self, dynamics: Dynamics, prices: dict[CalendarCycle, float]
    ) -> None:
        """Take each cycle in turn, if it adds its price to the marginal likelihood."""
        gram, scores = self._moments(self._working_rows(dynamics))
        blocks = blocks_of([len(term.prior.factors) for term in self.terms])
        kept, columns, best = [], np.arange(0), 0.0
        for term, block in zip(self.terms, blocks, strict=True):
            terms, wider = [*kept, term], np.r_[columns, block]
            priors, solution = _refine(
                [term.prior for term in terms],
                gram[np.ix_(wider, wider)],
                scores[wider],
                _REFINEMENTS_IN_A_TRIAL,
            )
            if term.cycle is None or solution.gain() > best + prices[term.cycle]:
                kept = [t._replace(prior=p) for t, p in zip(terms, priors, strict=True)]
                columns, best = wider, solution.gain()
        self._set_terms(kept)

    def baseline(self) -> SeasonalBaseline:
        if not self.terms:
            return SeasonalBaseline(intercept=self._constant)
        covariance, evidence = self._solution.covariance(), self._evidence
        seasons, slopes = [], None
        for term, block in zip(self.terms, self._solution.blocks, strict=True):
            posterior = self._solution.effects[block], covariance[block, block]
            if term.cycle is None:
                slopes = _slopes(self._ranges, term.values, *posterior)
            else:
                seasons.append(_season(term.cycle, term.places[:, 0], *posterior))
        baseline = SeasonalBaseline(self._grid, 0.0, tuple(seasons), slopes)
        effects, variances = baseline.at(evidence)
        intercept = _intercept(effects, self._constant, evidence)
        means = information(rates_at(intercept + effects, evidence), evidence)
        matters = means >= _SLIGHT * means.mean()
        return replace(
            baseline,
            intercept=intercept,
            usual_variance=float(variances[matters].max()),
            left_out=self._left_out(covariance, means, matters),
        )

    def _slope_terms(self) -> Iterator[_Term]:
        if np.isfinite(self._ranges.widths).any():
            scaled = self._ranges.scale(self._evidence.covariates)
            places = np.broadcast_to(np.arange(scaled.shape[1]), scaled.shape)
            yield _Term(None, places, scaled, EffectPrior.of_slopes(scaled.shape[1]))

    def _profile_term(self, cycle: CalendarCycle) -> _Term:
        places = cycle.positions(self._grid, self._evidence.steps)[:, None]
        prior = EffectPrior.of_profile(cycle.shapes(), self._variance / 2)
        return _Term(cycle, places, np.ones(places.shape), prior)

    def _set_terms(self, terms: list[_Term]) -> None:
        self.terms = terms
        if not terms:
            return
        blocks = blocks_of([len(term.prior.factors) for term in terms])
        places = np.hstack(
            [t.places + b.start for t, b in zip(terms, blocks, strict=True)]
        )
        values = np.hstack([term.values for term in terms])
        shape, (rows, entries) = (len(places), blocks[-1].stop), values.nonzero()
        cells = rows, places[rows, entries]
        if shape[0] * shape[1] <= _DENSE_CELLS:
            self._design = np.zeros(shape)
            self._design[cells] = values[rows, entries]
        else:
            self._design = sparse.csr_array((values[rows, entries], cells), shape)

    def _working_rows(self, dynamics: Dynamics) -> _WorkingRows:
        evidence = self._evidence
        rates = rates_at(self._predictors, evidence)
        means, weights = rates * sizes_of(evidence), information(rates, evidence)
        counts = evidence.counts
        if evidence.trials is None:
            counts = _winsorized(counts, means, dynamics)
        responses = self._predictors - self._constant + (counts - means) / weights
        noises = (1 + dynamics.excess) / weights + dynamics.dispersion + self._oddness
        state, filtered = first_state(dynamics, evidence), np.empty((len(rates), 3, 3))
        state[3, 2] = _INTERCEPT_VARIANCE
        kalman_gains(self._gaps, noises, dynamics, state, filtered)
        return _WorkingRows(responses, noises, filtered)

    def _moments(self, working: _WorkingRows) -> tuple[Floats, Floats]:
        """X'V⁻¹X and X'V⁻¹z."""
        design, identity = self._design, np.eye(self._design.shape[1])
        parts = [design.T @ working.solve(part) for part in self._products(identity)]
        return np.hstack(parts), design.T @ working.solve(working.responses)

    def _products(self, matrix: Floats) -> Iterator[Floats]:
        """The design times a matrix, a few columns at a time."""
        width = max(_CELLS_IN_BLOCK // len(self._evidence), 1)
        for first in range(0, matrix.shape[1], width):
            yield self._design @ matrix[:, first : first + width]

    def _residuals(self) -> Floats:
        fitted = self._design @ self._solution.effects
        return self._working.solve(self._working.responses - fitted)

    def _left_out(
        self, covariance: Floats, means: Floats, matters: np.ndarray
    ) -> LeftOut:
        """By the deletion formulas of generalised least squares."""
        variances, axes = np.linalg.eigh(covariance)
        kept = variances > 1e-9 * variances[-1]
        own, cross, explained = np.zeros((3, len(means)))
        for columns in self._products(axes[:, kept] * np.sqrt(variances[kept])):
            solved = self._working.solve(columns)
            columns -= means @ columns / means.sum()  # the level takes up their mean
            own += np.einsum("nd,nd->n", columns, columns)
            cross += np.einsum("nd,nd->n", columns, solved)
            explained += np.einsum("nd,nd->n", solved, solved)
        diagonal = precision_diagonal(self._working.filtered)
        precisions = np.maximum(diagonal - explained, 1e-9 * diagonal)
        shifts = -cross * self._residuals() / precisions
        errors = own + cross**2 / precisions - own[matters].max()
        return LeftOut(self._evidence.steps, shifts, errors)


def _refine(
    priors: list[EffectPrior], gram: Floats, scores: Floats, n_steps: int
) -> tuple[list[EffectPrior], Solution]:
    """The priors after some steps, and the solution before the last."""
    for _ in range(n_steps):
        solution = Solution(priors, gram, scores)
        priors = solution.refined_priors()
    return priors, solution


def _rescaled(dynamics: Dynamics, factor: float) -> Dynamics:
    names = ("dispersion", "fast_variance", "slow_variance", "walk_variance")
    return dynamics._replace(**{n: factor * getattr(dynamics, n) for n in names})


def _winsorized(counts: Floats, means: Floats, dynamics: Dynamics) -> Floats:
    """The counts, drawn in so that one odd day does not become a season."""
    cushion = 1 + dynamics.excess
    variances = cushion / (means + cushion) + dynamics.dispersion
    ratios = np.exp(np.minimum(_MOST_SDS * np.sqrt(variances), 20.0))
    return np.minimum(counts, (means + cushion) * ratios - cushion)


def _oddness(levels: Floats) -> Floats:
    """More noise for rows far from their baseline, so that it follows the usual days."""
    misses = np.square(levels - np.median(levels))
    return np.maximum(
        misses - _USUAL_SDS**2 * np.median(misses) / _MEDIAN_OF_SQUARE, 0.0
    )


def _intercept(effects: Floats, constant: float, evidence: Rows) -> float:
    """The intercept at which the training counts have their observed total."""
    sizes, intercept = sizes_of(evidence), constant - effects.mean()
    for _ in range(1 if evidence.trials is None else 8):
        rate = rates_at(intercept + effects, evidence) @ sizes / sizes.sum()
        intercept += constant - link(rate, evidence)
    return float(intercept)


def _season(
    cycle: CalendarCycle, seen: Ints, effects: Floats, covariance: Floats
) -> Season:
    """A position that was never observed stays within the range of the others."""
    shares = np.bincount(seen, minlength=len(effects)) / len(seen)
    with_mean = covariance @ shares
    variances = covariance.diagonal() - 2 * with_mean + with_mean @ shares
    observed = effects[shares > 0]
    return Season(cycle, np.clip(effects, observed.min(), observed.max()), variances)


def _slopes(
    ranges: Ranges, scaled: Floats, slopes: Floats, covariance: Floats
) -> Slopes:
    effects = scaled @ slopes
    effect_range = float(effects.min()), float(effects.max())
    return Slopes(ranges, slopes, covariance.copy(), scaled.mean(axis=0), effect_range)
