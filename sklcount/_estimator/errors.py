"""A model's one-step errors, on the scale of a standard normal."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sklcount._forecasting import Law
from sklcount._inputs import Rows
from sklcount._typing import Floats, Ints
from sklcount.limits import MAX_COUNT


class OneStepErrors(NamedTuple):
    """Where some counts fell in the laws that the earlier counts gave them."""

    steps: Ints
    #: Shape (3, n): Φ⁻¹ of P(Y < y), of P(Y ≤ y) and of P(Y = 0).
    bounds: Floats
    mean_count: float

    @classmethod
    def of(cls, rows: Rows, law: Law) -> "OneStepErrors":
        largest = rows.counts if rows.at_most is None else rows.at_most
        ends = np.column_stack([rows.counts - 1, largest, np.zeros(len(rows))])
        below = law.tails(np.minimum(ends, MAX_COUNT))[0]
        return cls(rows.steps, ndtri(below.T).astype(np.float32), rows.counts.mean())

    def shifted(self, offset: int) -> "OneStepErrors":
        return self._replace(steps=self.steps + offset)
