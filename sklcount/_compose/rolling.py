"""Forecasts from an origin that moves through the rows."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sklcount._forecasting import Forecast
from sklcount._inputs import take_rows
from sklcount._typing import Floats


def roll(
    model: Any, X: Any, counts: Floats, spans: Iterable[tuple[int, int]]
) -> Iterator[Forecast]:
    """For each (first, stop), the forecast of those rows given all the rows before them.

    Rows and spans come in time order. `model` is a fitted count model, and is not
    changed.
    """
    model, n_known = copy.deepcopy(model), 0
    for first, stop in spans:
        if first > n_known:
            news, n_known = np.arange(n_known, first), first
            model.update(take_rows(X, news), counts[news])
        yield model.forecast(take_rows(X, np.arange(first, stop)))
