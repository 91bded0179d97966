"""The forecasters of the panel benchmark. Each gives nine quantiles of every test count.

All are fitted once, before the first window, and then given each window's counts.
"""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.panel_data import LEVELS, Panel
from sklcount import AutoCountRegressor, Forecast
from sklcount.panel import PanelCountRegressor, PerSeriesRegressor

#: The forecasters that fit each series alone.
LOCAL = ("auto", "ets")
#: The central intervals whose ends are the deciles, and the deciles by the peers' names.
_COVERAGES = [20, 40, 60, 80]
_SUFFIXES = [
    *(f"-lo-{coverage}" for coverage in _COVERAGES[::-1]),
    "",
    *(f"-hi-{coverage}" for coverage in _COVERAGES),
]


def rolling_forecasts(model: Any, panel: Panel) -> Iterator[Forecast]:
    """The forecast of each window by one of our panel estimators."""
    model.fit(*panel.training())
    for number, window in enumerate(panel.windows(), 1):
        yield model.forecast(window.X)
        if number < panel.n_windows:
            model.update(*window)


def global_model() -> PanelCountRegressor:
    return PanelCountRegressor("series")


def auto_on_each() -> PerSeriesRegressor:
    return PerSeriesRegressor(AutoCountRegressor(), "series")


def _deciles_of(make_model: Callable[[], Any]) -> Callable[[Panel], np.ndarray]:
    def deciles(panel: Panel) -> np.ndarray:
        return np.hstack(
            [f.ppf(LEVELS) for f in rolling_forecasts(make_model(), panel)]
        )

    return deciles


def auto_ets(panel: Panel) -> np.ndarray:
    """statsforecast's AutoETS on each series, with unobserved counts as zeros."""
    from statsforecast.models import AutoETS

    counts, horizon = panel.counts.fillna(0).to_numpy(float), panel.horizon
    deciles = np.empty((len(LEVELS), panel.n_windows, counts.shape[1], horizon))
    for j, series in enumerate(counts.T):
        model = AutoETS(season_length=_period(panel)).fit(series[: panel.n_training])
        for window in range(panel.n_windows):
            known = series[: panel.n_training + window * horizon]
            if window:
                forecast = model.forward(known, horizon, level=_COVERAGES)
            else:
                forecast = model.predict(horizon, level=_COVERAGES)
            deciles[:, window, j] = [forecast[s[1:] or "mean"] for s in _SUFFIXES]
    return _as_counts(deciles.reshape(len(LEVELS), -1))


def lightgbm(panel: Panel) -> np.ndarray:
    """mlforecast's recursive LightGBM with a Poisson loss, and its conformal intervals."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import ExponentiallyWeightedMean
    from mlforecast.utils import PredictionIntervals

    def history(stop: int) -> pd.DataFrame:
        X, y = panel.part(0, stop)
        series = np.repeat(np.arange(panel.counts.shape[1]), stop)
        return pd.DataFrame(
            {"unique_id": series, "ds": X["date"], "y": np.nan_to_num(y)}
        )

    period = _period(panel)
    model = MLForecast(
        {"model": LGBMRegressor(objective="poisson", n_jobs=1, verbosity=-1)},
        freq=pd.infer_freq(panel.counts.index),
        lags=[1, 2, 3, period],
        lag_transforms={1: [ExponentiallyWeightedMean(a) for a in (0.3, 0.1, 0.02)]},
        date_features=["month", "dayofweek"],
    )
    intervals = PredictionIntervals(n_windows=2, h=panel.horizon)
    model.fit(history(panel.n_training), prediction_intervals=intervals)
    deciles = []
    for stop in range(panel.n_training, len(panel.counts), panel.horizon):
        if stop > panel.n_training:
            known = history(stop)
            model.update(known[known["ds"] >= panel.counts.index[stop - panel.horizon]])
        frame = model.predict(panel.horizon, level=_COVERAGES)
        deciles.append(frame[[f"model{suffix}" for suffix in _SUFFIXES]].to_numpy().T)
    return _as_counts(np.hstack(deciles))


def installed_forecasters() -> dict[str, Callable[[Panel], np.ndarray]]:
    forecasters = {
        "global": _deciles_of(global_model),
        "auto": _deciles_of(auto_on_each),
    }
    if find_spec("statsforecast"):
        forecasters["ets"] = auto_ets
    if find_spec("mlforecast") and find_spec("lightgbm"):
        forecasters["lightgbm"] = lightgbm
    return forecasters


def warm_up(models: list[str]) -> None:
    """Import and compile, so that neither is timed."""
    months = pd.date_range("2020-01-01", periods=50, freq="MS", name="date")
    counts = pd.DataFrame(np.random.default_rng(0).poisson(9, (50, 2)), months)
    for name in models:
        installed_forecasters()[name](Panel(counts, 2, 1))


def _period(panel: Panel) -> int:
    days = (panel.counts.index[1] - panel.counts.index[0]).days
    return {1: 7, 7: 52}.get(days, 12)


def _as_counts(quantiles: np.ndarray) -> np.ndarray:
    return np.rint(quantiles).clip(0)
