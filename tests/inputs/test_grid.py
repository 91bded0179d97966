import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sklcount import limits
from sklcount._inputs import TimeGrid

FREQUENCIES = [
    *("100ms", "s", "15min", "h", "6h", "D", "2D", "B", "W", "2W-WED", "SMS", "SME"),
    *("MS", "ME", "2MS", "BMS", "BME", "QS", "QE", "QS-FEB", "YS", "YE", "YE-JUN"),
]
ZONES = [None, "UTC", "Europe/Berlin", "America/New_York"]
DATEUTIL_ZONE = pytest.param(
    "dateutil/Europe/Berlin",
    marks=pytest.mark.skipif(
        pd.__version__ < "3", reason="pandas 2 can fail to build dates in this zone"
    ),
)


def without_freq(times):
    return pd.DatetimeIndex(times, freq=None)


def own_steps(times):
    return TimeGrid.infer(times).steps(times).tolist()


@pytest.mark.parametrize("freq", FREQUENCIES)
@settings(max_examples=12)
@given(data=st.data())
def test_step_is_inferred_with_gaps_in_any_order_and_extends_both_ways(freq, data):
    start = data.draw(st.dates(datetime.date(1950, 1, 1), datetime.date(2030, 1, 1)))
    unit = data.draw(st.sampled_from(["ms", "us", "ns"]))
    zone = data.draw(st.sampled_from(ZONES))
    seed = data.draw(st.integers(0, 1000))
    whole = pd.date_range(start, periods=60, freq=freq, tz=zone).as_unit(unit)
    rows = np.random.default_rng(seed).permutation(np.arange(10, 50))[:33]
    grid = TimeGrid.infer(whole[rows])
    expected = np.arange(60) - rows.min()
    assert_array_equal(grid.steps(whole), expected)
    if freq != "6h" or zone in (None, "UTC"):
        assert (grid.times(expected) == whole).all()
        assert grid.times(expected).dtype == whole.dtype


@pytest.mark.parametrize("freq", FREQUENCIES)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_stated_frequency_is_enough_for_one_row(freq, direction):
    whole = pd.date_range("2021-01-29", periods=30, freq=freq)
    grid = TimeGrid.infer(whole[:1][::direction])
    assert_array_equal(grid.steps(whole), np.arange(30))


def test_custom_working_week():
    freq = pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu")
    whole = pd.date_range("2024-01-01", periods=20, freq=freq)
    assert_array_equal(TimeGrid.infer(whole[:3]).steps(whole), np.arange(20))


@pytest.mark.parametrize("fitted", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("asked", ["s", "ms", "us", "ns"])
def test_units_mix(fitted, asked):
    whole = pd.date_range("2024-01-01", periods=9, freq="h")
    grid = TimeGrid.infer(whole[:4].as_unit(fitted))
    assert_array_equal(grid.steps(whole.as_unit(asked)), np.arange(9))
    assert grid.times([3]).unit == fitted


def test_times_beyond_the_range_of_nanoseconds():
    grid = TimeGrid.infer(pd.date_range("2024-01-01", periods=3, unit="ns"))
    expected = datetime.date(2024, 1, 1) + datetime.timedelta(days=100_000)
    assert grid.times([100_000])[0].date() == expected


@pytest.mark.parametrize("freq", ["h", "D", "W", "M", "2M", "Q", "Y"])
def test_periods(freq):
    whole = pd.period_range("2020-01-01", periods=9, freq=freq)
    grid = TimeGrid.infer(whole[[4, 2, 6]])
    assert_array_equal(grid.steps(whole), np.arange(9) - 2)
    assert grid.times(np.arange(9) - 2).equals(whole)


@pytest.mark.parametrize("day", [15, 29, 30])
def test_fixed_day_of_month(day):
    first = pd.Timestamp(2023, 1, day)
    times = [first + pd.DateOffset(months=k) for k in (0, 1, 2, 4, 13)]
    assert own_steps(times) == [0, 1, 2, 4, 13]


@pytest.mark.parametrize("freq", ["14D", "15D", "28D", "30D", "31D"])
@pytest.mark.parametrize("start", ["2023-01-01", "2023-02-01", "2023-04-01"])
def test_a_fixed_number_of_days_is_not_a_month(freq, start):
    times = without_freq(pd.date_range(start, periods=9, freq=freq))
    assert_array_equal(TimeGrid.infer(times[:3]).steps(times), np.arange(9))


@pytest.mark.parametrize("freq", ["30min", "h", "D", "W"])
@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
@pytest.mark.parametrize("zone", ["Europe/Berlin", DATEUTIL_ZONE])
def test_clock_changes(freq, start, zone):
    times = without_freq(pd.date_range(start, periods=72, freq=freq, tz=zone))
    for form in (times, times.astype(str), times.tz_convert("UTC").tz_convert(zone)):
        assert own_steps(form) == list(range(72))
    assert (TimeGrid.infer(times[:3]).times(np.arange(72)) == times).all()


def test_rows_before_a_clock_change_leave_both_clocks_open():
    local = pd.date_range("2021-03-01", periods=240, freq="6h").tz_localize("CET")
    elapsed = pd.date_range(local[0], periods=240, freq="6h")
    grid = TimeGrid.infer(without_freq(local[:20]))
    assert_array_equal(grid.steps(local), np.arange(240))
    assert_array_equal(grid.steps(elapsed), np.arange(240))


def test_daily_text_with_offsets_in_any_slice():
    text = pd.date_range("2021-03-20", periods=20, tz="Europe/Berlin").astype(str)
    for training in (text[:5], text[:15]):
        grid = TimeGrid.infer(training)
        assert_array_equal(grid.steps(text), np.arange(20))
        assert_array_equal(grid.steps(text[17:]), [17, 18, 19])


def test_a_day_that_has_no_midnight():
    days = pd.date_range("2018-11-01", periods=8)
    times = days.tz_localize("America/Sao_Paulo", nonexistent="shift_forward")
    assert own_steps(times) == list(range(8))
    assert (TimeGrid.infer(times).times(np.arange(8)) == times).all()


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ([1, 2, 3, 4, 5, 8, 9], [0, 1, 2, 3, 4, 5, 6]),  # Friday, then Monday
        ([2, 3, 5, 8, 9, 11, 12, 16], [0, 1, 3, 4, 5, 7, 8, 10]),  # with holidays
        ([1, 2, 3, 4, 9, 10], [0, 1, 2, 3, 8, 9]),  # one outage that spans a weekend
        ([4, 5, 8], [0, 1, 4]),  # too few rows to tell
        ([4, 5, 8, 9, 10, 11, 12, 13, 15], [0, 1, 4, 5, 6, 7, 8, 9, 11]),  # a Saturday
        ([1, 3, 6, 8, 10, 13], [0, 2, 5, 7, 9, 12]),  # no two in a row
    ],
)
def test_business_days_or_daily(days, expected):
    assert own_steps([datetime.date(2024, 1, day) for day in days]) == expected


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([5, 0, 1, 2], [5, 0, 1, 2]),
        ([1990, 1995, 2005], [0, 1, 3]),
        ([2020.0, 2021.0], [0, 1]),
        (np.array([255, 0, 1], dtype=np.uint8), [255, 0, 1]),
        ([202401, 202402, 202404], [0, 1, 3]),
        ([" 2024-01-31", "2024-02-01 "], [0, 1]),
        (["2024-01", "2024-02", "2024-04"], [0, 1, 3]),
        (["20241231", "20250101"], [0, 1]),
        (["2020-W52", "2020-W53", "2021-W02"], [0, 1, 3]),
        (["2024-01-01T23:00Z", "2024-01-02T00:00Z"], [0, 1]),
    ],
)
def test_integers_and_text(times, expected):
    assert own_steps(times) == expected


@pytest.mark.parametrize("times", [[202411, 202412, 202501], [20240131, 20240201]])
def test_dates_written_as_integers(times):
    with pytest.raises(ValueError, match=f"{times[0]}.*to_datetime"):
        TimeGrid.infer(times)


@pytest.mark.parametrize("row", [0, 11, 29])
@pytest.mark.parametrize(
    ("freq", "slip"),
    [
        ("h", "30min"),
        ("D", "12h"),
        ("B", "1s"),
        ("W", "1D"),
        ("MS", "3D"),
        ("QE", "-1D"),
    ],
)
def test_a_stray_date_is_named(freq, slip, row):
    times = pd.date_range("2021-01-04", periods=30, freq=freq).tolist()
    times[row] += pd.Timedelta(slip)
    with pytest.raises(ValueError, match=f"time {times[row].date()}.* at row {row} "):
        TimeGrid.infer(times)


def test_event_times_are_on_no_grid():
    seconds = np.random.default_rng(0).integers(0, 100_000, 50)
    with pytest.raises(ValueError, match=r"not on the regular grid.*resample"):
        TimeGrid.infer(pd.to_datetime(seconds, unit="s"))


@pytest.mark.parametrize("year", [1921, 2201])
def test_a_mistyped_year_is_named(year):
    times = pd.date_range("2021-01-01", periods=50, freq="min").tolist()
    times[7] = times[7].replace(year=year)
    with pytest.raises(ValueError, match=f"time {year}-01-01 00:07:00 at row 7.*limit"):
        TimeGrid.infer(times)


def test_a_lone_far_date_is_a_mistake_but_a_long_pause_is_not():
    days = ["2020-01-01", "2020-01-02", "2202-01-03", "2020-01-04"]
    with pytest.raises(ValueError, match=r"2202-01-03 at row 2.*mistyped"):
        TimeGrid.infer(days)
    assert own_steps([0, 1, 90_000, 90_001]) == [0, 1, 90_000, 90_001]
    with pytest.raises(ValueError, match="limit for a series is 500,000"):
        TimeGrid.infer([0, 1, 900_000, 900_001])


def test_offsets_in_some_rows_only():
    with pytest.raises(ValueError, match="row 0, with no UTC offset"):
        TimeGrid.infer(["2024-01-01 00:00", "2024-01-01 03:00+01:00"])


def test_span_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 10)
    with pytest.raises(ValueError, match=r"11 steps.*limit is 10"):
        TimeGrid.infer([0, 1, 10])


@pytest.mark.parametrize(
    ("freq", "later", "message"),
    [
        ("B", ["2024-02-03"], "2024-02-03 at row 0.*working day"),
        ("D", ["2024-02-03 00:00:00.5"], "not on the regular grid"),
        ("MS", ["2025-01-31"], "2025-01-31"),
        ("D", [3], "same type"),
        ("h", ["2024-02-03 00:00Z"], "tz_localize"),
    ],
)
def test_later_times_off_the_grid(freq, later, message):
    grid = TimeGrid.infer(pd.date_range("2024-01-01", periods=5, freq=freq))
    with pytest.raises(ValueError, match=message):
        grid.steps(later)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-01-01", periods=5, freq="BME", tz="Asia/Tokyo"),
        pd.period_range("2024-01-01", periods=5, freq="W"),
    ],
)
def test_grid_is_plain_data(times):
    grid = TimeGrid.infer(times)
    assert b"pandas" not in pickle.dumps(grid)
    assert pickle.loads(pickle.dumps(grid)) == grid
