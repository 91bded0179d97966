"""One view of arrays, lists, sparse matrices and the frames of any library."""

import reprlib
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from sklcount._inputs.frames.columns import (
    NUMERIC_KINDS,
    Column,
    as_array,
    as_column,
    as_floats,
    as_narwhals,
)
from sklcount._typing import Floats
from sklcount.limits import MAX_STEPS, MAX_TABLE_CELLS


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
        self._frame = as_narwhals(X)
        self._columns: dict[int, Column] = {}
        if self.index is not None:
            labels = X.columns.tolist()
            numeric = [dtype.kind in NUMERIC_KINDS for dtype in X.dtypes.tolist()]
        elif self._frame is not None:
            labels = self._frame.columns
            numeric = [dtype.is_numeric() for dtype in self._frame.schema.dtypes()]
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
        if self._frame is not None:
            return self._converted(position)
        if self.is_named:  # Several times as fast as iloc.
            return as_column(self.source[self.names[position]])
        return as_column(self.source.iloc[:, position])

    def _converted(self, position: int) -> Column:
        if position not in self._columns:
            series = self._frame.get_column(self.names[position])
            self._columns[position] = as_column(series)
        return self._columns[position]

    def to_pandas(self) -> pd.DataFrame:
        """The columns as a pandas frame, which may be the caller's own."""
        if self.index is not None:
            return self.source
        labels = self.names if self.is_named else range(len(self.names))
        columns = {label: self.column(j) for j, label in enumerate(labels)}
        return pd.DataFrame(columns, range(self.n_rows))

    def numbers(self, positions: Sequence[int]) -> Floats:
        """A row-major copy of some columns, with NaN for any missing value."""
        if self._frame is None and not self.other_columns and len(positions) > 0:
            whole = self.source
            if self.index is not None:
                whole = whole.to_numpy(dtype=np.float64, na_value=np.nan)
            if list(positions) != list(range(len(self.names))):
                whole = whole[:, list(positions)]
            return np.array(whole, dtype=np.float64, order="C")
        numbers = np.empty((self.n_rows, len(positions)))
        for target, position in enumerate(positions):
            numbers[:, target] = as_floats(
                self.column(position),
                f"Column {self.names[position]!r} of X",
                "Encode categories with sklearn.preprocessing.OneHotEncoder, convert "
                "numbers left as text with pandas.to_numeric, or drop the column.",
            )
        return numbers


def is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_bare_dates(value: Any) -> bool:
    """Whether `value` is an index or a series of dates, which is rows with no column."""
    return isinstance(value, pd.Index | pd.Series) and (
        value.dtype.kind == "M" or isinstance(value.dtype, pd.PeriodDtype)
    )


def has_no_rows(X: Any) -> bool:
    """Whether `X` is None, or a frame with no index and no column to give it rows."""
    return X is None or getattr(X, "shape", None) == (0, 0)


def _blank_rows(n_rows: int) -> np.ndarray:
    if not 0 <= n_rows <= MAX_STEPS:
        raise ValueError(
            f"X is a number of steps, so it must be from 1 to the limit of "
            f"{MAX_STEPS:,}; got {n_rows:,}."
        )
    return np.empty((n_rows, 0))


def _as_matrix(X: Any) -> np.ndarray:
    if sparse.issparse(X):
        if X.ndim == 2 and X.shape[0] * X.shape[1] > MAX_TABLE_CELLS:
            raise ValueError(
                f"X is a sparse matrix of shape {X.shape}, too large to be made dense. "
                "Use fewer columns, as with OneHotEncoder(max_categories=...)."
            )
        X = X.toarray()
    matrix = as_array(X)
    if matrix.ndim == 0 or (matrix.ndim == 1 and matrix.dtype.kind in "OM"):
        raise ValueError(
            "X must be a table with a row for each step, a pandas.DatetimeIndex, or an "
            f"integer number of steps; got {reprlib.repr(X)}."
        )
    if matrix.ndim != 2 or matrix.shape[1] == 0 or matrix.dtype.kind == "c":
        check_array(matrix, dtype=None, input_name="X")  # Raises, in the usual words.
    return matrix
