"""The design X of a baseline: covariates, and a dummy for each position of a cycle."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sklcount._automatic.baseline.cycles import CalendarCycle
from sklcount._automatic.baseline.priors import blocks_of
from sklcount._automatic.baseline.working import WorkingRows
from sklcount._typing import Floats, Ints

_DENSE_CELLS, _CELLS_IN_BLOCK = 2**15, 2**22


class Term(NamedTuple):
    """Some columns, by the places and values of each row's entries."""

    cycle: CalendarCycle | None  #: None for the covariates
    n_columns: int
    places: Ints
    values: Floats

    @classmethod
    def of_covariates(cls, scaled: Floats) -> "Term":
        places = np.broadcast_to(np.arange(scaled.shape[1]), scaled.shape)
        return cls(None, scaled.shape[1], places, scaled)

    @classmethod
    def of_cycle(cls, cycle: CalendarCycle, positions: Ints) -> "Term":
        places = positions[:, None]
        return cls(cycle, cycle.n_positions, places, np.ones(places.shape))


class Terms:
    """One or more terms side by side."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.each, self.blocks = terms, blocks_of([term.n_columns for term in terms])
        pairs = zip(terms, self.blocks, strict=True)
        places = np.hstack([term.places + block.start for term, block in pairs])
        values = np.hstack([term.values for term in terms])
        shape, (rows, entries) = (len(places), self.blocks[-1].stop), values.nonzero()
        cells = rows, places[rows, entries]
        if shape[0] * shape[1] <= _DENSE_CELLS:
            self.matrix = np.zeros(shape)
            self.matrix[cells] = values[rows, entries]
        else:
            self.matrix = sparse.csr_array((values[rows, entries], cells), shape)

    def products(self, other: Floats) -> Iterator[Floats]:
        """X times another matrix, a few columns at a time."""
        width = max(_CELLS_IN_BLOCK // self.matrix.shape[0], 1)
        for first in range(0, other.shape[1], width):
            yield self.matrix @ other[:, first : first + width]

    def moments(self, working: WorkingRows) -> tuple[Floats, Floats]:
        """X'V⁻¹X and X'V⁻¹z."""
        transposed = self.matrix.T
        parts = self.products(np.eye(transposed.shape[0]))
        gram = np.hstack([transposed @ working.solve(part) for part in parts])
        return gram, transposed @ working.solve(working.responses)
