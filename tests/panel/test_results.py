"""A panel gives what its series give when they are fitted one by one."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import sklcount
from sklcount import CountTimeSeriesRegressor
from sklcount.panel import PerSeriesRegressor
from sklcount.preprocessing import LagFeatures, TrendFeatures
from tests.panel.frames import SHOPS, long_frame, own_rows, split

MODEL = CountTimeSeriesRegressor()
X, y, X_NEW, y_new = split(*long_frame())


@pytest.fixture(scope="module")
def panel():
    return PerSeriesRegressor(MODEL, "shop").fit(X, y)


@pytest.fixture(scope="module")
def singles():
    return {shop: clone(MODEL).fit(*own_rows(X, y, shop)) for shop in SHOPS}


@pytest.mark.parametrize(
    "call",
    [
        lambda model, X, y: model.predict(X),
        lambda model, X, y: model.predict(X, y),
        lambda model, X, y: model.score_samples(X, y),
        lambda model, X, y: model.predict_proba(X, y, max_count=30),
        lambda model, X, y: model.forecast(X).var(),
        lambda model, X, y: model.forecast(X).mode(),
        lambda model, X, y: model.forecast(X).logpmf(y),
        lambda model, X, y: model.forecast(X, y).cdf(y),
        lambda model, X, y: model.forecast(X, y).sf(y),
        lambda model, X, y: model.forecast(X).ppf([[0.1], [0.9]]).T,
    ],
)
def test_each_row_gets_the_answer_of_its_own_series(panel, singles, call):
    together = call(panel, X_NEW, y_new)
    for shop, single in singles.items():
        alone = call(single, *own_rows(X_NEW, y_new, shop))
        assert_array_equal(together[X_NEW["shop"] == shop], alone)


def test_score_is_the_mean_over_the_observed_rows(panel):
    gappy = y_new.where(np.arange(len(y_new)) > 3)
    terms, weights = panel.score_samples(X_NEW, gappy), np.arange(len(gappy))
    assert panel.score(X_NEW, gappy) == pytest.approx(terms[4:].mean())
    weighted = np.average(terms[4:], weights=weights[4:])
    assert panel.score(X_NEW, gappy, weights) == pytest.approx(weighted)


def test_the_default_table_is_wide_enough_for_the_largest_series(panel):
    table = panel.predict_proba(X_NEW)
    assert table[:, -1].max() < 1e-9
    assert_allclose(table @ np.arange(table.shape[1]), panel.predict(X_NEW), rtol=1e-6)


def test_a_forecast_is_labelled_by_series_and_time(panel):
    index = panel.forecast(X_NEW).to_frame().index
    assert index.equals(pd.MultiIndex.from_frame(X_NEW[["shop", "day"]]))
    assert index.names == ["shop", "day"]


def test_paths_of_unrelated_series_are_dependent_only_within_each(panel):
    forecast, n_paths = panel.forecast(X_NEW), 20_000
    paths = forecast.sample(n_paths)
    errors = (paths.mean(axis=0) - forecast.mean()) / forecast.std()
    assert np.abs(errors).max() < 4.5 / np.sqrt(n_paths)
    correlations = np.corrcoef(paths.T)
    shops, days = X_NEW["shop"].to_numpy(str), X_NEW["day"].dt.day_of_year.to_numpy()
    same = shops[:, None] == shops
    assert np.abs(correlations[~same]).max() < 4.5 / np.sqrt(n_paths)
    assert correlations[same & (days[:, None] - days == 1)].min() > 0.25


def test_the_total_of_one_day_is_the_convolution_of_the_series(panel):
    day = X_NEW[X_NEW["day"] == X_NEW["day"].min()]
    first, second, third = panel.predict_proba(day)
    exact = np.convolve(np.convolve(first, second), third).cumsum()
    total = panel.forecast(day).total().cdf(np.arange(len(exact)))
    assert_allclose(total, exact, atol=0.007)  # Kolmogorov's 99.7% for 65,536 paths


def test_the_tables_hold_each_series_estimates(panel, singles):
    summary = panel.summary()
    assert summary.index.tolist() == list(SHOPS)
    assert summary.index.name == "shop"
    assert (summary["status"] == "ok").all()
    assert (summary["n_rows"] == 84).all()
    for shop, single in singles.items():
        assert summary.loc[shop, "log_likelihood"] == single.log_likelihood_
        assert summary.loc[shop, "ar1"] == single.ar_[0]
        assert panel.params_.loc[shop].equals(single.params_)
        assert panel.standard_errors_.loc[shop].equals(single.standard_errors_)


LAYOUTS = {
    "levels": lambda X: X.set_index(["shop", "day"]),
    "only level": lambda X: X.set_index("shop"),
    "dated index": lambda X: X.set_index("day"),
    "categories": lambda X: X.astype({"shop": pd.CategoricalDtype(["none", *SHOPS])}),
    "polars": lambda X: pl.DataFrame(
        {name: X[name].tolist() if name == "shop" else X[name].to_numpy() for name in X}
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_forecast(panel, layout):
    other = clone(panel).fit(layout(X), y.to_numpy())
    assert_array_equal(other.predict(layout(X_NEW)), panel.predict(X_NEW))
    assert other.series_.tolist() == list(SHOPS)


def test_counts_alone_and_a_number_of_steps():
    counts = y.set_axis(pd.MultiIndex.from_frame(X[["shop", "day"]]))
    panel = PerSeriesRegressor(MODEL, "shop").fit(None, counts)
    frame = panel.forecast(2).to_frame()
    for shop in SHOPS:
        alone = clone(MODEL).fit(None, counts[shop]).forecast(2).to_frame()
        pd.testing.assert_frame_equal(frame.loc[shop], alone, check_freq=False)


@pytest.mark.parametrize("holder", [pd.DataFrame, pl.DataFrame, None])
def test_undated_rows_follow_on_within_their_series(holder):
    order = np.argsort(X["day"].to_numpy())
    codes, counts = pd.factorize(X["shop"])[0][order], y.to_numpy()[order]

    def frame(codes):
        return holder({"shop": codes}) if holder else np.reshape(codes, (-1, 1))

    panel = PerSeriesRegressor(MODEL, 0).fit(frame(codes), counts)
    means = [clone(MODEL).fit(None, counts[codes == k]).predict(2) for k in (0, 2)]
    expected = [means[1][0], means[0][0], means[1][1]]
    assert_allclose(panel.predict(frame([2, 0, 2])), expected, rtol=1e-9)


@given(st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 2)), min_size=1))
def test_rows_are_grouped_by_several_columns_as_pandas_does(labels):
    frame = pd.DataFrame(labels, columns=["store", "product"]).assign(x=0.0)
    values = pd.Series(np.arange(len(frame)) ** 2.0)
    panel = PerSeriesRegressor(LinearRegression(), ["store", "product"])
    groups = values.groupby([frame["store"], frame["product"]])
    assert_allclose(panel.fit(frame, values).predict(frame), groups.transform("mean"))
    assert panel.series_.equals(groups.mean().index)


def test_a_plain_regressor_has_its_own_methods_and_weights():
    rows, weights = X.drop(columns="day").rename(columns={"promo": "status"}), y + 1.0
    panel = PerSeriesRegressor(LinearRegression(), "shop")
    panel.fit(rows, y, sample_weight=weights)
    for method in ("forecast", "predict_proba", "score_samples", "update"):
        assert not hasattr(panel, method)
    assert panel.score(rows, y) == r2_score(y, panel.predict(rows))
    own, own_y = own_rows(rows, y, "west")
    single = LinearRegression().fit(own, own_y, own_y + 1.0)
    estimates = panel.summary().loc["west", ["intercept", "price", "status_"]]
    assert_allclose(estimates.astype(float), [single.intercept_, *single.coef_])
    with pytest.raises(ValueError, match="Only a count model"):
        panel.predict(rows, y)


def test_a_searched_pipeline_is_forecast_scored_and_updated():
    search = GridSearchCV(
        make_pipeline(LagFeatures([1], columns="promo"), TrendFeatures(), MODEL),
        {"counttimeseriesregressor__latent": ["wn", "ar"]},
        cv=TimeSeriesSplit(2, test_size=10),
    )
    X, y, X_next, y_next = split(*(part.sort_index() for part in long_frame(SHOPS[:2])))
    X_seen, y_seen, X_last, y_last = split(X_next, y_next, 2)
    panel = PerSeriesRegressor(search, "shop").fit(X, y)
    single = clone(search).fit(*own_rows(X, y, "north"))
    assert panel.summary().loc["north", "best_params"] == single.best_params_

    panel.update(X_seen, y_seen)
    sklcount.update(single, *own_rows(X_seen, y_seen, "north"))
    own, own_y = own_rows(X_last, y_last, "north")
    expected = sklcount.forecast(single, own, own_y).logpmf(own_y)
    assert_array_equal(panel.score_samples(X_last, y_last)[-2:], expected)


def test_update_moves_only_the_series_that_it_is_given(panel, singles):
    X_seen, y_seen, X_last, _ = split(X_NEW, y_new, 2)
    moved, is_west = pickle.loads(pickle.dumps(panel)), X_seen["shop"] == "west"
    assert sklcount.update(moved, X_seen[is_west], y_seen[is_west]) is moved
    single = pickle.loads(pickle.dumps(singles["west"]))
    single.update(*own_rows(X_seen, y_seen, "west"))
    expected, is_west = panel.predict(X_last), X_last["shop"] == "west"
    expected[is_west] = single.predict(X_last[is_west].drop(columns="shop"))
    assert_array_equal(moved.predict(X_last), expected)
    assert not np.array_equal(panel.predict(X_last), expected)


def test_a_search_over_the_panel_finds_the_dependence():
    order = X["day"].argsort()
    search = GridSearchCV(
        PerSeriesRegressor(MODEL, "shop"),
        {"estimator__latent": ["wn", "ar"]},
        cv=TimeSeriesSplit(2, test_size=45),
    ).fit(X.iloc[order], y.iloc[order])
    assert search.best_params_ == {"estimator__latent": "ar"}
    assert_array_equal(sklcount.forecast(search, X_NEW).mean(), search.predict(X_NEW))


def test_a_pickle_is_plain_and_carries_its_format(panel):
    saved = pickle.dumps(panel)
    assert b"pandas" not in saved
    assert_array_equal(pickle.loads(saved).predict(X_NEW), panel.predict(X_NEW))
    with pytest.raises(ValueError, match="Upgrade sklcount"):
        clone(panel).__setstate__(panel.__getstate__() | {"_format_version": 999})


@pytest.mark.parametrize(
    "method",
    ["predict", "predict_proba", "forecast", "score", "score_samples", "update"],
)
def test_every_method_checks_its_state_columns_and_series(panel, method):
    with pytest.raises(NotFittedError):
        getattr(clone(panel), method)(X_NEW, y_new)
    assert panel.feature_names_in_.tolist() == X.columns.tolist()
    with pytest.raises(ValueError, match="feature names should match"):
        getattr(panel, method)(X_NEW.iloc[:, ::-1], y_new)
    if method == "update":  # which fits a new series
        return
    with pytest.raises(ValueError, match="1 series that fit did not see: 'south'"):
        getattr(panel, method)(X_NEW.replace({"shop": {"west": "south"}}), y_new)
