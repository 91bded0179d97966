"""Searches, backtests and the model of a whole panel read time as one estimator does."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from sklcount.diagnostics import ForecastDisplay, ResidualDisplay
from sklcount.exceptions import ExtrapolationWarning, TimeAxisWarning
from sklcount.model_selection import ARMAOrderSearchCV, backtest
from sklcount.panel import PanelCountRegressor, PerSeriesRegressor
from sklcount.preprocessing import TrendFeatures
from tests.calendars.series import counts_at, long_frame, opening_hours, poisson

DAYS = pd.date_range("2024-01-01", periods=90, name="date")


def search(estimator):
    cv = TimeSeriesSplit(2, test_size=10, gap=3)
    return ARMAOrderSearchCV(estimator, 1, 0, cv=cv, progress=False)


def scores(estimator, X, y):
    return search(estimator).fit(X, y).cv_results_["mean_test_score"]


def results(estimator, X, y):
    return backtest(estimator, X, y, horizons=[1, 2], initial=0.9, scores=[])


def sales():
    y = counts_at(DAYS, mean=0.7)
    y.iloc[[0, -1]] = 1
    return y


@pytest.mark.parametrize("freq", ["bh", "WOM-3FRI", "REQ-N-JAN-SAT-1"])
def test_folds_keep_a_stated_freq(freq):
    y = counts_at(pd.date_range("2005-01-03 09:00", periods=70, freq=freq))
    bare = y.set_axis(pd.DatetimeIndex(y.index, freq=None))
    for model, dated in ((poisson(), y), (poisson(freq=freq), bare)):
        right = results(poisson(), None, y.to_numpy())
        assert_allclose(results(model, None, dated)["mean"], right["mean"])
        numbered = pd.DataFrame({"step": range(70)})
        right = scores(poisson(time="step"), numbered, y.to_numpy())
        assert_allclose(scores(model, None, dated), right)


def test_horizons_count_open_times():
    times = opening_hours(4)
    table = results(poisson(), None, counts_at(times))
    ahead = times.get_indexer(table["time"]) - times.get_indexer(table["origin"])
    assert ahead.tolist() == table["horizon"].tolist()
    assert len(table) == 2 * 16 - 1


def test_absent_zeros_are_fitted_and_scored():
    y, model = sales(), poisson(absent="zero")
    assert_allclose(scores(model, None, y[y > 0]), scores(poisson(), None, y))
    sparse, full = (make_pipeline(TrendFeatures(), m) for m in (model, poisson()))
    assert_frame_equal(results(sparse, None, y[y > 0]), results(full, None, y))


@pytest.mark.parametrize("run", [scores, results])
def test_a_table_without_its_zeros_warns(run):
    y = sales()
    with pytest.warns(TimeAxisWarning, match="absent='zero'"):
        run(poisson("wn") if run is results else poisson(), None, y[y > 0])


def test_empty_rows_at_the_end_are_ignored():
    y = sales()
    padded = y.reindex(DAYS.append(pd.DatetimeIndex([pd.NaT] * 2, name="date")))
    assert_allclose(scores(poisson(), None, padded), scores(poisson(), None, y))
    assert_frame_equal(results(poisson(), None, padded), results(poisson(), None, y))


def test_a_backtest_of_a_panel_scores_its_absent_zeros():
    X, y = long_frame({"a": sales(), "b": sales()[::-1].set_axis(DAYS)})
    full = results(PerSeriesRegressor(poisson(), "item"), X, y)
    sparse = PerSeriesRegressor(poisson(), "item", absent="zero")
    assert_frame_equal(results(sparse, X[y > 0], y[y > 0]), full)


def test_the_model_of_a_whole_panel_keeps_its_opening_hours():
    times = opening_hours(5)
    X, y = long_frame({"old": counts_at(times[:160]), "new": counts_at(times[159:160])})
    blank = pd.DataFrame({"item": [None], "date": [pd.NaT]})
    model = PanelCountRegressor("item").fit(pd.concat([X, blank]), np.append(y, np.nan))
    assert model.forecast(40).index.get_level_values("date").tolist() == 2 * list(
        times[160:]
    )
    night = pd.DataFrame({"item": ["old"], "date": [pd.Timestamp("2024-04-01 03:00")]})
    with pytest.warns(ExtrapolationWarning, match="never open"):
        model.predict(night)


@pytest.mark.parametrize("freq", ["SMS-10", "REQ-N-JAN-SAT-1"])
def test_a_calendar_that_only_its_freq_tells_is_drawn(freq):
    times = pd.date_range("2005", periods=44, freq=freq).delete([7, 8])
    model = poisson(freq=freq).fit(None, counts_at(times))
    display = ForecastDisplay.from_estimator(model, 3)
    plt.close(display.figure_)
    x, y = max((line.get_xydata() for line in display.ax_.lines), key=len).T
    assert np.isnan(y).sum() == 1  # the line breaks at the absent rows alone
    assert_allclose(x[~np.isnan(y)], date2num(times), rtol=0, atol=1e-6)

    rows = pd.concat({"a": counts_at(times), "b": counts_at(times[9:])}, names=["shop"])
    panel = PerSeriesRegressor(model, "shop").fit(None, rows)
    residuals = ResidualDisplay.from_estimator(panel)
    plt.close(residuals.figure_)
    assert residuals.line_.get_xdata()[-1] == pytest.approx(date2num(times[-1]))
