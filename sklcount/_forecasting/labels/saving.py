"""An index as plain data, since the pickles of pandas need not open in its next release."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd


def plain_index(index: pd.Index) -> Any:
    """A dict of builtins and arrays, or the index itself if that would lose something."""
    with suppress(KeyError, TypeError, ValueError):
        restored = restored_index(plain := _describe(index))
        if restored.identical(index) and restored.dtype == index.dtype:
            return plain
    return index


def restored_index(plain: Any) -> pd.Index:
    """The inverse of `plain_index`."""
    if isinstance(plain, pd.Index):
        return plain
    if plain["kind"] == "levels":
        levels = [restored_index(level) for level in plain["levels"]]
        return pd.MultiIndex(levels, plain["codes"], names=plain["names"])
    return _restored_values(plain).rename(plain["name"])


def _describe(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        index = index.remove_unused_levels()
        return {
            "kind": "levels",
            "levels": [plain_index(level) for level in index.levels],
            "codes": [np.array(codes) for codes in index.codes],
            "names": list(index.names),
        }
    return {"name": index.name, **_describe_values(index)}


def _describe_values(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "range": (index.start, index.stop, index.step)}
    if isinstance(index, pd.DatetimeIndex):
        zone = None if index.tz is None else str(index.tz)
        utc = (index if zone is None else index.tz_convert(None)).to_numpy()
        return {"kind": "dates", "values": utc, "zone": zone, "freq": index.freqstr}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "periods", "values": index.asi8, "freq": index.freqstr}
    if isinstance(index, pd.CategoricalIndex):
        return {
            "kind": "categories",
            "values": np.array(index.codes),
            "categories": plain_index(index.categories),
            "ordered": index.ordered,
        }
    return {"kind": "values", "values": index.to_numpy(), "dtype": str(index.dtype)}


def _restored_values(plain: dict[str, Any]) -> pd.Index:
    kind = plain["kind"]
    if kind == "range":
        return pd.RangeIndex(*plain["range"])
    values = np.array(plain["values"])
    if kind == "dates":
        dates = pd.DatetimeIndex(values)
        if plain["zone"] is not None:
            dates = dates.tz_localize("UTC").tz_convert(plain["zone"])
        with suppress(ValueError):  # pandas renames its frequencies now and then
            dates.freq = plain["freq"]
        return dates
    if kind == "periods":
        dtype = pd.PeriodDtype(plain["freq"])
        return pd.PeriodIndex(pd.arrays.PeriodArray(values, dtype=dtype))
    if kind == "categories":
        dtype = pd.CategoricalDtype(
            restored_index(plain["categories"]), plain["ordered"]
        )
        return pd.CategoricalIndex(pd.Categorical.from_codes(values, dtype=dtype))
    return pd.Index(values, dtype=plain["dtype"], tupleize_cols=False)
