"""What all six transformers promise."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn import clone, config_context
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline, make_union

from sklcount._inputs import Schema
from sklcount.preprocessing import (
    CalendarFeatures,
    FourierFeatures,
    HolidayFeatures,
    InterventionFeatures,
    LagFeatures,
    TrendFeatures,
)

DATES = pd.date_range("2023-12-01", periods=60, name="day")
X = pd.DataFrame({"price": np.random.default_rng(0).random(60), "shelf": 2}, DATES)
TRANSFORMERS = [
    TrendFeatures(2, knots=["2023-12-20"]),
    FourierFeatures("365.25D", 2),
    CalendarFeatures(),
    HolidayFeatures("US"),
    InterventionFeatures("2023-12-02", "decay"),
    LagFeatures([1, 3], columns="price"),
]


@pytest.fixture(params=TRANSFORMERS, ids=lambda step: type(step).__name__)
def transformer(request):
    return clone(request.param)


@pytest.mark.parametrize("template", TRANSFORMERS, ids=lambda step: type(step).__name__)
@settings(max_examples=20)
@given(
    freq=st.sampled_from(["h", "D", "B", "W", "ME"]),
    zone=st.sampled_from([None, "America/Chicago"]),
    units=st.tuples(*[st.sampled_from(["s", "ms", "us", "ns"])] * 2),
    rows=st.lists(st.integers(0, 59), min_size=1, max_size=8, unique=True),
)
def test_any_rows_get_their_part_of_the_whole(template, freq, zone, units, rows):
    times = pd.date_range("2023-12-01", periods=60, freq=freq, tz=zone)
    data = X.set_axis(times.as_unit(units[0]))
    fitted = clone(template).fit(data[:40])
    whole = fitted.transform(data)
    if hasattr(fitted, "update"):
        fitted.update(data[40:])
    part = fitted.transform(X.set_axis(times.as_unit(units[1])).iloc[rows])
    assert_array_equal(part, whole.iloc[rows])


def test_frame_keeps_its_index_columns_and_types(transformer):
    before = X.copy()
    result = transformer.fit_transform(X)
    assert_frame_equal(result[X.columns], X)
    assert result.columns.tolist() == transformer.get_feature_names_out().tolist()
    only_new = transformer.set_params(keep_input=False).fit_transform(X)
    assert_frame_equal(only_new, result.drop(columns=X.columns))
    result.iloc[0, 0] = -1.0
    assert_frame_equal(X, before)


def test_training_order_does_not_matter(transformer):
    shuffled = X.sample(frac=1, random_state=0)
    expected = transformer.fit_transform(X).loc[shuffled.index]
    assert_frame_equal(transformer.fit_transform(shuffled), expected)


@pytest.mark.parametrize("container", ["default", "pandas", "polars"])
@pytest.mark.parametrize(
    "data",
    [
        X.reset_index(),
        X.set_axis(DATES.astype(str)).reset_index(),
        X.tz_localize("Asia/Tokyo").reset_index(),
        pl.DataFrame({"day": list(DATES.date)} | X.to_dict("list")),
    ],
    ids=["dates", "text", "zoned", "polars"],
)
def test_a_time_column_passes_through(transformer, data, container):
    expected = clone(transformer).fit_transform(X)
    result = clone(transformer.set_output(transform=container)).fit_transform(data)
    kinds = {"default": type(data), "pandas": pd.DataFrame, "polars": pl.DataFrame}
    assert type(result) is kinds[container]
    schema, reading = Schema.learn(result, np.ones(60))
    assert schema.covariate_names == tuple(expected.columns)
    assert_array_equal(reading.rows.covariates, expected)
    assert reading.index.tz_localize(None).tolist() == DATES.tolist()


def test_global_output_setting(transformer):
    expected = transformer.fit_transform(X)
    with config_context(transform_output="polars"):
        assert transformer.transform(X).to_dict(as_series=False) == expected.to_dict(
            "list"
        )


def test_arrays_with_a_column_of_steps():
    steps = make_pipeline(TrendFeatures(time=0), LagFeatures(columns=1, time=0))
    result = steps.fit_transform([[10, 5.0], [11, 6.0], [12, 7.0]])
    assert result.tolist() == [[10, 5, 0, 5], [11, 6, 0.5, 5], [12, 7, 1, 6]]
    assert steps[0].get_feature_names_out(["t", "x"]).tolist() == ["t", "x", "trend"]


def test_starting_from_no_columns():
    steps = make_pipeline(TrendFeatures(), FourierFeatures(7, 1))
    expected = steps.fit_transform(X[[]])
    assert steps.get_feature_names_out().tolist() == ["trend", "sin1_7", "cos1_7"]
    assert_frame_equal(steps.fit_transform(None, X["shelf"]), expected)
    assert_frame_equal(steps.transform(DATES), expected)


def test_unions_and_column_transformers(transformer):
    transformer.set_params(keep_input=False)
    expected = clone(transformer).fit(X[:40]).transform(X[40:])
    union = make_union(transformer, "passthrough")
    by_column = make_column_transformer(
        (transformer, ["price"]), ("passthrough", [0, 1])
    )
    for joined in (union, by_column):
        result = joined.fit(X[:40]).transform(X[40:])
        assert_array_equal(result, np.hstack([expected, X[40:]]))
        result = joined.set_output(transform="pandas").fit(X[:40]).transform(X[40:])
        assert result.index.equals(DATES[40:])
        assert result.columns.tolist() == joined.get_feature_names_out().tolist()


def test_another_regressor_forecasts_an_exact_pattern():
    t = np.arange(60)
    y = 0.1 * t + np.cos(2 * np.pi * t / 9 + 1) + 3 * (DATES.day_of_week == 5)
    y = y + 2 * X["price"].shift(2).fillna(X["price"].iloc[0])
    y[["2023-12-25", "2024-01-01", "2024-01-15"]] -= 4
    model = make_pipeline(
        LagFeatures(2, columns="price"),
        TrendFeatures(),
        FourierFeatures(9, 1),
        CalendarFeatures(),
        HolidayFeatures("US"),
        LinearRegression(),
    )
    assert_allclose(model.fit(X[:40], y[:40]).predict(X[40:]), y[40:], atol=1e-9)


def test_pickles_as_plain_data(transformer):
    stored = pickle.dumps(transformer.fit(X))
    assert b"pandas" not in stored
    assert_frame_equal(pickle.loads(stored).transform(X), transformer.transform(X))


def test_errors(transformer):
    with pytest.raises(NotFittedError):
        transformer.transform(X)
    for undated in (X.reset_index(drop=True), X.to_numpy(), None, 5):
        with pytest.raises(ValueError, match=r"needs a time axis.*time="):
            transformer.fit(undated)
    transformer.fit(X)
    with pytest.raises(ValueError, match="needs a time axis"):
        transformer.transform(X.reset_index(drop=True))
    with pytest.raises(ValueError, match="feature names should match"):
        transformer.transform(X[["shelf", "price"]])
    with pytest.raises(ValueError, match="2023-12-01 05:00:00 at row 0"):
        transformer.transform(X.shift(5, freq="h"))
    with pytest.raises(ValueError, match="different time indexes"):
        transformer.fit(X, X["shelf"].shift(1, freq="D"))
    with pytest.raises(ValueError, match="feature_names_in_"):
        transformer.get_feature_names_out(["a", "b"])


def test_a_failed_fit_changes_nothing(transformer):
    expected = transformer.fit_transform(X)
    with pytest.raises(ValueError, match="two columns named"):
        transformer.fit(expected[20:])
    assert_frame_equal(transformer.transform(X), expected)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (TrendFeatures(0), "degree"),
        (TrendFeatures(knots=[3]), "knots must hold dates"),
        (FourierFeatures(1), "at least 2 steps"),
        (FourierFeatures("1 year"), "fixed duration"),
        (FourierFeatures(None), "period"),
        (FourierFeatures(7, 4), "at most 3"),
        (CalendarFeatures("season"), "fields must be one of"),
        (CalendarFeatures("hour"), "the same hour"),
        (HolidayFeatures("Atlantis"), "country='Atlantis'"),
        (HolidayFeatures("US", subdivision="ZZ"), "subdivision='ZZ'"),
        (HolidayFeatures("US", label="middle"), "label"),
        (InterventionFeatures("01/02/2024"), "to_datetime"),
        (InterventionFeatures([]), "at is empty"),
        (InterventionFeatures("2024-01-01", "spike"), "kind"),
        (InterventionFeatures("2024-01-01", decay=2), "decay"),
        (LagFeatures(0), "lags"),
        (LagFeatures(columns="cost"), "columns='cost'"),
        (LagFeatures(fill="mean"), "fill"),
    ],
)
def test_bad_parameters(bad, message):
    with pytest.raises(ValueError, match=message):
        bad.fit(X)


@pytest.mark.parametrize(
    "dated", [CalendarFeatures(), HolidayFeatures("US"), FourierFeatures("7D")]
)
def test_integer_steps_are_not_dates(dated):
    with pytest.raises(ValueError, match="needs dates"):
        dated.set_params(time=0).fit([[0], [1]])
