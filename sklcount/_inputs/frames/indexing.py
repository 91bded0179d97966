"""Some rows or columns of what a user brought, in the same kind of container."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sklcount._inputs.frames.columns import as_narwhals
from sklcount._inputs.frames.table import is_integer
from sklcount._typing import Ints


def take_rows(data: Any, rows: Ints) -> Any:
    """Some rows of `X` or `y`. An `X` with no columns to take becomes None."""
    if data is None or is_integer(data):
        return None
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.iloc[rows]
    if (wrapped := as_narwhals(data, allow_series=True)) is not None:
        return wrapped[rows].to_native()
    if sparse.issparse(data):
        return data.tocsr()[rows]
    return data[rows] if hasattr(data, "shape") else [data[row] for row in rows]


def take_columns(X: Any, columns: Any) -> Any:
    """The columns that a `ColumnTransformer` gives by name, position, mask or slice."""
    if sparse.issparse(X):
        X = X.tocsr()
    frame = as_narwhals(X)
    X = frame if frame is not None else X if hasattr(X, "shape") else np.asarray(X)
    positions = pd.Series(range(X.shape[1]), getattr(X, "columns", None))
    keys = [columns.start, columns.stop] if isinstance(columns, slice) else columns
    is_by_name = any(isinstance(key, str) for key in np.atleast_1d(keys))
    key = (
        columns if isinstance(columns, slice) or np.isscalar(columns) else list(columns)
    )
    chosen = (positions.loc if is_by_name else positions.iloc)[key].tolist()
    taken = (X.iloc if isinstance(X, pd.DataFrame) else X)[:, chosen]
    return taken if frame is None else taken.to_native()
