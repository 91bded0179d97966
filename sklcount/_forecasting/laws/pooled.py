"""A linear pool: the mixture of several laws of the same rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from sklcount._forecasting.laws.base import Law
from sklcount._forecasting.laws.latent import LatentLaw
from sklcount._forecasting.laws.quantiles import count_quantiles
from sklcount._forecasting.randomness import Blocks, Randomness
from sklcount._saving import record
from sklcount._typing import Floats, Ints

_MOST_JOINED_CELLS, _LEAST_COLUMNS = 2**18, 64


class _Members(NamedTuple):
    """The rows of some members in turn, and those members' weights."""

    law: Law
    weights: Floats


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
        return self._mix_tails(
            (law.tails(np.tile(counts, (len(weights), 1))), weights)
            for law, weights in self._batches(counts.shape[1])
        )

    def table_tails(self, n_counts: int) -> tuple[Floats, Floats]:
        return self._mix_tails(
            (law.table_tails(n_counts), weights)
            for law, weights in self._batches(n_counts)
        )

    def log_pmf(self, counts: Floats) -> Floats:
        terms = np.concatenate(
            [
                law.log_pmf(np.tile(counts, (len(weights), 1)))
                + np.log(weights).reshape(-1, 1)
                for law, weights in self._batches(counts.shape[1])
            ]
        )
        return np.minimum(logsumexp(terms.reshape(-1, *counts.shape), axis=0), 0.0)

    def quantile(self, levels: Floats) -> Floats:
        heaviest = self.laws[self.weights.sum(axis=1).argmax()]
        counts = count_quantiles(self, np.where(levels < 1, levels, 0.5), heaviest)
        if np.all(levels < 1):
            return counts
        ends = [law.quantile(np.ones((self.n_rows, 1))) for law in self.laws]
        return np.where(levels < 1, counts, np.max(ends, axis=0))

    def reach(self, tail: float) -> Floats:
        # Each member gets an equal part of the tail, so a light one need not go far.
        parts = np.minimum(tail / (len(self.laws) * self.weights.max(axis=1)), 0.5)
        pairs = zip(self.laws, parts, strict=True)
        return np.max([law.reach(part) for law, part in pairs], axis=0)

    def moments(self) -> tuple[Floats, Floats]:
        laws, shares = zip(*self._batches(1), strict=True)
        weights = np.vstack(shares)
        moments = np.hstack([law.moments() for law in laws])
        means, variances = moments.reshape(2, *weights.shape)
        mean = np.sum(weights * means, axis=0)
        return mean, np.sum(weights * (variances + (means - mean) ** 2), axis=0)

    def margins(self, rows: Ints) -> Law:
        laws = [law.margins(rows) for law in self.laws]
        return PooledLaw(laws, self.weights[:, rows])

    def narrowed(self, rows: Ints) -> tuple[Law, Ints]:
        laws, places = zip(*(law.narrowed(rows) for law in self.laws), strict=True)
        order = np.arange(len(rows))
        if any(law.n_rows > len(rows) for law in laws) or np.any(places != order):
            return self, rows
        return PooledLaw(laws, self.weights[:, rows]), order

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

    def _batches(self, n_columns: int) -> Sequence[_Members]:
        """The members, joined where few rows leave the cost in the number of calls."""
        if self.weights.size * max(n_columns, _LEAST_COLUMNS) <= _MOST_JOINED_CELLS:
            return self._by_family
        return list(map(_Members, self.laws, self.weights[:, None]))

    @cached_property
    def _by_family(self) -> list[_Members]:
        batches, left = [], list(range(len(self.laws)))
        while left:
            first = self.laws[left[0]]
            alike = left[:1] + [j for j in left[1:] if _can_join(first, self.laws[j])]
            laws: list[Any] = [self.laws[j] for j in alike]
            law = LatentLaw.join(laws) if len(laws) > 1 else first
            batches.append(_Members(law, self.weights[alike]))
            left = [j for j in left if j not in alike]
        return batches

    def _mix_tails(
        self, batches: Iterator[tuple[tuple[Floats, Floats], Floats]]
    ) -> tuple[Floats, Floats]:
        below = above = np.zeros(1)
        for (lower, upper), weights in batches:
            shape = *weights.shape, lower.shape[1]
            below = below + np.einsum("mn,mnk->nk", weights, lower.reshape(shape))
            above = above + np.einsum("mn,mnk->nk", weights, upper.reshape(shape))
        # The smaller is exact, and the two must add up to one.
        is_low = below < above
        return np.where(is_low, below, 1 - above), np.where(is_low, 1 - below, above)


def _can_join(law: Law, other: Law) -> bool:
    if not (isinstance(law, LatentLaw) and isinstance(other, LatentLaw)):
        return False
    has_rows = law.marginal.shape == other.marginal.shape == (law.n_rows,)
    return has_rows and law.marginal.shares_family(other.marginal)


def _row_by_row(blocks: Blocks) -> Iterator[tuple[int, Floats]]:
    for rows, counts in blocks:
        yield from zip(rows, counts.T, strict=True)
