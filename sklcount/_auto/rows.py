"""Rows that each know their step, and how they are cut and joined."""

from dataclasses import dataclass, fields

import numpy as np

from sklcount._inputs import Rows
from sklcount._regressor.rows import steps_of
from sklcount._typing import Bools, Ints


@dataclass(frozen=True)
class SteppedRows(Rows):
    """Rows at distinct steps, in any order, as plain arrays with no labels."""

    steps: Ints

    @classmethod
    def of(cls, rows: Rows, next_step: int) -> "SteppedRows":
        """Dated rows sit at their own steps, and others follow on from `next_step`."""
        steps = steps_of(rows, next_step)
        return cls(
            rows.covariates, rows.counts, rows.exposure, rows.trials, steps, None
        )

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def closed(self) -> Bools:
        """The rows that can only be zero."""
        size = self.trials if self.exposure is None else self.exposure
        return np.zeros(len(self), bool) if size is None else size == 0

    def informative(self) -> Ints:
        """The positions of the rows whose count says something, in time order."""
        kept = np.flatnonzero(~np.isnan(self.counts) & ~self.closed)
        return kept[np.argsort(self.steps[kept], kind="stable")]

    def evidence(self) -> "SteppedRows":
        """The informative rows, in time order."""
        return self.take(self.informative())

    def take(self, positions: Ints | Bools) -> "SteppedRows":
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        kept = {name: a if a is None else a[positions] for name, a in arrays.items()}
        return SteppedRows(**kept)


def join(*parts: SteppedRows) -> SteppedRows:
    """The rows of each part in turn."""
    arrays = {f.name: [getattr(p, f.name) for p in parts] for f in fields(SteppedRows)}
    joined = {n: a[0] if a[0] is None else np.concatenate(a) for n, a in arrays.items()}
    return SteppedRows(**joined)
