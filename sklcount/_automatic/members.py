"""The members of a pool, with their weights before any count."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sklcount._automatic.baseline.effects import SeasonalBaseline
from sklcount._automatic.baseline.working import constant_predictor
from sklcount._automatic.hindcasts import errors_by_horizon
from sklcount._automatic.latent.member import LatentMember
from sklcount._automatic.latent.search import Search
from sklcount._automatic.level.calibration import ErrorShapes
from sklcount._automatic.level.fit import DynamicsPosterior
from sklcount._automatic.level.kernels import Dynamics
from sklcount._automatic.level.laws import Spread, information, rates_at
from sklcount._automatic.level.member import Level, LevelMember
from sklcount._forecasting import Tracker
from sklcount._inputs import Rows
from sklcount._typing import Floats
from sklcount.marginals import get_marginal

# Errors show their shape in many counts, whose variance is some times Poisson's. Where
# the log varies more than so much, a few errors would decide the mean.
_FEWEST_TO_RESHAPE, _LEAST_EXCESS, _MOST_VARIANCE = 200, 3.0, 0.7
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


def latent_entry(search: Search, rows: Rows, seed: int) -> Entry:
    """The best of the latent Gaussian models."""
    best = search.ranking()[0]
    family, report = get_marginal(best.marginal), search.reports[best]
    tracker = Tracker.start(
        family, search.coefficients(best), report.latent, rows, seed
    )
    member = LatentMember.of(tracker, rows, report.n_observations, report.n_free - 1)
    return Entry(str(best), member, 2.0)


def level_entries(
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
        yield Entry("level without seasons or covariates", LevelMember(level), 0.4, 0.5)


def _reshaped_entries(level: Level, likeness: Floats, rows: Rows) -> Iterator[Entry]:
    """Members with the shape of past errors, where those are not mostly Poisson's."""
    fitted = level.dynamics
    variance = fitted.dispersion + fitted.fast_variance + fitted.slow_variance
    is_telling = _LEAST_EXCESS / _usual_information(rows) <= variance <= _MOST_VARIANCE
    if len(rows) < _FEWEST_TO_RESHAPE or not is_telling:
        return
    member = LevelMember(
        level, shapes=ErrorShapes.learn(errors_by_horizon(level, rows), likeness)
    )
    yield Entry("fitted level, past errors", member, 1.5)
    steady = fitted._replace(slow_time=fitted.fast_time, walk_variance=0.0)
    level = Level.start(steady, rows)
    member = LevelMember(
        level, shapes=ErrorShapes.learn(errors_by_horizon(level, rows), likeness)
    )
    yield Entry("steady level, past errors", member, 1.0, -1.0)


def _usual_information(rows: Rows) -> float:
    """For counts, the mean; its inverse is the variance of a Poisson count's log."""
    return float(information(rates_at(rows.covariates[:, 0], rows), rows).mean())
