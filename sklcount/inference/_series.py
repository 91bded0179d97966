"""These questions are asked of one series."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._compose import fill_unobserved, layers
from sklcount._inputs import Table, read_counts
from sklcount._typing import Bools
from sklcount.exceptions import ExtrapolationWarning, TimeAxisWarning


def require_one_series(model: Any, question: str) -> None:
    final = layers(model)[-1]
    if hasattr(final, "series") or not hasattr(final, "next_times"):
        raise ValueError(
            f"{question} takes a count model of one series, but the model ends in "
            f"{type(final).__name__}. Use CountTimeSeriesRegressor or AutoCountRegressor "
            "on the rows of each series."
        )


def fill_incomplete(model: Any, X: Any, y: ArrayLike) -> tuple[Any, Bools]:
    """`X` with stand-ins for what its unobserved rows lack, and which rows got one."""
    is_unobserved = np.isnan(read_counts(y))
    if np.shape(X)[:1] != is_unobserved.shape:
        return X, np.zeros_like(is_unobserved)
    table, lacks_value = Table(X), np.zeros_like(is_unobserved)
    for j, name in enumerate(table.names):
        if model.at_most not in (j, name):
            lacks_value |= np.asarray(pd.isna(table.column(j)))
    is_incomplete = is_unobserved & lacks_value
    return fill_unobserved(X, is_incomplete), is_incomplete


@contextmanager
def without_reading_warnings() -> Iterator[None]:
    """For forecasting rows again, whose first reading has given these warnings."""
    with warnings.catch_warnings():
        for category in (ExtrapolationWarning, TimeAxisWarning):
            warnings.simplefilter("ignore", category)
        yield
