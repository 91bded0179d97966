"""A baseline, members and their weights, under the rule for time."""

from dataclasses import dataclass, replace
from typing import Protocol, cast

import numpy as np

from sklcount._automatic.baseline.effects import SeasonalBaseline
from sklcount._automatic.latent.member import LatentMember
from sklcount._automatic.legacy import OldBaseline
from sklcount._automatic.weights import Tilts, Weights
from sklcount._forecasting import History, Law, PooledLaw
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount._typing import Floats


class Member(Protocol):
    """A fitted model that knows the counts so far. Its rows come from the baseline."""

    def predict(self, rows: Rows, evidence: Rows) -> Law:
        """The law of each row given the counts strictly before it.

        `evidence` holds the informative ones of `rows`. If `rows` reach back among the
        known counts, it holds those as well.
        """

    def updated(self, evidence: Rows) -> "Member":
        """The member that also knows these later counts."""


@record("pool")
@dataclass(frozen=True)
class Pool:
    """Everything that forecasts depend on, as plain data that never changes."""

    baseline: SeasonalBaseline | OldBaseline
    #: The first is the latent Gaussian model.
    members: tuple[Member, ...]
    weights: Weights
    history: History
    #: Without them, the weights of the next step serve every horizon.
    tilts: Tilts | None = None

    def updated(self, evidence: Rows) -> "Pool":
        """The pool that also knows these later, informative rows."""
        rows = self.baseline.transform(evidence)
        return replace(
            self,
            weights=self.weights.after(self._one_step_scores(rows)),
            members=tuple(member.updated(rows) for member in self.members),
            history=self.history.extended(evidence),
        )

    def predict(self, rows: Rows) -> Law:
        """The law of each row given the counts, known or in `rows`, strictly before it."""
        is_replay, evidence = rows.steps.min() < self.history.stop, rows.evidence()
        rows = self.baseline.transform(rows)
        if is_replay:
            evidence = self.baseline.transform(self.history.merged(evidence))
        else:
            evidence = rows.evidence()
        laws = [member.predict(rows, evidence) for member in self.members]
        start = Weights.blank(self.weights.prior) if is_replay else self.weights
        if np.array_equal(rows.steps, evidence.steps):
            scores = _scores(laws, evidence)
        else:
            scores = self._one_step_scores(evidence)
        origins = np.searchsorted(evidence.steps, rows.steps)
        weights = start.path(scores)[origins]
        if self.tilts is None:
            return PooledLaw(laws, weights[:, 1].T)
        seen = np.concatenate(([self.history.stop - 1], evidence.steps))
        horizons = np.maximum(rows.steps - seen[origins], 1)
        return PooledLaw(laws, self.tilts.apply(weights, horizons).T)

    def smooth(self, rows: Rows) -> Law:
        """The law of each row given all other counts, which only the latent model has."""
        latent = cast(LatentMember, self.members[0])
        return latent.tracker.smooth(self.baseline.transform(rows))

    def _one_step_scores(self, evidence: Rows) -> Floats:
        if not len(evidence):
            return np.empty((0, len(self.members)))
        return _scores([m.predict(evidence, evidence) for m in self.members], evidence)


def _scores(laws: list[Law], evidence: Rows) -> Floats:
    """Each law's log probability of each count, (n, m)."""
    return np.hstack([law.log_pmf(evidence.counts[:, None]) for law in laws])
