"""What goes wrong in one series is named, and stays there."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.linear_model import LinearRegression

from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import FailedSeriesWarning, RedundantColumnWarning
from sklcount.panel import PerSeriesRegressor
from tests.panel.frames import long_frame, split

MODEL = CountTimeSeriesRegressor()
X, y, X_NEW, y_new = split(*long_frame())
IS_NORTH, IS_NEW_NORTH = X["shop"] == "north", X_NEW["shop"] == "north"
BAD_X = X.assign(price=X["price"].mask(IS_NORTH))


@pytest.fixture
def panel():
    return PerSeriesRegressor(MODEL, "shop").fit(X, y)


def fit_with_failure(X, y, model=MODEL):
    with pytest.warns(FailedSeriesWarning, match="for 1 of 3 series: 'north'"):
        return PerSeriesRegressor(model, "shop").fit(X, y)


def test_a_failed_series_is_named_and_costs_the_others_nothing(panel):
    partly = fit_with_failure(BAD_X, y)
    assert partly.summary()["status"].tolist() == ["ok", "failed", "ok"]
    assert "'price' of X is NaN" in partly.failed_["north"]
    assert partly.summary().loc["north", "error"] == partly.failed_["north"]
    assert partly.params_.loc["north"].isna().all()
    assert_array_equal(
        partly.predict(X_NEW)[~IS_NEW_NORTH], panel.predict(X_NEW)[~IS_NEW_NORTH]
    )
    assert partly.forecast(X_NEW).index.equals(panel.forecast(X_NEW).index)


def test_the_fallback_is_the_documented_negative_binomial():
    partly, own = pickle.loads(pickle.dumps(fit_with_failure(BAD_X, y))), y[IS_NORTH]
    mean, variance = (own.sum() + 0.5) / len(own), own.var(ddof=0) * (1 + 1 / len(own))
    law = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    rows, counts = X_NEW[IS_NEW_NORTH], y_new[IS_NEW_NORTH]
    assert_allclose(partly.score_samples(rows, counts), law.logpmf(counts))
    assert_allclose(partly.predict_proba(rows)[0, :20], law.pmf(np.arange(20)))
    forecast = partly.forecast(rows)
    assert_array_equal(forecast.ppf(0.9), law.ppf(0.9))
    assert_allclose(forecast.var(), variance)
    total = stats.nbinom(len(rows) * law.args[0], law.args[1])
    grid = np.arange(200)
    assert_allclose(forecast.total().cdf(grid), total.cdf(grid), atol=0.007)
    with pytest.raises(ValueError, match="cannot be negative"):
        partly.score(rows, -1 - counts)


def test_one_zero_gives_the_predictive_law_under_jeffreys_prior():
    kept = ~IS_NORTH | (X["day"] == X["day"].min())
    partly = fit_with_failure(X[kept], y.mask(IS_NORTH, 0)[kept])
    table = partly.predict_proba(X_NEW[IS_NEW_NORTH], max_count=9)
    assert_allclose(table[0, :9], stats.nbinom(0.5, 0.5).pmf(np.arange(9)))


def test_a_series_without_counts_falls_back_on_the_whole_frame():
    partly = fit_with_failure(X, y.mask(IS_NORTH))
    mean = (y[~IS_NORTH].sum() + 0.5) / (~IS_NORTH).sum()
    assert_allclose(partly.predict(X_NEW[IS_NEW_NORTH]), mean)


def test_a_plain_regressor_falls_back_on_the_mean():
    partly = fit_with_failure(BAD_X.drop(columns="day"), y, LinearRegression())
    means = partly.predict(X_NEW[IS_NEW_NORTH].drop(columns="day"))
    assert_allclose(means, y[IS_NORTH].mean())


def test_the_fallback_keeps_up_with_time():
    counts = y.mask(IS_NORTH & (X["day"] == X["day"].min()), -1)
    partly = fit_with_failure(X[["shop", "day"]], counts)
    partly.update(X_NEW[["shop", "day"]], y_new)
    days = partly.forecast(1).index.get_level_values("day")
    assert days.tolist() == [X_NEW["day"].max() + pd.Timedelta(days=1)] * 3


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"on_error": "raise"}, "fit failed for 1 of 3 series: 'north'"),
        ({"estimator": CountTimeSeriesRegressor("nope")}, "(?s)3 of 3 series.*nope"),
        ({"on_error": "skip"}, "on_error must be one of"),
        ({"series": "store"}, "series='store' is not a column"),
        ({"series": None}, "series must be the name"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_a_fit_that_raises_changes_nothing(panel, params, message):
    before, settings = panel.predict(X_NEW), panel.get_params(deep=False)
    with pytest.raises(ValueError, match=message):
        panel.set_params(**params).fit(BAD_X.assign(extra=X["price"] ** 2), y)
    assert_array_equal(panel.set_params(**settings).predict(X_NEW), before)


def test_an_update_that_one_series_refuses_changes_none(panel):
    before = panel.predict(X_NEW)
    with pytest.raises(ValueError, match=r"(?s)update failed .* 'west'.*negative"):
        panel.update(X_NEW, y_new.mask(X_NEW["shop"] == "west", -1))
    assert_array_equal(panel.predict(X_NEW), before)


def test_an_error_in_prediction_names_the_series_and_keeps_its_traceback(panel):
    with pytest.raises(ValueError, match="predict failed for 1 of 3") as caught:
        panel.predict(BAD_X)
    assert "Traceback" in str(caught.value.__cause__)


@pytest.mark.parametrize(
    ("rows", "counts", "message"),
    [
        (X.assign(shop=X["shop"].mask(np.arange(len(X)) == 7)), y, "missing at row 7"),
        (X, y[1:], "inconsistent numbers of samples"),
        (X[:0], y[:0], "0 sample"),
        (X, None, "y is None"),
        (None, y.to_numpy(), "X is None"),
        (X, np.ones((len(X), 2)), "DataFrame.melt"),
        (X, y.set_axis(X["shop"]).sort_index(), "different orders"),
    ],
)
def test_a_malformed_frame_is_refused(rows, counts, message):
    with pytest.raises(ValueError, match=message):
        PerSeriesRegressor(MODEL, "shop").fit(rows, counts)


def test_warnings_are_gathered_by_class_and_kept_by_series():
    rows, counts = long_frame(range(8))
    rows["promo"] *= rows["shop"] == 3
    with pytest.warns(RedundantColumnWarning) as caught:
        summary = PerSeriesRegressor(MODEL, "shop").fit(rows, counts).summary()
    assert len(caught) == 1
    assert "In 7 of 8 series: 0, 1, 2, 4, 5 and 2 more" in str(caught[0].message)
    assert caught[0].filename == __file__
    assert summary.query("status == 'ok'").index.tolist() == [3]
    assert summary.loc[7, "warnings"].startswith("RedundantColumnWarning: The columns")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        silent = PerSeriesRegressor(MODEL, "shop").fit(rows, counts).summary()
    assert silent.equals(summary)
