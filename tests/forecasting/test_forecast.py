import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount._summation import tail_sums
from sklcount.latent import ARMA
from sklcount.marginals import Poisson
from tests.series import simulate


@pytest.fixture(scope="module", params=[0.7, 6.0, 400.0])
def fitted(request):
    X, y = simulate(306, ar=[0.8], ma=[-0.2], mean=request.param)
    model = CountTimeSeriesRegressor("negbin", "arma", (1, 1)).fit(X[:300], y[:300])
    return model, X[300:], y[300:]


def test_every_method_agrees_with_the_table(fitted):
    model, X, _ = fitted
    forecast = model.forecast(X)
    table = model.predict_proba(X, max_count=int(forecast.ppf(1 - 1e-13).max()))
    k, cumulative = np.arange(table.shape[1]), table.cumsum(axis=1)
    assert_allclose(table.sum(axis=1), 1, atol=1e-12)
    assert_allclose(forecast.mean(), table @ k, rtol=1e-8)
    assert_allclose(forecast.var(), table @ k**2 - (table @ k) ** 2, rtol=1e-6)
    assert_allclose(forecast.pmf(k[:-1, None]).T, table[:, :-1], rtol=1e-5, atol=1e-15)
    assert_allclose(forecast.cdf(k[:-1, None]).T, cumulative[:, :-1], atol=1e-10)
    assert_allclose(forecast.sf(2.5), table[:, 3:].sum(axis=1))
    assert_array_equal(forecast.mode(), table.argmax(axis=1))
    assert_array_equal(forecast.median(), (cumulative < 0.5).sum(axis=1))
    ends = [(cumulative < level).sum(axis=1) for level in (0.05, 0.95)]
    assert_array_equal(forecast.interval(0.9), ends)
    assert_array_equal(forecast.ppf(forecast.cdf(ends[1])), ends[1])
    assert model.predict_proba(X)[:, -1].max() < 1e-7


def test_edges_of_the_support(fitted):
    forecast = fitted[0].forecast(fitted[1][:1])
    assert forecast.pmf([-1, 0.5, np.inf]).tolist() == [0, 0, 0]
    assert forecast.cdf([-1, np.inf]).tolist() == [0, 1]
    assert forecast.ppf([0, 1]).tolist() == [0, np.inf]


def test_frame_has_the_time_index(fitted):
    model, X, _ = fitted
    frame = model.forecast(X).to_frame([0.1, 0.9])
    assert frame.index.equals(X.index)
    assert list(frame) == ["mean", "var", "q0.1", "q0.9"]
    assert_array_equal(frame["mean"], model.predict(X))
    assert_array_equal(frame["q0.9"], model.forecast(X).ppf(0.9))


def test_paths_have_the_right_margins_in_any_row_order(fitted):
    model, X, _ = fitted
    forecast = model.forecast(X.iloc[[4, 0, 2]])
    paths = forecast.sample(40_000, random_state=0)
    errors = (paths.mean(axis=0) - forecast.mean()) / np.sqrt(forecast.var() / 40_000)
    assert np.abs(errors).max() < 4
    assert_array_equal(paths, forecast.sample(40_000, random_state=0))


def test_total_of_two_rows_follows_the_chain_rule():
    X, y = simulate(302, ar=[0.85], mean=1.0)
    model, future = CountTimeSeriesRegressor().fit(X[:300], y[:300]), X[300:]
    exact = np.zeros(80)
    for first in range(40):
        table = model.predict_proba(future, [first, np.nan], max_count=40)
        exact[first : first + 41] += table[0, first] * table[1]
    total, k = model.forecast(future).total(), np.arange(80)
    assert_allclose(total.cdf(k), exact.cumsum(), atol=0.008)
    assert total.mean() == pytest.approx(exact @ k, rel=2e-3)
    assert total.var() == pytest.approx(exact @ k**2 - (exact @ k) ** 2, rel=0.04)
    assert total.ppf(0.9) == np.sum(exact.cumsum() < 0.9)
    assert total.mode() == exact.argmax()


@pytest.mark.parametrize("horizon", [3, 16])
def test_seasonal_paths_have_the_right_margins(horizon):
    latent = ARMA([0.5], seasonal_ar=[0.7], seasonal_ma=[0.4], period=7)
    y = CountProcess(Poisson(3.0), latent).sample(150, 0)
    model = CountTimeSeriesRegressor("poisson", seasonal_order=(1, 1, 7)).fit(None, y)
    forecast = model.forecast(horizon)
    paths = forecast.sample(20_000)
    errors = (paths.mean(axis=0) - forecast.mean()) / np.sqrt(forecast.var() / 20_000)
    assert np.abs(errors).max() < 4
    assert_allclose(paths.var(axis=0), forecast.var(), rtol=0.06)


def test_rolling_forecasts_have_no_joint_paths(fitted):
    model, X, y = fitted
    with pytest.raises(ValueError, match="update"):
        model.forecast(X, y).sample(5)


def test_scores_of_the_training_rows_add_up_to_the_likelihood():
    X, y = simulate(150, ar=[0.5], ma=[0.3])
    model = CountTimeSeriesRegressor("negbin", "arma", (1, 1)).fit(X, y)
    process = CountProcess(model.marginal_distribution(), model.latent_)
    assert process.log_likelihood(y) == pytest.approx(model.log_likelihood_, abs=0.01)
    assert model.score_samples(X, y).sum() == pytest.approx(
        model.log_likelihood_, abs=0.15
    )


@given(st.floats(0, 12).map(lambda power: 10**power))
def test_long_sums_match_the_geometric_law(mean):
    law = stats.geom(1 / (1 + mean), loc=-1)
    sums = tail_sums(lambda rows, j: law.sf(j), np.array([45 * (1 + mean)]))
    assert_allclose(sums[:, 0], [mean, mean * (1 + 2 * mean)], rtol=1e-7)


def test_long_sums_find_a_sudden_step():
    sums = tail_sums(lambda rows, j: (j < 123_456_789) * 0.5, np.array([1e10]))
    assert sums[0, 0] == pytest.approx(123_456_789 / 2, abs=1e-3)
