"""One fitted model of every kind. Run as a module, this stores them in today's format."""

import gzip
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import sklcount
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor, preprocessing
from sklcount._regressor.forecaster import FORMAT_VERSION
from sklcount.exceptions import SklcountWarning
from sklcount.marginals import NAMES, get_marginal
from sklcount.model_selection import ARMAOrderSearchCV
from sklcount.panel import PerSeriesRegressor
from tests.series import simulate

FOLDER = Path(__file__).parent / "stored"
N_TRAINING, N_ROWS = 60, 64


def rows(name, columns):
    """The rows of a model: first those it is fitted on, then later ones."""
    freq = {"monthly": "MS", "business days": "B"}.get(name, "D")
    X = pd.DataFrame(columns, pd.date_range("2020-01-01", periods=N_ROWS, freq=freq))
    if name == "panel":
        X["shop"] = np.arange(N_ROWS) % 2
    return X, X.pop("sales")


def unfitted_models():
    for name in NAMES:
        trials = 40 if get_marginal(name).needs_trials else None
        yield name, CountTimeSeriesRegressor(name, trials=trials)
    for method in ("ep", "gl", "iyw"):
        yield method, CountTimeSeriesRegressor(method=method)
    yield "monthly", CountTimeSeriesRegressor(seasonal_order=(1, 0, 3))
    yield "business days", CountTimeSeriesRegressor(latent="ma")
    yield "auto", AutoCountRegressor()
    yield "search", ARMAOrderSearchCV(CountTimeSeriesRegressor(), 1, 0, criterion="bic")
    yield "panel", PerSeriesRegressor(CountTimeSeriesRegressor("poisson"), "shop")
    yield (
        "pipeline",
        make_pipeline(
            preprocessing.LagFeatures(1, columns="promo"),
            preprocessing.TrendFeatures(),
            preprocessing.FourierFeatures(30, 1),
            preprocessing.CalendarFeatures("day_of_week"),
            preprocessing.HolidayFeatures("US"),
            preprocessing.InterventionFeatures("2020-02-01"),
            CountTimeSeriesRegressor(),
        ),
    )


def forecast_means(model, X, y):
    """One-step means of the later rows, then the last one's after an update."""
    X, y = X[N_TRAINING:], y[N_TRAINING:]
    rolling = sklcount.forecast(model, X, y).mean()
    return [
        *rolling.tolist(),
        float(sklcount.update(model, X[:2], y[:2]).predict(X[2:])[-1]),
    ]


def store():
    stored, columns = {}, pd.concat(simulate(N_ROWS, ar=[0.3]), axis=1).to_dict("list")
    warnings.simplefilter("ignore", SklcountWarning)
    for name, model in unfitted_models():
        X, y = rows(name, columns)
        pickled = pickle.dumps(model.fit(X[:N_TRAINING], y[:N_TRAINING]))
        stored[name] = pickled, forecast_means(model, X, y)
    with gzip.open(FOLDER / f"format_{FORMAT_VERSION}.pkl.gz", "xb") as file:
        pickle.dump((columns, stored), file)


if __name__ == "__main__":
    store()
