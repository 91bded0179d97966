"""One grid for a panel, and zeros for its absent rows."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import PoissonRegressor
from sklearn.pipeline import make_pipeline

from sklcount.exceptions import (
    ExtrapolationWarning,
    FailedSeriesWarning,
    TimeAxisWarning,
)
from sklcount.panel import PanelCountRegressor, PerSeriesRegressor
from sklcount.preprocessing import CalendarFeatures, TrendFeatures
from tests.calendars.series import counts_at, long_frame, poisson

pytestmark = [
    pytest.mark.filterwarnings(f"ignore::sklcount.exceptions.{name}Warning")
    for name in ("Boundary", "DegenerateSeries", "Identifiability", "Separation")
]

DAYS = pd.date_range("2024-01-01", periods=70)
WEEKS = pd.date_range("2023-01-01", periods=62, freq="W")


def fitted(times, estimator=None, **arguments):
    X, y = long_frame({item: counts_at(own) for item, own in times.items()})
    return PerSeriesRegressor(estimator or poisson("wn"), "item", **arguments).fit(X, y)


def next_times(panel, n_steps):
    index = panel.forecast(n_steps).index.to_frame(index=False)
    return index.groupby("item")["date"].agg(list).to_dict()


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.FailedSeriesWarning")
@pytest.mark.parametrize("freq", ["W", "MS", "h", "B", "WOM-3FRI"])
def test_a_new_and_a_slow_item_take_the_grid_of_the_panel(freq):
    times = pd.date_range("2020-01-01", periods=62, freq=freq)
    rows = {
        "old": times[:60],
        "new": times[59:60],
        "slow": times[[3, 7, 15, 27, 43, 59]],
    }
    panel = pickle.loads(pickle.dumps(fitted(rows)))
    assert next_times(panel, 2) == {key: list(times[60:]) for key in rows}


def test_the_transformers_of_a_series_take_the_grid_too():
    rows = {"old": DAYS, "slow": DAYS[[1, 5, 13, 25, 41, 69]]}
    panel = fitted(rows, make_pipeline(TrendFeatures(), poisson("wn")))
    assert next_times(panel, 1)["slow"] == [pd.Timestamp("2024-03-11")]


def test_an_item_seen_only_on_weekdays_takes_the_days_of_the_panel():
    panel = fitted({"all": DAYS[:68], "weekdays": DAYS[DAYS.day_of_week < 5]})
    with pytest.warns(ExtrapolationWarning, match="'weekdays'.*never open"):
        assert next_times(panel, 2)["weekdays"] == list(DAYS[68:])


def test_days_on_which_the_whole_panel_is_closed_are_skipped_for_a_new_item():
    days = DAYS[DAYS.day_of_week != 6]
    panel = fitted({"old": days, "new": days[-3:]})
    assert next_times(panel, 1)["new"] == [pd.Timestamp("2024-03-11")]


@pytest.mark.parametrize(
    "panel", [PerSeriesRegressor(poisson(), "item"), PanelCountRegressor("item")]
)
def test_the_summary_of_a_panel_says_how_time_was_read(panel):
    days = DAYS[DAYS.day_of_week != 6]
    X, y = long_frame({"a": counts_at(days), "b": counts_at(days[10:].delete([5, 9]))})
    summary = panel.fit(X, y).summary()
    assert summary[
        ["time_step", "open_times", "unobserved_steps"]
    ].to_numpy().tolist() == [
        ["1 day", "Mon-Sat", "0 of 60"],
        ["1 day", "Mon-Sat", "2 of 50"],
    ]


@pytest.mark.parametrize("bad", ["count", "stray", "missing", "twice"])
def test_a_failed_series_keeps_the_dates_of_the_panel(bad):
    X, y = long_frame({"a": counts_at(WEEKS[:60]), "b": counts_at(WEEKS[[50, 53, 59]])})
    if bad == "count":
        y[61] = -1
    else:
        wrong = {"stray": WEEKS[53] + pd.Timedelta("5h"), "twice": WEEKS[50]}
        X.loc[61, "date"] = wrong.get(bad, pd.NaT)
    with pytest.warns(FailedSeriesWarning):
        panel = PerSeriesRegressor(poisson("wn"), "item", freq="W").fit(X, y)
    assert next_times(panel, 2) == {key: list(WEEKS[60:]) for key in "ab"}


@pytest.mark.parametrize(
    "freqs", [("D", "W", "MS"), ("W-SUN", "W-MON"), ("h", "D"), ("MS", "QS", "ME")]
)
def test_a_panel_that_mixes_steps_keeps_each(freqs):
    times = {f: pd.date_range("2020-01-01", periods=32, freq=f) for f in freqs}
    panel = fitted({freq: own[:30] for freq, own in times.items()})
    assert next_times(panel, 2) == {f: list(own[30:]) for f, own in times.items()}


def test_a_stated_freq_holds_for_every_series():
    rows = {"a": WEEKS[:60:2], "b": WEEKS[:60:4]}
    for panel in (fitted(rows, freq="W"), fitted(rows, poisson("wn", freq="W"))):
        assert next_times(panel, 1) == {"a": [WEEKS[59]], "b": [WEEKS[57]]}


def test_a_level_of_the_index_states_its_freq():
    times = pd.date_range("2005-01-01", periods=31, freq="CBMS")
    index = pd.MultiIndex.from_product([["a", "b"], times[:30]], names=["item", "date"])
    panel = PerSeriesRegressor(poisson("wn"), "item").fit(None, counts_at(index))
    assert panel.estimators_["a"].summary().statistics["Time step"] == "1 month (CBMS)"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"freq": "fortnightly"}, "freq must be"),
        ({"freq": "MS"}, "2024-01-02 at row 1 is not on the regular grid"),
        ({"absent": "zeros"}, "absent must be"),
    ],
)
def test_bad_arguments_about_time(arguments, message):
    with pytest.raises(ValueError, match=message):
        fitted({"a": DAYS, "b": DAYS}, **arguments)


@pytest.mark.parametrize("arguments", [{"freq": "D"}, {"absent": "zero"}])
def test_arguments_about_time_need_a_time_axis(arguments):
    X, y = long_frame({"a": counts_at(DAYS)})
    with pytest.raises(ValueError, match="needs a time axis"):
        PerSeriesRegressor(poisson(), "item", **arguments).fit(X[["item"]], y)


def test_rows_in_another_order_than_their_counts_warn():
    X, y = long_frame({"a": counts_at(DAYS), "b": counts_at(DAYS)})
    with pytest.warns(TimeAxisWarning, match="different orders"):
        PerSeriesRegressor(poisson("wn"), "item").fit(X, y[::-1])


def sales_table():
    """The full rows of three items, and those with a sale."""
    series = {k: counts_at(DAYS[9 * k :], 0.9 - 0.3 * k, seed=k) for k in range(3)}
    for counts in series.values():
        counts.iloc[0] = 1
    series[0][[DAYS[59], DAYS[69]]] = 1
    series[2][DAYS[55] :] = 0
    X, y = long_frame(series)
    return X, y, y > 0


@pytest.mark.parametrize("form", ["columns", "index", "polars", "inner", "pipeline"])
def test_absent_rows_are_zeros_up_to_the_last_time_of_the_panel(form):
    X, y, is_sale = sales_table()
    model = (
        make_pipeline(TrendFeatures(), poisson()) if form == "pipeline" else poisson()
    )
    full = PerSeriesRegressor(model, "item")
    sparse = PerSeriesRegressor(model, "item", absent="zero")
    if form == "inner":
        sparse = PerSeriesRegressor(poisson(absent="zero"), "item")

    def rows(kept):
        if form == "index":
            return None, y[kept].set_axis(pd.MultiIndex.from_frame(X[kept]))
        return pl.from_pandas(X[kept]) if form == "polars" else X[kept], y[kept]

    is_early = X["date"] < DAYS[60]
    for method, kept in (("fit", is_early), ("update", ~is_early)):
        if method == "update":
            given = rows(kept & is_sale)
            rolling = full.predict(*rows(kept))[is_sale[kept]]
            assert_allclose(sparse.predict(*given), rolling, rtol=1e-6)
            assert_allclose(sparse.forecast(*given).mean(), rolling, rtol=1e-6)
        getattr(full, method)(*rows(kept))
        getattr(sparse, method)(*rows(kept & is_sale))
        assert next_times(sparse, 2) == next_times(full, 2)
        assert_allclose(sparse.predict(2), full.predict(2), rtol=1e-9)


def test_absent_rows_are_zeros_for_any_regressor():
    X, y, is_sale = sales_table()
    model = make_pipeline(CalendarFeatures(keep_input=False), PoissonRegressor())
    full = PerSeriesRegressor(model, "item").fit(X, y)
    sparse = PerSeriesRegressor(model, "item", absent="zero").fit(
        X[is_sale], y[is_sale]
    )
    assert_allclose(sparse.predict(X), full.predict(X))


def test_a_panel_warns_once_if_no_series_has_a_zero():
    X, y, is_sale = sales_table()
    panel = PerSeriesRegressor(poisson("wn"), "item")
    with pytest.warns(TimeAxisWarning, match="absent='zero'") as caught:
        panel.fit(X[is_sale], y[is_sale])
    assert [w.category for w in caught].count(TimeAxisWarning) == 1
    has_zeros = is_sale | (X["item"] == 0)
    panel.fit(X[has_zeros], y[has_zeros])


def test_zero_rows_that_need_values_are_refused():
    X, y, is_sale = sales_table()
    X, y = X[is_sale], y[is_sale]
    panel = PerSeriesRegressor(poisson(), "item", absent="zero")
    with pytest.raises(ValueError, match=r"adds a row at 2024-01.*\['price'\]"):
        panel.fit(X.assign(price=1.0), y)
    with pytest.raises(ValueError, match="sample_weight"):
        panel.fit(X, y, sample_weight=np.ones(len(y)))


def test_car_parts_forecast_alike_without_their_zero_rows(data_dir):
    wide = pd.read_csv(data_dir / "panels/carparts.csv", index_col=0, parse_dates=True)
    wide = wide.dropna(axis=1).iloc[:, :200]
    X, y = long_frame({k: v[v.cumsum() > 0] for k, v in wide.items()})
    full = PerSeriesRegressor(poisson(), "item").fit(X, y).forecast(3)
    panel = PerSeriesRegressor(poisson(), "item", absent="zero")
    sparse = panel.fit(X[y > 0], y[y > 0]).forecast(3)
    assert sparse.index.equals(full.index)
    assert_allclose(sparse.mean(), full.mean(), rtol=1e-9)
