"""Each transformer's columns against a formula, pandas or the calendar."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklcount.exceptions import TimeAxisWarning
from sklcount.preprocessing import (
    CalendarFeatures,
    FourierFeatures,
    HolidayFeatures,
    InterventionFeatures,
    LagFeatures,
    TrendFeatures,
)

GERMANY_2024 = pd.to_datetime(
    [
        *("2024-01-01", "2024-03-29", "2024-04-01", "2024-05-01", "2024-05-09"),
        *("2024-05-20", "2024-10-03", "2024-12-25", "2024-12-26"),
    ]
)


def blank(start, periods, freq="D", tz=None):
    return pd.DataFrame(index=pd.date_range(start, periods=periods, freq=freq, tz=tz))


def test_trend_counts_absent_steps_and_extrapolates():
    X = blank("2024-01-01", 12, "MS")
    result = TrendFeatures(2, knots=1).fit(X.iloc[[0, 1, 2, 8]]).transform(X)
    t = np.arange(12) / 8
    assert_allclose(result, np.c_[t, t**2, np.maximum(t - 0.5, 0)])


def test_fourier_formula():
    X = blank("2020-01-05", 200, "W")
    angles = 2 * np.pi * np.arange(200) / 52.18
    expected = [wave(k * angles) for k in (1, 2) for wave in (np.sin, np.cos)]
    result = FourierFeatures(52.18, 2).fit(X[:9]).transform(X)
    assert_allclose(result.T, expected, atol=1e-13)


@pytest.mark.parametrize(
    ("freq", "duration", "steps"),
    [
        ("D", "7D", 7),
        ("h", pd.Timedelta(days=1), 24),
        ("h", np.timedelta64(12, "h"), 12),
        ("W", "365.25D", 365.25 / 7),
        ("MS", "365.25D", 12),
        ("QE", "365D", 4),
    ],
)
@pytest.mark.parametrize("as_periods", [False, True])
def test_a_duration_is_a_number_of_steps(freq, duration, steps, as_periods):
    X = blank("2020-01-05", 50, freq)
    X = X.to_period() if as_periods else X
    expected = FourierFeatures(steps).fit_transform(X)
    assert_allclose(FourierFeatures(duration).fit_transform(X), expected, atol=1e-13)


def test_durations_follow_the_local_clock_and_calendar():
    hours = blank("2024-03-30", 72, "h", "Europe/Berlin")
    result = FourierFeatures("24h", 1).fit_transform(hours)
    assert_allclose(
        result["cos1_24h"], np.cos(hours.index.hour * np.pi / 12), atol=1e-13
    )
    days = blank("2024-01-01", 30, "B")
    result = FourierFeatures("7D", 1).fit_transform(days)
    assert_allclose(result["cos1_7D"], np.cos(days.index.day_of_week * 2 * np.pi / 7))


@pytest.mark.parametrize("period", [12, "365.25D"])
def test_all_harmonics_span_the_season_without_a_zero_column(period):
    result = FourierFeatures(period, 6).fit_transform(blank("2020-01-01", 36, "MS"))
    assert result.shape[1] == np.linalg.matrix_rank(result) == 11


@pytest.mark.parametrize(
    ("field", "form"),
    [("day_of_month", "%d"), ("week_of_year", "%V"), ("month", "%m"), ("hour", "%H")],
)
def test_calendar_columns_cover_levels_unseen_in_training(field, form):
    X = blank("2020-01-01", 1800, "5h", "Europe/Berlin")
    result = CalendarFeatures(field, drop_first=False).fit(X[:3]).transform(X)
    expected = pd.get_dummies(X.index.strftime(form).astype(int), prefix=field)
    assert result.columns.tolist() == expected.columns.tolist()
    assert_array_equal(result, expected)


@pytest.mark.parametrize(
    ("freq", "n_columns", "last"),
    [
        ("h", 23 + 6, "day_of_week_sun"),
        ("6h", 3 + 6, "day_of_week_sun"),
        ("D", 6, "day_of_week_sun"),
        ("B", 4, "day_of_week_fri"),
        ("W", 11, "month_12"),
        ("ME", 11, "month_12"),
        ("QS", 3, "quarter_4"),
    ],
)
def test_default_calendar_is_of_full_rank(freq, n_columns, last):
    result = CalendarFeatures().fit_transform(blank("2020-01-01", 170, freq))
    assert (result.shape[1], result.columns[-1]) == (n_columns, last)
    assert np.linalg.matrix_rank(result.assign(intercept=1)) == n_columns + 1


@pytest.mark.parametrize(
    ("freq", "label"),
    [
        *(
            (freq, "auto")
            for freq in ("D", "W", "W-SAT", "MS", "ME", "BME", "QS", "QE")
        ),
        ("W-MON", "end"),
    ],
)
def test_holidays_add_up_as_pandas_resamples(freq, label):
    days = pd.date_range("2024-01-01", "2024-12-28")
    expected = pd.Series(days.isin(GERMANY_2024), days).resample(freq).sum()[1:-1]
    result = HolidayFeatures("DE", label=label).fit_transform(expected.index)
    assert_array_equal(result["holiday"], expected)


@pytest.mark.parametrize(
    ("index", "label", "expected"),
    [
        (pd.date_range("2030-06-24", periods=3, freq="W-MON"), "auto", [0, 1, 0]),
        (pd.date_range("2030-06-23", periods=3, freq="W-SUN"), "start", [0, 1, 0]),
        (pd.period_range("2030-06-24", periods=3, freq="W"), "auto", [0, 1, 0]),
        (pd.to_datetime(["2030-06-15", "2030-07-15", "2030-08-15"]), "auto", [1, 1, 0]),
        (
            pd.to_datetime(["2030-06-15", "2030-07-15", "2030-08-15"]),
            "start",
            [2, 0, 1],
        ),
    ],
)
def test_days_that_a_row_covers(index, label, expected):
    result = HolidayFeatures("US", label=label).fit_transform(index)
    assert result["holiday"].tolist() == expected


def test_hourly_holidays_are_local_and_known_after_training():
    fitted = HolidayFeatures("US").fit(blank("2020-02-01", 5, "h", "America/Denver"))
    later = blank("2030-07-03", 72, "h", "America/Denver").tz_convert("UTC")
    assert fitted.transform(later)["holiday"].tolist() == [0] * 24 + [1] * 24 + [0] * 24


def test_holidays_by_name_region_and_days_in_lieu():
    X = blank("2021-07-03", 4)
    named = HolidayFeatures("US", by_name=True).fit_transform(X)
    assert named["holiday_Independence Day"].tolist() == [0, 1, 1, 0]
    assert named.to_numpy().sum() == 2
    assert "holiday_Christmas Day" in named
    actual = HolidayFeatures("US", observed=False).fit_transform(X)
    assert actual["holiday"].tolist() == [0, 1, 0, 0]
    epiphany = blank("2024-01-06", 1)
    for state, expected in (("BY", 1), ("HH", 0)):
        result = HolidayFeatures("DE", subdivision=state).fit_transform(epiphany)
        assert result["holiday"].item() == expected


def test_years_without_a_known_calendar():
    with pytest.raises(ValueError, match="1900"):
        HolidayFeatures("DE").fit(blank("1900-01-01", 3))


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("step", [0, 1, 1, 1]),
        ("pulse", [0, 1, 0, 0]),
        ("decay", [0, 1, 0.5, 0.125]),
        ("ramp", [0, 0, 1, 3]),
    ],
)
def test_intervention_shapes_over_a_gap(kind, expected):
    X = pd.DataFrame({"year": [2000, 2001, 2002, 2004]})
    result = InterventionFeatures(2001, kind, decay=0.5, time="year").fit_transform(X)
    assert result[f"{kind}_2001"].tolist() == expected


@pytest.mark.parametrize("freq", ["min", "h", "D", "B", "W", "MS", "BME"])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("at", ["2024-06-01", "2024-06-30 12:00:30", "2024-01-31"])
def test_an_event_starts_at_the_first_step_from_its_time(freq, zone, at):
    start = pd.date_range(end=at[:13], periods=6, freq=freq)[0]
    X = blank(start, 12, freq, zone)
    origin = blank("2024-03-01", 2, freq, zone) if freq in ("min", "h") else X[:2]
    result = InterventionFeatures({"law": at}).fit(origin).transform(X)
    assert_array_equal(result["law"], X.index >= pd.Timestamp(at, tz=zone))


def test_an_event_falls_in_the_period_that_contains_it():
    months = pd.period_range("2024-01", periods=3, freq="M")
    events = InterventionFeatures(["2024-02-15", months[2]], "pulse")
    assert events.fit_transform(months).to_dict("list") == {
        "pulse_2024-02-15": [0, 1, 0],
        "pulse_2024-03": [0, 0, 1],
    }


@given(
    values=st.lists(st.none() | st.integers(-9, 9), min_size=4, max_size=25),
    lag=st.integers(1, 6),
    fill=st.sampled_from(["previous", 0, np.nan]),
)
def test_lags_match_pandas_whether_gaps_are_absent_or_nan(values, lag, fill):
    series = pd.Series([1, 2, *values], dtype=float)
    X = pd.DataFrame({"t": series.index, "x": series})
    if fill == "previous":
        expected = series.ffill().shift(lag).fillna(1)
    else:
        expected = series.shift(lag).fillna(fill)
    for data in (X, X.dropna()):
        result = LagFeatures(lag, fill=fill, time="t").fit(data[:2]).transform(data)
        assert_array_equal(result[f"x_lag{lag}"], expected[data.index])


def test_no_lag_comes_from_a_later_row():
    X = blank("2024-01-01", 8).assign(x=[np.nan, *range(1, 8)])
    result = LagFeatures([1, 4], keep_input=False).fit_transform(X)
    assert result.iloc[0].isna().all()
    assert result[1:].le(X["x"][1:], axis=0).all(axis=None)


def test_skipped_history_warns_until_it_is_given():
    X = blank("2024-01-01", 10).assign(x=np.arange(10.0))
    lags = LagFeatures(2).fit(X[:5])
    lags.transform(X[5:])  # Only update may remember rows.
    with pytest.warns(TimeAxisWarning, match=r"2024-01-07.*update"):
        assert lags.transform(X[8:])["x_lag2"].tolist() == [4, 4]
    assert lags.update(X[5:8]).transform(X[8:])["x_lag2"].tolist() == [6, 7]
    assert lags.update(X[6:7] * 10).transform(X[8:])["x_lag2"].tolist() == [60, 7]


def test_lags_refuse_repeated_times_and_text():
    X = blank("2024-01-01", 3).assign(x=1.0)
    with pytest.raises(ValueError, match="2024-01-02 occurs twice"):
        LagFeatures().fit(X.iloc[[0, 1, 1]])
    with pytest.raises(ValueError, match=r"'shop'.*OneHotEncoder"):
        LagFeatures().fit(X.assign(shop="a"))


@pytest.mark.parametrize("country", ["CN", "RU", "HU", "TH", "KR"])
def test_days_in_lieu_join_lasting_columns(country):
    X = pd.DataFrame(index=pd.date_range("2021-01-01", "2024-12-31"))
    by_name = HolidayFeatures(country, by_name=True).fit(X[:"2023"])
    names = by_name.get_feature_names_out()
    assert not [n for n in names if re.search("substituted|in lieu|Alternative", n)]
    later = X["2024":]
    if country == "KR":  # an election and Armed Forces Day, which training lacks
        later = later.drop(pd.to_datetime(["2024-04-10", "2024-10-01"]))
    is_holiday = HolidayFeatures(country).fit_transform(later)["holiday"] > 0
    assert by_name.transform(later).any(axis=1).equals(is_holiday)


def test_holidays_saved_by_the_first_release_keep_their_columns():
    X = pd.DataFrame(index=pd.date_range("2023-01-01", "2023-01-31"))
    saved = HolidayFeatures("CN", by_name=True).fit(X)
    del saved._joins_days_in_lieu
    saved._holiday_names = ["Day off (substituted from 01/28/2023)"]
    saved._names = ["swapped"]
    assert saved.transform(X)["swapped"].sum() == 1


def test_the_hour_of_the_week_follows_the_local_clock():
    hours = pd.date_range("2024-03-25", periods=400, freq="h", tz="Europe/Berlin")
    calendar = CalendarFeatures("hour_of_week", drop_first=False)
    dummies = calendar.fit_transform(pd.DataFrame(index=hours))
    assert dummies.shape == (400, 168)
    right = [
        f"hour_of_week_{time.day_name()[:3].lower()}_{time.hour}" for time in hours
    ]
    assert dummies.idxmax(axis=1).tolist() == right
