"""A mean that follows recent counts.

The mean is a baseline, log-linear in the covariates, times a level, times a seasonal
factor. The level is a weighted sum of one and of two exponential averages of
count / baseline. Unlike a stationary latent series, it can go wherever the counts go.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklcount._automatic.kernels import Noise, Profile, Smoother, follow_levels
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount._typing import Floats

# Saved here, so that no kernel's cache depends on the saved format.
record("noise")(Noise)
record("profile")(Profile)
record("smoother")(Smoother)

FLAT = Profile()

_LOG_BASELINE_LIMITS = (-100.0, 40.0)
_SHARE_OF_PRESET = 0.98  # nearly all, but the level cannot sink to zero


@record("level memory")
class Memory(NamedTuple):
    """What a level keeps of the counts before `step`."""

    step: int
    averages: Floats
    totals: Floats


class Course(NamedTuple):
    """The level and the seasonal factor at consecutive steps, and the memory after."""

    levels: Floats
    factors: Floats
    memory: Memory


@record("level")
@dataclass(frozen=True)
class Level:
    """The parameters."""

    coefficients: Floats  #: of the log baseline: an intercept, then the covariates
    smoother: Smoother
    noise: Noise
    start: float  #: the value of both averages before any count
    profile: Profile = FLAT

    def baselines(self, rows: Rows) -> Floats:
        """The mean of each row at level one. Incomplete rows get a placeholder."""
        with np.errstate(all="ignore"):
            logs = self.coefficients[0] + rows.covariates @ self.coefficients[1:]
            logs = logs + rows.log_sizes
        return bounded_exp(np.where(np.isnan(logs), 0.0, logs))

    def blank(self, step: int) -> Memory:
        """The memory before any count."""
        totals = np.zeros((math.ceil(self.profile.period), 2))
        return Memory(step, np.full(2, self.start), totals)

    def follow(self, memory: Memory, stop: int, evidence: Rows) -> Course:
        """The course from the step of `memory` up to `stop`."""
        evidence, first = evidence.take(evidence.steps < stop), memory.step
        counts, baselines = np.zeros((2, stop - first))
        counts[evidence.steps - first] = evidence.counts
        baselines[evidence.steps - first] = self.baselines(evidence)
        averages, totals = np.empty((stop - first + 1, 2)), memory.totals.copy()
        averages[0] = memory.averages
        rules = self.smoother, self.profile, self.noise
        path = follow_levels(counts, baselines, first, *rules, averages, totals)
        return Course(*path, Memory(stop, averages[-1].copy(), totals))

    def lag_polynomials(self) -> tuple[Floats, Floats]:
        """The MA and AR polynomials by which a surprise moves this and later counts."""
        shares, gains, _ = self.smoother
        (fast, slow), (keep_fast, keep_slow) = shares * gains, 1 - gains
        ma = np.convolve([1, -keep_fast], [1, -keep_slow])
        return ma, ma - [0, fast + slow, -fast * keep_slow - slow * keep_fast]

    def with_gain(self, gain: float, evidence: Rows) -> "Level":
        """A plain exponential average with a preset gain, about the average count."""
        scale = (evidence.counts.sum() + 0.5) / self.baselines(evidence).sum()
        intercept = self.coefficients[0] + np.log(scale)
        shares, gains = np.array([[_SHARE_OF_PRESET, 0.0], [gain, gain]])
        return replace(
            self,
            coefficients=np.r_[intercept, self.coefficients[1:]],
            smoother=self.smoother._replace(shares=shares, gains=gains),
            start=self.start / scale,
        )


def bounded_exp(logs: Floats) -> Floats:
    """Baselines that are neither zero nor infinite."""
    return np.exp(np.clip(logs, *_LOG_BASELINE_LIMITS))
