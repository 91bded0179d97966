import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import TimeSeriesSplit, cross_val_score

from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import TimeAxisWarning
from tests.hard_inputs.helpers import build, fit
from tests.series import simulate

X, Y = simulate(110, ar=[0.8])


def test_later_rows_are_the_same_alone_or_with_those_before(kind):
    model = fit(build(kind), X[:100], Y[:100])
    assert_allclose(model.predict(X[105:]), model.predict(X[100:])[5:], rtol=1e-9)


def test_a_splitter_gap_is_a_gap():
    model = CountTimeSeriesRegressor()
    splitter = TimeSeriesSplit(2, test_size=5, gap=5)
    hidden = Y[100:].where(np.arange(10) >= 5)
    expected = model.fit(X[:100], Y[:100]).score(X[100:], hidden)
    assert cross_val_score(model, X, Y, cv=splitter)[-1] == pytest.approx(expected)


@pytest.mark.parametrize(
    "order", [np.arange(110)[::-1], np.random.default_rng(0).permutation(110)]
)
def test_row_order_changes_only_the_order_of_the_output(method, order):
    plain = fit(build(("negbin", method)), X, Y)
    shuffled = fit(build(("negbin", method)), X.iloc[order], Y.iloc[order])
    assert shuffled.params_.equals(plain.params_)
    assert_allclose(shuffled.fitted_values_, plain.fitted_values_[order], rtol=1e-9)


def test_absent_and_missing_counts_are_the_same_unobserved_steps(kind):
    kept = np.r_[:40, 50:110]
    absent = fit(build(kind), X.iloc[kept], Y.iloc[kept])
    for dtype in (float, "Int64"):
        y = Y.astype(dtype).mask(~Y.index.isin(Y.index[kept]))
        assert fit(build(kind), X, y).params_.equals(absent.params_)
    closed_up = fit(build(kind), X.to_numpy()[kept], Y.to_numpy()[kept])
    assert closed_up.log_likelihood_ != absent.log_likelihood_


def bare(index):
    return pd.DatetimeIndex(index.to_numpy())


def dates(freq, **options):
    return pd.date_range("2021-03-26", periods=110, freq=freq, **options)


AXES = {
    **{freq: bare(dates(freq)) for freq in ("D", "MS", "ME", "B", "W", "QS")},
    **{unit: bare(dates("D")).as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "periods": pd.period_range("2020-01", periods=110, freq="M"),
    "date objects": pd.Index(dates("D").date),
    "local hours": pd.DatetimeIndex(list(dates("h", tz="Europe/Berlin"))),
    "local days": pd.DatetimeIndex(list(dates("D", tz="Europe/Berlin"))),
    "text": pd.Index(dates("D").strftime("%Y-%m-%d")),
}


@pytest.mark.parametrize("axis", AXES)
@pytest.mark.parametrize("as_column", [False, True])
def test_any_time_axis_gives_the_plain_result(axis, as_column):
    plain = CountTimeSeriesRegressor().fit(X.to_numpy()[:100], Y.to_numpy()[:100])
    dated = X.set_axis(AXES[axis])
    dated = dated.rename_axis("when").reset_index() if as_column else dated
    model = CountTimeSeriesRegressor().fit(dated.iloc[:100], Y.to_numpy()[:100])
    assert_array_equal(model.params_, plain.params_)
    expected = plain.predict(X.to_numpy()[100:])
    assert_allclose(model.predict(dated.iloc[103:]), expected[3:], rtol=1e-9)
    undated = X[100:].reset_index(drop=True)
    assert_allclose(model.predict(undated), expected, rtol=1e-9)


def with_time(row, time, index=X.index):
    return X.set_axis(index.delete(row).insert(row, pd.Timestamp(time)))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (with_time(5, "2020-01-03"), "2020-01-03 occurs twice"),
        (with_time(5, "2020-01-06 07:13"), "2020-01-06 07:13"),
        (with_time(109, "2201-03-30 13:00", dates("h")), "2201-03-30"),
        (X.set_axis(X.index.strftime("%d/%m/%Y")), "to_datetime"),
    ],
)
def test_a_bad_time_axis_names_the_date(frame, message):
    with pytest.raises(ValueError, match=message):
        CountTimeSeriesRegressor().fit(frame, Y.to_numpy())


def test_different_time_indexes_are_refused():
    with pytest.raises(ValueError, match="X and y"):
        CountTimeSeriesRegressor().fit(X, Y.shift(1, freq="D"))


@pytest.mark.filterwarnings("ignore:Could not infer format")
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("freq", "style"), [("MS", "%d/%m/%Y"), ("QS", "%d.%m.%Y"), ("D", "%d/%m/%y")]
)
def test_dates_that_read_csv_takes_for_month_first_are_refused(freq, style, order):
    dates = pd.date_range("2005-01-01", periods=61, freq=freq)
    text = Y[:60].set_axis(dates[:60])[::order].to_csv(date_format=style)
    misread = pd.read_csv(io.StringIO(text), index_col=0, parse_dates=True)
    model = CountTimeSeriesRegressor("poisson", "wn")
    with pytest.raises(ValueError, match=r"day and month exchanged|ISO 8601"):
        model.fit(None, misread)
    parsed = pd.read_csv(io.StringIO(text), index_col=0, date_format=style)
    assert model.fit(None, parsed).next_times(1)[0] == dates[60]


def test_the_first_days_of_each_january_fit_once_their_step_is_stated():
    days = pd.date_range("2020-01-01", "2022-01-12")
    y = Y[:36].set_axis(days[days.day_of_year <= 12])
    model = CountTimeSeriesRegressor("poisson", "wn")
    with pytest.raises(ValueError, match="2020-01-02 at row 1 would be 2020-02-01"):
        model.fit(None, y)
    assert model.fit(None, y.asfreq("D")).predict(1) == pytest.approx(y.mean())


def test_months_read_as_days_of_the_year_one_are_refused():
    days = [f"0001-{month:02}-{year}" for year in (15, 16) for month in range(1, 13)]
    y = Y[:24].set_axis(pd.DatetimeIndex(np.array(days, dtype="M8[s]")))
    with pytest.raises(ValueError, match="has no year"):
        CountTimeSeriesRegressor().fit(None, y)


def test_time_may_name_the_index_of_y():
    y = Y[:60].set_axis(pd.Index(np.arange(1960, 2020), name="year"))
    model = CountTimeSeriesRegressor("poisson", time="year").fit(None, y[:50][::-1])
    plain = CountTimeSeriesRegressor("poisson").fit(None, Y[:50])
    assert model.forecast(2).index.tolist() == [2010, 2011]
    assert model.score(None, y[55:]) == plain.score(None, Y[55:60])
    with pytest.raises(ValueError, match="at 2010 in X and at 2011 in y"):
        model.score(pd.DataFrame(index=y.index[50:55]), y[51:56])
    with pytest.warns(TimeAxisWarning, match="'year' falls from 2019 to 1960"):
        plain.fit(None, y[::-1])


def test_a_series_of_dates_is_rows_with_no_covariate():
    dates = pd.Series(Y.index)
    model = CountTimeSeriesRegressor("poisson").fit(dates[:50], Y[:50].to_numpy())
    assert model.n_features_in_ == 0
    assert_array_equal(model.predict(dates[52:55]), model.predict(5)[2:])
    for unclear in (5.0, ["2020-03-01"], Y.index[60]):
        with pytest.raises(ValueError, match="DatetimeIndex, or an integer number"):
            model.predict(unclear)
