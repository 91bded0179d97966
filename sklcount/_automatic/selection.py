"""From training rows to a pool, and the record of what was chosen."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sklcount._automatic.level import Level
from sklcount._automatic.level_fit import fit_level, fit_profile
from sklcount._automatic.members import LatentMember, LevelMember, Member
from sklcount._automatic.pool import Pool
from sklcount._automatic.search import Candidate, Search
from sklcount._automatic.seasons import (
    plausible_periods,
    plausible_seasons,
    with_seasons,
)
from sklcount._automatic.spectrum import Spectrum
from sklcount._automatic.spreads import Spread
from sklcount._estimation import Note
from sklcount._forecasting import Tracker
from sklcount._inputs import Rows, Schema
from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.marginals import get_marginal

_LATENT_PRIOR = 3.0


class Variant(NamedTuple):
    """A member made from the fitted level. Preset gains stand by for a change of regime."""

    name: str
    prior: float
    gain: float | None
    spread: Spread


_VARIANTS = (
    Variant("fitted level", 2.0, None, "fitted"),
    Variant("fitted level, narrow", 1.0, None, "narrow"),
    Variant("fitted level, heavy tail", 1.0, None, "heavy"),
    Variant("level of 16 steps, narrow", 1.0, 1 / 16, "narrow"),
    Variant("level of 3 steps, narrow", 1.0, 0.3, "narrow"),
    Variant("level of 3 steps, heavy tail", 1.0, 0.3, "heavy"),
    Variant("latest level", 0.5, 0.9, "fitted"),
    Variant("latest level, outbreak tail", 0.1, 0.7, "guard"),
)
_WITH_PROFILE = (
    Variant("level with a profile of {period:g} steps", 2.0, None, "fitted"),
    Variant("level with a profile, narrow", 1.0, None, "narrow"),
)
_WITHOUT_COVARIATES = (Variant("fitted level, no covariates", 1.0, None, "fitted"),)


class Entry(NamedTuple):
    name: str
    prior: float
    member: Member


@record("trial")
class Trial(NamedTuple):
    """A latent model that was tried. One that failed has a BIC of NaN."""

    candidate: Candidate
    bic: float
    status: str


@record("choice")
class Choice(NamedTuple):
    """What `fit` chose, and that `update` leaves alone."""

    names: tuple[str, ...]
    #: Each member's mean one-step log probability of the training counts.
    scores: Floats
    trials: tuple[Trial, ...]
    n_observations: int


def choose(
    schema: Schema, training: Rows, seed: int
) -> tuple[Pool, Choice, list[Note]]:
    """Fit the members, and weigh them by their scores on the training rows."""
    evidence = training.evidence()
    if len(evidence) < 2:
        raise ValueError(
            f"y has {len(evidence)} sample(s) with an observed count and a nonzero "
            "exposure or number of trials. A fit needs at least 2: give more rows."
        )
    spectrum = Spectrum(evidence)
    periods = plausible_periods(schema.grid, spectrum)
    search = Search(
        evidence, schema.covariate_names, plausible_seasons(periods, spectrum)
    )
    best = search.ranking()[0]
    seasonal = with_seasons(evidence, best.seasons)

    entries = [
        _latent_entry(search, best, seasonal, seed),
        *_level_entries(seasonal, periods),
    ]
    names, priors, members = zip(*entries, strict=True)
    prior = np.array(priors) / sum(priors)
    pool, scores = Pool.start(members, prior, best.seasons, evidence)
    choice = Choice(names, scores.mean(axis=0), _trials(search), len(evidence))
    return pool, choice, search.notes


def _latent_entry(
    search: Search, candidate: Candidate, evidence: Rows, seed: int
) -> Entry:
    family, report = get_marginal(candidate.marginal), search.reports[candidate]
    tracker = Tracker.start(family, report.coefficients, report.latent, evidence, seed)
    return Entry(str(candidate), _LATENT_PRIOR, LatentMember(tracker))


def _level_entries(evidence: Rows, periods: list[float]) -> Iterator[Entry]:
    """The members that follow recent counts."""
    fitted = fit_level(evidence)
    yield from _variants_of(fitted, _VARIANTS, evidence)
    if seasonal := fit_profile(fitted, periods, evidence):
        yield from _variants_of(seasonal, _WITH_PROFILE, evidence)
    if evidence.covariates.size:
        plain = fit_level(evidence, use_covariates=False)
        yield from _variants_of(plain, _WITHOUT_COVARIATES, evidence)


def _variants_of(
    fitted: Level, variants: tuple[Variant, ...], evidence: Rows
) -> Iterator[Entry]:
    for name, prior, gain, spread in variants:
        level = fitted if gain is None else fitted.with_gain(gain, evidence)
        name = name.format(period=level.profile.period)
        yield Entry(name, prior, LevelMember.start(level, spread, evidence))


def _trials(search: Search) -> tuple[Trial, ...]:
    fitted = [
        Trial(c, search.reports[c].bic, "tried" if rank else "chosen")
        for rank, c in enumerate(search.ranking())
    ]
    failed = [Trial(c, np.nan, f"failed: {why}") for c, why in search.failures.items()]
    return (*fitted, *failed)
