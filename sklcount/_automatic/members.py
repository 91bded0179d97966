"""The two kinds of model in a pool. Both are plain data that never changes."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.signal import lfilter

from sklcount._automatic.level import Level, Memory
from sklcount._automatic.spreads import Spread, law_about
from sklcount._forecasting import (
    Blocks,
    FilterState,
    Future,
    LatentForecast,
    LatentLaw,
    Law,
    Randomness,
    Tracker,
)
from sklcount._inputs import Rows
from sklcount._kernels.filters.kalman import StateSpace
from sklcount._saving import record
from sklcount._typing import Floats, Ints


class Member(Protocol):
    """A fitted model that knows the counts so far."""

    def predict(self, rows: Rows, evidence: Rows) -> Law:
        """The law of each row given the counts strictly before it.

        `evidence` holds the informative ones of `rows`. If `rows` reach back among the
        known counts, it holds those as well.
        """

    def updated(self, evidence: Rows) -> "Member":
        """The member that also knows these later counts."""


@record("latent member")
@dataclass(frozen=True)
class LatentMember:
    """A latent Gaussian count model. Its tracker remembers the past by itself."""

    tracker: Tracker

    def predict(self, rows: Rows, evidence: Rows) -> Law:
        return self.tracker.predict(rows)

    def updated(self, evidence: Rows) -> "LatentMember":
        return LatentMember(self.tracker.updated(evidence))


@record("level member")
@dataclass(frozen=True)
class LevelMember:
    """Counts about a mean that follows recent counts.

    The covariates of the steps between the last count and a row are not known, so the
    row's law cannot be simulated through them. It has the mean that the recursion
    gives, and the variance of as many surprises of its own size as can reach it.
    """

    level: Level
    spread: Spread
    memory: Memory  #: just after the last known count

    @classmethod
    def start(cls, level: Level, spread: Spread, evidence: Rows) -> "LevelMember":
        return cls(level, spread, level.blank(int(evidence.steps[0]))).updated(evidence)

    def updated(self, evidence: Rows) -> "LevelMember":
        stop = int(evidence.steps[-1]) + 1
        return replace(
            self, memory=self.level.follow(self.memory, stop, evidence).memory
        )

    def predict(self, rows: Rows, evidence: Rows) -> Law:
        step = self.memory.step
        is_replay = rows.steps.min() < step
        levels, horizons = self._levels(rows.steps, evidence, is_replay)
        ma, ar = self.level.lag_polynomials()
        impulse = np.eye(1, int(horizons.max()))[0]
        growth = np.cumsum(lfilter(ma, ar, impulse) ** 2)[horizons - 1]
        means = self.level.baselines(rows) * levels
        marginal = law_about(means, self.level.noise, self.spread, growth, rows.trials)

        future = None
        if not is_replay and not np.any(evidence.steps < rows.steps.max()):
            future = _Surprises.after(step, ma, ar, rows.steps, np.sqrt(growth))
        standard = np.tile([[0.0], [1.0]], (len(rows), 1, 1))
        latent = LatentForecast(standard, np.ones(len(rows)))
        return LatentLaw(marginal, latent, rows.closed, future)

    def _levels(
        self, steps: Ints, evidence: Rows, is_replay: bool
    ) -> tuple[Floats, Ints]:
        """Each step's mean over its baseline, and the steps since a count was seen."""
        memory = self.level.blank(int(evidence.steps[0])) if is_replay else self.memory
        steps = np.maximum(steps, memory.step)  # any earlier row is like the first
        levels, factors, _ = self.level.follow(memory, int(steps.max()) + 1, evidence)
        seen = np.r_[memory.step - 1, evidence.steps]
        horizons = steps - seen[np.searchsorted(seen, steps) - 1]
        return (levels * factors)[steps - memory.step], horizons


@record("level future")
@dataclass(frozen=True)
class _Surprises(Future):
    """A Gaussian copula with the correlations that the level's recursion implies."""

    sds: Floats

    @classmethod
    def after(
        cls, step: int, ma: Floats, ar: Floats, steps: Ints, sds: Floats
    ) -> "_Surprises":
        covariance = np.outer(ma, ma)
        state = FilterState(step, np.zeros((len(ma), 1)), np.zeros(1), covariance)
        return cls(state, StateSpace(np.r_[-ar[1:], 0.0], ma, covariance), steps, sds)

    def latent_paths(self, randomness: Randomness) -> Blocks:
        for rows, latent in super().latent_paths(randomness):
            yield rows, latent / self.sds[rows]
