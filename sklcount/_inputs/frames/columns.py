"""One column of any library as NumPy's or pandas' own, and as numbers."""

import datetime
import re
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from sklcount._typing import Floats

#: One column, with its type intact.
Column: TypeAlias = np.ndarray | pd.Series | pd.Index

NUMERIC_KINDS = "biuf"
_TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta, pd.Period)
_THOUSANDS = re.compile(r"\s*-?\d{1,3}([,.'\u2019\s])\d{3}(?!\d)")


def as_narwhals(data: Any, **kinds: bool) -> Any:
    """A frame that has no index, such as polars' or pyarrow's, in narwhals; else None."""
    if isinstance(data, np.ndarray | pd.DataFrame | pd.Series | int):
        return None
    frame = nw.from_native(data, eager_only=True, pass_through=True, **kinds)
    return frame if isinstance(frame, nw.DataFrame | nw.Series) else None


def as_column(series: Any) -> Column:
    """A series of any library, or an index, with Arrow's types turned into NumPy's."""
    if isinstance(series, pd.Series | pd.Index):
        if not isinstance(series.dtype, pd.ArrowDtype):
            return series
        series = pd.Series(series)
    if not isinstance(series, nw.Series):
        series = nw.from_native(series, series_only=True)
    values, zone = as_array(series.to_numpy()), getattr(series.dtype, "time_zone", None)
    return pd.DatetimeIndex(values, tz="UTC").tz_convert(zone) if zone else values


def as_array(values: Any) -> np.ndarray:
    """An array in which masked entries are missing and numbers never become text."""
    if isinstance(values, np.ma.MaskedArray):
        dtype = np.float64 if values.dtype.kind in NUMERIC_KINDS else object
        return np.ma.filled(values.astype(dtype), np.nan)
    array = np.asarray(values)
    return np.asarray(values, dtype=object) if array.dtype.kind in "SU" else array


def as_floats(column: Column, subject: str, remedy: str) -> Floats:
    """A column as floats, which may share its memory."""
    kind = column.dtype.kind
    if kind in NUMERIC_KINDS:
        if isinstance(column.dtype, np.dtype):
            # np.asarray on a Series first searches its index for array attributes.
            values = column if isinstance(column, np.ndarray) else column.to_numpy()
            return np.asarray(values, dtype=np.float64)
        return pd.Series(column).to_numpy(dtype=np.float64, na_value=np.nan)
    if kind == "c":
        raise ValueError(f"Complex data not supported: {subject} must be real.")
    if kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        raise _dates_are_not_numbers(subject)
    if isinstance(column.dtype, pd.CategoricalDtype):
        raise ValueError(f"{subject} is categorical, not numeric. {remedy}")
    return _objects_as_floats(np.asarray(column, dtype=object), subject, remedy)


def _objects_as_floats(objects: np.ndarray, subject: str, remedy: str) -> Floats:
    texts = [row for row, value in enumerate(objects) if isinstance(value, str | bytes)]
    if texts:
        # One stray "n/a" turns a whole CSV column into text: that is the row to show.
        unreadable = pd.isna(pd.to_numeric(objects[texts], errors="coerce"))
        row = texts[int(np.argmax(unreadable))]
        if match := _THOUSANDS.match(str(objects[row])):
            remedy = (
                f"If {match[1]!r} sets off thousands, pass thousands={match[1]!r} to "
                f"read_csv. {remedy}"
            )
        raise ValueError(
            f"{subject} holds text, such as {objects[row]!r} at row {row}. {remedy}"
        )
    try:
        return np.where(pd.isna(objects), np.nan, objects).astype(np.float64)
    except OverflowError:
        raise ValueError(f"{subject} holds a number too large for a float.") from None
    except TypeError as error:
        if any(isinstance(value, _TIME_TYPES) for value in objects):
            raise _dates_are_not_numbers(subject) from None
        raise TypeError(f"{subject} does not hold numbers: {error}.") from None


def _dates_are_not_numbers(subject: str) -> ValueError:
    return ValueError(
        f"{subject} holds dates or durations, not numbers. Drop it, convert it to "
        "numbers, or name it in time= if it is the time axis."
    )
