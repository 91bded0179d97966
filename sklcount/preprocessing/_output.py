"""Join new columns to the input, in the container that the caller expects."""

import warnings
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from sklcount._inputs import Column, Table, as_narwhals, zone_name
from sklcount._typing import Floats
from sklcount.exceptions import TimeAxisWarning

#: polars has only named zones. These keep offsets that are not whole hours all year.
_ZONES_OF_OFFSETS = {
    "UTC-09:30": "Pacific/Marquesas",
    "UTC+04:30": "Asia/Kabul",
    "UTC+05:30": "Asia/Kolkata",
    "UTC+05:45": "Asia/Kathmandu",
    "UTC+06:30": "Asia/Yangon",
    "UTC+08:45": "Australia/Eucla",
    "UTC+09:30": "Australia/Darwin",
}


def assemble(table: Table, new: Floats, names: list[str], container: str) -> Any:
    """The columns `names`: those of `table`, if there is room for them, then `new`."""
    n_kept, frame = len(names) - new.shape[1], as_narwhals(table.source)
    own = None if frame is None else frame.implementation.value
    if container == "default" and isinstance(table.source, np.ndarray):
        return _as_array(table.source, new) if n_kept else new
    library: Any = (own or "pandas") if container == "default" else container
    if library == "pandas":
        return _as_pandas(table, new, names, n_kept)
    kept = [
        frame[:, j] if library == own else _as_series(table.column(j), library)
        for j in range(n_kept)
    ]
    columns = [*kept, *(nw.new_series("", c, backend=library) for c in new.T)]
    return nw.from_dict(dict(zip(names, columns, strict=True))).to_native()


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
        kept = table.to_pandas().infer_objects()
    joined = pd.concat([kept, frame], axis=1)
    joined.columns = names
    return joined


def _as_series(column: Column, library: Any) -> Any:
    """A column as a series of another library, by a route that needs no pyarrow."""
    series = pd.Series(column).infer_objects()
    if series.dtype.kind == "M":
        dates = pd.DatetimeIndex(series)
        unit = "ms" if dates.unit == "s" else dates.unit  # polars has no seconds
        ticks = nw.new_series("", dates.to_numpy(f"M8[{unit}]"), backend=library)
        if dates.tz is None:
            return ticks
        return ticks.dt.replace_time_zone("UTC").dt.convert_time_zone(
            _named_zone(dates)
        )
    if isinstance(series.dtype, np.dtype) and series.dtype.kind != "O":
        return nw.new_series("", series.to_numpy(), backend=library)
    values = series.to_numpy(dtype=object, na_value=None).tolist()
    return nw.new_series("", values, backend=library)


def _named_zone(dates: pd.DatetimeIndex) -> str:
    """A zone of the IANA database that shows the same local times."""
    name = str(zone_name(dates))
    if not name.startswith(("UTC+", "UTC-")):
        return name
    if name.endswith(":00"):
        return f"Etc/GMT{-int(name[3:6]):+}"
    if name not in _ZONES_OF_OFFSETS:
        warnings.warn(
            f"The output cannot hold the time zone {name}, so its dates are in UTC. To "
            "keep the local clock, convert them to a named zone with tz_convert.",
            TimeAxisWarning,
            stacklevel=2,
        )
    return _ZONES_OF_OFFSETS.get(name, "UTC")
