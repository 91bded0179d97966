"""The parts of a pool that release 0.1.0 saved. They predict and update, but never fit.

Such a pool has sines and cosines for seasons, and members whose mean is a regression
times exponential averages of count / regression. Their numbers must never change.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import logit

from sklcount._forecasting import (
    Blocks,
    FilterState,
    Future,
    LatentLaw,
    Law,
    Randomness,
    Tracker,
)
from sklcount._inputs import Rows
from sklcount._kernels.filters.kalman import StateSpace
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.marginals import (
    BetaBinomial,
    BetaNegativeBinomial,
    Marginal,
    NegativeBinomial,
)


@record("harmonic season")
class OldSeason(NamedTuple):
    period: float
    n_harmonics: int

    def __str__(self) -> str:
        plural = "s" * (self.n_harmonics > 1)
        return f"period {self.period:g} with {self.n_harmonics} harmonic{plural}"

    def columns(self, steps: Ints) -> Floats:
        harmonics = np.arange(1, self.n_harmonics + 1)
        angles = np.outer(steps % self.period, harmonics) * (2 * np.pi / self.period)
        has_sine = 2 * harmonics < self.period
        return np.hstack([np.cos(angles), np.sin(angles[:, has_sine])])


@record("harmonic baseline")
class OldBaseline(NamedTuple):
    seasons: tuple[OldSeason, ...]

    def transform(self, rows: Rows) -> Rows:
        columns = [season.columns(rows.steps) for season in self.seasons]
        return replace(rows, covariates=np.hstack([rows.covariates, *columns]))


@record("latent member")
class OldLatentMember(NamedTuple):
    tracker: Tracker

    def predict(self, rows: Rows, evidence: Rows) -> Law:
        return self.tracker.predict(rows)

    def updated(self, evidence: Rows) -> "OldLatentMember":
        return OldLatentMember(self.tracker.updated(evidence))


@record("noise")
class OldNoise(NamedTuple):
    dispersion: float
    excess: float


@record("profile")
class OldProfile(NamedTuple):
    period: float
    stiffness: float


@record("smoother")
class OldSmoother(NamedTuple):
    shares: Floats
    gains: Floats
    cushion: float


@record("level memory")
class OldMemory(NamedTuple):
    step: int
    averages: Floats
    #: The weighted sums of counts and of means at each step of the profile's cycle.
    totals: Floats


@record("level")
class OldLevel(NamedTuple):
    coefficients: Floats
    smoother: OldSmoother
    noise: OldNoise
    start: float
    profile: OldProfile

    def baselines(self, rows: Rows) -> Floats:
        with np.errstate(all="ignore"):
            logs = self.coefficients[0] + rows.covariates @ self.coefficients[1:]
            logs = logs + rows.log_sizes
        return np.exp(np.clip(np.where(np.isnan(logs), 0.0, logs), -100.0, 40.0))

    def blank(self, step: int) -> OldMemory:
        totals = np.zeros((math.ceil(self.profile.period), 2))
        return OldMemory(step, np.full(2, self.start), totals)

    def follow(
        self, memory: OldMemory, stop: int, evidence: Rows
    ) -> tuple[Floats, OldMemory]:
        """The mean over the baseline at each step up to `stop`, and the memory then."""
        evidence = evidence.take(evidence.steps < stop)
        table = np.zeros((stop - memory.step, 2))
        table[evidence.steps - memory.step, 0] = evidence.counts
        table[evidence.steps - memory.step, 1] = self.baselines(evidence)
        (fast_share, slow_share), gains = np.array(self.smoother[:2]).tolist()
        cushion, (dispersion, excess) = self.smoother.cushion, self.noise
        (fast, slow), totals = memory.averages.tolist(), memory.totals.tolist()
        path = []
        for step, (count, baseline) in enumerate(table.tolist(), memory.step):
            level = 1 - fast_share - slow_share + fast_share * fast + slow_share * slow
            phase = int((step + 0.5) % self.profile.period)
            seen, expected = totals[phase]
            factor = 1 + (seen - expected) / (expected + self.profile.stiffness)
            ratio = (count + cushion * level) / (baseline * factor + cushion)
            fast += gains[0] * (ratio - fast)
            slow += gains[1] * (ratio - slow)
            if baseline > 0:
                mean = baseline * level
                weight = 1 / (1 + excess + dispersion * mean)
                count = min(count, 3 * (mean * factor + 2))
                totals[phase] = (
                    0.9 * seen + weight * count,
                    0.9 * expected + weight * mean,
                )
            path.append(level * factor)
        return np.array(path), OldMemory(stop, np.array([fast, slow]), np.array(totals))

    def lag_polynomials(self) -> tuple[Floats, Floats]:
        """The MA and AR polynomials by which a surprise moves this and later counts."""
        shares, gains, _ = self.smoother
        (fast, slow), (keep_fast, keep_slow) = shares * gains, 1 - gains
        ma = np.convolve([1, -keep_fast], [1, -keep_slow])
        return ma, ma - [0, fast + slow, -fast * keep_slow - slow * keep_fast]


@record("level member")
class OldLevelMember(NamedTuple):
    level: OldLevel
    spread: str
    memory: OldMemory

    def updated(self, evidence: Rows) -> "OldLevelMember":
        memory = self.level.follow(self.memory, evidence.stop, evidence)[1]
        return self._replace(memory=memory)

    def predict(self, rows: Rows, evidence: Rows) -> Law:
        is_replay = rows.steps.min() < self.memory.step
        memory = self.level.blank(int(evidence.steps[0])) if is_replay else self.memory
        steps = np.maximum(rows.steps, memory.step)
        path = self.level.follow(memory, int(steps.max()) + 1, evidence)[0]
        seen = np.r_[memory.step - 1, evidence.steps]
        horizons = steps - seen[np.searchsorted(seen, steps) - 1]
        ma, ar = self.level.lag_polynomials()
        impulse = np.eye(1, int(horizons.max()))[0]
        growth = np.cumsum(lfilter(ma, ar, impulse) ** 2)[horizons - 1]
        means = self.level.baselines(rows) * path[steps - memory.step]
        law = LatentLaw.standard(self._law(means, growth, rows.trials), rows.closed)
        if is_replay or np.any(evidence.steps < rows.steps.max()):
            return law
        covariance = np.outer(ma, ma)
        state = FilterState(memory.step, np.zeros((3, 1)), np.zeros(1), covariance)
        system = StateSpace(np.r_[-ar[1:], 0.0], ma, covariance)
        return replace(law, future=OldFuture(state, system, steps, np.sqrt(growth)))

    def _law(self, means: Floats, growth: Floats, trials: Floats | None) -> Marginal:
        dispersions = self.level.noise.dispersion + self.level.noise.excess / means
        dispersions /= 3.0 if self.spread == "narrow" else 1.0
        if trials is not None:
            trials = np.fmax(trials, 1.0)
            probabilities = np.minimum(means / trials, 0.995)
            correlations = dispersions * probabilities / (1 - probabilities)
            correlations += {"heavy": 0.02, "guard": 0.3}.get(self.spread, 0.0)
            correlations = np.minimum(
                correlations * growth + (growth - 1) / trials, 0.9
            )
            return BetaBinomial().at(logit([probabilities, correlations]), trials)
        dispersions = dispersions * growth + (growth - 1) / means
        if self.spread == "guard":
            values = [means, dispersions + 1 / means + 0.1, np.full(len(means), 0.5)]
        elif self.spread == "heavy":
            values = [means, dispersions, np.minimum(dispersions, 0.7)]
        else:
            return NegativeBinomial().at(np.log([means, dispersions]))
        return BetaNegativeBinomial().at(np.log(values))


@record("level future")
@dataclass(frozen=True)
class OldFuture(Future):
    sds: Floats

    def latent_paths(self, randomness: Randomness) -> Blocks:
        for rows, latent in super().latent_paths(randomness):
            yield rows, latent / self.sds[rows]
