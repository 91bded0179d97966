import pickle

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import sklcount
from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import TimeAxisWarning
from tests.series import simulate

EXPECTED_FAILURES = {
    "check_estimator_sparse_array": "it takes predict_proba for a classifier's",
    "check_estimator_sparse_matrix": "it takes predict_proba for a classifier's",
    "check_regressors_no_decision_function": "a regressor that has predict_proba",
    "check_methods_sample_order_invariance": "undated rows are steps, so order matters",
    "check_methods_subset_invariance": "undated rows are steps, so a subset moves them",
}


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@parametrize_with_checks(
    [CountTimeSeriesRegressor(fractional="round")],
    expected_failed_checks=lambda estimator: EXPECTED_FAILURES,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("routing", [False, True])
def test_grid_search_on_two_workers_equals_a_loop(routing):
    X, y = simulate(400, ar=[0.2, 0.6])
    pipeline, splitter = (
        make_pipeline(StandardScaler(), CountTimeSeriesRegressor()),
        TimeSeriesSplit(3),
    )
    grid = {"counttimeseriesregressor__order": [0, 1, 2]}
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(
            pipeline, grid, cv=splitter, n_jobs=2, error_score="raise"
        )
        search.fit(X, y)
    assert search.best_estimator_[-1].order == 2
    looped = [
        clone(search.best_estimator_)
        .fit(X.iloc[a], y.iloc[a])
        .score(X.iloc[b], y.iloc[b])
        for a, b in splitter.split(X)
    ]
    assert search.best_score_ == np.mean(looped)
    assert_array_equal(
        cross_validate(search.best_estimator_, X, y, cv=splitter)["test_score"], looped
    )
    future = X[-5:].shift(5, freq="D")
    with pytest.warns(TimeAxisWarning):  # the scaler drops the dates
        means = search.predict(future)
    assert_array_equal(sklcount.forecast(search, future).mean(), means)


def test_a_scaler_that_drops_the_dates_still_gives_the_next_steps():
    X, y = simulate()
    bare = CountTimeSeriesRegressor().fit(X[:190], y[:190])
    pipeline = make_pipeline(StandardScaler(), clone(bare)).fit(X[:190], y[:190])
    with pytest.warns(TimeAxisWarning, match="set_output"):
        means = pipeline.predict(X[190:])
    assert_allclose(means, bare.predict(X[190:]), rtol=1e-4)


def test_an_unfitted_model_says_so():
    model = CountTimeSeriesRegressor()
    for call in (model.summary, lambda: model.forecast(1), lambda: model.coef_):
        with pytest.raises(NotFittedError):
            call()


def test_summary_shows_the_estimates():
    model = CountTimeSeriesRegressor().fit(*simulate())
    summary = model.summary()
    assert_array_equal(summary.table["estimate"], model.params_)
    reach = summary.table["97.5%"] - summary.table["estimate"]
    assert reach["promo"] == pytest.approx(
        1.96 * model.standard_errors_["promo"], rel=1e-4
    )
    for text in (str(summary), summary._repr_html_()):
        assert f"{model.aicc_:.2f}" in text
        assert f"{model.ar_[0]:.4f}" in text


def test_a_pickle_from_a_later_format_is_refused():
    state = CountTimeSeriesRegressor().__getstate__() | {"_format_version": 99}
    with pytest.raises(ValueError, match="Upgrade sklcount"):
        pickle.loads(pickle.dumps(CountTimeSeriesRegressor())).__setstate__(state)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"marginal": "gauss"}, "marginal"),
        ({"latent": "arima"}, "latent must be one of"),
        ({"latent": "arma", "order": 2}, r"pair \(p, q\)"),
        ({"order": (1, 1)}, "latent='arma'"),
        ({"order": -1}, "order must be at least 0"),
        ({"order": 1.5}, "order must be an integer"),
        ({"seasonal_order": (1, 0)}, r"\(P, Q, period\)"),
        ({"seasonal_order": (1, 0, 1)}, "period of seasonal_order"),
        ({"method": "mle"}, "method must be one of"),
        ({"alpha": -1}, "alpha"),
        ({"tol": np.nan}, "tol"),
        ({"max_iter": 0}, "max_iter"),
        ({"n_particles": "many"}, "n_particles"),
        ({"fit_intercept": "no"}, "fit_intercept"),
        ({"random_state": "a"}, "random_state"),
        ({"trials": 5}, "only to the binomial kinds"),
        ({"covariates": ["price"]}, "covariates must map"),
        ({"covariates": {"zero_prob": ["price"]}}, "'zero_prob'"),
        ({"covariates": {"mean": ["cost"]}}, "'cost'"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        CountTimeSeriesRegressor(**arguments).fit(*simulate(50))
