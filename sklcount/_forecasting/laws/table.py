"""A law as a dense table of probabilities."""

import numpy as np

from sklcount._checks import check_integer
from sklcount._forecasting.laws.base import Law
from sklcount._typing import Floats
from sklcount.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS

# The probability left for the last column, and the most columns worth spending on it.
# Only a very wide or heavy tail gets past the first.
_TAILS = ((1e-10, 2_000), (1e-7, 20_000), (1e-4, MAX_TABLE_COLUMNS))


def probability_table(law: Law, max_count: int | None) -> Floats:
    """Column k is P(Y = k), and the last is P(Y >= max_count)."""
    most = min(MAX_TABLE_COLUMNS, MAX_TABLE_CELLS // law.n_rows) - 1
    if max_count is None:
        max_count = _default_max_count(law, most)
    if check_integer(max_count, "max_count", 1) > most:
        raise ValueError(
            f"predict_proba would need {law.n_rows:,} rows of {max_count + 1:,} columns, "
            f"past the limit of {MAX_TABLE_COLUMNS:,} columns or {MAX_TABLE_CELLS:,} "
            "cells. Lower max_count, or use forecast(X), which needs no table."
        )
    below, above = law.table_tails(int(max_count))
    table = np.empty((law.n_rows, max_count + 1))
    table[:, 0], table[:, -1] = below[:, 0], above[:, -1]
    # Differences of the smaller tail keep their digits far out on either side.
    inner = table[:, 1:-1]
    np.subtract(above[:, :-1], above[:, 1:], out=inner)
    np.subtract(below[:, 1:], below[:, :-1], out=inner, where=below[:, 1:] < 0.5)
    return np.maximum(table, 0.0, out=table)


def _default_max_count(law: Law, most: int) -> int:
    for tail, worth in _TAILS:
        max_count = int(law.reach(tail).max()) + 1
        if max_count <= min(worth, most):
            break
    return max_count
