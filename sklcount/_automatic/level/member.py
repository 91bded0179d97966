"""A member of the pool whose mean is the baseline times a drifting level."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklcount._automatic.level.calibration import ErrorShapes
from sklcount._automatic.level.kernels import (
    Dynamics,
    follow_counts,
    kalman_gains,
    look_ahead,
)
from sklcount._automatic.level.laws import (
    Spread,
    information,
    law_about,
    offsets_of,
    rates_at,
    sizes_of,
)
from sklcount._forecasting import Blocks, LatentLaw, Randomness, merged
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount._typing import Floats, Ints

#: A high level and a high baseline may never have met in training, so their product is
#: trusted only up to so many times the largest count known.
HEADROOM = 2.0
#: A count that lies further from its forecast moves a fitted level no further.
USUAL_SDS = 3.0
_FIRST_VARIANCE = 0.3  # of the random walk


def first_state(dynamics: Dynamics, rows: Rows) -> Floats:
    """The state before any count, in which the mean is the baseline."""
    walk = _FIRST_VARIANCE if dynamics.walk_variance else 0.0
    variances = [dynamics.fast_variance, dynamics.slow_variance, walk]
    state = np.zeros((4, 3))
    state[0, 2] = -_convexity(rows) * sum(variances)
    state[1, 0], state[2, 1], state[3, 2] = variances
    return state


def largest_rate(evidence: Rows) -> float:
    """The largest count for each unit of exposure or each trial, and at least one count."""
    sizes = sizes_of(evidence)
    return float(max((evidence.counts / sizes).max(), 1 / sizes.max()))


def largest_rates(known: float, evidence: Rows) -> Floats:
    """The largest rate before these counts, which is `known`, and after each."""
    rates = evidence.counts / sizes_of(evidence)
    return np.maximum.accumulate(np.concatenate(([known], rates)))


def filter_table(evidence: Rows) -> Floats:
    """What `follow_counts` needs of rows whose covariates are those of a baseline."""
    table = np.empty((4, len(evidence)))
    table[0], table[1] = (
        evidence.counts,
        0.0 if evidence.trials is None else evidence.trials,
    )
    table[2], table[3] = offsets_of(evidence), evidence.covariates[:, 1]
    return table


def gaps_between(steps: Ints, previous: int) -> Ints:
    """The steps from the row before to each row."""
    return steps - np.concatenate(([previous], steps[:-1]))


@record("level state")
class LevelState(NamedTuple):
    """What the counts up to `step` say of the level."""

    step: int
    moments: Floats
    #: The largest count known, for each unit of exposure or each trial.
    largest: float


class _Track(NamedTuple):
    """The fields of a `LevelState` before some counts, and after each."""

    steps: Ints
    moments: Floats
    largest: Floats


class _Outlook(NamedTuple):
    """For each row, the steps since the last count and the mean for a unit of size."""

    horizons: Ints
    rates: Floats
    #: The variance of the level, and the unusual variance of the baseline.
    variances: Floats
    errors: Floats


@record("drifting level")
@dataclass(frozen=True)
class Level:
    """A level's dynamics, and what the filter knew of it at first and knows at last."""

    dynamics: Dynamics
    most_sds: float
    #: If given, it stands in for the baseline of every row.
    constant: float | None
    first: LevelState
    last: LevelState

    @classmethod
    def start(
        cls,
        dynamics: Dynamics,
        evidence: Rows,
        most_sds: float = USUAL_SDS,
        constant: float | None = None,
    ) -> "Level":
        moments = first_state(dynamics, evidence)
        first = LevelState(int(evidence.steps[0]), moments, largest_rate(evidence))
        return cls(dynamics, most_sds, constant, first, first).updated(evidence)

    def updated(self, evidence: Rows) -> "Level":
        steps, moments, largest = self.follow(evidence, False)
        last = LevelState(int(steps[-1]), moments[-1].copy(), float(largest[-1]))
        return replace(self, last=last)

    def follow(self, evidence: Rows, is_replay: bool) -> _Track:
        """Filter later counts, or else all the counts again."""
        state = self.first._replace(step=evidence.steps[0]) if is_replay else self.last
        steps = np.concatenate(([state.step], evidence.steps))
        moments, levels = np.empty((len(steps), 4, 3)), np.empty((2, len(evidence)))
        moments[0] = state.moments
        gaps, table = steps[1:] - steps[:-1], filter_table(self._seen_as(evidence))
        follow_counts(gaps, table, self.dynamics, self.most_sds, moments, levels)
        return _Track(steps, moments, largest_rates(state.largest, evidence))

    def outlook(self, track: _Track, origins: Ints, rows: Rows) -> _Outlook:
        """What so many of the track's counts say of each row."""
        baselines, errors, _ = self._seen_as(rows).covariates.T
        horizons = np.maximum(rows.steps - track.steps[origins], 0)
        levels, variances = look_ahead(
            track.moments, origins, horizons, self.dynamics, _convexity(rows)
        )
        rates = rates_at(baselines + levels, rows)
        rates = np.minimum(rates, HEADROOM * track.largest[origins])
        return _Outlook(horizons, rates, variances, errors)

    def _seen_as(self, rows: Rows) -> Rows:
        if self.constant is None:
            return rows
        return replace(rows, covariates=np.full((len(rows), 3), (self.constant, 0, 0)))


@record("drifting member")
@dataclass(frozen=True)
class LevelMember:
    """Counts about a level, which is never taken as known."""

    level: Level
    spread: Spread = Spread()  # noqa: RUF009
    shapes: ErrorShapes | None = None

    def updated(self, evidence: Rows) -> "LevelMember":
        return replace(self, level=self.level.updated(evidence))

    def predict(self, rows: Rows, evidence: Rows) -> LatentLaw:
        level, origins = self.level, np.searchsorted(evidence.steps, rows.steps)
        is_replay = rows.steps.min() <= level.last.step
        outlook = level.outlook(level.follow(evidence, is_replay), origins, rows)
        if is_replay or origins.any():
            return self._law(outlook, rows, None)
        noises = (1 + level.dynamics.excess) / information(outlook.rates, rows)
        noises += level.dynamics.dispersion + outlook.errors
        future = _LevelFuture(level.dynamics, level.last, rows.steps, noises)
        return self._law(outlook, rows, future)

    def hindcast(self, evidence: Rows, targets: Ints, origins: Ints) -> LatentLaw:
        """The laws of some training rows, each from so many of the first counts."""
        track, rows = self.level.follow(evidence, True), evidence.take(targets)
        return self._law(self.level.outlook(track, origins, rows), rows, None)

    def _law(
        self, outlook: _Outlook, rows: Rows, future: "_LevelFuture | None"
    ) -> LatentLaw:
        variances, dynamics = outlook.variances + outlook.errors, self.level.dynamics
        marginal = law_about(outlook.rates, variances, dynamics, self.spread, rows)
        law = replace(LatentLaw.standard(marginal, rows.closed), future=future)
        if self.shapes is None:
            return law
        positions = rows.covariates[:, 2].astype(np.int64)
        return self.shapes.apply(law, outlook.horizons, positions)


@record("drifting future")
class _LevelFuture(NamedTuple):
    """A Gaussian copula with the correlations of the level plus each row's noise."""

    dynamics: Dynamics
    state: LevelState
    steps: Ints
    noises: Floats

    def latent_paths(self, randomness: Randomness) -> Blocks:
        return merged(self._rows(randomness))

    def _rows(self, randomness: Randomness) -> Blocks:
        """Draw each row from its Kalman innovation, so that a step needs one shock."""
        order, moments = np.argsort(self.steps), np.array(self.state.moments)
        steps, noises = self.steps[order], self.noises[order]
        origins, horizons = np.zeros_like(steps), steps - self.state.step
        variances = look_ahead(moments[None], origins, horizons, self.dynamics, 0.0)[1]
        filtered = np.empty((len(steps), 3, 3))
        gaps = gaps_between(steps, self.state.step)
        kalman_gains(gaps, noises, self.dynamics, moments, filtered)
        parts, sds = np.zeros((3, randomness.n_paths)), np.sqrt(variances + noises)
        for t, (decays, gains, (variance, *_)) in enumerate(filtered):
            innovations = np.sqrt(variance) * randomness.shocks(int(steps[t]))
            parts *= decays[:, None]
            yield order[t : t + 1], (parts.sum(axis=0) + innovations)[:, None] / sds[t]
            parts += gains[:, None] * innovations


def _convexity(rows: Rows) -> float:
    """What the variance of a level adds to the log of its mean; nothing on logits."""
    return 0.5 if rows.trials is None else 0.0
