"""Backtests, scorers, splits and searches on long frames."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import sklcount
from sklcount.exceptions import TimeAxisWarning
from sklcount.metrics import get_scorer
from sklcount.model_selection import (
    ARMAOrderSearchCV,
    PanelTimeSeriesSplit,
    backtest,
    summarize_backtest,
)
from sklcount.panel import PerSeriesRegressor
from tests.ragged import DAYS, make_shops, per_series, pooled
from tests.test_pickles import private_modules

X, y = make_shops()
OLD = X["shop"] != "new"
BOTH = pytest.mark.parametrize("make", [per_series, pooled])


def days(first, last):
    return X["day"].between(DAYS[first], DAYS[last])


def renaming(panel):
    """The panel after a step that gives its columns other names."""
    step = ColumnTransformer([], remainder="passthrough")
    panel = clone(panel).set_params(series="remainder__shop")
    return make_pipeline(step.set_output(transform="pandas"), panel)


@pytest.mark.parametrize(("make", "horizons"), [(per_series, [1]), (pooled, [1, 2])])
@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
def test_a_backtest_equals_a_plain_loop(make, horizons):
    results = backtest(make(), X, y, horizons=horizons, initial=51, step=4)
    model, expected = make().fit(X[days(0, 50)], y[days(0, 50)]), []
    for origin in (50, 54, 58):
        if origin > 50:
            model.update(X[days(origin - 3, origin)], y[days(origin - 3, origin)])
        due = days(origin + 1, min(origin + horizons[-1], 59)) & (OLD | (origin > 50))
        forecast = model.forecast(X[due])
        columns = {"mean": forecast.mean(), "log_score": -forecast.logpmf(y[due])}
        expected.append(X[due].assign(origin=DAYS[origin], **columns))
    expected = pd.concat(expected).rename(columns={"day": "time"})
    expected = expected.sort_values(["time", "shop"], ignore_index=True)
    assert list(results)[:4] == ["shop", "origin", "time", "horizon"]
    assert_frame_equal(results[list(expected)], expected, rtol=1e-5)


def test_every_form_of_a_panel_gives_one_backtest():
    options = {"horizons": 2, "initial": 57, "scores": []}
    rows, counts = X[OLD], y[OLD]
    expected = backtest(per_series(), rows, counts, **options)["mean"]
    indexed = counts.set_axis(pd.MultiIndex.from_frame(rows))
    as_polars = pl.from_pandas(rows)
    for arguments in [
        (per_series(), None, indexed),
        (per_series(), as_polars, counts.to_numpy()),
        (renaming(per_series()), rows, counts),
    ]:
        assert_allclose(backtest(*arguments, **options)["mean"], expected)


def test_undated_series_end_together():
    rows = pd.DataFrame({"origin": ["a"] * 30 + ["b"] * 20})
    counts = np.arange(50.0) % 7
    panel = PerSeriesRegressor(per_series("wn").estimator, "origin")
    results = backtest(panel, rows, counts, initial=28)
    assert results["origin_"].tolist() == ["a", "b", "a", "b"]
    assert results["observed"].tolist() == counts[[28, 48, 29, 49]].tolist()
    assert results["mean"][1] == pytest.approx(counts[30:48].mean())


def test_the_zeros_that_a_sales_table_leaves_out_are_tested_too():
    rows = X[X["shop"].isin(["$1 to $_", "new"])]
    is_first = rows["day"].isin(DAYS[[0, 52]])
    counts = (y[rows.index] % 2 | is_first | (rows["day"] == DAYS[-1])).astype(float)
    sold, options = counts > 0, {"horizons": [1, 2], "initial": 56}
    assert_frame_equal(
        backtest(per_series("wn", absent="zero"), rows[sold], counts[sold], **options),
        backtest(per_series("wn"), rows, counts, **options),
    )
    cv = PanelTimeSeriesSplit("shop", 1, test_size=3, gap=2)
    sparse, full = (
        ARMAOrderSearchCV(per_series(absent=absent), 0, 0, cv=cv).fit(*data)
        for absent, data in [
            ("zero", (rows[sold], counts[sold])),
            ("unobserved", (rows, counts)),
        ]
    )
    assert sparse.best_score_ == pytest.approx(full.best_score_)
    with pytest.warns(TimeAxisWarning, match="add them as rows"):
        next(cv.split(rows[sold], counts[sold]))
    with pytest.warns(TimeAxisWarning, match="favours high forecasts"):
        get_scorer("neg_log_score")(sparse, rows[sold], counts[sold])
    priced = rows[sold].assign(price=np.arange(sold.sum()))
    with pytest.raises(ValueError, match=r"adds a row at .*\['price'\]"):
        backtest(per_series(absent="zero"), priced, counts[sold])


@BOTH
def test_a_scorer_equals_a_backtest_at_its_horizon(make):
    rows, counts = X[OLD], y[OLD]
    known, later = days(0, 54)[OLD], days(56, 59)[OLD]
    counts = counts.mask(days(55, 55)[OLD])
    model = renaming(make()).fit(rows[known], counts[known])
    results = backtest(
        make(), rows, counts, horizons=2, initial=55, scores="quantile_loss"
    )
    scorer = get_scorer("neg_weighted_quantile_loss", horizon=2)
    expected = summarize_backtest(results)["weighted_quantile_loss"].item()
    assert scorer(model, rows[later], counts[later]) == pytest.approx(-expected)
    ahead = pd.DataFrame({"shop": model[-1].series_, "day": DAYS[55]})
    assert_allclose(
        sklcount.forecast(model, 1).mean(), sklcount.forecast(model, ahead).mean()
    )


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 4), st.integers(1, 6), st.integers(0, 3), st.integers(5, 70))
def test_folds_are_those_of_scikit_learn_over_the_days(n_splits, size, gap, longest):
    options = {"test_size": size, "gap": gap, "max_train_size": longest}
    expected = list(TimeSeriesSplit(n_splits + 1, **options).split(DAYS))[1:]
    every, known = (
        PanelTimeSeriesSplit("shop", n_splits, new_series=new, **options).split(X, y)
        for new in (True, False)
    )
    for by_day, (train, test), (_, kept) in zip(expected, every, known, strict=True):
        for rows, steps in zip((train, test), by_day, strict=True):
            assert_array_equal(rows, np.flatnonzero(X["day"].isin(DAYS[steps])))
        shops = X["shop"].to_numpy()
        assert_array_equal(kept, test[np.isin(shops[test], shops[train])])


def test_a_splitter_names_what_is_wrong_and_pickles():
    rows = X[~days(57, 57)]
    for options, message in [
        ({"n_splits": 6, "test_size": 10}, "none of the 60 steps"),
        ({"gap": -1}, "gap must be at least 0"),
        ({"series": "store"}, "series='store' is not a column"),
        ({"series": None}, "twice"),
        ({"test_size": 1}, "Fold 2 tests on 2024-02-27"),
        ({"freq": "2D"}, "not on the regular grid"),
    ]:
        with pytest.raises(ValueError, match=message):
            list(PanelTimeSeriesSplit(**{"series": "shop"} | options).split(rows))
    cv = PanelTimeSeriesSplit("shop", 2, gap=1)
    assert private_modules(pickle.dumps(cv)) == []
    assert repr(pickle.loads(pickle.dumps(cv))) == repr(cv)


@pytest.mark.parametrize(
    ("make", "grid"),
    [(per_series, {"estimator__latent": ["wn", "ar"]}), (pooled, {"horizon": [1]})],
)
def test_a_grid_search_scores_each_fold_as_by_hand(make, grid):
    cv = PanelTimeSeriesSplit("shop", 1, test_size=9)
    search = GridSearchCV(make(), grid, cv=cv, refit=False).fit(X, y)
    known, later = days(0, 50), days(51, 59) & OLD
    model = make().set_params(**search.best_params_).fit(X[known], y[known])
    assert search.best_score_ == pytest.approx(model.score(X[later], y[later]))


def test_an_order_search_leaves_series_that_have_not_begun_out_of_a_fold():
    cv = TimeSeriesSplit(2, test_size=9)
    search = ARMAOrderSearchCV(per_series(), 1, 0, cv=cv, refit=False).fit(X, y)
    known, later = days(0, 50), days(51, 59) & OLD
    expected = per_series().fit(X[known], y[known]).score(X[later], y[later])
    assert search.cv_results_["split1_test_score"][1] == pytest.approx(expected)


def test_an_order_search_takes_series_with_different_steps():
    weeks = pd.date_range("2020", periods=130, freq="W")
    months = pd.date_range("2020", periods=30, freq="MS")
    rows = pd.DataFrame({"shop": [1] * 130 + [2] * 30, "day": weeks.append(months)})
    counts, is_old = y.to_numpy()[:160], (rows["day"] < "2022").to_numpy()
    cv = [(np.flatnonzero(is_old), np.flatnonzero(~is_old))]
    search = ARMAOrderSearchCV(per_series(), 0, 0, cv=cv, refit=False).fit(rows, counts)
    model = per_series("wn").fit(rows[is_old], counts[is_old])
    expected = model.score(rows[~is_old], counts[~is_old])
    assert search.best_score_ == pytest.approx(expected)
