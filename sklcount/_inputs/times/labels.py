"""Warn of labels that say more about the order of the rows than their positions do."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs.frames.table import Table
from sklcount.exceptions import TimeAxisWarning

#: The years 1970 to 2050, as spreadsheets number their days.
_SERIAL_DAYS = (25_569, 55_153)
_NAME_OF_TIME = re.compile("date|day|time|week|month", re.IGNORECASE)


def warn_of_other_order(table: Table, y: Any) -> None:
    """Warn if `X` and `y` have the same row labels in different orders."""
    if table.index is None or not isinstance(y, pd.Series | pd.DataFrame):
        return
    labels, own = table.index, y.index
    if labels is own or labels.nlevels != own.nlevels or labels.equals(own):
        return
    if len(labels) == len(own) and labels.isin(own).all() and own.isin(labels).all():
        row = np.argmax(labels.to_numpy() != own.to_numpy())
        warnings.warn(
            f"X and y have the same index labels in different orders: row {row} is "
            f"{labels[row]} in X and {own[row]} in y. Rows are paired by position. If "
            "the labels should pair them, pass y.loc[X.index].",
            TimeAxisWarning,
            stacklevel=5,
        )


def warn_of_undated_labels(table: Table, y: Any) -> None:
    """Warn if undated rows seem to hold times that their order belies."""
    if message := next(_misread_times(table, y), None):
        warnings.warn(message, TimeAxisWarning, stacklevel=4)


def _misread_times(table: Table, y: Any) -> Iterator[str]:
    for index in (table.index, getattr(y, "index", None)):
        if isinstance(index, pd.TimedeltaIndex) and _are_uneven(index.asi8):
            yield (
                "The index holds durations in uneven or falling steps, but rows are "
                "taken as consecutive steps. Add a date to them to make a time axis."
            )
        if not isinstance(index, pd.Index) or index.dtype.kind not in "iuf":
            continue
        if _are_uneven_serial_days(index):
            yield _serial_days("The index", index)
        is_falling = len(index) > 1 and index.is_monotonic_decreasing
        if index.name is not None and is_falling and index[0] > index[-1]:
            yield (
                f"The index {index.name!r} falls from {index[0]} to {index[-1]}, but it "
                "holds no dates, so the first row is taken as the oldest. Sort the rows, "
                "parse the dates, or name the index in time=."
            )
    for j, name in enumerate(table.names):
        may_be_time = _NAME_OF_TIME.search(name) and j not in table.other_columns
        if may_be_time and _are_uneven_serial_days(values := pd.Index(table.column(j))):
            yield _serial_days(f"Column {name!r} of X", values)


def _are_uneven_serial_days(values: pd.Index) -> bool:
    is_range = isinstance(values, pd.RangeIndex) and values.name is None
    if is_range or len(values) < 2 or values.hasnans:
        return False
    if not _SERIAL_DAYS[0] <= values.min() <= values.max() <= _SERIAL_DAYS[1]:
        return False
    return _are_uneven(values.to_numpy(float))


def _are_uneven(times: np.ndarray) -> bool:
    gaps = np.diff(times)
    return bool(gaps.size and (gaps.min() <= 0 or gaps.max() > 1.5 * gaps.min()))


def _serial_days(subject: str, values: pd.Index) -> str:
    return (
        f"{subject} runs from {values[0]} to {values[-1]} in uneven or falling steps, "
        "like the dates of a spreadsheet, but rows are taken as consecutive steps. Make "
        "it the time axis with pandas.to_datetime(..., unit='D', origin='1899-12-30'), "
        "or name it in time=."
    )
