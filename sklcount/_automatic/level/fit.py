"""The posterior of a level's dynamics, from its one-step forecasts of the counts."""

from typing import NamedTuple

import numpy as np

from sklcount._automatic.level.kernels import Dynamics, follow_counts
from sklcount._automatic.level.laws import Spread, law_about, link, rates_at, sizes_of
from sklcount._automatic.level.member import (
    USUAL_SDS,
    filter_table,
    first_state,
    gaps_between,
)
from sklcount._inputs import Rows
from sklcount._typing import Floats

# The logs of the dynamics have Gaussian priors. A variance is centred on a share of the
# variance from one count to the next; for the walk, that is over the whole series.
_CENTRES = Dynamics(0.2, 0.2, 0.2, 2.5, 0.15, 30.0, 0.2)
_FEWEST_STEPS = 50
_SDS = np.array(Dynamics(2.5, 2.5, 1.5, 0.8, 1.5, 0.8, 1.7))
_IS_VARIANCE = np.array(Dynamics(1, 0, 1, 0, 1, 0, 1))
_LARGEST = np.log(Dynamics(1e3, 1e9, 3.0, 50.0, 4.0, 2000.0, 1.0))
#: The chance that a count is a stray, which says nothing of the dynamics.
_STRAY = 0.002
_DIFFERENCE, _LONGEST_MOVE = 1e-5, 2.0
_TOLERANCE, _TOLERANCE_A_COUNT, _MOST_ITERATIONS = 0.03, 5e-5, 20
#: The latest so many counts settle these few parameters well enough.
_MOST_COUNTS = 3000


class DynamicsPosterior(NamedTuple):
    """A Gaussian approximation, in the logs of the dynamics."""

    mode: Floats
    covariance: Floats

    @property
    def dynamics(self) -> Dynamics:
        return _dynamics_at(self.mode)

    def shifted(self, direction: Dynamics, n_sds: float) -> Dynamics:
        """The likeliest dynamics at which this sum of the logs is `n_sds` higher."""
        move = self.covariance @ direction
        return _dynamics_at(self.mode + n_sds * move / np.sqrt(move @ direction))


def usual_dynamics(evidence: Rows, baselines: Floats | float = 0.0) -> Dynamics:
    """The centre of the prior, for counts as rough about their baselines as these."""
    sizes = sizes_of(evidence)
    rates = (evidence.counts + 0.5) / (sizes + (evidence.trials is not None))
    changes = np.diff(link(rates, evidence) - baselines)
    # Sparse counts hardly change, and yet say little of their level.
    variance = np.mean(changes**2) / 2 + 0.25 / (evidence.counts.mean() + 0.5)
    usual = _dynamics_at(np.log(_CENTRES) + _IS_VARIANCE * np.log(min(variance, 1.0)))
    n_steps = max(evidence.stop - int(evidence.steps[0]), _FEWEST_STEPS)
    return usual._replace(walk_variance=usual.walk_variance / n_steps)


def fit_dynamics(evidence: Rows, start: Dynamics | None = None) -> DynamicsPosterior:
    """Maximise the posterior by scoring, with the outer product of the rows' gradients."""
    evidence = evidence.take(np.arange(len(evidence))[-_MOST_COUNTS:])
    tolerance = max(_TOLERANCE, _TOLERANCE_A_COUNT * len(evidence))
    centre = np.log(usual_dynamics(evidence, evidence.covariates[:, 0]))
    scores, precisions = _OneStepScores(evidence), _SDS**-2
    best = point = centre if start is None else np.log(start)
    highest, covariance = -np.inf, np.diag(_SDS**2)
    for _ in range(_MOST_ITERATIONS):
        values, gradients = scores(point)
        value = values.sum() - precisions @ (point - centre) ** 2 / 2
        if not value > highest:
            point = best + (point - best) / 3
            if np.abs(point - best).max() < _TOLERANCE:
                break
            continue
        best, highest = point, value
        gradient = gradients.sum(axis=1) - precisions * (point - centre)
        covariance = np.linalg.inv(gradients @ gradients.T + np.diag(precisions))
        move = covariance @ gradient
        if move @ gradient < 2 * tolerance:
            break
        move /= max(np.abs(move).max() / _LONGEST_MOVE, 1.0)
        point = np.minimum(point + move, _LARGEST)
    return DynamicsPosterior(best, covariance)


class _OneStepScores:
    """The log probability of each count given the earlier ones, with its gradient."""

    def __init__(self, evidence: Rows) -> None:
        self._evidence, self._table = evidence, filter_table(evidence)
        self._gaps = gaps_between(evidence.steps, evidence.steps[0])
        self._states = np.empty((len(evidence) + 1, 4, 3))
        self._moves = _DIFFERENCE * np.eye(len(_SDS) + 1, len(_SDS), -1)
        # A stray count has a law as wide as can be about its baseline.
        means = rates_at(evidence.covariates[:, 0], evidence) * sizes_of(evidence) + 1
        ends = evidence.counts + means
        self._strays = np.log(_STRAY * means / ends / (ends + 1))

    def __call__(self, point: Floats) -> tuple[Floats, Floats]:
        evidence, settings = self._evidence, np.exp(point + self._moves)
        levels = np.empty((len(settings), 2, len(evidence)))
        for setting, level in zip(settings.tolist(), levels, strict=True):
            dynamics = Dynamics(*setting)
            self._states[0] = first_state(dynamics, evidence)
            follow_counts(
                self._gaps, self._table, dynamics, USUAL_SDS, self._states, level
            )
        baselines, errors = evidence.covariates.T[:2]
        rates = rates_at(baselines + levels[:, 0], evidence)
        every = Dynamics(*settings.T[..., None])
        law = law_about(rates, levels[:, 1] + errors, every, Spread(), evidence)
        scores = np.logaddexp(law.logpmf(evidence.counts), self._strays)
        return scores[0], (scores[1:] - scores[0]) / _DIFFERENCE


def _dynamics_at(logs: Floats) -> Dynamics:
    return Dynamics(*np.exp(np.minimum(logs, _LARGEST)).tolist())
