"""Frames of any library, sparse matrices, and what files bring along."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dateutil import tz
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import csv
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import sklcount
from sklcount.exceptions import TimeAxisWarning
from sklcount.model_selection import backtest
from sklcount.panel import PerSeriesRegressor
from sklcount.preprocessing import CalendarFeatures, LagFeatures, TrendFeatures
from tests.calendars.series import counts_at, poisson

DAYS = pd.date_range("2024-01-01", periods=60, name="date")
PRICES = np.random.default_rng(0).integers(1, 9, 60)
SALES = counts_at(DAYS).to_frame("sales").assign(price=PRICES).reset_index()
NEWEST_FIRST = SALES[::-1].to_csv(index=False)


def arrow_backed(text, **arguments):
    return pd.read_csv(io.StringIO(text), dtype_backend="pyarrow", **arguments)


READERS = {
    "pandas": lambda text: pd.read_csv(io.StringIO(text)),
    "text in Arrow": arrow_backed,
    "dates in Arrow": lambda text: arrow_backed(text).astype(
        {"date": "date32[pyarrow]"}
    ),
    "times in Arrow": lambda text: arrow_backed(text).astype(
        {"date": "timestamp[ms][pyarrow]"}
    ),
    "polars text": lambda text: pl.read_csv(text.encode()),
    "polars dates": lambda text: pl.read_csv(text.encode(), try_parse_dates=True),
    "pyarrow": lambda text: csv.read_csv(io.BytesIO(text.encode())),
}


def rows_of(frame):
    names = ["date", "price"]
    X = frame.select(names) if isinstance(frame, pa.Table) else frame[names]
    return X, frame["sales"]


def lagged():
    return make_pipeline(LagFeatures(columns="price"), TrendFeatures(), poisson())


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("make", [poisson, lagged])
def test_every_library_gives_the_same_forecasts(reader, make):
    X, y = rows_of(READERS[reader](NEWEST_FIRST))
    right = sklcount.forecast(make().fit(*rows_of(SALES)), *rows_of(SALES))
    forecast = sklcount.forecast(make().fit(X, y), X, y)
    assert list(forecast.index) == list(DAYS[::-1])
    assert_allclose(forecast.mean(), right.mean()[::-1], rtol=1e-6)


@pytest.mark.parametrize("reader", READERS)
def test_every_library_serves_panels_and_backtests(reader):
    table = SALES.assign(sales=SALES["sales"].mask(DAYS.day == 25))
    table["price"] = table["price"].where(table["sales"].notna())
    X, y = rows_of(READERS[reader](table[::-1].to_csv(index=False)))
    options = {"horizons": 2, "initial": 52, "scores": []}
    right = backtest(poisson(), *rows_of(table), **options)
    assert_allclose(backtest(poisson(), X, y, **options)["mean"], right["mean"])
    X, y = rows_of(READERS[reader](NEWEST_FIRST))
    means = PerSeriesRegressor(poisson("wn"), "price").fit(X, y)
    right = SALES.groupby("price")["sales"].transform("mean")[::-1]
    assert_allclose(means.predict(X), right, rtol=1e-4)


@pytest.mark.parametrize("reader", [name for name in READERS if "in Arrow" in name])
def test_an_index_in_arrow_types_is_the_time_axis(reader):
    y = READERS[reader](NEWEST_FIRST).set_index("date")["sales"]
    right = poisson().fit(None, SALES["sales"]).predict(2)
    assert_allclose(poisson().fit(None, y).predict(2), right)


def test_a_zone_in_arrow_types_is_kept():
    hours = pd.date_range("2024-03-30", periods=61, freq="h", tz="Europe/Berlin")
    table = pa.table({"time": hours[:60]})
    for X in (table, pl.from_arrow(table), table.to_pandas(types_mapper=pd.ArrowDtype)):
        time = poisson().fit(X, SALES["sales"]).next_times(1)[0]
        assert (time, time.hour) == (hours[60], hours[60].hour)


@pytest.mark.parametrize("reader", ["polars dates", "pyarrow"])
def test_a_transformer_returns_the_kind_of_frame_that_it_got(reader):
    X = rows_of(READERS[reader](NEWEST_FIRST))[0]
    out = TrendFeatures().fit_transform(X)
    assert type(out) is type(X)
    assert out["date"].equals(X["date"])
    assert_allclose(out["trend"].to_numpy(), np.linspace(1, 0, 60))


@pytest.mark.parametrize(
    "zone", [tz.gettz("Europe/London"), tz.tzutc(), tz.tzoffset(None, -10800), "+05:30"]
)
def test_polars_output_keeps_the_instants_and_the_local_clock(zone):
    hours = pd.date_range("2024-03-30", periods=60, freq="h", tz=zone)
    trend = TrendFeatures().set_output(transform="polars")
    times = trend.fit_transform(pd.DataFrame({"time": hours}))["time"]
    assert times.to_list() == list(hours)
    assert times.dt.strftime("%H:%M").to_list() == list(hours.strftime("%H:%M"))


def test_polars_output_warns_of_an_offset_that_no_zone_keeps():
    hours = pd.date_range("2024-03-30", periods=9, freq="h", tz="-03:30")
    trend = TrendFeatures().set_output(transform="polars")
    with pytest.warns(TimeAxisWarning, match="UTC-03:30.*tz_convert"):
        times = trend.fit_transform(pd.DataFrame({"time": hours}))["time"]
    assert times.to_list() == list(hours)


def test_a_sparse_matrix_is_read_as_the_dense_one():
    X, y = SALES[["price"]] % 3, SALES["sales"]
    sparse, dense = (
        make_pipeline(OneHotEncoder(drop="first", sparse_output=is_sparse), poisson())
        for is_sparse in (True, False)
    )
    sparse.fit(X[:50], y[:50]), dense.fit(X[:50], y[:50])
    assert_array_equal(sparse.predict(X[50:]), dense.predict(X[50:]))
    forecast = sklcount.update(sparse, X[50:55], y[50:55]).predict(X[55:])
    assert_array_equal(
        forecast, sklcount.update(dense, X[50:55], y[50:55]).predict(X[55:])
    )


@pytest.mark.parametrize(
    "reader", ["pandas", "text in Arrow", "polars text", "pyarrow"]
)
@pytest.mark.parametrize(
    "make",
    [poisson, lagged, lambda: PerSeriesRegressor(poisson("wn"), "price")],
    ids=["alone", "pipeline", "panel"],
)
def test_empty_rows_at_the_end_are_ignored(reader, make):
    X, y = rows_of(READERS[reader](NEWEST_FIRST))
    model = make().fit(*rows_of(READERS[reader](NEWEST_FIRST + ",,\n" * 3)))
    assert_allclose(model.predict(X), make().fit(X, y).predict(X))


def test_empty_rows_at_the_end_of_an_index_are_ignored():
    text = SALES.to_csv(index=False) + ",,\n" * 3
    table = pd.read_csv(io.StringIO(text), index_col="date", parse_dates=True)
    steps = CalendarFeatures(), StandardScaler(), poisson()
    for model, X in ((poisson(), None), (make_pipeline(*steps), table[[]])):
        index = sklcount.forecast(model.fit(X, table["sales"]), 1).index
        assert list(index) == [pd.Timestamp("2024-03-01")]


@pytest.mark.parametrize("make", [poisson, lagged])
def test_a_last_count_with_no_time_is_refused(make):
    with pytest.raises(ValueError, match="no time at row 60"):
        make().fit(*rows_of(READERS["pandas"](NEWEST_FIRST + ",4,1\n,,\n")))


@pytest.mark.parametrize(
    ("counts", "advice"),
    [
        ([980, 1.273, 1.4], r"1\.273 at row 1.*thousands='\.'"),
        ([1.273, 2.5], "thousands="),
        (["980", "1,273"], "'1,273' at row 1.*thousands=','"),
        (["1'273'000", "12"], 'thousands="\'"'),
        ([2, 1.5, 3], "whole numbers: pass fractional='round'"),
    ],
)
def test_thousands_separators_get_their_own_advice(counts, advice):
    with pytest.raises(ValueError, match=advice):
        poisson().fit(None, pd.Series(counts))


def test_spreadsheet_dates_with_absent_days_warn():
    y = counts_at(np.delete(np.arange(45292, 45356), [5, 6, 20, 41]))
    with pytest.warns(TimeAxisWarning, match="origin='1899-12-30'"):
        poisson().fit(None, y)
    with pytest.warns(TimeAxisWarning, match="Column 'Date' of X runs from 45292"):
        poisson().fit(pl.DataFrame({"Date": y.index.to_numpy()}), y.to_numpy())
    dated = y.set_axis(pd.to_datetime(y.index, unit="D", origin="1899-12-30"))
    assert poisson().fit(None, dated).next_times(1)[0] == pd.Timestamp("2024-03-05")
    poisson().fit(None, counts_at(np.arange(45292, 45356)))  # no gap, so no warning


def test_an_index_of_durations_with_absent_days_warns():
    y = counts_at(pd.to_timedelta(np.arange(40), unit="D"))
    poisson().fit(None, y)
    with pytest.warns(TimeAxisWarning, match="durations"):
        poisson().fit(None, y.drop(y.index[5:8]))


@pytest.mark.parametrize("form", ["%G-W%V", "%GW%V", "%G-W%V-%u"])
def test_iso_weeks_are_read_in_each_of_their_forms(form):
    mondays = pd.date_range("2020-10-05", periods=31, freq="W-MON")
    model = poisson().fit(None, counts_at(mondays[:-1].strftime(form)))
    assert model.next_times(1)[0] == mondays[-1]


@pytest.mark.parametrize("make", [poisson, TrendFeatures])
def test_a_time_in_two_columns_is_refused_with_a_recipe(make):
    X = DAYS.isocalendar()[["year", "week"]].reset_index(drop=True)
    with pytest.raises(ValueError, match=r"time must name one column.*to_datetime"):
        make(time=["year", "week"]).fit(X, SALES["sales"])


def test_labels_in_different_orders_are_paired_by_position_with_a_warning():
    X, y = SALES[["price"]], SALES["sales"][::-1]
    with pytest.warns(TimeAxisWarning, match=r"y\.loc\[X\.index\]"):
        model = poisson().fit(X, y)
    assert_array_equal(model.coef_, poisson().fit(X, y.to_numpy()).coef_)
