"""Times with no row: closed, unobserved or zero."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import sklcount
from sklcount import AutoCountRegressor
from sklcount._inputs import TimeGrid
from sklcount.exceptions import ExtrapolationWarning, TimeAxisWarning
from sklcount.model_selection import backtest
from sklcount.panel import PerSeriesRegressor
from sklcount.preprocessing import TrendFeatures
from tests.calendars.series import counts_at, opening_hours, poisson

DAYS = pd.date_range("2024-01-01", periods=140)


def short_saturdays(n_weeks):
    hours = opening_hours(n_weeks, 8, 17, 6)
    return hours[(hours.hour != 12) & ((hours.day_of_week < 5) | (hours.hour < 12))]


def bar_hours(n_weeks):
    times = pd.date_range("2024-03-04 12:00", periods=336 * n_weeks, freq="30min")
    return times[(times.hour >= 20) | (times.hour < 2)]


OPEN = {
    "Mon-Fri 09:00-16:00": opening_hours(7, tz="Europe/Berlin"),
    "Mon-Fri 08:00-11:00 and 13:00-17:00, Sat 08:00-11:00": short_saturdays(7),
    "Mon-Sun 00:00-01:30 and 20:00-23:30": bar_hours(5),
    "Mon-Thu, Sun": DAYS[~DAYS.day_of_week.isin([4, 5])],
    "Tue-Sun": DAYS[DAYS.day_of_week > 0],
    "Mon-Sat": DAYS[DAYS.day_of_week < 6].to_period("D"),
    "Mon-Fri": DAYS[DAYS.day_of_week < 5],
    "Wed, Sat": DAYS[DAYS.day_of_week.isin([2, 5])],
}


@pytest.mark.parametrize("text", OPEN)
@pytest.mark.filterwarnings("ignore::sklcount.exceptions.IdentifiabilityWarning")
def test_forecasts_skip_the_times_that_are_never_open(text):
    times = OPEN[text]
    n = len(times) * 4 // 5
    model = poisson().fit(None, counts_at(times[:n].delete([7, 16])))
    later = times[n:]
    assert list(model.next_times(len(later))) == list(later)
    assert_allclose(model.predict(len(later)), model.predict(later))
    statistics = model.summary().statistics
    assert statistics["Open times"] == text
    assert statistics["Unobserved steps"] == f"2 of {n}"
    assert model.update(5, np.ones(5)).next_times(1)[0] == later[5]


@pytest.mark.parametrize(("n_days", "n_weeks"), [(5, 2), (6, 4), (4, 5)])
def test_a_few_whole_weeks_show_the_closed_days(n_days, n_weeks):
    days = DAYS[DAYS.day_of_week < n_days]
    grid, steps = TimeGrid.place(days[: (n := n_days * n_weeks)])
    assert list(grid.times(grid.next_steps(steps[-1] + 1, 9))) == list(days[n : n + 9])


def test_opening_hours_of_the_first_twelve_days_are_not_taken_for_months():
    hours = pd.date_range("2024-01-01", periods=12 * 24, freq="h")
    assert (
        TimeGrid.infer(hours[(hours.hour > 8) & (hours.hour < 17)]).step_seconds == 3600
    )


def test_a_pipeline_skips_closed_times():
    times = opening_hours(4)
    model = make_pipeline(TrendFeatures(), poisson()).fit(None, counts_at(times[:120]))
    assert list(sklcount.forecast(model, 40).index) == list(times[120:])


def test_a_closed_time_that_is_asked_for_warns():
    model = poisson().fit(None, counts_at(opening_hours(3)))
    asked = pd.DatetimeIndex(["2024-03-25 16:00", "2024-03-25 17:00"])
    with pytest.warns(ExtrapolationWarning, match="2024-03-25 17:00.*Mon-Fri 09:00"):
        model.predict(asked)


def test_a_stated_freq_skips_closed_times_too():
    y = counts_at(opening_hours(3))
    expected = poisson().fit(None, y).next_times(9)
    assert expected[0] == pd.Timestamp("2024-03-25 09:00")
    assert poisson(freq="h").fit(None, y).next_times(9).equals(expected)

    # An item too young to show its hours takes those of its panel.
    rows = pd.concat({"old": y, "young": y[-6:]}, names=["item", "time"])
    panel = PerSeriesRegressor(poisson(freq="h"), "item").fit(None, rows)
    times = panel.forecast(9).index.get_level_values("time")
    assert times.tolist() == 2 * expected.tolist()


def test_every_time_of_a_stated_freq_is_open_if_absent_rows_are_zeros():
    y = counts_at(opening_hours(3))
    whole, model = y.asfreq("h", fill_value=0), poisson(freq="h", absent="zero")
    expected = poisson().fit(None, whole)
    assert_allclose(model.fit(None, y).predict(3), expected.predict(3))
    assert model.next_times(3).equals(expected.next_times(3))
    panel = PerSeriesRegressor(model, "item")
    panel.fit(None, pd.concat({"a": y}, names=["item", "time"]))
    assert_allclose(panel.predict(3), expected.predict(3))
    pd.testing.assert_frame_equal(
        backtest(model, None, y, step=20), backtest(poisson(), None, whole, step=20)
    )


def test_nights_that_hold_only_nan_stay_steps_and_are_warned_of():
    y = counts_at(opening_hours(4)).asfreq("h")
    model = poisson().fit(None, y[:-48])
    assert model.summary().statistics["Open times"] == "Mon-Fri 09:00-16:00"
    assert model.next_times(48).equals(y.index[-48:])
    with pytest.warns(ExtrapolationWarning, match="32 of 48 rows"):
        model.predict(48)
    model.forecast(None, y[-48:])  # the counts say which rows are of no interest


@pytest.mark.parametrize(("freq", "n"), [("D", 21), ("D", 42), ("D", 140), ("h", 504)])
def test_chance_gaps_are_not_closing_times(freq, n):
    times, rng = pd.date_range("2024", periods=n, freq=freq), np.random.default_rng(0)
    grid = TimeGrid.infer(times)
    n_false = sum(
        bool(TimeGrid.place(times[rng.random(n) < share], grid)[0].closed)
        for share in np.linspace(0.3, 0.95, 150)
    )
    assert n_false <= 1  # benchmarks/closing_times.py measures the rate


def test_the_bank_is_forecast_for_its_next_five_working_days(data_dir):
    table = pd.read_csv(data_dir / "hourly/bank_calls.csv", index_col=0)
    days = pd.bdate_range("2003-10-27", periods=5)
    right = [day + pd.Timedelta(hours=hour) for day in days for hour in range(7, 21)]
    assert list(poisson().fit(None, table.iloc[:, 0]).forecast(70).index) == right


def sales():
    y = counts_at(DAYS, mean=0.6)
    y.iloc[[0, 119, -1]] = 1
    return y


@pytest.mark.parametrize("make", [poisson, AutoCountRegressor])
def test_absent_rows_are_zeros(make):
    y = sales()
    early, late = y[:120], y[120:]
    full, model = (
        make().fit(None, early),
        make(absent="zero").fit(None, early[early > 0]),
    )
    assert_allclose(model.predict(7), full.predict(7))
    assert "0 of 120 (absent rows are zeros)" in model.summary()
    rolling = full.predict(None, late)[late > 0]
    assert_allclose(model.predict(None, late[late > 0]), rolling)
    full.update(None, late), model.update(None, late[late > 0])
    assert_allclose(model.predict(7), full.predict(7))


def test_a_row_of_nan_stays_unobserved_among_absent_zeros():
    y = sales().astype(float)
    y.iloc[[5, 6]] = np.nan
    model = poisson(absent="zero").fit(None, y[y != 0])
    assert_allclose(model.params_, poisson().fit(None, y).params_)


def test_closed_times_do_not_become_zeros():
    y = counts_at(opening_hours(6), mean=1.5)
    y.iloc[[0, -1]] = 1
    model = poisson(absent="zero").fit(None, y[y > 0])
    assert_allclose(model.predict(50), poisson().fit(None, y).predict(50))


def test_zero_rows_that_need_covariates_are_refused():
    y = sales()
    X = pd.DataFrame({"price": np.arange(140.0)}, DAYS)
    with pytest.raises(ValueError, match=r"adds a row at 2024-01.*\['price'\]"):
        poisson(absent="zero").fit(X[y > 0], y[y > 0])


def test_a_table_without_its_zeros_warns():
    y = sales()
    with pytest.warns(TimeAxisWarning, match="no count is zero.*absent='zero'"):
        poisson().fit(None, y[y > 0])
    poisson().fit(None, (y + 1).drop(DAYS[[3, 40, 41, 90]]))  # a few gaps are silent
