"""The latent array that joins a panel's rows, from the errors of past forecasts."""

from collections.abc import Callable

import numpy as np

from sklcount._forecasting import LatentArray
from sklcount._typing import Bools, Ints
from sklcount.marginals import Marginal
from sklcount.panel._global.history import Cells, PanelHistory, Singles

_WANTED_CELLS, _MOST_CELLS = 250_000, 1_000_000
_FEWEST_ORIGINS, _MOST_ORIGINS = 10, 60
_SKIPPED_SHARE = 0.3  # of the history, whose forecasts had little to go on


def estimate_array(
    history: PanelHistory,
    horizon: int,
    predict: Callable[[Cells, Ints], Marginal],
    generator: np.random.Generator,
) -> LatentArray:
    """`predict` gives the law of some cells, each from the counts before its origin."""
    is_open = history.is_informative()
    rows = _origin_rows(is_open, horizon)
    if not len(rows):
        return LatentArray.independent()
    n_series = is_open.shape[1]
    is_sampled = generator.permutation(n_series) < _MOST_CELLS / (len(rows) * horizon)
    ahead = rows[:, None] + np.arange(horizon)
    is_inside = ahead < len(is_open)
    is_used = is_open[ahead * is_inside] & is_inside[..., None] & is_sampled
    starts, lags, series = np.nonzero(is_used)
    if not len(series):
        return LatentArray.independent()
    origins = history.first_step + rows
    cells = history.cells(origins[starts] + lags, series)
    counts = cells.counts.astype(np.float64)
    marginal = predict(cells, origins[starts])
    bounds: Singles = np.full((3, *is_used.shape), np.nan, np.float32)
    bounds[:, is_used] = marginal.thresholds(np.array([counts - 1, counts, 0 * counts]))
    sizes = np.nansum(history.counts, axis=0) / is_open.sum(axis=0).clip(1)
    return LatentArray.estimate(bounds, sizes.astype(np.float64), origins)


def _origin_rows(is_open: Bools, horizon: int) -> Ints:
    """Origins spread evenly over the later part of the history."""
    observed = np.flatnonzero(is_open.any(axis=1))
    first = int(_SKIPPED_SHARE * len(observed)) + 1
    last = max(len(observed) - horizon, (first + len(observed)) // 2)
    observed = observed[first : last + 1]
    wanted = _WANTED_CELLS // (horizon * is_open.shape[1])
    n_origins = min(np.clip(wanted, _FEWEST_ORIGINS, _MOST_ORIGINS), len(observed))
    return observed[np.linspace(0, len(observed) - 1, n_origins).round().astype(int)]
