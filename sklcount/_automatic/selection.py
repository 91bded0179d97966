"""From training rows to a pool, and the record of what was chosen."""

from typing import NamedTuple

import numpy as np

from sklcount._automatic.baseline.effects import SeasonalBaseline
from sklcount._automatic.baseline.fit import fit_baseline
from sklcount._automatic.coverage import UnobservedTimes, unobserved_times
from sklcount._automatic.hindcasts import scores_by_horizon
from sklcount._automatic.latent.search import Candidate, Search
from sklcount._automatic.members import latent_entry, level_entries
from sklcount._automatic.pool import Pool
from sklcount._automatic.weights import Tilts, Weights
from sklcount._estimation import Note
from sklcount._forecasting import History
from sklcount._inputs import Rows, Schema
from sklcount._saving import record
from sklcount._typing import Floats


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
    unobserved: tuple[UnobservedTimes, ...] = ()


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
    baseline, posterior = fit_baseline(schema.grid, evidence)
    rows = baseline.transform(evidence)
    search = Search(rows, posterior.dynamics)
    entries = [
        latent_entry(search, rows, seed),
        *level_entries(posterior, baseline, rows),
    ]
    names, members, priors, fadings = zip(*entries, strict=True)

    prior, scores = np.array(priors) / sum(priors), scores_by_horizon(members, rows)
    weights = Weights.blank(prior).after(scores[1])
    tilts = Tilts.learn(scores, prior, np.array(fadings))
    pool = Pool(baseline, members, weights, History((evidence,)), tilts)
    trials, gaps = _trials(search, baseline), unobserved_times(schema.grid, rows.steps)
    choice = Choice(names, scores[1].mean(axis=0), trials, len(rows), gaps)
    return pool, choice, search.notes


def _trials(search: Search, baseline: SeasonalBaseline) -> tuple[Trial, ...]:
    seasons = tuple((season.period, season.n_harmonics) for season in baseline.seasons)
    fitted = [
        Trial(
            c._replace(seasons=seasons),
            search.reports[c].bic,
            "tried" if rank else "chosen",
        )
        for rank, c in enumerate(search.ranking())
    ]
    failed = [
        Trial(c._replace(seasons=seasons), np.nan, f"failed: {why}")
        for c, why in search.failures.items()
    ]
    return (*fitted, *failed)
