"""The counts that a model knows."""

from typing import NamedTuple

import numpy as np

from sklcount._inputs import Rows
from sklcount._saving import record


@record("history")
class History(NamedTuple):
    """Informative rows in time order.

    They are kept in parts, each longer than the next, so that adding a few rows copies
    only a few short parts.
    """

    parts: tuple[Rows, ...]

    @property
    def stop(self) -> int:
        """The step after the last known count."""
        return int(self.parts[-1].steps[-1]) + 1

    def rows(self) -> Rows:
        first, *later = self.parts
        return first.join(*later) if later else first

    def extended(self, evidence: Rows) -> "History":
        """The history that goes on with these later rows."""
        parts = [*self.parts, evidence]
        while len(parts) > 1 and len(parts[-2]) <= len(parts[-1]):
            parts[-2:] = [parts[-2].join(parts[-1])]
        return History(tuple(parts))

    def news(self, evidence: Rows) -> Rows:
        """The rows of `evidence` whose count is not known already."""
        known = self.rows()
        places = np.searchsorted(known.steps[:-1], evidence.steps)
        is_known = known.steps[places] == evidence.steps
        is_known &= known.counts[places] == evidence.counts
        if known.at_most is not None:
            is_known &= known.at_most[places] == evidence.at_most
        return evidence.take(~is_known)

    def merged(self, evidence: Rows) -> Rows:
        """All the known rows, with those of `evidence` added or put in their place."""
        known = self.rows()
        return (
            known.take(~np.isin(known.steps, evidence.steps)).join(evidence).evidence()
        )
