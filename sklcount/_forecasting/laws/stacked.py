"""The forecasts of several series, as one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sklcount._forecasting.joint.shocks import CommonShocks
from sklcount._forecasting.laws.base import Law
from sklcount._forecasting.randomness import Blocks, Randomness
from sklcount._saving import record
from sklcount._typing import Floats, Ints


@record("stacked law")
@dataclass(frozen=True, eq=False)
class StackedLaw(Law):
    """Laws, each of its own `rows`. Together they cover every row once.

    They are independent unless they have common `shocks`.
    """

    laws: Sequence[Law]
    rows: Sequence[Ints]
    shocks: CommonShocks | None = None

    @cached_property
    def n_rows(self) -> int:
        return sum(map(len, self.rows))

    @property
    def _parts(self) -> Iterator[tuple[Law, Ints]]:
        return zip(self.laws, self.rows, strict=True)

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        return self._join_pairs([law.tails(counts[rows]) for law, rows in self._parts])

    def table_tails(self, n_counts: int) -> tuple[Floats, Floats]:
        return self._join_pairs([law.table_tails(n_counts) for law in self.laws])

    def log_pmf(self, counts: Floats) -> Floats:
        return self._join([law.log_pmf(counts[rows]) for law, rows in self._parts])

    def quantile(self, levels: Floats) -> Floats:
        return self._join([law.quantile(levels[rows]) for law, rows in self._parts])

    def reach(self, tail: float) -> Floats:
        return self._join([law.reach(tail) for law in self.laws])

    def moments(self) -> tuple[Floats, Floats]:
        return self._join_pairs([law.moments() for law in self.laws])

    def margins(self, rows: Ints) -> Law:
        owners, within = self._places[:, rows]
        order = np.argsort(owners, kind="stable")
        parts, starts = np.unique(owners[order], return_index=True)
        groups = np.split(order, starts[1:])
        pairs = zip(parts, groups, strict=True)
        return StackedLaw([self.laws[j].margins(within[g]) for j, g in pairs], groups)

    def narrowed(self, rows: Ints) -> tuple[Law, Ints]:
        parts = np.unique(self._places[0, rows])
        kept = np.sort(np.concatenate([self.rows[j] for j in parts]))
        law = StackedLaw(
            [self.laws[j] for j in parts],
            [kept.searchsorted(self.rows[j]) for j in parts],
            None if self.shocks is None else self.shocks.take(parts),
        )
        return law, kept.searchsorted(rows)

    def paths(self, randomness: Randomness) -> Blocks:
        sources: Iterable[Randomness] = [randomness] * len(self.laws)
        if self.shocks is not None:
            sources = self.shocks.of_each_series(randomness)
        for (law, rows), source in zip(self._parts, sources, strict=True):
            for within, counts in law.paths(source):
                yield rows[within], counts

    @cached_property
    def _places(self) -> Ints:
        """Each row's part, and its position there, shape (2, n_rows)."""
        places = np.empty((2, self.n_rows), np.int64)
        for part, rows in enumerate(self.rows):
            places[0, rows], places[1, rows] = part, np.arange(len(rows))
        return places

    def _join(self, pieces: Sequence[Floats]) -> Floats:
        joined = np.empty((self.n_rows, *pieces[0].shape[1:]))
        for rows, piece in zip(self.rows, pieces, strict=True):
            joined[rows] = piece
        return joined

    def _join_pairs(
        self, pairs: Sequence[tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        firsts, seconds = zip(*pairs, strict=True)
        return self._join(firsts), self._join(seconds)
