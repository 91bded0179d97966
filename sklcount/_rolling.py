"""Forecasts from an origin that moves through the rows."""

import copy
from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import _safe_indexing  # public, despite its name

from sklcount._forecasting.forecast import Forecast
from sklcount._typing import Floats, Ints


def take_rows(data: Any, rows: Ints) -> Any:
    """Some rows of `X` or `y`. An `X` with no columns to take becomes None."""
    if data is None or isinstance(data, Integral):
        return None
    return _safe_indexing(data, rows)


def roll(
    model: Any, X: Any, y: pd.Series | Floats, spans: Iterable[tuple[int, int]]
) -> Iterator[Forecast]:
    """For each (first, stop), the forecast of those rows given all the rows before them.

    Rows and spans come in time order. `model` is a fitted count model, and is not
    changed.
    """
    model, n_known = copy.deepcopy(model), 0
    hidden = y * np.nan  # no counts, but still the times, which X may have lost
    for first, stop in spans:
        if first > n_known:
            news, n_known = np.arange(n_known, first), first
            model.update(take_rows(X, news), take_rows(y, news))
        rows = np.arange(first, stop)
        yield model.forecast(take_rows(X, rows), take_rows(hidden, rows))
