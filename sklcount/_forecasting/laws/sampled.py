"""Laws that are known only through draws from them."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from sklcount._forecasting.laws.base import Law, RowwiseLaw
from sklcount._forecasting.randomness import Blocks, Randomness
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.limits import MAX_COUNT

_DRAWS_BETWEEN_KNOTS = 32
_LEAST_KNOTS = 64
#: What a stretch of possible counts that no draw fell in takes from a neighbour.
_PART_OF_A_DRAW = 0.25
_FAR = 750.0  # e to the minus this is zero


@record("interpolated law")
@dataclass(frozen=True, eq=False)
class InterpolatedLaw(RowwiseLaw):
    """The empirical distribution of each row at some knots, and straight between them.

    Beyond the outer knots the tails are geometric, as far as the least and the greatest
    possible count. So every possible count has a probability, though no draw hit it.
    Where two entries go with a row, the first is for the lower tail.
    """

    knots: Floats  #: (n, J) counts, which never decrease along a row
    below: Floats  #: (n, J) P(Y <= knot)
    ends: Floats  #: (n, 2) the least and the greatest possible count
    decays: Floats  #: (n, 2) by how much the log probability falls with each count
    means: Floats
    variances: Floats

    @classmethod
    def of(cls, draws: Floats, means: Floats, ends: Floats) -> "InterpolatedLaw":
        """From draws of shape (n, n_draws), and what is known exactly."""
        draws, n_draws = np.sort(draws, axis=1).astype(float), draws.shape[1]
        spacing = min(_DRAWS_BETWEEN_KNOTS, n_draws // _LEAST_KNOTS)
        values = draws[:, spacing - 1 : -spacing : spacing]
        # A count that is drawn often keeps its own frequency, by a knot just before it.
        is_frequent = _rank(draws, values) - _rank(draws, values - 1) >= spacing // 4
        knots = np.sort(np.hstack([values - is_frequent, values]), axis=1)
        ranks = _rank(draws, knots)
        outer = np.column_stack([ranks[:, 0], n_draws - ranks[:, -1]])
        beyond = [knots[:, :1] - draws, draws - knots[:, -1:] - 1]
        distances = np.column_stack([np.maximum(d, 0).sum(axis=1) for d in beyond])
        below = _with_no_empty_stretch(knots, ranks, n_draws, means, ends)
        decays = np.log1p((outer + 1) / (distances + 1))
        return cls(knots, below, ends, decays, means, draws.var(axis=1))

    @classmethod
    def join(cls, laws: list["InterpolatedLaw"]) -> "InterpolatedLaw":
        """The rows of all the `laws` in turn."""
        columns = zip(*(law._arrays for law in laws), strict=True)
        return cls(*map(np.concatenate, columns))

    @property
    def n_rows(self) -> int:
        return len(self.knots)

    def margins(self, rows: Ints) -> Law:
        return InterpolatedLaw(*(array[rows] for array in self._arrays))

    def moments(self) -> tuple[Floats, Floats]:
        return self.means, self.variances

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        first, last = self.knots[:, :1], self.knots[:, -1:]
        low = np.exp(self._log_tail(0, first - counts, np.inf))
        high = np.exp(self._log_tail(1, counts - last, np.inf))
        knot, below, slope = self._stretch(counts)
        inner = below - slope * (knot - counts)
        return (
            np.select([counts <= first, counts >= last], [low, 1 - high], inner),
            np.select([counts <= first, counts >= last], [1 - low, high], 1 - inner),
        )

    def log_pmf(self, counts: Floats) -> Floats:
        first, last = self.knots[:, :1], self.knots[:, -1:]
        low = self._log_tail(0, first - counts, 1.0)
        high = self._log_tail(1, counts - last - 1, 1.0)
        with np.errstate(divide="ignore"):
            inner = np.log(self._stretch(counts)[2])
        return np.select([counts <= first, counts > last], [low, high], inner)

    def quantile(self, levels: Floats) -> Floats:
        least, most = self.ends[:, :1], self.ends[:, 1:]
        far = np.minimum(self.knots[:, -1:] + _FAR // self.decays[:, 1:], MAX_COUNT)
        low, high = least + 0 * levels, np.minimum(most, far) + 0 * levels
        inner = levels * (1 - 1e-15)  # undoes rounding: the quantile of cdf(k) is k
        while np.any(low < high):
            middle = low + (high - low) // 2
            is_short = (self.tails(middle)[0] < inner) & (low < high)
            low, high = np.where(is_short, [middle + 1, high], [low, middle])
        return np.where(levels < 1, high, most)

    @cached_property
    def _arrays(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    def _stretch(self, counts: Floats) -> tuple[Floats, Floats, Floats]:
        """The first knot at or after each count, P(Y <= knot), and the slope up to it."""
        right = np.clip(_rank(self.knots, counts - 1), 1, self.knots.shape[1] - 1)
        rows = np.arange(self.n_rows)[:, None]
        knot, below = self.knots[rows, right], self.below[rows, right]
        width = np.maximum(knot - self.knots[rows, right - 1], 1.0)
        return knot, below, (below - self.below[rows, right - 1]) / width

    def _log_tail(self, side: int, skipped: Floats, n_counts: float) -> Floats:
        """The log probability of `n_counts` counts of a tail, after some are `skipped`."""
        if side:
            mass, length = 1 - self.below[:, -1:], self.ends[:, 1:] - self.knots[:, -1:]
        else:
            mass, length = self.below[:, :1], self.knots[:, :1] - self.ends[:, :1] + 1
        decay, skipped = self.decays[:, side, None], np.maximum(skipped, 0.0)
        n_left = np.clip(length - skipped, 0.0, n_counts)
        share = np.expm1(-decay * n_left) / np.expm1(-decay * np.maximum(length, 1.0))
        with np.errstate(divide="ignore"):
            return np.log(mass * share) - decay * skipped


def _with_no_empty_stretch(
    knots: Floats, ranks: Ints, n_draws: int, means: Floats, ends: Floats
) -> Floats:
    """P(Y <= knot), from the number of draws up to each."""
    least, most = ends[:, :1], ends[:, 1:]
    earlier = _rank(knots, knots - 1) - 1  # the last lesser knot
    before = np.take_along_axis(ranks, np.maximum(earlier, 0), axis=1)
    is_empty = np.where(earlier < 0, (ranks == 0) & (knots >= least), ranks == before)
    below = (ranks + _PART_OF_A_DRAW * is_empty) / n_draws
    # Markov's inequality keeps a total that is almost surely zero from gaining a tail.
    markov = np.maximum(means[:, None] / (knots[:, -1:] + 1), 1e-15)
    above = np.minimum(_PART_OF_A_DRAW / n_draws, markov)
    return np.where((ranks == n_draws) & (knots < most), 1 - above, below)


def _rank(table: Floats, values: Floats) -> Ints:
    """How many entries in each sorted row of `table` are at most each of its `values`."""
    rows, width = np.arange(len(table))[:, None], table.shape[1]
    ranks = np.zeros(values.shape, np.int64)
    for step in 2 ** np.arange(width.bit_length())[::-1]:
        further = np.minimum(ranks + step, width)
        ranks = np.where(table[rows, further - 1] <= values, further, ranks)
    return ranks


@record("sampled law")
@dataclass(frozen=True, eq=False)
class SampledLaw(Law):
    """A total saved by release 0.1.0: one row, its draws and its exact mean."""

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

    def paths(self, randomness: Randomness) -> Blocks:
        draws = randomness.generator.choice(self.draws, (randomness.n_paths, 1))
        yield np.zeros(1, np.int64), draws
