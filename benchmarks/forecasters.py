"""The models of the forecast benchmark, behind one interface.

Each is fitted on the training rows and then frozen. It forecasts each later row from
the counts up to `horizon` steps before it, starting at the end of training.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklcount import AutoCountRegressor, CountTimeSeriesRegressor, Forecast
from sklcount.exceptions import SklcountWarning
from sklcount.metrics import ranked_probability_score

HORIZONS = (1, 12)
HAS_STATSFORECAST = find_spec("statsforecast") is not None


class Series(NamedTuple):
    """Counts, their covariates, and the whole number of steps in their season."""

    X: pd.DataFrame
    y: pd.Series
    season_length: int

    @property
    def n_train(self) -> int:
        return len(self.y) * 3 // 4

    def targets(self, horizon: int) -> np.ndarray:
        """The rows that are forecast."""
        return np.arange(self.n_train + horizon - 1, len(self.y))


#: For each horizon, a frame with a row for each target.
Forecaster = Callable[[Series], Iterator[pd.DataFrame]]


def describe(law: Forecast, y: np.ndarray, rps: np.ndarray) -> pd.DataFrame:
    """What is scored, of a `Forecast` or any law with its methods."""
    low, high = law.ppf(np.array([[0.05], [0.95]]))
    columns = {"y": y, "mean": law.mean(), "log_score": law.logpmf(y), "rps": rps}
    tails = {"below": law.cdf(y - 1), "up_to": law.cdf(y)}
    return pd.DataFrame({**columns, **tails, "covered": (low <= y) & (y <= high)})


def _describe_ours(forecast: Forecast, y: np.ndarray) -> pd.DataFrame:
    return describe(forecast, y, ranked_probability_score(y, forecast, average=False))


def _describe_other(law: Forecast, y: np.ndarray) -> pd.DataFrame:
    counts = np.arange(max(np.nanmax(y), law.ppf(1 - 1e-9).max()) + 1)[:, None]
    return describe(law, y, np.sum((law.cdf(counts) - (counts >= y)) ** 2, axis=0))


def ours(estimator: BaseEstimator, series: Series) -> Iterator[pd.DataFrame]:
    X, y, n = series.X.assign(step=series.X.index), series.y.to_numpy(), series.n_train
    for horizon in HORIZONS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SklcountWarning)
            model = clone(estimator).set_params(time="step").fit(X[:n], y[:n])
        if horizon == 1:
            yield _describe_ours(model.forecast(X[n:], y[n:]), y[n:])
            continue
        rows = []
        for origin, target in enumerate(series.targets(horizon), n):
            rows.append(_describe_ours(model.forecast(X.loc[[target]]), y[[target]]))
            model.update(X.loc[[origin]], y[[origin]])
        yield pd.concat(rows)


def lagged(estimator: BaseEstimator, series: Series) -> Iterator[pd.DataFrame]:
    """A Poisson regression for each horizon, on the logs of lagged counts and means."""
    y, known = series.y.to_numpy(), series.y.ffill()
    recent = [known.shift(lag) for lag in range(4)]
    recent += [known.rolling(width, min_periods=1).mean() for width in (12, 52)]
    for horizon in HORIZONS:
        lags = np.log1p(np.column_stack([column.shift(horizon) for column in recent]))
        X, targets = np.hstack([series.X, lags]), series.targets(horizon)
        rows = np.flatnonzero(np.isfinite(X.sum(axis=1) + y)[: series.n_train])
        means = clone(estimator).fit(X[rows], y[rows]).predict(X[targets])
        yield _describe_other(stats.poisson(means), y[targets])


class RoundedNormal:
    """A normal law rounded to counts, with all that is negative at zero."""

    def __init__(self, means: np.ndarray, sds: np.ndarray) -> None:
        self._normal = stats.norm(means, sds)

    def mean(self) -> np.ndarray:
        return np.maximum(self._normal.mean(), 0)

    def cdf(self, k: np.ndarray) -> np.ndarray:
        return np.where(k < 0, 0, self._normal.cdf(k + 0.5))

    def ppf(self, q: np.ndarray) -> np.ndarray:
        return np.maximum(np.ceil(self._normal.ppf(q) - 0.5), 0)

    def logpmf(self, k: np.ndarray) -> np.ndarray:
        ends = np.array([np.where(k > 0, k - 0.5, -np.inf), k + 0.5])
        is_high = k > self._normal.mean()  # take differences of the smaller tail
        logs = np.where(is_high, self._normal.logsf(ends), self._normal.logcdf(ends))
        return logs.max(axis=0) + np.log(-np.expm1(-np.ptp(logs, axis=0)))


def auto_ets(series: Series) -> Iterator[pd.DataFrame]:
    """Exponential smoothing. It takes no covariates, and its intervals are normal."""
    from statsforecast.models import AutoETS

    y, known = series.y.to_numpy(), series.y.ffill().to_numpy(float)
    model = AutoETS(season_length=series.season_length).fit(known[: series.n_train])
    paths = [
        model.forward(known[:origin], max(HORIZONS), level=[90])
        for origin in series.targets(1)
    ]
    means, highs = (
        np.array([path[key] for path in paths]) for key in ("mean", "hi-90")
    )
    sds = np.abs(highs - means) / stats.norm.ppf(0.95)
    for horizon in HORIZONS:
        targets = series.targets(horizon)
        due = slice(len(targets)), horizon - 1
        yield _describe_other(RoundedNormal(means[due], sds[due]), y[targets])


def croston(series: Series) -> Iterator[pd.DataFrame]:
    """Croston's method, which gives only a mean, and the same at every horizon."""
    from statsforecast.models import CrostonClassic

    y, known = series.y.to_numpy(), series.y.ffill().to_numpy(float)
    model = CrostonClassic()
    means = [
        model.forecast(known[:origin], 1)["mean"][0] for origin in series.targets(1)
    ]
    for horizon in HORIZONS:
        targets = series.targets(horizon)
        yield pd.DataFrame({"y": y[targets], "mean": means[: len(targets)]})


def forecasters() -> dict[str, Forecaster]:
    """Every model that is installed, by name."""
    glm = make_pipeline(StandardScaler(), PoissonRegressor(alpha=1e-3, max_iter=1000))
    # The defaults overfit a few hundred rows, so the trees are smaller and slower.
    boosting = HistGradientBoostingRegressor(
        loss="poisson", max_depth=3, learning_rate=0.05
    )
    models = {
        "AutoCountRegressor": partial(ours, AutoCountRegressor()),
        "negbin ARMA(1,1)": partial(
            ours, CountTimeSeriesRegressor(latent="arma", order=(1, 1))
        ),
        "PoissonRegressor": partial(lagged, glm),
        "Poisson boosting": partial(lagged, boosting),
    }
    return models | (
        {"AutoETS": auto_ets, "Croston": croston} if HAS_STATSFORECAST else {}
    )
