"""The whole workflow, as a new user writes it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklcount
from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial
from sklcount.metrics import get_scorer
from sklcount.model_selection import ARMAOrderSearchCV, backtest
from sklcount.panel import PerSeriesRegressor
from sklcount.preprocessing import FourierFeatures, HolidayFeatures, TrendFeatures
from tests.series import simulate


def test_a_search_over_a_seasonal_pipeline_predicts_each_week_at_its_date():
    weeks = pd.date_range("2017-01-02", periods=320, freq="W-MON")
    means = 6 * np.exp(0.5 * np.sin(2 * np.pi * np.arange(312) / 52.18))
    y = CountProcess(NegativeBinomial(means, 0.3), ARMA(ar=[0.6])).sample(312, 0)
    X, X_future = pd.DataFrame(index=weeks[:312]), pd.DataFrame(index=weeks[312:])

    pipe = make_pipeline(
        TrendFeatures(),
        FourierFeatures(period=52.18, n_harmonics=2),
        HolidayFeatures("US"),
        CountTimeSeriesRegressor("negbin"),
    )
    search = ARMAOrderSearchCV(pipe, max_p=3, max_q=3, n_jobs=-1).fit(X, y)
    proba = search.predict_proba(X_future)

    assert list(search.cv_results_["error"]) == [""] * 16
    assert search.best_order_ == (1, 0)
    assert_array_equal(proba, pipe.fit(X, y).predict_proba(X_future))
    alone = search.predict_proba(X_future[5:6], max_count=proba.shape[1] - 1)
    assert_allclose(alone, proba[5:6], atol=1e-12)


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_a_scaler_changes_no_score_or_forecast_of_a_search(output):
    X, y = simulate(160)
    y = y.to_numpy()  # so that only X has the dates
    bare = CountTimeSeriesRegressor()
    scaled = make_pipeline(StandardScaler(), CountTimeSeriesRegressor())
    scaled.set_output(transform=output)
    cv = TimeSeriesSplit(2, test_size=3, gap=2)
    expected, actual = (
        ARMAOrderSearchCV(model, 1, 0, cv=cv).fit(X[:150], y[:150])
        for model in (bare, scaled)
    )
    assert actual.best_score_ == pytest.approx(expected.best_score_, rel=1e-4)
    assert_allclose(actual.predict(X[152:]), expected.predict(X[152:]), rtol=1e-4)
    score = expected.score(X[152:], y[152:])
    assert actual.score(X[152:], y[152:]) == pytest.approx(score, rel=1e-4)


def test_a_panel_of_scaled_series_follows_dates_not_rows():
    X, y = simulate(60)
    X = pd.concat([X.assign(shop=1), X.assign(shop=2)])[::-1]
    y, is_new = np.r_[y, y[::-1]], X.index >= X.index[4]
    bare = CountTimeSeriesRegressor("poisson")
    expected, actual = (
        PerSeriesRegressor(model, "shop").fit(X[~is_new], y[~is_new]).predict(X[is_new])
        for model in (bare, make_pipeline(StandardScaler(), bare))
    )
    assert_allclose(actual, expected, rtol=1e-4)


@pytest.mark.parametrize("in_column", [False, True])
def test_a_number_of_steps_reaches_through_time_transformers(in_column):
    y = simulate(70)[1].rename_axis("day")
    X = y.index.to_frame(index=False) if in_column else pd.DataFrame(index=y.index)
    pipe = make_pipeline(TrendFeatures(), CountTimeSeriesRegressor("poisson"))
    pipe.fit(X[:60], y[:60])
    assert pipe[-1].next_times(10).equals(y.index[60:])
    assert_array_equal(sklcount.forecast(pipe, 10).mean(), pipe.predict(X[60:]))
    sklcount.update(pipe, None, y[60:65])
    assert_array_equal(sklcount.forecast(pipe, 5).mean(), pipe.predict(X[65:]))
    with pytest.raises(ValueError, match=r"sklcount.forecast\(pipeline, n\)"):
        pipe.predict(5)


def test_a_number_of_steps_cannot_stand_for_covariates():
    X, y = simulate(60)
    pipe = make_pipeline(TrendFeatures(), CountTimeSeriesRegressor("poisson")).fit(X, y)
    with pytest.raises(ValueError, match=f"needs .*{X.columns[0]}"):
        sklcount.forecast(pipe, 3)
    # Nor can an undated model's row numbers stand for the steps of a transformer.
    pipe = make_pipeline(TrendFeatures(time="step", keep_input=False), pipe[-1])
    pipe.fit(pd.DataFrame({"step": 1900 + np.arange(60)}), y.to_numpy())
    with pytest.raises(ValueError, match=r"needs .*step"):
        sklcount.forecast(pipe, 3)


@pytest.mark.parametrize("as_text", [False, True])
def test_a_backtest_crosses_a_clock_change(as_text):
    y = simulate(70)[1].to_numpy()
    days = pd.date_range("2024-01-28", periods=70, tz="Europe/Berlin")
    model = CountTimeSeriesRegressor("poisson")
    expected = backtest(model, None, y, horizons=2, initial=60)
    X = pd.DataFrame({"day": days.astype(str) if as_text else days})
    actual = backtest(model, X, y, horizons=2, initial=pd.Timestamp("2024-03-27"))
    assert_array_equal(actual["mean"], expected["mean"])


def test_a_panel_on_integer_steps_is_scored_at_a_horizon():
    y = simulate(60)[1].to_numpy()
    X = pd.DataFrame({"shop": 1, "week": np.arange(60)})
    model = CountTimeSeriesRegressor("poisson", time="week")
    panel = PerSeriesRegressor(model, "shop").fit(X[:50], y[:50])
    scorer = get_scorer("neg_log_score", horizon=3)
    expected = scorer(panel.estimators_[1], X[["week"]][50:], y[50:])
    assert scorer(panel, X[50:], y[50:]) == pytest.approx(expected)
    results = backtest(panel, X, y, horizons=3, initial=50)
    assert results["time"].tolist() == list(range(52, 60))


def test_training_rows_cannot_be_scored_at_a_horizon():
    X, y = simulate(60)
    model = CountTimeSeriesRegressor("poisson").fit(X, y)
    with pytest.raises(ValueError, match="only be scored at horizon=1"):
        get_scorer("neg_log_score", horizon=3)(model, X[-2:], y[-2:])
