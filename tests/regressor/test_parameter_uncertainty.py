"""Forecasts averaged over the parameters, against posteriors found by quadrature."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklcount
from sklcount import CountTimeSeriesRegressor, marginals
from sklcount.panel import PerSeriesRegressor
from tests.series import simulate
from tests.twins import QuadratureFilter, thresholds

pytestmark = pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")

COUNTS = np.arange(40.0)[:, None]
SHORT = np.array([3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7], float)


def averaged(*arguments, **settings):
    return CountTimeSeriesRegressor(*arguments, parameter_uncertainty=True, **settings)


def total_variation(forecast, pmf):
    return np.abs(forecast.pmf(COUNTS) - pmf).sum(axis=0).max() / 2


def test_independent_counts_follow_the_posterior_predictive_law():
    y, log_means = np.array([7, 2, 9]), np.linspace(-1, 4, 400)
    laws = stats.poisson(np.exp(log_means))
    prior = stats.norm(np.log(y.mean()), 2).pdf(log_means)
    weights = prior * laws.pmf(y[:, None]).prod(axis=0)
    exact = laws.pmf(COUNTS) @ weights[:, None] / weights.sum()
    forecast = averaged("poisson", "wn").fit(None, y).forecast(1)
    plain = CountTimeSeriesRegressor("poisson", "wn").fit(None, y).forecast(1)
    assert (
        total_variation(forecast, exact) < 0.01 < 0.06 < total_variation(plain, exact)
    )


def test_dependent_counts_follow_the_posterior_predictive_law():
    model = averaged("poisson").fit(None, SHORT)
    cdf, whole = np.zeros((len(COUNTS), 2)), 0.0
    for log_mean in np.linspace(0.7, 2.5, 16):
        law = stats.poisson(np.exp(log_mean))
        levels = thresholds(law, COUNTS[:, 0])
        for u in np.linspace(-0.6, 2.0, 12):
            state = QuadratureFilter(np.tanh(u), 20).observe_counts(law, SHORT)
            prior = stats.norm.pdf(log_mean, model.intercept_, 2) / np.cosh(u)
            weight = prior * np.exp(state.log_likelihood)
            cdf += weight * np.column_stack([state.cdf(levels, h) for h in (1, 6)])
            whole += weight
    exact = np.diff(cdf / whole, axis=0, prepend=0)
    plain = CountTimeSeriesRegressor("poisson").fit(None, SHORT)
    distances = [total_variation(m.forecast(6)[[0, 5]], exact) for m in (model, plain)]
    assert distances[0] < 0.015 < 0.03 < distances[1]


def test_a_path_keeps_one_draw():
    # Independent counts then vary together, by the variance of their mean: 6 / 3.
    forecast = averaged("poisson", "wn").fit(None, [7, 2, 9]).forecast(4)
    covariance = np.cov(forecast.sample(20_000).T)[np.triu_indices(4, 1)]
    assert_allclose(covariance, 2.0, atol=0.35)
    assert forecast.total().var() == pytest.approx(4 * 6 + 16 * 2, rel=0.1)


@pytest.mark.parametrize("method", ["pf", "ep", "gl", "iyw"])
def test_every_method_keeps_its_estimates_and_widens_totals(method):
    X, y = simulate(36)
    plain = CountTimeSeriesRegressor(method=method).fit(X[:30], y[:30])
    model = averaged(method=method).fit(X[:30], y[:30])
    assert_array_equal(model.params_, plain.params_)
    assert model.marginal_distribution(X) == plain.marginal_distribution(X)
    ours, theirs = (m.forecast(X[30:]).sample(2000).sum(axis=1) for m in (model, plain))
    assert 1.05 < ours.std() / theirs.std() < 3


def test_long_memory_is_drawn_too():
    model = averaged(latent="arfima", order=(0, 0)).fit(None, simulate(40)[1])
    assert np.std([draw.latent.d for draw in model._model.draws]) > 0.05
    assert np.isfinite(model.forecast(3).mean()).all()


def test_the_predicting_methods_and_update_agree():
    X, y = simulate(40)
    model = averaged().fit(X[:30], y[:30])
    rolling, table = model.forecast(X[30:], y[30:]), model.predict_proba(X[30:], y[30:])
    assert_allclose(table @ np.arange(table.shape[1]), rolling.mean(), rtol=1e-4)
    scores = model.score_samples(X[30:], y[30:])
    assert_allclose(scores, np.log(table[np.arange(10), y[30:]]), rtol=1e-8)
    assert_allclose(model.fitted_values_, model.predict(X[:30], y[:30]))
    model = pickle.loads(pickle.dumps(model)).update(X[30:39], y[30:39])
    assert model.predict(X[39:]) == pytest.approx(rolling.mean()[-1], rel=1e-6)


def test_pipelines_and_panels_pass_it_on():
    X, y = simulate(34)
    expected = averaged().fit(X[:30], y[:30]).forecast(X[30:]).var()
    pipeline = make_pipeline(StandardScaler(), averaged()).fit(X[:30], y[:30])
    assert_allclose(sklcount.forecast(pipeline, X[30:]).var(), expected, rtol=0.01)
    shops = pd.concat([X.assign(shop=shop) for shop in "ab"])
    is_past = shops.index < X.index[30]
    panel = PerSeriesRegressor(averaged(), "shop")
    panel.fit(shops[is_past], pd.concat([y, y])[is_past])
    assert_allclose(panel.forecast(shops[~is_past]).var()[:4], expected, rtol=0.25)


def test_censored_counts_leave_more_doubt():
    X = pd.DataFrame({"most": np.where(SHORT >= 4, np.inf, np.nan)})
    model = averaged("poisson", "wn", at_most="most").fit(X, np.minimum(SHORT, 4))
    means = np.exp(np.linspace(0, 4, 400))
    laws, exact = stats.poisson(means), SHORT[SHORT < 4, None]
    weights = laws.pmf(exact).prod(axis=0) * laws.sf(3) ** np.sum(SHORT >= 4)
    weights *= stats.norm.pdf(np.log(means), model.intercept_, 2)
    pmf = laws.pmf(COUNTS) @ weights[:, None] / weights.sum()
    assert total_variation(model.forecast(1), pmf) < 0.005


@pytest.mark.parametrize(
    ("marginal", "y", "count"),
    [
        ("negbin", [4, 5, 3, 4, 6, 4, 5, 3], 15),
        ("hurdle_poisson", [0, 1, 1, 0, 1, 0, 0, 1], 2),
        ("zip", [9, 12, 8, 10, 11, 14, 7, 9], 0),
    ],
)
def test_an_estimate_on_a_boundary_is_not_taken_as_certain(marginal, y, count):
    plain = CountTimeSeriesRegressor(marginal, "wn").fit(None, y)
    model = averaged(marginal, "wn").fit(None, y)
    assert plain.forecast(1).pmf(count) < 1e-4 < 5e-4 < model.forecast(1).pmf(count)


@pytest.mark.parametrize("marginal", marginals.NAMES)
def test_no_marginal_gives_an_absurd_mean(marginal):
    generator = np.random.default_rng(list(marginal.encode()))
    trials = 60 if marginals.get_marginal(marginal).needs_trials else None
    X = np.arange(30)[:, None] % 3
    lumpy = generator.poisson(20, 24) * (generator.random(24) < 0.2)
    for y in (np.zeros(24), generator.poisson(0.3, 24), lumpy):
        model = averaged(marginal, trials=trials).fit(X[:24], y)
        forecast = model.forecast(X[24:])
        # A heavy tail can put the estimate's own mean above every count.
        estimate = model.marginal_distribution().mean().max()
        assert np.all(forecast.mean() < max(5 * y.max(), 5, 3 * estimate))
        assert np.isfinite(forecast.logpmf(1)).all()


def test_a_far_row_is_not_ruled_by_the_steepest_draw():
    X, y = np.linspace(0, 1, 14)[:, None], np.r_[SHORT[:7], SHORT[6::-1]]
    assert averaged().fit(X, y).predict([[200.0]]) < 3 * y.max()


def test_the_argument_must_be_a_flag():
    with pytest.raises(ValueError, match="parameter_uncertainty"):
        CountTimeSeriesRegressor(parameter_uncertainty="yes").fit(None, SHORT)
