"""The excess over a forecast that knows nothing from the event on."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklcount
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount.inference import counterfactual
from sklcount.preprocessing import TrendFeatures
from tests.censoring.series import demand, sold_out

Y = demand(120) + 20 * (np.arange(120) >= 100)
X = pd.DataFrame({"price": np.sin(np.arange(120))}, Y.index)
PLAIN, START = CountTimeSeriesRegressor(method="ep"), Y.index[100]


@pytest.mark.parametrize(
    "estimator",
    [
        PLAIN,
        AutoCountRegressor(),
        make_pipeline(TrendFeatures(), StandardScaler(), PLAIN),
    ],
)
def test_no_later_count_enters_the_forecast(estimator):
    effect = counterfactual(estimator, X[::-1], Y[::-1], str(START.date()))
    forecast = sklcount.forecast(clone(estimator).fit(X[:100], Y[:100]), X[100:])
    assert effect.index.equals(Y.index[100:])
    assert effect.index.name == "day"
    np.testing.assert_allclose(effect["expected"], forecast.mean())
    last = effect.iloc[-1]
    assert last["cumulative_excess"] == pytest.approx((Y[100:] - forecast.mean()).sum())

    # The intervals allow for the error of the estimates, though nobody asked.
    flags = [key for key in estimator.get_params() if "parameter_uncertainty" in key]
    averaged = clone(estimator).set_params(**dict.fromkeys(flags, True))
    forecast = sklcount.forecast(averaged.fit(X[:100], Y[:100]), X[100:])
    np.testing.assert_allclose(effect["excess_low"], Y[100:] - forecast.ppf(0.975))
    total = forecast.total()
    ends = Y[100:].sum() - last[["cumulative_excess_high", "cumulative_excess_low"]]
    assert total.cdf(ends.to_numpy()) == pytest.approx([0.025, 0.975], abs=0.006)


def test_the_sum_leaves_out_unobserved_rows():
    y = Y.mask(np.isin(np.arange(120), [103, 119]))
    model = CountTimeSeriesRegressor("poisson", "wn")
    last = counterfactual(model, None, y, START, confidence=0.8).iloc[-1]
    # The law of a sum of 18 Poisson counts, whose mean was learnt from 100.
    exact = y[100:].sum() - stats.nbinom(y[:100].sum(), 100 / 118).ppf([0.9, 0.1])
    assert np.isnan(last["excess"])
    ends = last[["cumulative_excess_low", "cumulative_excess_high"]]
    assert ends.to_numpy() == pytest.approx(exact, abs=1)


def test_every_kind_of_time_gives_the_same_numbers():
    expected = counterfactual(PLAIN, None, Y, START).to_numpy()
    years = pd.DataFrame({"year": 1900 + np.arange(120)})
    for effect in (
        counterfactual(PLAIN, None, Y.tolist(), 100),
        counterfactual(PLAIN, None, Y.to_period(), START),
        counterfactual(PLAIN, None, Y.tz_localize("Asia/Tokyo"), START),
        counterfactual(PLAIN, None, Y, START - pd.Timedelta("5h")),
        counterfactual(clone(PLAIN).set_params(time="year"), years, Y.values, 2000),
    ):
        np.testing.assert_allclose(effect, expected)


def test_absent_zeros_count_against_the_excess():
    y = demand(120, mean=1.0)
    y.iloc[[0, -1]] = 1
    model = clone(PLAIN).set_params(absent="zero")
    sparse = counterfactual(model, None, y[y > 0], START)
    np.testing.assert_allclose(sparse, counterfactual(PLAIN, None, y, START))


def test_a_stock_out_leaves_the_excess_unbounded():
    rows, sales = sold_out(Y, 30)
    effect = counterfactual(clone(PLAIN).set_params(at_most="most"), rows, sales, START)
    assert np.isinf(effect["excess_high"]).tolist() == (sales[100:] == 30).tolist()
    assert effect["cumulative_excess_low"].iloc[-1] > 0


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("2020-01-01", "The rows run from 2024-01-01 to 2024-04-29"),
        ("2030-01-01", "must leave some rows"),
        (100, "start must hold dates"),
    ],
)
def test_a_bad_start_is_refused(start, message):
    with pytest.raises(ValueError, match=message):
        counterfactual(PLAIN, X, Y, start)


def test_an_unobserved_row_may_lack_its_covariates():
    is_lost = pd.Series(np.arange(120) == 104, Y.index)
    rows, y = X + 50, Y.mask(is_lost)
    effect = counterfactual(PLAIN, rows.mask(is_lost, axis=0), y, START)
    assert effect.iloc[4, :7].isna().all()
    whole = counterfactual(PLAIN, rows, y, START)
    np.testing.assert_allclose(effect[~is_lost[100:]], whole[~is_lost[100:]])


def test_a_frozen_model_is_refused():
    with pytest.raises(ValueError, match="before start, which a FrozenEstimator"):
        counterfactual(FrozenEstimator(clone(PLAIN).fit(X, Y)), X, Y, START)
