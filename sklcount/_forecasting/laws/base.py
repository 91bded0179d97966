"""What a `Forecast` needs of the distribution behind it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sklcount._forecasting.randomness import Blocks, Randomness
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
    def paths(self, randomness: Randomness) -> Blocks:
        """Joint draws in blocks: some rows, and their counts (n_paths, len(rows))."""

    def reach(self, tail: float) -> Floats:
        """For each row, a count that is exceeded with probability at most `tail`."""
        return self.quantile(np.full((self.n_rows, 1), 1 - tail))[:, 0]

    def table_tails(self, n_counts: int) -> tuple[Floats, Floats]:
        """The `tails` of all the counts below `n_counts`."""
        return self.tails(np.tile(np.arange(float(n_counts)), (self.n_rows, 1)))

    def margins(self, rows: Ints) -> "Law":
        """The law of each of these rows, which may repeat. It need have no paths.

        A law that can do so without working through its other rows overrides this.
        """
        return _SomeRows(self, rows)

    def narrowed(self, rows: Ints) -> tuple["Law", Ints]:
        """A law whose paths hold these distinct rows, and their positions in it.

        A law that can draw them without some of its other rows overrides this.
        """
        return self, rows


class JointLaw(Law):
    """A law that leaves all but its paths to the law of `each` row."""

    each: Law

    @property
    def n_rows(self) -> int:
        return self.each.n_rows

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        return self.each.tails(counts)

    def table_tails(self, n_counts: int) -> tuple[Floats, Floats]:
        return self.each.table_tails(n_counts)

    def log_pmf(self, counts: Floats) -> Floats:
        return self.each.log_pmf(counts)

    def quantile(self, levels: Floats) -> Floats:
        return self.each.quantile(levels)

    def reach(self, tail: float) -> Floats:
        return self.each.reach(tail)

    def moments(self) -> tuple[Floats, Floats]:
        return self.each.moments()

    def margins(self, rows: Ints) -> Law:
        return self.each.margins(rows)


class RowwiseLaw(Law):
    """A law that says nothing of how its rows depend on each other."""

    def paths(self, randomness: Randomness) -> Blocks:
        raise TypeError(f"{type(self).__name__} has no joint paths.")


@record("some rows")
@dataclass(frozen=True, eq=False)
class _SomeRows(RowwiseLaw):
    law: Law
    rows: Ints

    @property
    def n_rows(self) -> int:
        return len(self.rows)

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        below, above = self._through(lambda k: np.array(self.law.tails(k)), counts, 0.0)
        return below, above

    def log_pmf(self, counts: Floats) -> Floats:
        return self._through(self.law.log_pmf, counts, 0.0)

    def quantile(self, levels: Floats) -> Floats:
        return self._through(self.law.quantile, levels, 0.5)

    def moments(self) -> tuple[Floats, Floats]:
        means, variances = self.law.moments()
        return means[self.rows], variances[self.rows]

    def margins(self, rows: Ints) -> Law:
        return _SomeRows(self.law, self.rows[rows])

    def _through(
        self, method: Callable[[Floats], Floats], argument: Floats, filler: float
    ) -> Floats:
        """Ask the whole law, with further columns for each repeat of a row."""
        order, repeats = np.argsort(self.rows), np.empty_like(self.rows)
        ranks = self.rows[order].searchsorted(self.rows[order])
        repeats[order] = np.arange(self.n_rows) - ranks
        table = np.full((self.law.n_rows, repeats.max() + 1, argument.shape[1]), filler)
        table[self.rows, repeats] = argument
        result = method(table.reshape(len(table), -1))
        return result.reshape(*result.shape[:-2], *table.shape)[
            ..., self.rows, repeats, :
        ]
