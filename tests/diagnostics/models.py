"""Small models whose predictive laws are known in closed form."""

import numpy as np
from sklearn.base import BaseEstimator

from sklcount import CountTimeSeriesRegressor


def independent_poisson(mean):
    """A fit that forecasts Poisson(mean) for every row; twice the mean must be whole."""
    low, high = np.floor(mean), np.ceil(mean)
    counts = [low - 1, low, high, high + 1] if mean >= 1 else [0, 1, 0, 1]
    return CountTimeSeriesRegressor("poisson", "wn").fit(None, counts)


class OnlyForecasts(BaseEstimator):
    """Stands for a pool of fits: it can forecast, and shows nothing else."""

    def __init__(self, inner):
        self.inner = inner

    def fit(self, X, y):
        self.inner_ = self.inner.fit(X, y)
        return self

    def forecast(self, X, y=None):
        return self.inner_.forecast(X, y)
