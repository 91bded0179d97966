"""Forecasts from an origin that moves through the rows."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sklcount._forecasting import Forecast
from sklcount._inputs import take_rows
from sklcount._typing import Floats, Ints


def roll(
    model: Any, X: Any, counts: Floats, requests: Iterable[tuple[int, Ints]]
) -> Iterator[Forecast]:
    """For each (n_known, rows), the forecast of those rows given the first `n_known`.

    Rows and requests come in time order. `model` is a fitted count model, and is not
    changed.
    """
    model, n_taken = copy.deepcopy(model), 0
    for n_known, rows in requests:
        if n_known > n_taken:
            news, n_taken = np.arange(n_taken, n_known), n_known
            model.update(take_rows(X, news), counts[news])
        yield model.forecast(take_rows(X, rows))
