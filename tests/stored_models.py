"""One object of every kind that can be pickled, and the numbers that it must keep.

Run as a module with a file name, this stores them in the format of the sklcount that
it imports: ``python -m tests.stored_models format_2``.
"""

import gzip
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import sklcount
from sklcount import (
    AutoCountRegressor,
    CountProcess,
    CountTimeSeriesRegressor,
    Forecast,
    marginals,
    metrics,
    preprocessing,
)
from sklcount.exceptions import SklcountWarning
from sklcount.latent import ARFIMA, ARMA
from sklcount.model_selection import ARMAOrderSearchCV, PanelTimeSeriesSplit
from sklcount.panel import PanelCountRegressor, PerSeriesRegressor
from tests.series import simulate

FOLDER = Path(__file__).parent / "stored"
N_ROWS, N_LATER = 160, 4

_CALENDARS = {
    "monthly": {"freq": "MS"},
    "business days": {"freq": "B"},
    "half months": {"freq": "SME"},
    "zoned hours": {"start": "2020-03-23", "freq": "h", "tz": "Europe/Berlin"},
    "zoned days": {"freq": "D", "tz": "America/New_York"},
}


def make_columns():
    columns = pd.concat(simulate(N_ROWS, ar=[0.3]), axis=1)
    days = np.arange(N_ROWS)
    # A weekly season, and a peak that moves to another day, which a profile follows.
    has_peak = days % 7 == np.where(days < 70, 3, 5)
    rates = 20 * np.exp(np.sin(2 * np.pi * days / 7)) * np.where(has_peak, 3, 1)
    columns["seasonal"] = np.random.default_rng(0).poisson(rates)
    return columns.to_dict("list")


def rows(name, columns):
    """The rows of a model: first those it is fitted on, then `N_LATER` later ones."""
    calendar = {"start": "2020-01-01", **_CALENDARS.get(name, {})}
    X = pd.DataFrame(columns, pd.date_range(periods=len(columns["sales"]), **calendar))
    y, seasonal = X.pop("sales"), X.pop("seasonal") if "seasonal" in X else None
    if "seasons" in name:
        X, y = X[[]], seasonal
    if "panel" in name:
        X["shop"] = np.arange(len(X)) % 2
    if "coupled" in name:  # both shops on each day, with a part in common
        X.index = y.index = X.index[: len(X) // 2].repeat(2)
        y = y + y.groupby(level=0).transform("first")
    if "failed" in name:
        X.iloc[1, 0] = np.nan
    if "exposure" in name:
        X["size"], y = 2.0 * X.pop("promo"), y * (np.array(columns["promo"]) > 0)
    if "censored" in name:
        X["most"], y = np.where(y >= 6, np.inf, np.nan), y.clip(upper=6)
    if "periods" in name:
        X, y = X.to_period(), y.to_period()
    if "undated" in name:
        X, y = X.to_numpy(), y.to_numpy()
    return X, y


def unfitted_models():
    for name in marginals.NAMES:
        trials = 40 if marginals.get_marginal(name).needs_trials else None
        yield name, CountTimeSeriesRegressor(name, trials=trials)
    for method in ("ep", "gl", "iyw"):
        yield method, CountTimeSeriesRegressor(method=method)
    yield "monthly", CountTimeSeriesRegressor(seasonal_order=(1, 0, 3))
    yield "long memory", CountTimeSeriesRegressor(latent="arfima", order=(1, 0))
    yield "business days", CountTimeSeriesRegressor(latent="ma")
    for name in ("half months", "zoned hours", "zoned days", "periods", "undated"):
        yield name, CountTimeSeriesRegressor()
    yield "exposure", CountTimeSeriesRegressor(exposure="size")
    yield "censored", CountTimeSeriesRegressor(at_most="most")
    yield "updated", CountTimeSeriesRegressor(marginals.Poisson)
    yield "updated draws", CountTimeSeriesRegressor(parameter_uncertainty=True)
    yield "auto", AutoCountRegressor()
    yield "auto with seasons", AutoCountRegressor()
    yield "auto with trials", AutoCountRegressor(trials=40)
    yield "auto with exposure", AutoCountRegressor(exposure="size")
    yield "updated auto", AutoCountRegressor()
    yield from _unfitted_wrappers(CountTimeSeriesRegressor("poisson"))


def _unfitted_wrappers(model):
    scorer, cv = metrics.get_scorer("neg_log_score", 2), TimeSeriesSplit(2)
    yield "search", ARMAOrderSearchCV(model, 1, 0, criterion="bic")
    yield "search by a scorer", ARMAOrderSearchCV(model, 1, 0, cv=cv, scoring=scorer)
    yield "grid search", GridSearchCV(model, {"order": [1, 2]}, cv=cv, scoring=scorer)
    yield "panel", PerSeriesRegressor(model, "shop")
    yield "global panel", PanelCountRegressor("shop", horizon=2)
    yield "coupled panel", PerSeriesRegressor(model, "shop")
    yield "panel with a failed series", PerSeriesRegressor(model, "shop")
    yield "failed panel of GLMs", PerSeriesRegressor(PoissonRegressor(), "shop")
    holidays = preprocessing.HolidayFeatures("US", by_name=True)
    yield "holidays by name", make_pipeline(holidays, CountTimeSeriesRegressor())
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


def make_objects(columns):
    """Every object by name: the fitted models, then what they return and are made of."""
    objects = {}
    for name, model in unfitted_models():
        X, y = (part[:-N_LATER] for part in rows(name, columns))
        if "updated" in name:
            model.fit(X[:-9], y[:-9]).update(X[-9:-3], y[-9:-3]).update(X[-3:], y[-3:])
        objects[name] = model if "updated" in name else model.fit(X, y)
    for name in ("zoned hours", "auto with seasons", "panel with a failed series"):
        X = rows(name, columns)[0][-N_LATER:]
        objects[f"forecast of {name}"] = objects[name].forecast(X)
    objects["forecast of a total"] = objects["forecast of zoned hours"].total()
    X = rows("global panel", columns)[0][-N_LATER:]
    objects["forecast of a global panel"] = objects["global panel"].forecast(X)
    X = rows("coupled panel", columns)[0][-N_LATER:]
    objects["forecast of totals"] = objects["coupled panel"].forecast(X).total("shop")
    objects["forecast of training"] = objects["zinb"].training_forecast()
    objects["forecast by smoothing"] = objects["censored"].smoothed_distribution()[-9:]
    objects["summary"] = objects["negbin"].summary()
    objects["scorer"] = metrics.get_scorer("neg_brier_score", 2)
    objects["splitter"] = PanelTimeSeriesSplit(None, 1, test_size=2)
    objects["marginal"] = marginals.ZeroInflated(marginals.Poisson([1.0, 3.0]), 0.2)
    objects["process"] = CountProcess(marginals.Poisson(2.0), ARMA([0.5], [0.2]))
    objects["long process"] = CountProcess(marginals.Poisson(2.0), ARFIMA(0.3, [0.5]))
    return objects


def numbers(name, stored, columns):
    """What an object gives on the later rows. A model is updated on the way."""
    X, y = (part[-N_LATER:] for part in rows(name, columns))
    if isinstance(stored, Forecast):
        values = [stored.mean(), stored.var(), stored.cdf(3), stored.ppf(0.9)]
    elif name == "summary":
        values = [stored.table["estimate"]]
    elif name == "scorer":
        model = CountTimeSeriesRegressor("poisson", "wn").fit(None, columns["sales"])
        values = [[stored(model, None, y.to_numpy())]]
    elif name == "splitter":
        values = [next(stored.split(X, y))[1]]
    elif name == "marginal":
        values = [stored.cdf(2)]
    elif isinstance(stored, CountProcess):
        values = [stored.acf(3)]
    elif "GLM" in name:
        values = [stored.predict(X)]
    else:
        rolling = sklcount.forecast(stored, X, y).mean()
        values = [rolling, sklcount.update(stored, X[:2], y[:2]).predict(X[2:])[-1:]]
    return np.concatenate(values).tolist()


def store(file_name):
    warnings.simplefilter("ignore", SklcountWarning)
    columns = make_columns()
    stored = {
        name: (pickle.dumps(value), numbers(name, value, columns))
        for name, value in make_objects(columns).items()
    }
    with gzip.open(FOLDER / f"{file_name}.pkl.gz", "xb") as file:
        pickle.dump((columns, stored), file)


if __name__ == "__main__":
    store(sys.argv[1])
