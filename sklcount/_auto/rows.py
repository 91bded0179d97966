"""Rows that each know their step, and how they are cut and joined."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sklcount._inputs import Rows
from sklcount._regressor.rows import steps_of
from sklcount._typing import Bools, Floats, Ints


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
    def log_sizes(self) -> Floats:
        """The log of each row's exposure or trials; zero if there are none."""
        size = self.trials if self.exposure is None else self.exposure
        with np.errstate(divide="ignore"):
            return np.zeros(len(self)) if size is None else np.log(size)

    @property
    def closed(self) -> Bools:
        """The rows that can only be zero."""
        return self.log_sizes == -np.inf

    def informative(self) -> Ints:
        """The positions of the rows whose count says something, in time order."""
        kept = np.flatnonzero(~np.isnan(self.counts) & ~self.closed)
        return kept[np.argsort(self.steps[kept], kind="stable")]

    def evidence(self) -> "SteppedRows":
        """The informative rows, in time order."""
        return self.take(self.informative())

    def take(self, positions: Ints | Bools) -> "SteppedRows":
        """The rows at these positions."""
        arrays = {name: a[positions] for name, a in vars(self).items() if a is not None}
        return replace(self, **arrays)


def join(*parts: SteppedRows) -> SteppedRows:
    """The rows of each part in turn."""
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name, array in vars(parts[0]).items()
        if array is not None
    }
    return replace(parts[0], **arrays)
