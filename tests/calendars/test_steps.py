"""Stated frequencies, repeating calendars and clock changes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas import offsets

import sklcount
from sklcount import AutoCountRegressor
from sklcount._inputs import TimeGrid
from sklcount.preprocessing import (
    CalendarFeatures,
    FourierFeatures,
    HolidayFeatures,
    InterventionFeatures,
    LagFeatures,
    TrendFeatures,
)
from tests.calendars.series import counts_at, poisson

HOLIDAYS = ["2005-05-02", "2005-07-01", "2005-07-04", "2006-01-02", "2009-01-01"]
UNEVEN = [
    "bh",
    "2B",
    "WOM-3FRI",
    pd.offsets.LastWeekOfMonth(weekday=4),
    "REQ-N-JAN-SAT-1",
    offsets.CustomBusinessDay(holidays=HOLIDAYS),
    offsets.CustomBusinessMonthBegin(holidays=HOLIDAYS),
    offsets.CustomBusinessHour(start="08:30", end="12:30", weekmask="Tue Sat"),
]
OTHERS = ["15min", "h", "D", "B", "W-WED", "MS", "ME", "SMS", "BME", "QS", "BQE"]
ZONES = [None, "UTC", "Europe/Berlin", "America/New_York", "Australia/Lord_Howe"]


@given(
    freq=st.sampled_from(UNEVEN + OTHERS),
    multiple=st.integers(1, 3),
    zone=st.sampled_from(ZONES),
    day=st.integers(0, 365),
    absent=st.sets(st.integers(1, 38), max_size=12),
)
@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
def test_a_stated_freq_is_stepped_as_pandas_steps_it(freq, multiple, zone, day, absent):
    offset = pd.tseries.frequencies.to_offset(freq) * multiple
    start = pd.Timestamp("2005-01-03 09:00") + pd.Timedelta(days=day)
    times = pd.date_range(start, periods=45, freq=offset, tz=zone)
    y = counts_at(times[:40]).astype(float)
    y.iloc[list(absent)] = np.nan
    model = poisson(freq=offset).fit(None, y.dropna())
    model, undated = (
        pickle.loads(pickle.dumps(model)),
        poisson().fit(None, y.to_numpy()),
    )
    assert_allclose(model.params_, undated.params_, rtol=1e-9)
    assert list(model.next_times(5)) == list(times[40:])
    assert_allclose(model.predict(times[42:]), undated.predict(5)[2:], rtol=1e-9)


@pytest.mark.parametrize("freq", UNEVEN, ids=str)
def test_the_freq_of_an_index_holds_for_estimators_and_transformers(freq):
    times = pd.date_range("2005-01-03 09:00", periods=43, freq=freq)
    y = counts_at(times[:40])
    assert_allclose(poisson().fit(None, y).ar_, poisson().fit(None, y.to_numpy()).ar_)
    X = pd.DataFrame({"a": np.arange(43.0)}, times)
    for transformer, right in (
        (TrendFeatures(), np.arange(43) / 39),
        (LagFeatures(), [0, *range(42)]),
        (InterventionFeatures(times[41], "ramp"), [0] * 42 + [1]),
        (FourierFeatures(8, 1), np.cos(np.arange(43) * np.pi / 4)),
    ):
        new = transformer.fit(X[:40]).transform(X).iloc[:, -1]
        assert_allclose(new, right, atol=1e-12)
        transformer.set_params(freq=freq).fit(X[:40].drop(times[[3, 4, 20]]))
        assert_allclose(transformer.transform(X).iloc[:, -1], right, atol=1e-12)


def fiscal_months(weeks, n):
    days = 7 * np.cumsum(np.resize(weeks, n))
    return pd.Timestamp("2020-01-05") + pd.to_timedelta(days, "D")


REPEATING = {
    **{str(w): fiscal_months(w, 39) for w in ([4, 4, 5], [4, 5, 4], [5, 4, 4])},
    **{
        freq: pd.DatetimeIndex(pd.date_range("2020", periods=39, freq=freq), freq=None)
        for freq in (
            "2B",
            "3B",
            "WOM-3FRI",
            "WOM-1MON",
            pd.offsets.LastWeekOfMonth(weekday=4),
        )
    },
}


@pytest.mark.parametrize("name", REPEATING)
@pytest.mark.parametrize("absent", [[], [4, 9, 10, 22], list(range(2, 32, 2))])
def test_a_repeating_calendar_is_found_without_a_freq(name, absent):
    times = REPEATING[name]
    grid, steps = TimeGrid.place(times[:36].delete(absent))
    assert_array_equal(steps, np.delete(np.arange(36), absent))
    assert list(grid.times(grid.next_steps(36, 3))) == list(times[36:])


def test_fiscal_months_serve_the_automatic_model_and_the_calendar_features():
    times = fiscal_months([4, 5, 4], 39)
    model = AutoCountRegressor().fit(None, counts_at(times[:36], mean=20))
    assert list(model.next_times(3)) == list(times[36:])
    assert model.summary().statistics["Time step"] == "1 month"
    X = pd.DataFrame(index=times[:12])  # the 52 weeks to 3 January 2021
    assert CalendarFeatures().fit_transform(X).shape[1] == 11
    assert HolidayFeatures("DE").fit_transform(X)["holiday"].sum() == 9


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2005", periods=40, freq="REQ-N-JAN-SAT-1"),
        pd.date_range("2005", periods=60, freq=UNEVEN[6]),
        fiscal_months([4, 4, 5] * 7 + [4, 4, 6], 48),
    ],
    ids=["53 weeks", "holidays", "4-4-6"],
)
def test_a_calendar_that_does_not_repeat_asks_for_a_freq(times):
    with pytest.raises(ValueError, match=r"not on the regular grid.*freq="):
        poisson().fit(None, counts_at(pd.DatetimeIndex(times, freq=None)))


@pytest.mark.parametrize(
    ("freq", "index", "message"),
    [
        ("often", pd.date_range("2024", periods=9), "freq must be a pandas offset"),
        ("-1D", pd.date_range("2024", periods=9), "step forward"),
        ("B", pd.date_range("2024", periods=9), r"2024-01-06 at row 5.*freq='B'"),
        ("D", pd.period_range("2024", periods=9, freq="M"), "frequency of the periods"),
        ("W", pd.date_range("2024", periods=9, freq="W-MON"), "keep to freq='W-MON'"),
        ("ME", pd.date_range("2024", periods=9, freq="MS"), "keep to freq='MS'"),
        ("D", range(9), "needs a time axis"),
    ],
)
def test_a_freq_that_does_not_suit_the_rows_is_refused(freq, index, message):
    with pytest.raises(ValueError, match=message):
        poisson(freq=freq).fit(None, counts_at(index))


@pytest.mark.parametrize("zone", ZONES[2:])
@pytest.mark.parametrize(("freq", "n"), [("D", 40), ("D", 400), ("W", 60), ("MS", 30)])
@pytest.mark.parametrize("has_zone", [True, False])
def test_local_midnights_in_utc_name_the_clock_change(zone, freq, n, has_zone):
    times = pd.date_range("2023-03-05", periods=n, freq=freq, tz=zone)
    stored = pd.DatetimeIndex(times.tz_convert("UTC" if has_zone else None), freq=None)
    with pytest.raises(ValueError, match=r"clock change.*tz_convert"):
        TimeGrid.place(stored)


@pytest.mark.parametrize("first", ["2024-02-20", "2024-09-17"])
def test_a_daily_time_that_the_clocks_skip_or_repeat_takes_its_next_times(first):
    days = pd.date_range(f"{first} 02:30", periods=36, tz="Europe/Berlin")
    for index in (days, pd.DatetimeIndex(days, freq=None)):
        y = counts_at(index)
        model = poisson().fit(None, y)
        later = model.next_times(10)
        assert_array_equal(model.predict(later), model.predict(10))
        whole = TimeGrid.place(index.append(later))[1]
        assert_array_equal(whole, np.arange(46))
        trend = TrendFeatures().fit(None, y).transform(pd.DataFrame(index=later))
        assert_allclose(trend["trend"], np.arange(36, 46) / 35)
        sklcount.update(model, later, np.ones(10))


@pytest.mark.parametrize("freq", ["MS", "BME", "SMS", "B", "2B", "WOM-3FRI"])
def test_dates_need_no_default_integer_of_64_bits(freq, monkeypatch):
    times = pd.DatetimeIndex(pd.date_range("2031", periods=33, freq=freq), freq=None)

    def narrow(make):
        def made(*args, **kwargs):
            array = make(*args, **kwargs)
            is_default = "dtype" not in kwargs and np.int64 not in args[1:]
            is_plain = not isinstance(args[0], np.ndarray) and array.dtype == np.int64
            fits = is_default and is_plain and np.abs(array).max(initial=0) < 2**31
            return array.astype(np.int32) if fits else array

        return made

    with monkeypatch.context() as patch:
        for name in ("arange", "array"):
            patch.setattr(np, name, narrow(getattr(np, name)))
        grid = TimeGrid.infer(times[:30])
        later, seconds = grid.times(np.arange(30, 33)), grid.mean_step_seconds
    assert list(later) == list(times[30:])
    assert seconds == TimeGrid.infer(times[:30]).mean_step_seconds
