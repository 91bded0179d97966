"""The pool's law, against SciPy's mixtures and against its own paths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklcount import AutoCountRegressor, Forecast
from sklcount._forecasting.filtering.state import LatentForecast
from sklcount._forecasting.laws.latent import LatentLaw
from sklcount._forecasting.laws.pooled import PooledLaw
from sklcount.marginals import Poisson
from tests.series import simulate

MEANS = np.array([[0.2, 3.0, 500.0], [4.0, 60.0, 480.0]])
WEIGHTS = np.array([[0.9, 0.5, 1e-3], [0.1, 0.5, 1 - 1e-3]])
COUNTS = np.arange(900.0)[:, None]
PMF = np.sum(WEIGHTS * stats.poisson.pmf(COUNTS[:, None], MEANS), axis=1)


@pytest.fixture(scope="module")
def mixture():
    latent = LatentForecast(np.tile([[0.0], [1.0]], (3, 1, 1)), np.ones(3))
    laws = [LatentLaw(Poisson(m), latent, np.zeros(3, bool), None) for m in MEANS]
    return Forecast(PooledLaw(laws, WEIGHTS), pd.RangeIndex(3))


def test_probabilities_are_those_of_the_mixture(mixture):
    assert_allclose(mixture.pmf(COUNTS), PMF, rtol=1e-9, atol=1e-300)
    assert_allclose(mixture.cdf(COUNTS), PMF.cumsum(axis=0), atol=1e-11)
    far_tail = np.sum(WEIGHTS * stats.poisson.sf([40, 200, 800], MEANS), axis=0)
    assert_allclose(mixture.sf([40, 200, 800]), far_tail, rtol=1e-8)
    table = mixture.pmf_table()
    assert_allclose(table[:, :-1], PMF[: table.shape[1] - 1].T, atol=1e-12)
    assert table[:, -1].max() < 1e-10


def test_moments_quantiles_and_mode_are_those_of_the_mixture(mixture):
    mean = np.sum(COUNTS * PMF, axis=0)
    assert_allclose(mixture.mean(), mean, rtol=1e-10)
    assert_allclose(mixture.var(), np.sum((COUNTS - mean) ** 2 * PMF, 0), rtol=1e-10)
    for level in (1e-6, 0.05, 0.49, 0.51, 0.95, 1 - 1e-6):
        assert_array_equal(mixture.ppf(level), np.sum(PMF.cumsum(0) < level, axis=0))
    assert_array_equal(mixture.ppf(mixture.cdf([1, 55, 490])), [1, 55, 490])
    assert_array_equal(mixture.ppf(1.0), np.inf)
    assert mixture.mode()[0] == 0


def test_paths_follow_each_rows_law_and_depend_on_each_other():
    X, y = simulate(206, ar=[0.8])
    forecast = AutoCountRegressor().fit(X[:200], y[:200]).forecast(X[200:][::-1])
    paths = forecast.sample(10_000)
    for ends in forecast.ppf([[0.1], [0.5], [0.9]]):  # four standard errors
        assert_allclose(np.mean(paths <= ends, axis=0), forecast.cdf(ends), atol=0.02)
    assert stats.spearmanr(paths[:, 0], paths[:, 1]).statistic > 0.5
    assert forecast.total().mean() == pytest.approx(forecast.mean().sum())
    assert forecast.total().var() > 2 * forecast.var().sum()
