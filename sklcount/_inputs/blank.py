"""The empty rows that a spreadsheet saves below its table."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs.frames.counts import read_counts
from sklcount._inputs.frames.indexing import take_rows
from sklcount._inputs.frames.table import Table, has_no_rows, is_integer
from sklcount._inputs.times.axis import index_levels
from sklcount._inputs.times.dates import holds_dates
from sklcount._typing import Floats


def drop_blank_rows(X: Any, y: Any, *keys: Any) -> tuple[Any, Any]:
    """`X` and `y` without the last rows that have no count, and no date or no key.

    `keys` name the columns or levels that every row needs, such as that of time.
    """
    if len(getattr(y, "shape", ())) == 2 and y.shape[1] > 1:
        return X, y
    counts = None if y is None else read_counts(y)
    if counts is not None and not np.isnan(counts[-1:]).any():
        return X, y
    table = Table(len(y) if has_no_rows(X) or is_integer(X) else X)
    counts = np.full(table.n_rows, np.nan) if counts is None else counts
    if len(counts) != table.n_rows:
        return X, y
    kept = np.flatnonzero(~_is_blank(table, y, counts, keys))
    if not kept.size or kept[-1] == table.n_rows - 1:
        return X, y
    rows = np.arange(kept[-1] + 1)
    return None if has_no_rows(X) else take_rows(X, rows), take_rows(y, rows)


def _is_blank(table: Table, y: Any, counts: Floats, keys: Collection[Any]) -> Any:
    named = [j for j, name in enumerate(table.names) if name in keys or j in keys]
    columns = [(table.names[j], table.column(j)) for j in table.other_columns]
    columns += index_levels(table.index)
    if isinstance(y, pd.Series | pd.DataFrame):
        columns += index_levels(y.index)
    needed = [table.column(j) for j in named] + [
        values
        for name, values in columns
        if (name and name in keys) or holds_dates(values)
    ]
    lacks_one = np.zeros(table.n_rows, bool)
    for values in map(pd.Series, needed):
        if pd.isna(last := values.iloc[-1]) or last == "":
            lacks_one |= (values.isna() | values.astype(object).isin([""])).to_numpy()
    return lacks_one & np.isnan(counts)
