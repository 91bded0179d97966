"""The forecasts of independent series, as one."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sklcount._forecasting.forecast import Forecast
from sklcount._forecasting.law import Law
from sklcount._typing import Floats, Ints


class StackedLaw(Law):
    """Independent laws, each of its own `rows`. Together they cover every row once."""

    def __init__(self, laws: Sequence[Law], rows: Sequence[Ints]) -> None:
        self._parts = list(zip(laws, rows, strict=True))
        self.n_rows = sum(law.n_rows for law in laws)

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        return self._join_pairs([law.tails(counts[rows]) for law, rows in self._parts])

    def table_tails(self, n_counts: int) -> tuple[Floats, Floats]:
        return self._join_pairs([law.table_tails(n_counts) for law, _ in self._parts])

    def log_pmf(self, counts: Floats) -> Floats:
        return self._join([law.log_pmf(counts[rows]) for law, rows in self._parts])

    def quantile(self, levels: Floats) -> Floats:
        return self._join([law.quantile(levels[rows]) for law, rows in self._parts])

    def reach(self, tail: float) -> Floats:
        return self._join([law.reach(tail) for law, _ in self._parts])

    def moments(self) -> tuple[Floats, Floats]:
        return self._join_pairs([law.moments() for law, _ in self._parts])

    def paths(
        self, n_paths: int, generator: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        for law, rows in self._parts:
            for within, counts in law.paths(n_paths, generator):
                yield rows[within], counts

    def _join(self, pieces: Sequence[Floats]) -> Floats:
        joined = np.empty((self.n_rows, *pieces[0].shape[1:]))
        for (_, rows), piece in zip(self._parts, pieces, strict=True):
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
