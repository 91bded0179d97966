"""Join new columns to the input, in the container that the caller expects."""

from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs import Column, Table
from sklcount._typing import Floats


def assemble(table: Table, new: Floats, names: list[str], container: str) -> Any:
    """The columns `names`: those of `table`, if there is room for them, then `new`."""
    n_kept = len(names) - new.shape[1]
    if container == "default" and isinstance(table.source, np.ndarray):
        return _as_array(table.source, new) if n_kept else new
    if container == "polars" or (container == "default" and table.index is None):
        return _as_polars(table, new, names, n_kept)
    return _as_pandas(table, new, names, n_kept)


def _as_array(kept: np.ndarray, new: Floats) -> np.ndarray:
    if kept.dtype.kind == "M":  # Only an array of objects holds dates beside numbers.
        kept = pd.DataFrame(kept).to_numpy(dtype=object)
    return np.hstack([kept, new])


def _as_pandas(
    table: Table, new: Floats, names: list[str], n_kept: int
) -> pd.DataFrame:
    frame = pd.DataFrame(new, index=table.index, columns=names[n_kept:], copy=False)
    if not n_kept:
        return frame
    kept = table.source
    if table.index is None:
        kept = pd.DataFrame({j: table.column(j) for j in range(n_kept)}).infer_objects()
    joined = pd.concat([kept, frame], axis=1)
    joined.columns = names
    return joined


def _as_polars(table: Table, new: Floats, names: list[str], n_kept: int) -> Any:
    import polars as pl

    if isinstance(table.source, pl.DataFrame):
        kept = table.source.get_columns()[:n_kept]
    else:
        kept = [_polars_series(table.column(j)) for j in range(n_kept)]
    return pl.DataFrame(dict(zip(names, [*kept, *new.T], strict=True)))


def _polars_series(column: Column) -> Any:
    """A column as a polars series, by a route that needs no pyarrow."""
    import polars as pl

    series = pd.Series(column).infer_objects()
    if series.dtype.kind == "M":
        dates = pd.DatetimeIndex(series)
        unit = "ms" if dates.unit == "s" else dates.unit  # Polars has no seconds.
        ticks = pl.Series(dates.to_numpy(dtype=f"M8[{unit}]"))
        if dates.tz is None:
            return ticks
        return ticks.dt.replace_time_zone("UTC").dt.convert_time_zone(str(dates.tz))
    if isinstance(series.dtype, np.dtype) and series.dtype.kind != "O":
        return pl.Series(series.to_numpy())
    return pl.Series(series.to_numpy(dtype=object, na_value=None).tolist())
