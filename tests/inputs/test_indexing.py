import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from sklcount._inputs.frames.indexing import take_columns, take_rows

MATRIX = np.arange(12).reshape(4, 3)
FRAME = pd.DataFrame(MATRIX, pd.date_range("2024-01-01", periods=4), list("abc"))
POLARS = pl.DataFrame(MATRIX, schema=list("abc"))
COLUMN = MATRIX[:, 0]


@pytest.mark.parametrize(
    "data",
    [
        MATRIX,
        MATRIX.tolist(),
        FRAME,
        POLARS,
        COLUMN,
        FRAME["a"],
        POLARS["a"],
        pd.Index(COLUMN),
    ],
)
def test_rows_keep_their_container(data):
    taken = take_rows(data, np.array([3, 1]))
    assert type(taken) is type(data)
    assert_array_equal(taken, np.asarray(data)[[3, 1]])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (1, 1),
        ([2, 0], [2, 0]),
        (slice(0, 2), [0, 1]),
        (np.array([True, False, True]), [0, 2]),
        ("b", 1),
        (pd.Index(["c", "a"]), [2, 0]),
        (slice("a", "b"), [0, 1]),
        (slice("b", None), [1, 2]),
    ],
)
@pytest.mark.parametrize("X", [FRAME, POLARS])
def test_columns_by_every_kind_of_key(X, columns, expected):
    assert_array_equal(take_columns(X, columns), MATRIX[:, expected])
    assert_array_equal(take_columns(MATRIX, expected), MATRIX[:, expected])
