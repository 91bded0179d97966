import matplotlib.pyplot as plt
import numpy as np
import pytest

from sklcount import CountTimeSeriesRegressor
from tests.series import simulate


@pytest.fixture(autouse=True)
def _figures():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


@pytest.fixture(scope="package")
def data():
    """Negative binomial AR(1) counts: 200 training rows, then 100 new ones."""
    X, y = simulate(300)
    return X[:200], y[:200], X[200:], y[200:]


@pytest.fixture(scope="package")
def model(data):
    return CountTimeSeriesRegressor("negbin").fit(*data[:2])


@pytest.fixture(scope="package")
def gappy(data):
    """The training rows with twelve counts unobserved, and an ARMA fit of them."""
    X, y = data[0], data[1].astype(float)
    y.iloc[[3, 50, *range(100, 110)]] = np.nan
    return X, y, CountTimeSeriesRegressor("negbin", "arma", (2, 1)).fit(X, y)
