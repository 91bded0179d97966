"""The forecasts of independent series, as one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sklcount._forecasting.forecast import Forecast
from sklcount._forecasting.laws.base import Law
from sklcount._saving import record
from sklcount._typing import Floats, Ints


@record("stacked law")
@dataclass(frozen=True, eq=False)
class StackedLaw(Law):
    """Independent laws, each of its own `rows`. Together they cover every row once."""

    laws: Sequence[Law]
    rows: Sequence[Ints]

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

    def paths(
        self, n_paths: int, generator: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        for law, rows in self._parts:
            for within, counts in law.paths(n_paths, generator):
                yield rows[within], counts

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


def stack(
    forecasts: Sequence[Forecast], rows: Sequence[Ints], index: pd.Index
) -> Forecast:
    """One forecast over `index`, in which each of `forecasts` fills its `rows`."""
    return Forecast(StackedLaw([part._law for part in forecasts], rows), index)
