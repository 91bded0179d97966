"""From what users write in ``forecast[rows]`` and ``total(by)`` to positions."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from sklcount._typing import Ints

_MOST_BINS = 10_000_000
_ROWS = (
    "Choose rows by position, slice or mask. To choose by label, make a mask, as in "
    "forecast[forecast.index >= '2024-06-01']."
)
_BY = (
    "Give the name of a level of the index, a pandas frequency such as 'D', one label "
    "for each row, or a list of these."
)


def choose_rows(index: pd.Index, rows: Any) -> Ints:
    """The positions that a position, several, a slice or a mask stands for."""
    n_rows = len(index)
    if isinstance(rows, pd.Series) and pd.api.types.is_bool_dtype(rows):
        rows = _aligned(rows, index).to_numpy(bool, na_value=False)
    if isinstance(rows, slice):
        try:
            rows = np.arange(n_rows)[rows]
        except TypeError as error:
            raise TypeError(f"A slice of rows takes integers. {_ROWS}") from error
    if not (key := np.atleast_1d(rows)).size or (key.dtype == bool and not key.any()):
        raise ValueError("No row is chosen, and a Forecast has at least one.")
    if key.ndim > 1 or key.dtype.kind not in "biu" or isinstance(rows, tuple):
        raise TypeError(f"{rows!r:.60} names no rows. {_ROWS}")
    if key.dtype == bool:
        if len(key) != n_rows:
            raise IndexError(f"The mask has {len(key):,} entries for {n_rows:,} rows.")
        return np.flatnonzero(key)
    if (is_outside := (key < -n_rows) | (key >= n_rows)).any():
        raise IndexError(f"There is no row {key[is_outside][0]} among {n_rows:,}.")
    return key.astype(np.int64) % n_rows


def group_rows(index: pd.Index, by: Any) -> tuple[Ints, pd.Index]:
    """The number of each row's group, and the sorted labels of the groups."""
    if by is None:
        return np.zeros(len(index), np.int64), pd.Index(["total"])
    columns = [_labels(index, key) for key in _keys(index, by)]
    codes = np.array([column.factorize(sort=True)[0] for column in columns])
    if (is_missing := (codes < 0).any(axis=0)).any():
        raise ValueError(
            f"by has no label for row {is_missing.argmax()}. Fill it in, or leave the "
            "row out with forecast[mask]."
        )
    order = np.lexsort(codes[::-1])
    is_first = np.diff(codes[:, order], prepend=-1).any(axis=0)
    groups = np.empty(len(index), np.int64)
    groups[order] = is_first.cumsum() - 1
    labels = [column.take(order[is_first]) for column in columns]
    return groups, labels[0] if len(labels) == 1 else pd.MultiIndex.from_arrays(labels)


def _keys(index: pd.Index, by: Any) -> list[Any]:
    """A list is one label for each row, unless it holds a level or cannot be that."""
    if isinstance(by, pd.MultiIndex):
        by = by.to_frame(index=False)
    if isinstance(by, pd.DataFrame):
        return [column for _, column in by.items()]
    if not isinstance(by, list | tuple):
        return [by]
    if not by:
        raise ValueError(f"by is empty. {_BY}")
    if any(isinstance(key, list) or getattr(key, "ndim", 0) for key in by):
        return list(by)
    n_others = sum(not _is_level(index, key) for key in by)
    are_keys = n_others <= 1 and (n_others < len(by) or len(by) != len(index))
    return list(by) if are_keys and len(set(by)) == len(by) else [list(by)]


def _is_level(index: pd.Index, key: Any) -> bool:
    return isinstance(key, str) and key in index.names


def _labels(index: pd.Index, key: Any) -> pd.Index:
    if _is_level(index, key):
        return index.get_level_values(key)
    if isinstance(key, str | pd.DateOffset | pd.Timedelta):
        return _periods(index, key)
    if isinstance(key, int | np.integer) and -index.nlevels <= key < index.nlevels:
        return index.get_level_values(int(key))
    if isinstance(key, pd.Series):
        key = _aligned(key, index)
    if isinstance(key, dict | set) or not hasattr(key, "__len__"):
        raise ValueError(f"by cannot be {key!r:.60}. {_BY}")
    if len(key) != len(index) or getattr(key, "ndim", 1) != 1:
        raise ValueError(
            f"by has {np.size(key):,} labels for {len(index):,} rows, whose index has "
            f"the levels {list(index.names)}. {_BY}"
        )
    return pd.Index(key, name=getattr(key, "name", None), tupleize_cols=False)


def _aligned(values: pd.Series, index: pd.Index) -> pd.Series:
    """In the order of `index`, if it has just those labels; else as it is."""
    own = values.index
    is_alike = len(own) == len(index) and own.nlevels == index.nlevels
    if is_alike and own.is_unique and index.is_unique:
        places = own.get_indexer(index)
        return values.iloc[places] if places.min() >= 0 else values
    return values


def _periods(index: pd.Index, frequency: Any) -> pd.Index:
    """The period that holds each row's time, labelled as `resample` would."""
    levels = [index.get_level_values(j) for j in range(index.nlevels)]
    dated = [x for x in levels if isinstance(x, pd.DatetimeIndex | pd.PeriodIndex)]
    problem = f"by={frequency!r} is not among the index's levels {list(index.names)}"
    if not dated:
        raise ValueError(f"{problem}, and the index holds no dates to sum by. {_BY}")
    codes, times = dated[-1].factorize(sort=True)
    try:
        return _bins(times, frequency)[codes].rename(dated[-1].name)
    except ValueError as error:
        message = f"{problem}, nor a frequency to sum by. {_BY} ({error})"
        raise ValueError(message) from error


def _bins(times: pd.Index, frequency: Any) -> pd.Index:
    """The label of each of the increasing times."""
    if isinstance(times, pd.PeriodIndex):
        try:
            periods = times.asfreq(frequency)
        except (AttributeError, TypeError, ValueError):  # only dates have "MS" and such
            return _bins(times.to_timestamp(), frequency)
        ordinals, n = periods.asi8, periods.freq.n
        starts = ordinals - (ordinals - ordinals[0]) % n
        return pd.PeriodIndex(pd.arrays.PeriodArray(starts, dtype=periods.dtype))
    offset = to_offset(frequency)
    is_fixed = isinstance(offset, pd.offsets.Tick)
    if is_fixed and times[-1] - times[0] > _MOST_BINS * pd.Timedelta(offset):
        raise ValueError("It is far shorter than the step between the rows.")
    sizes = pd.Series(0, times).resample(offset).size()
    return sizes.index.repeat(sizes.to_numpy())
