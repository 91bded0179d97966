"""From training rows to a pool, and the record of what was chosen."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sklcount._auto.level import fit_level
from sklcount._auto.members import LatentMember, LevelMember, Member, Spread
from sklcount._auto.pool import Pool
from sklcount._auto.rows import SteppedRows
from sklcount._auto.search import FAILURES, Candidate, Search
from sklcount._auto.seasons import plausible_seasons, with_seasons
from sklcount._estimation.problem import Note
from sklcount._inputs import Schema
from sklcount._typing import Floats
from sklcount.marginals import get_marginal

_LATENT_PRIOR = 3.0
# A level that multiplies the mean knows no upper end, so bounded counts have only
# latent members.
_N_LATENT_WITH_TRIALS = 3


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
    Variant("level of 50 steps", 1.0, 0.02, "fitted"),
    Variant("level of 16 steps, narrow", 1.0, 1 / 16, "narrow"),
    Variant("level of 4 steps, heavy tail", 1.0, 0.25, "heavy"),
    Variant("latest level", 0.5, 0.7, "fitted"),
    Variant("latest level, outbreak tail", 0.1, 0.7, "guard"),
)
_WITHOUT_COVARIATES = (Variant("fitted level, no covariates", 1.0, None, "fitted"),)


class Entry(NamedTuple):
    name: str
    prior: float
    member: Member


class Trial(NamedTuple):
    """A latent model that was tried. One that failed has a BIC of NaN."""

    candidate: Candidate
    bic: float
    status: str


class Choice(NamedTuple):
    """What `fit` chose, and that `update` leaves alone."""

    names: tuple[str, ...]
    #: Each member's mean one-step log probability of the training counts.
    scores: Floats
    trials: tuple[Trial, ...]
    #: Each member that could not be fitted, with the reason.
    dropped: tuple[str, ...]
    n_observations: int


def choose(
    schema: Schema, training: SteppedRows, seed: int
) -> tuple[Pool, Choice, list[Note]]:
    """Fit the members, and weigh them by their scores on the training rows."""
    evidence = training.evidence()
    if len(evidence) < 2:
        raise ValueError(
            f"y has {len(evidence)} sample(s) with an observed count and a nonzero "
            "exposure or number of trials. A fit needs at least 2: give more rows."
        )
    seasons = plausible_seasons(schema.grid, int(np.ptp(evidence.steps)) + 1)
    search = Search(evidence, schema.covariate_names, seasons)
    ranking = search.ranking()
    seasonal = with_seasons(evidence, ranking[0].seasons)

    peers = [c for c in ranking if c.seasons == ranking[0].seasons]
    chosen = peers[: 1 if evidence.trials is None else _N_LATENT_WITH_TRIALS]
    entries = [_latent_entry(search, c, seasonal, seed) for c in chosen]
    dropped: list[str] = []
    if evidence.trials is None:
        entries += _level_entries(seasonal, dropped)

    names, priors, members = zip(*entries, strict=True)
    prior = np.array(priors) / sum(priors)
    pool, scores = Pool.start(members, prior, ranking[0].seasons, training)
    trials = _trials(search, chosen)
    choice = Choice(names, scores.mean(axis=0), trials, tuple(dropped), len(evidence))
    return pool, choice, search.notes


def _latent_entry(
    search: Search, candidate: Candidate, evidence: SteppedRows, seed: int
) -> Entry:
    family, report = get_marginal(candidate.marginal), search.reports[candidate]
    member = LatentMember.start(family, report, evidence, seed)
    return Entry(str(candidate), _LATENT_PRIOR, member)


def _level_entries(evidence: SteppedRows, dropped: list[str]) -> Iterator[Entry]:
    """The members that follow recent counts. Any that fails is added to `dropped`."""
    groups: dict[bool, tuple[Variant, ...]] = {True: _VARIANTS}
    if evidence.covariates.size:
        groups[False] = _WITHOUT_COVARIATES
    for use_covariates, variants in groups.items():
        try:
            fitted = fit_level(evidence, use_covariates)
        except FAILURES as error:
            dropped += [f"{variant.name}: {error}" for variant in variants]
            continue
        for name, prior, gain, spread in variants:
            level = fitted if gain is None else fitted.with_gain(gain, evidence)
            yield Entry(name, prior, LevelMember.start(level, spread, evidence))


def _trials(search: Search, chosen: list[Candidate]) -> tuple[Trial, ...]:
    fitted = [
        Trial(c, search.reports[c].bic, "chosen" if c in chosen else "tried")
        for c in search.ranking()
    ]
    failed = [Trial(c, np.nan, f"failed: {why}") for c, why in search.failures.items()]
    return (*fitted, *failed)
