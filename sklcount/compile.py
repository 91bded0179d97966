"""Compile every inner loop ahead of its first use: ``python -m sklcount.compile``.

Run it once when you build an image or prepare a cluster's workers. It fits a few small
models, which between them call every kernel, and the machine code is saved on disk.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sklcount._automatic import AutoCountRegressor
from sklcount._forecasting import CountProcess, Forecast
from sklcount._kernels.cache import cache_folder
from sklcount._kernels.notice import NOTICE
from sklcount._regressor import CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from sklcount.latent import ARFIMA, ARMA
from sklcount.marginals import NAMES, NegativeBinomial, get_marginal
from sklcount.panel import PanelCountRegressor, PerSeriesRegressor

_N_DAYS, _N_KNOWN = 150, 140


def _series(mean: float = 4.0) -> tuple[pd.DataFrame, pd.Series]:
    days = pd.date_range("2024-01-01", periods=_N_DAYS)
    X = pd.DataFrame({"price": np.sin(np.arange(_N_DAYS))}, days)
    marginal = NegativeBinomial(mean * (1 + (days.day_of_week == 5)), 0.3)
    return X, pd.Series(CountProcess(marginal, ARMA([0.7])).sample(_N_DAYS, 0), days)


def _read(forecast: Forecast) -> None:
    forecast.to_frame()
    forecast.logpmf(np.array([[0], [3], [10**6]]))


def _use(model: Any, X: pd.DataFrame, y: pd.Series) -> None:
    is_known = X.index < X.index[_N_KNOWN]
    model.fit(X[is_known], y[is_known])
    _read(ahead := model.forecast(X[~is_known]))
    ahead.sample(2)
    _read(model.forecast(X[~is_known], y[~is_known]))
    model.update(X[~is_known], y[~is_known])


def _marginals() -> None:
    X, small = _series()
    large, steady = _series(mean=3_000.0)[1], 5 + small % 2
    for y in small, large, steady:  # each takes routes that the others do not
        for name in NAMES:
            trials = 2 * int(y.max()) if get_marginal(name).needs_trials else None
            _use(CountTimeSeriesRegressor(name, trials=trials), X, y)


def _methods() -> None:
    X, y = _series()
    for method in "ep", "gl", "iyw":
        _use(CountTimeSeriesRegressor(method=method), X, y)
    _use(CountTimeSeriesRegressor(parameter_uncertainty=True), X, y)


def _latent_series() -> None:
    X, y = _series()
    for latent in "arma", "arfima":
        model = CountTimeSeriesRegressor(latent=latent, order=(1, 1))
        _use(model, X, y.mask(y.index.day == 9))
        _read(model.smoothed_distribution(X[8:9]))
    for series in ARMA([0.5]), ARFIMA(d=0.3):
        process = CountProcess(NegativeBinomial(4.0, 0.3), series)
        process.acf(3)
        for method in "guided", "sisr":
            process.log_likelihood(process.sample(20, 0), method=method)


def _automatic_model() -> None:
    _use(AutoCountRegressor(), *_series())


def _panels() -> None:
    shops = [_series(mean) for mean in (0.5, 4.0, 9.0, 30.0)]
    X = pd.concat(X.assign(shop=shop) for shop, (X, _) in enumerate(shops))
    y = pd.concat(y for _, y in shops)
    _use(PanelCountRegressor("shop", progress=False), X, y)
    _use(PerSeriesRegressor(AutoCountRegressor(), "shop", progress=False), X, y)


_STAGES: dict[str, Callable[[], None]] = {
    "the marginals": _marginals,
    "the methods": _methods,
    "the latent series": _latent_series,
    "the automatic model": _automatic_model,
    "the panels": _panels,
}


def _main() -> None:
    folder = cache_folder("sklcount._kernels.jit")
    if folder is None:
        sys.exit(
            "The machine code cannot be saved. Set NUMBA_CACHE_DIR to a writable folder."
        )
    NOTICE.is_due = False
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", SklcountWarning
        )  # most marginals suit these badly
        for name, stage in _STAGES.items():
            print(f"Compiling {name}", flush=True)
            stage()
    print(f"The machine code is saved in {folder.parent}")


if __name__ == "__main__":
    _main()
