"""What a `Forecast` needs of the distribution behind it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sklcount._saving import record
from sklcount._typing import Floats, Ints


class Law(ABC):
    """A distribution of counts for each of `n_rows` rows.

    Arguments are already checked. They have shape (n_rows, K), and so do the results;
    counts are whole floats, which may be negative.
    """

    @property
    @abstractmethod
    def n_rows(self) -> int: ...

    @abstractmethod
    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        """P(Y <= k) and P(Y > k), each accurate when it is small."""

    @abstractmethod
    def log_pmf(self, counts: Floats) -> Floats:
        """log P(Y = k), however far out."""

    @abstractmethod
    def quantile(self, levels: Floats) -> Floats:
        """The least k with P(Y <= k) >= level, for levels inside (0, 1]."""

    @abstractmethod
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance, shape (n_rows,)."""

    @abstractmethod
    def paths(
        self, n_paths: int, generator: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        """Joint draws in blocks: some rows, and their counts (n_paths, len(rows))."""

    def reach(self, tail: float) -> Floats:
        """For each row, a count that is exceeded with probability at most `tail`."""
        return self.quantile(np.full((self.n_rows, 1), 1 - tail))[:, 0]

    def table_tails(self, n_counts: int) -> tuple[Floats, Floats]:
        """The `tails` of all the counts below `n_counts`."""
        return self.tails(np.tile(np.arange(float(n_counts)), (self.n_rows, 1)))


@record("sampled law")
@dataclass(frozen=True, eq=False)
class SampledLaw(Law):
    """One row, known through many draws and its exact mean."""

    draws: Floats  #: in increasing order
    mean: float

    @property
    def n_rows(self) -> int:
        return 1

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        n_below, n_draws = self.draws.searchsorted(counts, "right"), len(self.draws)
        return n_below / n_draws, (n_draws - n_below) / n_draws

    def log_pmf(self, counts: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.tails(counts)[0] - self.tails(counts - 1)[0])

    def quantile(self, levels: Floats) -> Floats:
        return self.draws[np.ceil(levels * len(self.draws)).astype(int) - 1]

    def moments(self) -> tuple[Floats, Floats]:
        return np.array([self.mean]), np.array([self.draws.var()])

    def paths(
        self, n_paths: int, generator: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        yield np.zeros(1, np.int64), generator.choice(self.draws, (n_paths, 1))
