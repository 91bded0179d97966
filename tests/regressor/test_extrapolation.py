"""Rows unlike any in training are named, and ordinary forecasts stay silent."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import sklcount
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount._estimator import CovariateRegion
from sklcount.exceptions import ExtrapolationWarning, RedundantColumnWarning
from sklcount.preprocessing import CalendarFeatures, FourierFeatures, TrendFeatures
from tests.series import simulate

both_regressors = pytest.mark.parametrize(
    "regressor", [CountTimeSeriesRegressor, AutoCountRegressor]
)


def warns(pattern):
    return pytest.warns(ExtrapolationWarning, match=pattern)


@both_regressors
def test_a_price_that_hardly_varied(regressor):
    X, y = simulate(205)
    X["price"] = 49.9
    X.iloc[[20, 80, 150], 0], X.iloc[[202, 204], 0] = 49.8, 65.9
    model = regressor().fit(X[:200], y[:200])
    model.predict(X[200:202])
    message = r"row 2 of X \(2020-07-21.*first of 2 .*'price' is 65.9.* 49.8 to 49.9"
    for restored in (model, pickle.loads(pickle.dumps(model))):
        with warns(message) as caught:
            restored.predict(X[200:])
        assert [warning.filename for warning in caught] == [__file__]


def test_yearly_terms_from_one_quarter():
    X, y = simulate(90)
    steps = TrendFeatures(), FourierFeatures("365.25D"), CountTimeSeriesRegressor()
    model = make_pipeline(*steps).fit(X[[]], y)
    sklcount.forecast(model, 3)
    with warns("near it in the columns .*(sin|cos)"):
        sklcount.forecast(model, 90)


def test_a_dummy_never_seen():
    X, y = simulate(103)
    X["strike"] = np.arange(103) == 101
    with pytest.warns(RedundantColumnWarning):
        model = CountTimeSeriesRegressor().fit(X[:100], y[:100])
    for method in (model.predict_proba, model.marginal_distribution):
        with warns("row 1 .*'strike' is 1, and in training it was always 0"):
            method(X[100:])


def test_a_pair_of_columns_that_always_moved_together():
    X, y = simulate(100)
    X["promo"] = X["price"] + 0.01 * X["promo"]
    model = CountTimeSeriesRegressor().fit(X, y)
    model.predict(pd.DataFrame({"price": [1.0], "promo": [1.0]}))
    with warns("'price', 'promo'"):
        model.predict(pd.DataFrame({"price": [1.0], "promo": [-1.0]}))


def test_a_strong_effect_far_out_in_a_long_series():
    X, y = simulate(5000)
    model = CountTimeSeriesRegressor(latent="wn").fit(X, y)
    with warns("'price' is -15"):  # its leverage is only 0.05
        model.predict(pd.DataFrame({"price": [-15.0], "promo": [0]}))


def test_rows_and_columns_that_do_not_matter_are_not_judged():
    X, y = simulate(102)
    X["hours"] = 1.0
    X.iloc[100:, 0] = 1e3
    unused = CountTimeSeriesRegressor(covariates={"mean": ["promo"]})
    unused.fit(X[:100], y[:100]).predict(X[100:])
    X.iloc[100, 2] = 0.0
    with warns(r"row 1 of X \([^)]*\), so"):
        CountTimeSeriesRegressor(exposure="hours").fit(X[:100], y[:100]).predict(
            X[100:]
        )


@pytest.mark.parametrize("n", [12, 24, 400])
def test_a_trend_carried_as_far_again_is_silent(n):
    X, y = simulate(n, seed=1)
    model = CountTimeSeriesRegressor("poisson", "wn")
    sklcount.forecast(make_pipeline(TrendFeatures(), model).fit(X[[]], y), n)


def test_a_search_over_a_pipeline_is_silent():
    steps = TrendFeatures(), CalendarFeatures("day_of_week"), CountTimeSeriesRegressor()
    grid = {"counttimeseriesregressor__alpha": [0.0, 0.1]}
    search = GridSearchCV(
        make_pipeline(*steps), grid, cv=TimeSeriesSplit(), error_score="raise"
    )
    search.fit(*simulate(400))


@given(st.integers(0, 99), st.integers(2, 30), st.integers(1, 8), st.booleans())
def test_no_training_row_is_outside(seed, n_rows, n_columns, intercept):
    generator = np.random.default_rng(seed)
    rows = generator.integers(3, size=(n_rows, n_columns)).astype(float)
    rows[:, -1] = rows[:, 0] + rows[:, n_columns // 2]
    rows = (rows + 1e6 * generator.integers(2)) * 10.0 ** generator.integers(-9, 9)
    region = CovariateRegion.learn(rows, range(n_columns), intercept=intercept)
    assert region.extrapolations(rows, "abcdefgh") == []


def test_leverage_is_that_of_the_hat_matrix():
    rows = np.random.default_rng(0).normal(size=(20, 3)) * [1, 1e3, 1e-3] + 5
    design = np.c_[np.ones(20), rows]
    region = CovariateRegion.learn(rows, range(3))
    leverages = np.square((rows - region.centre) @ region.whitening).sum(axis=1)
    hat = np.square(np.linalg.qr(design)[0]).sum(axis=1)
    np.testing.assert_allclose(leverages + 1 / 20, hat, rtol=1e-8)
