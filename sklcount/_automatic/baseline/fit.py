"""The baseline and the level's dynamics are fitted in turn, and idle cycles are dropped."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sklcount._automatic.baseline.cycles import plausible_cycles
from sklcount._automatic.baseline.effects import Ranges, SeasonalBaseline
from sklcount._automatic.baseline.priors import EffectPrior
from sklcount._automatic.baseline.regression import WeightedFit
from sklcount._automatic.baseline.terms import Term, Terms
from sklcount._automatic.baseline.working import Linearisation
from sklcount._automatic.level.fit import (
    DynamicsPosterior,
    fit_dynamics,
    usual_dynamics,
)
from sklcount._automatic.level.kernels import Dynamics
from sklcount._inputs import Rows, TimeGrid

_N_FIRST_PASSES, _N_LATER_PASSES = 4, 3
_REFINEMENTS_IN_A_PASS, _REFINEMENTS_IN_A_TRIAL = 2, 5
#: A cycle that gains so much more than its price needs no second look.
_CLEAR_PROFIT = 10.0


class _Offer(NamedTuple):
    """A term to try, and the log-likelihood that it must gain."""

    term: Term
    prior: EffectPrior
    price: float


def fit_baseline(
    grid: TimeGrid | None, evidence: Rows
) -> tuple[SeasonalBaseline, DynamicsPosterior]:
    """The baseline of these rows, and the dynamics of the level about it."""
    about = Linearisation.at_counts(evidence)
    baseline, dynamics = SeasonalBaseline(intercept=about.constant), None
    if offers := list(_offers(grid, about)):
        rough = _rough_fit(offers, about)
        dynamics = fit_dynamics(rough.baseline(grid).transform(evidence)).dynamics
        if (fit := _paying_part(grid, rough, offers, dynamics)) is not None:
            for _ in range(_N_LATER_PASSES):
                fit = _reweighted(fit, dynamics)
            baseline = fit.baseline(grid)
    return baseline, fit_dynamics(baseline.transform(evidence), dynamics)


def _offers(grid: TimeGrid | None, about: Linearisation) -> Iterator[_Offer]:
    """The covariates, which are always taken, and then each plausible cycle."""
    evidence, ranges = about.evidence, Ranges.of(about.evidence.covariates)
    if np.isfinite(ranges.widths).any():
        term = Term.of_covariates(ranges.scale(evidence.covariates))
        yield _Offer(term, EffectPrior.of_slopes(term.n_columns), -np.inf)
    variance = float(about.fitted.var()) / 2 + 1e-12
    for cycle, price in plausible_cycles(grid, evidence).items():
        term = Term.of_cycle(cycle, cycle.positions(grid, evidence.steps))
        yield _Offer(term, EffectPrior.of_profile(cycle.shapes(), variance), price)


def _rough_fit(offers: list[_Offer], about: Linearisation) -> WeightedFit:
    """The fit of all the terms, under the usual dynamics scaled to the residuals."""
    terms, priors = Terms([o.term for o in offers]), [o.prior for o in offers]
    dynamics = usual_dynamics(about.evidence)
    fit = WeightedFit.solve(terms, priors, about, dynamics, _REFINEMENTS_IN_A_PASS)
    for _ in range(_N_FIRST_PASSES - 1):
        dynamics = _rescaled(dynamics, min(max(fit.misfit, 0.1), 4.0))
        fit = _reweighted(fit, dynamics)
    return fit


def _reweighted(fit: WeightedFit, dynamics: Dynamics) -> WeightedFit:
    about = fit.next_linearisation()
    return WeightedFit.solve(
        fit.terms, fit.priors, about, dynamics, _REFINEMENTS_IN_A_PASS
    )


def _paying_part(
    grid: TimeGrid | None, rough: WeightedFit, offers: list[_Offer], dynamics: Dynamics
) -> WeightedFit | None:
    """Take each term in turn, if it adds its price to the marginal likelihood."""
    about = rough.next_linearisation()
    kept: WeightedFit | None = None
    for (term, _, price), prior in zip(offers, rough.priors, strict=True):
        terms, priors = (kept.terms.each, kept.priors) if kept else ([], [])
        wider = WeightedFit.solve(
            Terms([*terms, term]),
            [*priors, prior],
            about,
            dynamics,
            _REFINEMENTS_IN_A_TRIAL,
        )
        gain = _gain(wider) - _gain(kept)
        if price < gain < price + _CLEAR_PROFIT:
            # These dynamics were fitted beside the cycle, which flatters it.
            gain = (gain + _gain_without_favour(grid, wider, kept, dynamics)) / 2
        kept = wider if gain > price else kept
    return kept


def _gain_without_favour(
    grid: TimeGrid | None, wider: WeightedFit, kept: WeightedFit | None, start: Dynamics
) -> float:
    """What the wider fit gains under the dynamics that suit the narrower."""
    about = wider.about
    baseline = (
        kept.baseline(grid) if kept else SeasonalBaseline(intercept=about.constant)
    )
    dynamics = fit_dynamics(baseline.transform(about.evidence), start).dynamics
    with_it, without = (
        _gain(fit and WeightedFit.solve(fit.terms, fit.priors, about, dynamics, 2))
        for fit in (wider, kept)
    )
    return with_it - without


def _gain(fit: WeightedFit | None) -> float:
    return fit.solution.gain() if fit else 0.0


def _rescaled(dynamics: Dynamics, factor: float) -> Dynamics:
    names = ("dispersion", "fast_variance", "slow_variance", "walk_variance")
    return dynamics._replace(**{n: factor * getattr(dynamics, n) for n in names})
