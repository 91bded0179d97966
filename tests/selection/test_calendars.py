"""Searches, scorers and backtests read time as their model does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.model_selection import TimeSeriesSplit

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import TimeAxisWarning
from sklcount.latent import ARMA
from sklcount.marginals import Poisson
from sklcount.metrics import get_scorer
from sklcount.model_selection import ARMAOrderSearchCV, PanelTimeSeriesSplit, backtest

MODEL = CountTimeSeriesRegressor("poisson", method="ep")


def counts_at(times, mean=5.0):
    process = CountProcess(Poisson(mean), ARMA([0.7]))
    return pd.Series(process.sample(len(times), random_state=1), times)


def test_closed_times_are_no_steps_ahead():
    hours = pd.date_range("2024-01-01", periods=24 * 42, freq="h")
    y = counts_at(
        hours[(hours.hour >= 9) & (hours.hour < 13) & (hours.day_of_week < 6)]
    )
    results = backtest(MODEL, None, y, horizons=2, initial=len(y) - 9)
    assert results["origin"].tolist() == y.index[-10:-2].tolist()
    assert results["time"].tolist() == y.index[-8:].tolist()
    model = clone(MODEL).fit(None, y[:-9])
    assert results["mean"][0] == pytest.approx(model.predict(2)[1])
    score = get_scorer("neg_log_score", 2)(model, None, y[-9:], [0] + [1] * 8)
    assert score == pytest.approx(-results["log_score"].mean())
    ((_, test),) = PanelTimeSeriesSplit(None, 1, test_size=6).split(None, y)
    assert test.tolist() == list(range(len(y) - 6, len(y)))


@pytest.mark.parametrize("freq", ["WOM-3FRI", "2B"])
def test_a_stated_frequency_gives_the_steps(freq):
    y = counts_at(pd.date_range("2015-01-01", periods=60, freq=freq))
    gappy, stated = y.drop(y.index[[10, 56]]), clone(MODEL).set_params(freq=freq)
    results = backtest(stated, None, gappy, horizons=2, initial=y.index[53])
    undated = gappy.reindex(y.index).to_numpy()
    expected = backtest(MODEL, None, undated, horizons=2, initial=54)
    assert results["time"].tolist() == y.index[expected["time"]].tolist()
    assert_allclose(results["log_score"], expected["log_score"])


def test_every_fold_is_read_on_the_grid_of_the_whole():
    y = counts_at(pd.date_range("2024-01-01", periods=130), 2.0)
    y = y.drop(y.index[1:60:2])  # the training rows alone look like every other day
    cv = [(np.arange(30), np.arange(30, 100))]
    search = ARMAOrderSearchCV(MODEL, 0, 0, cv=cv).fit(None, y)
    daily = clone(search.best_estimator_).set_params(freq="D").fit(None, y[:30])
    expected = daily.score(None, y[30:])
    assert search.best_score_ == pytest.approx(expected)
    results = backtest(search.best_estimator_, None, y, initial=30)
    assert results["log_score"].mean() == pytest.approx(-expected)


def test_absent_zeros_are_trained_and_tested_on_but_do_not_fill_a_gap():
    y = counts_at(pd.date_range("2024-01-01", periods=80), 1.0)
    y.iloc[[0, -1]] = 1
    sold, sparse = y[y > 0], clone(MODEL).set_params(absent="zero")
    options = {"horizons": [1, 3], "initial": 0.8, "baselines": "past_quantiles"}
    assert_frame_equal(
        backtest(sparse, None, sold, **options), backtest(MODEL, None, y, **options)
    )

    def scores(model, y, cv):
        search = ARMAOrderSearchCV(model, 1, 0, cv=cv).fit(None, y)
        return search.cv_results_["mean_test_score"]

    cv = TimeSeriesSplit(2, test_size=8, gap=3)
    assert_allclose(scores(sparse, sold, cv), scores(MODEL, y, cv))
    rows, places = np.arange(len(sold)), np.flatnonzero(y > 0)
    spans = np.arange(places[29] + 1), np.arange(places[32], 80)
    assert_allclose(
        scores(sparse, sold, [(rows[:30], rows[32:])]), scores(MODEL, y, [spans])
    )


def test_blank_last_rows_are_ignored_and_missing_zeros_are_warned_of_once():
    y = counts_at(pd.date_range("2024-01-01", periods=60), 1.0)
    X = pd.DataFrame({"day": y.index})
    saved = X.reindex(range(62)), np.r_[y, np.nan, np.nan]
    plain = X, y.to_numpy()
    assert_frame_equal(*(backtest(MODEL, *rows) for rows in (saved, plain)))
    search = ARMAOrderSearchCV(MODEL, 0, 0, cv=PanelTimeSeriesSplit(None, 1))
    assert search.fit(*saved).best_score_ == search.fit(*plain).best_score_
    with pytest.warns(TimeAxisWarning, match="absent='zero'") as caught:
        backtest(MODEL, None, y[y > 0], refit=5)
    assert len(caught) == 1
