"""From training rows to a pool, and the record of what was chosen."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sklcount._automatic.baseline.effects import SeasonalBaseline
from sklcount._automatic.baseline.fit import fit_baseline
from sklcount._automatic.baseline.working import constant_predictor
from sklcount._automatic.coverage import UnobservedTimes, unobserved_times
from sklcount._automatic.latent.member import LatentMember
from sklcount._automatic.latent.search import Candidate, Search
from sklcount._automatic.level.calibration import Errors, ErrorShapes
from sklcount._automatic.level.fit import DynamicsPosterior
from sklcount._automatic.level.kernels import Dynamics
from sklcount._automatic.level.laws import Spread, information, rates_at
from sklcount._automatic.level.member import Level, LevelMember
from sklcount._automatic.pool import Pool
from sklcount._automatic.weights import Tilts, Weights
from sklcount._estimation import Note
from sklcount._forecasting import History, Tracker
from sklcount._inputs import Rows, Schema
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.marginals import get_marginal

_HORIZONS = (1, 4, 16, 64, 256)
_MOST_SCORES, _MOST_ERRORS = 1000, 3000  # at each of those horizons
_FEWEST_TO_RESHAPE, _LEAST_EXCESS = 200, 3.0
#: Along this direction the logs of the dynamics make the level drift further.
_MORE_DRIFT = Dynamics(0.0, 0.0, 1.0, 0.5, 1.0, 0.0, 1.0)
_NARROW, _HEAVY = Spread(width=0.4), Spread(is_heavy=True)
_OUTBREAK = Spread(is_heavy=True, least=0.5)


class Entry(NamedTuple):
    """A member, with its weight before any count and how that falls with the horizon."""

    name: str
    member: LatentMember | LevelMember
    prior: float
    fading: float = 0.0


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
    search = Search(
        rows, posterior.dynamics.dispersion + posterior.dynamics.fast_variance
    )
    entries = [
        _latent_entry(search, rows, seed),
        *_level_entries(posterior, baseline, rows),
    ]
    names, members, priors, fadings = zip(*entries, strict=True)

    prior, scores = np.array(priors) / sum(priors), _scores_by_horizon(members, rows)
    weights = Weights.blank(prior).after(scores[1])
    tilts = Tilts.learn(scores, prior, np.array(fadings))
    pool = Pool(baseline, members, weights, History((evidence,)), tilts)
    trials, gaps = _trials(search, baseline), unobserved_times(schema.grid, rows.steps)
    choice = Choice(names, scores[1].mean(axis=0), trials, len(rows), gaps)
    return pool, choice, search.notes


def _latent_entry(search: Search, rows: Rows, seed: int) -> Entry:
    best = search.ranking()[0]
    family, report = get_marginal(best.marginal), search.reports[best]
    tracker = Tracker.start(
        family, search.coefficients(best), report.latent, rows, seed
    )
    member = LatentMember.of(tracker, report.n_observations, report.n_free - 1)
    return Entry(str(best), member, 2.0)


def _level_entries(
    posterior: DynamicsPosterior, baseline: SeasonalBaseline, rows: Rows
) -> Iterator[Entry]:
    """The fitted level with its uncertainty, and levels that stand by for a change."""

    fitted = posterior.dynamics
    level = Level.start(fitted, rows)
    yield from _reshaped_entries(level, baseline.main_cycle.likeness(), rows)
    for name, n_sds in (("calm level", -1.0), ("lively level", 1.0)):
        dynamics = posterior.shifted(_MORE_DRIFT, n_sds)
        yield Entry(name, LevelMember(Level.start(dynamics, rows)), 1.5)
    yield Entry("fitted level, narrow", LevelMember(level, _NARROW), 1.0)
    yield Entry("fitted level, heavy tail", LevelMember(level, _HEAVY), 1.0)

    noise = (1 + fitted.excess) / _usual_information(rows) + fitted.dispersion
    walks = np.array([0.04, 0.15, 2.0]) * np.minimum(noise, [1.0, 1.0, 0.25])
    quick, quicker, latest = (
        Level.start(fitted._replace(walk_variance=walk), rows, most_sds=1e9)
        for walk in (fitted.walk_variance + walks).tolist()
    )
    yield Entry("quick level, narrow", LevelMember(quick, _NARROW), 1.0, 0.5)
    yield Entry("quicker level, heavy tail", LevelMember(quicker, _HEAVY), 0.7, 0.5)
    yield Entry("latest level", LevelMember(latest, _NARROW), 0.4, 1.0)
    yield Entry("latest level, outbreak tail", LevelMember(latest, _OUTBREAK), 0.1, 0.5)
    if not baseline.is_constant:
        unexplained = min(float(rows.covariates[:, 0].var()), 1.0)
        plain = fitted._replace(fast_variance=fitted.fast_variance + unexplained)
        level = Level.start(plain, rows, constant=constant_predictor(rows))
        yield Entry("level without seasons or covariates", LevelMember(level), 0.7)


def _reshaped_entries(level: Level, likeness: Floats, rows: Rows) -> Iterator[Entry]:
    """Members with the shape of past errors, where those are not mostly Poisson's."""
    fitted = level.dynamics
    variance = fitted.dispersion + fitted.fast_variance + fitted.slow_variance
    if (
        len(rows) < _FEWEST_TO_RESHAPE
        or variance * _usual_information(rows) < _LEAST_EXCESS
    ):
        return
    member = LevelMember(
        level, shapes=ErrorShapes.learn(_errors(level, rows), likeness)
    )
    yield Entry("fitted level, past errors", member, 1.5)
    steady = fitted._replace(slow_time=fitted.fast_time, walk_variance=0.0)
    level = Level.start(steady, rows)
    member = LevelMember(
        level, shapes=ErrorShapes.learn(_errors(level, rows), likeness)
    )
    yield Entry("steady level, past errors", member, 1.0, -1.0)


def _usual_information(rows: Rows) -> float:
    """For counts, the mean; its inverse is the variance of a Poisson count's log."""
    return float(information(rates_at(rows.covariates[:, 0], rows), rows).mean())


def _errors(level: Level, rows: Rows) -> dict[int, Errors]:
    """The errors of the level's own law in training, at each horizon."""
    member, positions = LevelMember(level), rows.covariates[:, 2].astype(np.int64)
    return {
        horizon: Errors.of(
            member.hindcast(rows, targets, origins),
            rows.counts[targets],
            positions[targets],
        )
        for horizon, (targets, origins) in _hindcasts(rows.steps, _MOST_ERRORS).items()
    }


def _scores_by_horizon(
    members: tuple[LatentMember | LevelMember, ...], rows: Rows
) -> dict[int, Floats]:
    """The members' log probabilities (n, m) of training counts, at each horizon."""
    pairs = _hindcasts(rows.steps, _MOST_SCORES) | {1: (np.arange(len(rows)),) * 2}
    targets, origins = np.hstack(list(pairs.values()))
    laws = (member.hindcast(rows, targets, origins) for member in members)
    scores = np.hstack([law.log_pmf(rows.counts[targets, None]) for law in laws])
    ends = np.cumsum([len(targets) for targets, _ in pairs.values()])
    return dict(zip(pairs, np.split(scores, ends[:-1]), strict=True))


def _hindcasts(steps: Ints, most: int) -> dict[int, tuple[Ints, Ints]]:
    """By horizon, the latest rows to forecast, and how many counts are known for each.

    A horizon is left out if the series is too short to show much of it.
    """
    pairs = {}
    for horizon in _HORIZONS:
        origins = np.searchsorted(steps, steps - horizon, "right")
        targets = np.flatnonzero(origins >= 2)
        if horizon == 1 or len(targets) > (len(steps) / 2 if horizon > 4 else 0):
            pairs[horizon] = targets[-most:], origins[targets[-most:]]
    return pairs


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
