"""One view of arrays, lists, pandas frames and polars frames."""

import datetime
import reprlib
import sys
from collections.abc import Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from sklcount._typing import Floats
from sklcount.limits import MAX_STEPS

#: One column, with its type intact.
Column: TypeAlias = np.ndarray | pd.Series | pd.Index

NUMERIC_KINDS = "biuf"
_TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta, pd.Period)


class Table:
    """The columns of `X`, whatever holds them. An integer is that many blank rows.

    Attributes
    ----------
    source : ndarray or DataFrame
        The caller's data, which must not be written to.
    names : tuple of str
        Column names; x0, x1, ... unless all of them are strings.
    is_named : bool
        Whether `names` are the caller's own.
    index : pandas.Index or None
        Row labels, which only pandas frames have.
    other_columns : list of int
        Positions of the columns whose type is not a number.
    """

    def __init__(self, X: Any) -> None:
        if is_bare_dates(X):
            X = pd.DataFrame(index=pd.Index(X))
        self.index = X.index if isinstance(X, pd.DataFrame) else None
        if self.index is not None:
            labels = X.columns.tolist()
            numeric = [dtype.kind in NUMERIC_KINDS for dtype in X.dtypes.tolist()]
        elif is_polars(X, "DataFrame"):
            labels = X.columns
            numeric = [dtype.is_numeric() for dtype in X.dtypes]
        else:
            X = _blank_rows(X) if is_integer(X) else _as_matrix(X)
            labels = list(range(X.shape[1]))
            numeric = [X.dtype.kind in NUMERIC_KINDS] * X.shape[1]
        self.source = X
        self.n_rows: int = X.shape[0]
        self.is_named = all(isinstance(label, str) for label in labels)
        self.names = tuple(
            str(label) if self.is_named else f"x{position}"
            for position, label in enumerate(labels)
        )
        self.other_columns = [j for j, is_number in enumerate(numeric) if not is_number]
        if len(set(self.names)) < len(self.names):
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise ValueError(f"X has two columns named {twice!r}. Rename or drop one.")

    def position(self, key: Any, argument: str) -> int:
        """Where the column is that `argument` gives by name or position."""
        width = len(self.names)
        if isinstance(key, str) and key in self.names:
            return self.names.index(key)
        if is_integer(key) and -width <= key < width:
            return int(key) % width
        shown = ", ".join(map(repr, self.names[:20])) + (", ..." if width > 20 else "")
        raise ValueError(
            f"{argument}={key!r} is not a column of X, whose columns are [{shown}]. "
            "Give the name or the position of one of them."
        )

    def column(self, position: int) -> Column:
        if isinstance(self.source, np.ndarray):
            return self.source[:, position]
        if self.index is None:
            return from_polars(self.source.to_series(position))
        if self.is_named:  # Several times as fast as iloc.
            return self.source[self.names[position]]
        return self.source.iloc[:, position]

    def numbers(self, positions: Sequence[int]) -> Floats:
        """A row-major copy of some columns, with NaN for any missing value."""
        if not self.other_columns and len(positions) > 0:
            whole = self._numeric_matrix()
            if list(positions) == list(range(len(self.names))):
                return np.array(whole, dtype=np.float64, order="C")
            return np.ascontiguousarray(whole[:, list(positions)], dtype=np.float64)
        numbers = np.empty((self.n_rows, len(positions)))
        for target, position in enumerate(positions):
            numbers[:, target] = as_floats(
                self.column(position),
                f"Column {self.names[position]!r} of X",
                "Encode categories with sklearn.preprocessing.OneHotEncoder, convert "
                "numbers left as text with pandas.to_numeric, or drop the column.",
            )
        return numbers

    def _numeric_matrix(self) -> np.ndarray:
        if isinstance(self.source, np.ndarray):
            return self.source
        if self.index is None:
            return self.source.cast(sys.modules["polars"].Float64).to_numpy()
        return self.source.to_numpy(dtype=np.float64, na_value=np.nan)


def is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_bare_dates(value: Any) -> bool:
    """Whether `value` is an index or a series of dates, which is rows with no column."""
    return isinstance(value, pd.Index | pd.Series) and (
        value.dtype.kind == "M" or isinstance(value.dtype, pd.PeriodDtype)
    )


def is_polars(value: Any, class_name: str) -> bool:
    """Whether `value` is of a polars class, without importing polars."""
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(value, getattr(polars, class_name))


def from_polars(series: Any) -> Column:
    """A polars series as a column, by a route that needs no pyarrow."""
    values = series.to_numpy()
    zone = getattr(series.dtype, "time_zone", None)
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
            return np.asarray(_values(column), dtype=np.float64)
        return pd.Series(column).to_numpy(dtype=np.float64, na_value=np.nan)
    if kind == "c":
        raise ValueError(f"Complex data not supported: {subject} must be real.")
    if kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        raise _dates_are_not_numbers(subject)
    if isinstance(column.dtype, pd.CategoricalDtype):
        raise ValueError(f"{subject} is categorical, not numeric. {remedy}")
    return _objects_as_floats(np.asarray(column, dtype=object), subject, remedy)


def _values(column: Column) -> np.ndarray:
    # np.asarray on a Series first searches its index for array attributes.
    return column if isinstance(column, np.ndarray) else column.to_numpy()


def _objects_as_floats(objects: np.ndarray, subject: str, remedy: str) -> Floats:
    texts = [row for row, value in enumerate(objects) if isinstance(value, str | bytes)]
    if texts:
        # One stray "n/a" turns a whole CSV column into text: that is the row to show.
        unreadable = pd.isna(pd.to_numeric(objects[texts], errors="coerce"))
        row = texts[int(np.argmax(unreadable))]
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


def _blank_rows(n_rows: int) -> np.ndarray:
    if not 0 <= n_rows <= MAX_STEPS:
        raise ValueError(
            f"X is a number of steps, so it must be from 1 to the limit of "
            f"{MAX_STEPS:,}; got {n_rows:,}."
        )
    return np.empty((n_rows, 0))


def _as_matrix(X: Any) -> np.ndarray:
    if sparse.issparse(X):
        raise TypeError(
            "Sparse data was passed for X, but dense data is required. Use "
            "X.toarray(), or OneHotEncoder(sparse_output=False)."
        )
    matrix = as_array(X)
    if matrix.ndim == 0 or (matrix.ndim == 1 and matrix.dtype.kind in "OM"):
        raise ValueError(
            "X must be a table with a row for each step, a pandas.DatetimeIndex, or an "
            f"integer number of steps; got {reprlib.repr(X)}."
        )
    if matrix.ndim != 2 or matrix.shape[1] == 0 or matrix.dtype.kind == "c":
        check_array(matrix, dtype=None, input_name="X")  # Raises, in the usual words.
    return matrix
