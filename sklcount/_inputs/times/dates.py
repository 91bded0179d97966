"""Recognise and parse times, however they are stored."""

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs.frames.columns import (
    NUMERIC_KINDS,
    Column,
    as_array,
    as_column,
    as_floats,
)
from sklcount.limits import MAX_COUNT

_MONTH = (
    "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\.?"
)
_DATE_LIKE = re.compile(
    rf"""\d{{1,4}}[-/.]\ ?\d{{1,2}}[-/.]\ ?\d{{1,4}}     # 2024-01-31, 1/31/24
    | (?:1[6-9]|2[01])\d\d(?:[-/]\d\d?|[-\ ]?[QWM]\d\d?(?:-\d)?)$  # 2024-01, 2024Q1
    | (?:\d\d?[-/]|Q\d[-/\ ]?)(?:1[6-9]|2[01])\d\d$      # 01/2024, Q1 2024
    | (?:19|20)\d\d[01]\d[0-3]\d(?:$|T)                  # 20240131
    | \d{{4}}[年년]
    | (?:[a-z]+,?\ )?(?:\d{{1,4}}(?:st|nd|rd|th)?[-./\ ]*)?{_MONTH}[-,/\ ]*\d\d?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_ISO_DATE = re.compile(r"\d{4}-\d\d(?:$|-\d\d)|\d{8}(?:$|T)")
_ISO_WEEK = re.compile(r"(\d{4})-?W(\d\d)(?:-(\d))?$")
_UTC_OFFSET = re.compile(r"(?<=:\d\d)(\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$")


def holds_dates(column: Column) -> bool:
    """Whether a column holds dates, periods, or text that is meant as dates."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if column.dtype.kind != "O" or len(column) == 0:
        return False
    values = column.array if isinstance(column, pd.Series) else column
    # Several probes, since a file may begin with a title or end with a total.
    probes = {0, len(values) // 3, len(values) // 2, len(values) - 1}
    return any(_is_date(values[row]) for row in probes)


def _is_date(value: Any) -> bool:
    if isinstance(value, str):
        return _DATE_LIKE.match(value.strip()) is not None
    is_dated = isinstance(value, datetime.date | np.datetime64 | pd.Period)
    return is_dated and value is not pd.NaT


def as_times(column: Column, subject: str) -> pd.Index:
    """Times as a DatetimeIndex, a PeriodIndex or an integer index, none missing."""
    if isinstance(column, pd.DatetimeIndex | pd.PeriodIndex):
        times = column
    elif column.dtype.kind == "M":
        times = pd.DatetimeIndex(column)
    elif isinstance(column.dtype, pd.PeriodDtype):
        times = pd.PeriodIndex(column)
    elif column.dtype.kind not in NUMERIC_KINDS and holds_dates(column):
        times = _parse_distinct(column, subject)
    else:
        return _as_integers(column, subject)
    if times.hasnans:
        raise _missing_time(subject, times.isna())
    return times


def as_time_index(times: Any) -> pd.Index:
    """Any sequence of times, as `as_times` gives them."""
    if isinstance(times, pd.Index) and times.dtype == np.int64:
        return times
    is_pandas = isinstance(times, pd.Index | pd.Series)
    return as_times(as_column(times) if is_pandas else as_array(times), "The time axis")


def _missing_time(subject: str, missing: np.ndarray) -> ValueError:
    return ValueError(
        f"{subject} has no time at row {np.argmax(missing)}. Fill it in or drop it."
    )


def _as_integers(column: Column, subject: str) -> pd.Index:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":
        return pd.Index(np.array(column, dtype=np.int64))
    remedy = "Time is dates (see pandas.to_datetime) or integer steps."
    if column.dtype.kind in "bm":
        raise ValueError(f"{subject} is of type {column.dtype}. {remedy}")
    values = as_floats(column, subject, remedy)
    if np.isnan(values).any():
        raise _missing_time(subject, np.isnan(values))
    inexact = (values != np.rint(values)) | (np.abs(values) > MAX_COUNT)
    if inexact.any():
        row = np.argmax(inexact)
        raise ValueError(f"{subject} is {values[row]} at row {row}. {remedy}")
    return pd.Index(values.astype(np.int64))


def _parse_distinct(column: Column, subject: str) -> pd.Index:
    """Parse each value once, as a long frame repeats its times for every series."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    if len(values) < len(column):
        with suppress(ValueError):  # The error must name the caller's row.
            return _parse_objects(np.asarray(values, dtype=object), subject).take(codes)
    return _parse_objects(np.asarray(column, dtype=object), subject)


def _parse_objects(objects: np.ndarray, subject: str) -> pd.Index:
    missing = pd.isna(objects)
    if missing.any():
        raise _missing_time(subject, missing)
    kind = pd.api.types.infer_dtype(objects)
    if kind == "period":
        return pd.PeriodIndex(objects)
    if kind in ("date", "datetime", "datetime64"):
        try:
            return pd.DatetimeIndex(objects)
        except (TypeError, ValueError):
            pass  # Mixed UTC offsets, or a date out of range: text deals with both.
    return _parse_text([str(value).strip() for value in objects], subject)


def _parse_text(texts: list[str], subject: str) -> pd.DatetimeIndex:
    if _ISO_WEEK.match(texts[0]):
        weeks = (_ISO_WEEK.match(text) for text in texts)
        days = ["-".join(week.groups("1")) if week else "" for week in weeks]
        times = pd.to_datetime(days, format="%G-%V-%u", errors="coerce")
    else:
        iso = [text if _ISO_DATE.match(text) else "" for text in texts]
        times = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
    if times.hasnans:
        row = np.argmax(times.isna())
        raise ValueError(
            f"{subject} has {texts[row]!r} at row {row}, which is not a valid ISO 8601 "
            "date such as '2024-01-31'. Correct it, or parse the dates first with "
            "pandas.to_datetime(..., format=...)."
        )
    return _with_offsets(times, texts, subject)


def _with_offsets(
    instants: pd.DatetimeIndex, texts: list[str], subject: str
) -> pd.DatetimeIndex:
    """The times in the zone that their UTC offsets, if any, suggest."""
    stripped = [_UTC_OFFSET.sub(r"\1", text) if ":" in text else text for text in texts]
    if stripped == texts:
        return instants.tz_localize(None)
    lacks_offset = [old == new for old, new in zip(texts, stripped, strict=True)]
    if any(lacks_offset):
        row = lacks_offset.index(True)
        raise ValueError(
            f"{subject} has {texts[row]!r} at row {row}, with no UTC offset, but other "
            "rows have one. Give an offset in every row or in none."
        )
    local = pd.to_datetime(stripped, format="ISO8601")
    offsets = (local - instants.tz_localize(None)).unique()
    if len(offsets) == 1:
        return instants.tz_convert(datetime.timezone(offsets[0].to_pytimedelta()))
    # Across a clock change, days are regular in local time and hours in UTC.
    is_daily = (local - local.normalize()).nunique() == 1 and local.is_unique
    return local if is_daily else instants


def show_time(time: Any) -> str:
    """A time as a message shows it: a date alone when it is at midnight."""
    return str(time).removesuffix(" 00:00:00")
