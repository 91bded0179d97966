"""Members, and weights that follow their one-step scores under the rule for time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklcount._automatic.kernels import follow_scores
from sklcount._automatic.members import LatentMember, Member
from sklcount._automatic.seasons import Season, with_seasons
from sklcount._forecasting import History, Law, PooledLaw
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount._typing import Floats

_LEAST_SCORE = -1e300


@record("weights")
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


@record("pool")
@dataclass(frozen=True)
class Pool:
    """Everything that forecasts depend on, as plain data that never changes."""

    members: tuple[Member, ...]
    seasons: tuple[Season, ...]
    weights: Weights
    history: History

    @classmethod
    def start(
        cls,
        members: tuple[Member, ...],
        prior: Floats,
        seasons: tuple[Season, ...],
        evidence: Rows,
    ) -> tuple["Pool", Floats]:
        """The pool of members that know `evidence`, and their scores (n, m) on it."""
        scores = _scores(members, with_seasons(evidence, seasons))
        weights = Weights.blank(prior).after(scores)[0]
        return cls(members, seasons, weights, History((evidence,))), scores

    def updated(self, evidence: Rows) -> "Pool":
        """The pool that also knows these later, informative rows."""
        seasonal = with_seasons(evidence, self.seasons)
        return replace(
            self,
            weights=self.weights.after(_scores(self.members, seasonal))[0],
            members=tuple(member.updated(seasonal) for member in self.members),
            history=self.history.extended(evidence),
        )

    def predict(self, rows: Rows) -> Law:
        """The law of each row given the counts, known or in `rows`, strictly before it."""
        is_replay = rows.steps.min() < self.history.stop
        evidence = (
            self.history.merged(rows.evidence()) if is_replay else rows.evidence()
        )
        rows, evidence = (with_seasons(part, self.seasons) for part in (rows, evidence))
        laws = [member.predict(rows, evidence) for member in self.members]
        if is_replay:
            start = Weights.blank(self.weights.prior)
            scores = _scores(self.members, evidence)
        else:
            start, scores = self.weights, _scores_of(laws, rows)
        n_before = np.searchsorted(evidence.steps, rows.steps)
        return PooledLaw(laws, start.after(scores)[1][n_before].T)

    def smooth(self, rows: Rows) -> Law:
        """The law of each row given all other counts, which only a latent model has."""
        member = next(m for m in self.members if isinstance(m, LatentMember))
        return member.tracker.smooth(with_seasons(rows, self.seasons))


def _scores(members: tuple[Member, ...], evidence: Rows) -> Floats:
    return _scores_of([m.predict(evidence, evidence) for m in members], evidence)


def _scores_of(laws: list[Law], rows: Rows) -> Floats:
    """Each law's log probability of each informative count in time order, (n, m)."""
    if not len(informative := rows.informative()):
        return np.empty((0, len(laws)))
    counts = np.nan_to_num(rows.counts)[:, None]
    return np.hstack([law.log_pmf(counts)[informative] for law in laws])
