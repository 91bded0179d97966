"""A small long frame, in no order, whose series start, stop and pause at other times."""

import numpy as np
import pandas as pd

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.latent import ARMA
from sklcount.marginals import Poisson
from sklcount.panel import PanelCountRegressor, PerSeriesRegressor

DAYS = pd.date_range("2024-01-01", periods=60, name="day")
#: The days of each shop. The last opens late.
SPANS = {
    "$1 to $_": np.arange(60),
    "_paused": np.delete(np.arange(60), [20, 21, 55]),
    "closed": np.arange(53),
    "new": np.arange(52, 60),
}


def make_shops():
    parts = []
    for seed, (shop, days) in enumerate(SPANS.items()):
        process = CountProcess(Poisson(4.0 + 3 * seed), ARMA([0.6]))
        sales = process.sample(60, random_state=seed)[days]
        parts.append(pd.DataFrame({"shop": shop, "day": DAYS[days], "sales": sales}))
    X = pd.concat(parts, ignore_index=True).sample(frac=1, random_state=0)
    return X, X.pop("sales")


def per_series(latent="ar", **options):
    model = CountTimeSeriesRegressor("poisson", latent, method="ep")
    return PerSeriesRegressor(model, "shop", **options)


def pooled(**options):
    return PanelCountRegressor("shop", horizon=2, **options)
