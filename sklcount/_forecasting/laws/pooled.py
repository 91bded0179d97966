"""A linear pool: the mixture of several laws of the same rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from sklcount._forecasting.laws.base import Law
from sklcount._forecasting.randomness import Blocks, Randomness
from sklcount._saving import record
from sklcount._typing import Floats, Ints


@record("pooled law")
@dataclass(frozen=True, eq=False)
class PooledLaw(Law):
    """Row i follows ``laws[j]`` with the probability ``weights[j, i]``, never zero.

    A joint path keeps one uniform draw, and in each row follows the law whose cumulative
    weight holds it. So it changes its law only as far as the weights change, and then
    both laws are driven by the same shocks.
    """

    laws: Sequence[Law]
    weights: Floats

    @property
    def n_rows(self) -> int:
        return self.weights.shape[1]

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        return self._mix_tails(law.tails(counts) for law in self.laws)

    def table_tails(self, n_counts: int) -> tuple[Floats, Floats]:
        return self._mix_tails(law.table_tails(n_counts) for law in self.laws)

    def log_pmf(self, counts: Floats) -> Floats:
        terms = np.array([law.log_pmf(counts) for law in self.laws])
        return np.minimum(logsumexp(terms + np.log(self.weights)[..., None], 0), 0.0)

    def quantile(self, levels: Floats) -> Floats:
        # It lies between the least and the greatest of the members' quantiles.
        ends = np.array([law.quantile(levels) for law in self.laws])
        greatest = ends.max(axis=0)
        low, high = np.where(levels < 1, [ends.min(axis=0), greatest], 0.0)
        inner = levels * (1 - 1e-15)  # undoes rounding: the quantile of cdf(k) is k
        while np.any(low < high):
            middle = np.floor(np.sqrt((low + 1) * (high + 1)) - 1)
            middle = np.maximum(np.minimum(middle, high - 1), low)
            below, above = self.tails(middle)
            is_short = np.where(inner < 0.5, below < inner, above > 1 - inner)
            is_short &= low < high
            low = np.where(is_short, middle + 1, low)
            high = np.where(is_short, high, middle)
        return np.where(levels < 1, high, greatest)

    def reach(self, tail: float) -> Floats:
        # Each member gets an equal part of the tail, so a light one need not go far.
        parts = np.minimum(tail / (len(self.laws) * self.weights.max(axis=1)), 0.5)
        pairs = zip(self.laws, parts, strict=True)
        return np.max([law.reach(part) for law, part in pairs], axis=0)

    def moments(self) -> tuple[Floats, Floats]:
        means, variances = np.stack([law.moments() for law in self.laws], axis=1)
        mean = np.sum(self.weights * means, axis=0)
        return mean, np.sum(self.weights * (variances + (means - mean) ** 2), axis=0)

    def margins(self, rows: Ints) -> Law:
        laws = [law.margins(rows) for law in self.laws]
        return PooledLaw(laws, self.weights[:, rows])

    def paths(self, randomness: Randomness) -> Blocks:
        # In order of their uniform draws, the paths of each member lie side by side.
        uniforms = randomness.generator.random(randomness.n_paths)
        order = np.argsort(uniforms)
        stops = uniforms[order].searchsorted(self.weights.cumsum(axis=0))
        stops[-1] = len(order)
        starts = np.vstack([np.zeros_like(stops[0]), stops[:-1]])
        if (stops != stops[:, :1]).any():  # a path changes its member on the way
            randomness = randomness.shared()
        members = np.flatnonzero((stops > starts).any(axis=1)).tolist()
        followers = [np.sort(order[starts[j].min() : stops[j].max()]) for j in members]
        streams = [
            _row_by_row(self.laws[member].paths(randomness.take(paths)))
            for member, paths in zip(members, followers, strict=True)
        ]
        counts = np.empty(len(order))
        # The members cut their blocks at different rows, but all run in time order.
        for pieces in zip(*streams, strict=True):
            chosen = np.empty((len(order), 1))
            for member, paths, (row, draws) in zip(
                members, followers, pieces, strict=True
            ):
                counts[paths] = draws
                own = order[starts[member, row] : stops[member, row]]
                chosen[own, 0] = counts[own]
            yield np.array([row]), chosen

    def _mix_tails(
        self, tails: Iterator[tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        below = above = np.zeros(1)
        for weights, (lower, upper) in zip(self.weights, tails, strict=True):
            below = below + weights[:, None] * lower
            above = above + weights[:, None] * upper
        # The smaller is exact, and the two must add up to one.
        is_low = below < above
        return np.where(is_low, below, 1 - above), np.where(is_low, 1 - below, above)


def _row_by_row(blocks: Blocks) -> Iterator[tuple[int, Floats]]:
    for rows, counts in blocks:
        yield from zip(rows, counts.T, strict=True)
