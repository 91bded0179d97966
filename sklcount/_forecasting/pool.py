"""A linear pool: the mixture of several laws of the same rows."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import logsumexp

from sklcount._forecasting.law import Law
from sklcount._typing import Floats, Ints


class PooledLaw(Law):
    """Row i follows ``laws[j]`` with the probability ``weights[j, i]``, never zero.

    A joint path follows one law throughout, so rows that have joint paths must have
    the same weights.
    """

    def __init__(self, laws: Sequence[Law], weights: Floats) -> None:
        self._laws, self._weights = laws, weights
        self.n_rows = weights.shape[1]

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        return self._mix_tails(law.tails(counts) for law in self._laws)

    def table_tails(self, n_counts: int) -> tuple[Floats, Floats]:
        return self._mix_tails(law.table_tails(n_counts) for law in self._laws)

    def log_pmf(self, counts: Floats) -> Floats:
        terms = np.array([law.log_pmf(counts) for law in self._laws])
        return np.minimum(logsumexp(terms + np.log(self._weights)[..., None], 0), 0.0)

    def quantile(self, levels: Floats) -> Floats:
        # It lies between the least and the greatest of the members' quantiles.
        ends = np.array([law.quantile(levels) for law in self._laws])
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
        parts = np.minimum(tail / (len(self._laws) * self._weights.max(axis=1)), 0.5)
        pairs = zip(self._laws, parts, strict=True)
        return np.max([law.reach(part) for law, part in pairs], axis=0)

    def moments(self) -> tuple[Floats, Floats]:
        means, variances = np.stack([law.moments() for law in self._laws], axis=1)
        mean = np.sum(self._weights * means, axis=0)
        return mean, np.sum(self._weights * (variances + (means - mean) ** 2), axis=0)

    def paths(
        self, n_paths: int, generator: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        owners = generator.choice(len(self._laws), n_paths, p=self._weights[:, 0])
        members, sizes = np.unique(owners, return_counts=True)
        places = np.argsort(owners, kind="stable")
        streams = [
            _row_by_row(self._laws[member].paths(size, generator))
            for member, size in zip(members, sizes.tolist(), strict=True)
        ]
        # The members cut their blocks at different rows, but all run in time order.
        for pieces in zip(*streams, strict=True):
            rows, draws = zip(*pieces, strict=True)
            counts = np.empty((n_paths, 1))
            counts[places, 0] = np.concatenate(draws)
            yield np.array(rows[:1]), counts

    def _mix_tails(
        self, tails: Iterator[tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        below = above = np.zeros(1)
        for weights, (lower, upper) in zip(self._weights, tails, strict=True):
            below = below + weights[:, None] * lower
            above = above + weights[:, None] * upper
        # The smaller is exact, and the two must add up to one.
        is_low = below < above
        return np.where(is_low, below, 1 - above), np.where(is_low, 1 - below, above)


def _row_by_row(blocks: Iterator[tuple[Ints, Floats]]) -> Iterator[tuple[int, Floats]]:
    for rows, counts in blocks:
        yield from zip(rows, counts.T, strict=True)
