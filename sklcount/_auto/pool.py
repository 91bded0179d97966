"""Members, and weights that follow their one-step scores under the rule for time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklcount._auto.kernels import follow_scores
from sklcount._auto.members import Member
from sklcount._auto.rows import SteppedRows, join
from sklcount._auto.seasons import Season, with_seasons
from sklcount._forecasting.law import Law
from sklcount._forecasting.pool import PooledLaw
from sklcount._typing import Floats

_LEAST_SCORE = -1e300


class Weights(NamedTuple):
    """What the counts so far say of each member."""

    prior: Floats
    long_run: Floats
    current: Floats

    @classmethod
    def blank(cls, prior: Floats) -> "Weights":
        return cls(prior, prior, prior)

    def after(self, scores: Floats) -> tuple["Weights", Floats]:
        """Take in log probabilities (n, m). Also gives the path of the weights."""
        scores = np.fmax(scores, _LEAST_SCORE)
        likelihoods = np.exp(scores - scores.max(axis=1, keepdims=True), order="C")
        prior, long_run = np.array([self.prior, self.long_run])
        path = np.empty((len(scores) + 1, len(prior)))
        path[0] = self.current
        follow_scores(likelihoods, prior, long_run, path)
        return Weights(prior, long_run, path[-1].copy()), path


@dataclass(frozen=True)
class Pool:
    """Everything that forecasts depend on, as plain data that never changes."""

    members: tuple[Member, ...]
    seasons: tuple[Season, ...]
    weights: Weights
    #: The training rows, then the later evidence in parts, each longer than the next,
    #: so that an update copies only a few short ones.
    training: SteppedRows
    later: tuple[SteppedRows, ...]
    #: The step just after the last known count.
    step: int
    #: The step after the last row, which undated rows follow on from.
    next_step: int

    @classmethod
    def start(
        cls,
        members: tuple[Member, ...],
        prior: Floats,
        seasons: tuple[Season, ...],
        training: SteppedRows,
    ) -> tuple["Pool", Floats]:
        """The pool of members that know `training`, and their scores (n, m) on it."""
        evidence = with_seasons(training.evidence(), seasons)
        scores = _scores(members, evidence)
        weights = Weights.blank(prior).after(scores)[0]
        ends = int(evidence.steps[-1]) + 1, int(training.steps.max()) + 1
        return cls(members, seasons, weights, training, (), *ends), scores

    def updated(self, rows: SteppedRows) -> "Pool":
        """The pool that also knows `rows`, none of whose counts precede `step`."""
        moved = replace(self, next_step=max(self.next_step, int(rows.steps.max()) + 1))
        later = [*self.later, rows.evidence()]
        if not len(later[-1]):
            return moved
        evidence = with_seasons(later[-1], self.seasons)
        while len(later) > 1 and len(later[-2]) <= len(later[-1]):
            later[-2:] = [join(*later[-2:])]
        return replace(
            moved,
            weights=self.weights.after(_scores(self.members, evidence))[0],
            members=tuple(member.updated(evidence) for member in self.members),
            later=tuple(later),
            step=int(evidence.steps[-1]) + 1,
        )

    def predict(self, rows: SteppedRows) -> Law:
        """The law of each row given the counts, known or in `rows`, strictly before it."""
        is_replay = rows.steps.min() < self.step
        evidence = self._merged(rows.evidence()) if is_replay else rows.evidence()
        rows, evidence = (with_seasons(part, self.seasons) for part in (rows, evidence))
        laws = [member.predict(rows, evidence) for member in self.members]
        if is_replay:
            start = Weights.blank(self.weights.prior)
            scores = _scores(self.members, evidence)
        else:
            start, scores = self.weights, _scores_of(laws, rows)
        n_before = np.searchsorted(evidence.steps, rows.steps)
        return PooledLaw(laws, start.after(scores)[1][n_before].T)

    def _merged(self, evidence: SteppedRows) -> SteppedRows:
        """All the known counts, with those of `evidence` added or put in their place."""
        known = join(self.training, *self.later)
        kept = known.take(~np.isin(known.steps, evidence.steps))
        return join(kept, evidence).evidence()


def _scores(members: tuple[Member, ...], evidence: SteppedRows) -> Floats:
    return _scores_of([m.predict(evidence, evidence) for m in members], evidence)


def _scores_of(laws: list[Law], rows: SteppedRows) -> Floats:
    """Each law's log probability of each informative count in time order, (n, m)."""
    if not len(informative := rows.informative()):
        return np.empty((0, len(laws)))
    counts = np.nan_to_num(rows.counts)[:, None]
    return np.hstack([law.log_pmf(counts)[informative] for law in laws])
