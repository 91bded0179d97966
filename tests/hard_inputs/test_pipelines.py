"""scikit-learn's wrappers and transformers, around and in front of a count model."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer, StandardScaler

import sklcount
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor, diagnostics
from sklcount.exceptions import RedundantColumnWarning, TimeAxisWarning
from sklcount.metrics import get_scorer
from sklcount.model_selection import ARMAOrderSearchCV
from sklcount.panel import PerSeriesRegressor
from sklcount.preprocessing import LagFeatures
from tests.series import simulate

X, y = simulate(120, ar=[0.8])
OLD, LATE = slice(100), slice(103, None)


def scaled(model=None, output="default"):
    model = CountTimeSeriesRegressor() if model is None else model
    return make_pipeline(StandardScaler(), model).set_output(transform=output)


@pytest.mark.parametrize(
    "pipeline",
    [scaled(), scaled(output="polars"), scaled(AutoCountRegressor())],
    ids=["array", "polars", "auto"],
)
def test_a_scaler_that_drops_the_dates_is_reported(pipeline):
    pipeline.fit(X[OLD], y[OLD])
    with pytest.warns(TimeAxisWarning, match="set_output"):
        pipeline.predict(X[LATE])


def test_no_warning_comes_where_no_dates_were_lost():
    bare = CountTimeSeriesRegressor().fit(X[OLD], y[OLD])
    undated = X[LATE].reset_index(drop=True)
    expected, following = bare.predict(X[LATE]), bare.predict(undated)
    arrays, frames = (
        scaled(output=o).fit(X[OLD], y[OLD]) for o in ("default", "pandas")
    )
    assert_allclose(frames.predict(X[LATE]), expected, rtol=1e-3)
    assert_allclose(sklcount.forecast(arrays, X[LATE]).mean(), expected, rtol=1e-3)
    score = bare.score(X[LATE], y[LATE])
    assert arrays.score(X[LATE], y[LATE]) == pytest.approx(score, rel=1e-3)
    assert_allclose(sklcount.forecast(arrays, undated).mean(), following, rtol=1e-3)
    arrays.fit(X[OLD].to_numpy(), y[OLD].to_numpy())
    assert_allclose(arrays.predict(undated.to_numpy()), following, rtol=1e-3)


@pytest.mark.parametrize("counts", [y, y.to_numpy()], ids=["dated y", "plain y"])
@pytest.mark.parametrize(
    "scoring",
    [
        "neg_mean_absolute_error",
        lambda model, X, y: model.predict(X)[0] + model[-1].ar_.sum(),
    ],
    ids=["name", "callable"],
)
def test_a_search_scores_a_scaled_pipeline_at_its_dates(scoring, counts):
    options = {"cv": TimeSeriesSplit(2, test_size=5, gap=3), "scoring": scoring}
    arrays, frames = (
        ARMAOrderSearchCV(scaled(output=output), 1, 0, **options).fit(
            X[OLD], counts[OLD]
        )
        for output in ("default", "pandas")
    )
    assert_allclose(*(s.cv_results_["mean_test_score"] for s in (arrays, frames)))
    assert_allclose(*(s.score(X[LATE], counts[LATE]) for s in (arrays, frames)))


@pytest.mark.parametrize("part", ["whole", "model", "transformer"])
def test_a_frozen_estimator_stands_for_what_it_holds(part):
    lags = make_pipeline(LagFeatures(columns="price"), StandardScaler())
    plain, fitted = (
        clone(make_pipeline(lags, CountTimeSeriesRegressor())).fit(X[OLD], y[OLD])
        for _ in range(2)
    )
    frozen = {
        "whole": FrozenEstimator(fitted),
        "model": make_pipeline(fitted[0], FrozenEstimator(fitted[1])),
        "transformer": make_pipeline(FrozenEstimator(fitted[0]), fitted[1]),
    }[part]
    scorer, new = get_scorer("neg_log_score", 2), (X[100:], y[100:])
    assert scorer(frozen, *new) == scorer(plain, *new)
    assert diagnostics.ljung_box_test(frozen) == diagnostics.ljung_box_test(plain)
    for model in (plain, frozen):
        sklcount.update(model, X[100:103], y[100:103])
    assert_array_equal(*(sklcount.forecast(m, X[LATE]).mean() for m in (plain, frozen)))


def test_a_frozen_model_is_scored_by_scikit_learn_without_a_fit():
    model = CountTimeSeriesRegressor().fit(X[OLD], y[OLD])
    cv = [(np.arange(20), np.arange(100, 120))]
    scores = cross_validate(FrozenEstimator(model), X, y, cv=cv)["test_score"]
    assert scores == [model.score(X[100:], y[100:])]


def test_selected_features_keep_the_exposure():
    noise = np.random.default_rng(1).normal(size=len(X))
    rows = X.assign(noise=noise, hours=2.0)[["noise", "hours", "promo", "price"]]
    model = CountTimeSeriesRegressor(exposure="hours")
    selector = SelectFromModel(
        model, threshold=0.2, importance_getter="feature_importances_"
    )
    pipeline = make_pipeline(selector, clone(model)).set_output(transform="pandas")
    pipeline.fit(rows[OLD], y[OLD])
    kept = ["hours", "promo", "price"]
    assert selector.get_feature_names_out().tolist() == kept
    expected = clone(model).fit(rows[kept][OLD], y[OLD]).predict(rows[kept][LATE])
    assert_array_equal(pipeline.predict(rows[LATE]), expected)


@pytest.mark.parametrize("in_pipeline", [False, True])
def test_routed_weights_reach_each_series_of_a_panel(in_pipeline):
    rows, weights = X.assign(shop=np.arange(120) % 2), 1.0 + np.arange(120) % 5
    with sklearn.config_context(enable_metadata_routing=True):
        glm = PoissonRegressor().set_fit_request(sample_weight=True)
        scaler = StandardScaler().set_fit_request(sample_weight=False)
        inner = make_pipeline(scaler, glm) if in_pipeline else glm
        panel = PerSeriesRegressor(inner, "shop").set_score_request(sample_weight=False)
        search = GridSearchCV(panel, {}, cv=TimeSeriesSplit(2))
        search.fit(rows, y, sample_weight=weights)
        expected = clone(inner).fit(X[1::2], y[1::2], sample_weight=weights[1::2])
    assert_allclose(search.predict(rows)[1::2], expected.predict(X[1::2]))


def test_full_sets_of_columns_are_noted_and_other_redundancy_is_warned_of():
    days = pd.get_dummies(X.index.day_name()).set_axis(X.index).astype(float)
    two_sets = days.assign(promo=X["promo"], no_promo=1 - X["promo"])
    for step, rows in [
        ("passthrough", two_sets),
        (StandardScaler(), two_sets),
        (SplineTransformer(3, 2), X[["price"]]),
    ]:
        summary = (
            make_pipeline(step, CountTimeSeriesRegressor()).fit(rows, y)[-1].summary()
        )
        assert "complete a set" in summary.notes[0] and not summary.warnings
        assert "complete a set" in summary._repr_html_()
    with pytest.warns(RedundantColumnWarning, match=r"\['cents'\]"):
        CountTimeSeriesRegressor().fit(X.assign(cents=100 * X["price"]), y)


def test_a_search_of_negative_binomials_over_poisson_counts_is_quiet():
    counts = np.random.default_rng(0).binomial(40, 0.2, 120)
    grid = {"order": [1, 2]}
    search = GridSearchCV(CountTimeSeriesRegressor(), grid, cv=TimeSeriesSplit(2))
    (note,) = search.fit(X[[]], counts).best_estimator_.summary().notes
    assert "'poisson' fits as well" in note
