import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklcount
from sklcount import CountTimeSeriesRegressor
from sklcount.metrics import ranked_probability_score
from sklcount.model_selection import backtest
from sklcount.preprocessing import LagFeatures
from tests.series import simulate

X, y = simulate(110)
DAY = pd.Timedelta(days=1)
BARE = CountTimeSeriesRegressor()
LAGGED = make_pipeline(LagFeatures(columns="price"), BARE)
ABSENT = y.index[[50, 101, 104]]


@pytest.mark.parametrize(
    ("horizons", "step", "refit", "window"),
    [
        ([1], 1, False, None),
        ([1], 3, 2, 80),
        ([1, 3], 2, False, None),
        ([2], 4, True, None),
        ([1, 2], 3, 2, 80),
    ],
)
def test_forecasts_equal_a_plain_loop(horizons, step, refit, window):
    options = {"horizons": horizons, "step": step, "refit": refit, "window": window}
    results = backtest(LAGGED, X, y, initial=100, **options)
    expected = []
    for number, stop in enumerate(range(100, 111 - horizons[0], step)):
        if number == 0 or (refit and number % refit == 0):
            first = stop - (window or stop)
            model = clone(LAGGED).fit(X[first:stop], y[first:stop])
        else:
            sklcount.update(model, X[stop - step : stop], y[stop - step : stop])
        for row in [stop - 1 + h for h in horizons if stop + h <= len(y)]:
            forecast = sklcount.forecast(model, X[stop : row + 1])
            counts = y[stop : row + 1]
            expected.append(
                {
                    "origin": y.index[stop - 1],
                    "time": y.index[row],
                    "horizon": row - stop + 1,
                    "observed": float(y.iloc[row]),
                    "mean": forecast.mean()[-1],
                    "q0.95": forecast.ppf(0.95)[-1],
                    "log_score": -forecast.logpmf(counts)[-1],
                    "ranked_probability_score": ranked_probability_score(
                        counts[-1:], forecast.pmf_table()[-1:]
                    ),
                }
            )
    expected = pd.DataFrame(expected)
    assert_frame_equal(
        results[expected.columns], expected, rtol=1e-6, check_dtype=False
    )


@pytest.mark.parametrize("horizons", [1, [1, 2]])
def test_absent_dates_missing_counts_and_order_are_all_the_same(horizons):
    options = {"horizons": horizons, "initial": y.index[99], "scores": "log_score"}
    absent = backtest(BARE, X.drop(ABSENT), y.drop(ABSENT), **options)
    assert not absent["time"].isin(ABSENT).any()
    assert_array_equal((absent["time"] - absent["origin"]) / DAY, absent["horizon"])

    unknown = X.astype(float).drop(ABSENT).reindex(X.index)
    missing = backtest(
        BARE, unknown[::-1], y.mask(y.index.isin(ABSENT))[::-1], **options
    )
    assert_frame_equal(missing, absent)

    scaled = make_pipeline(StandardScaler(), BARE)  # drops the dates, and y has none
    dropped = backtest(scaled, X.drop(ABSENT), y.drop(ABSENT).to_numpy(), **options)
    assert_allclose(dropped["log_score"], absent["log_score"], rtol=1e-4)


def test_every_kind_of_time_axis_gives_the_same_forecasts():
    options = {"horizons": 2, "initial": 105, "quantiles": [], "scores": []}
    dated = backtest(BARE, X, y, **options)
    assert list(dated) == ["origin", "time", "horizon", "observed", "mean"]

    plain = backtest(BARE, X.to_numpy(), y.tolist(), **options)
    assert plain["time"].tolist() == [106, 107, 108, 109]
    numbered = X.reset_index(drop=True).assign(year=1800 + 2 * np.arange(len(X)))
    years = backtest(
        clone(BARE).set_params(time="year"), numbered, y.to_numpy(), **options
    )
    assert years["time"].tolist() == [2012, 2014, 2016, 2018]
    periods = backtest(BARE, X.to_period(), y.to_period(), **options)
    assert_array_equal(periods["origin"].dt.to_timestamp(), dated["origin"])
    for results in (plain, years, periods):
        assert_array_equal(results["mean"], dated["mean"])


def test_no_forecast_knows_a_count_after_its_origin():
    options = {"horizons": [1, 3], "initial": 100, "refit": 4, "scores": []}
    before = backtest(BARE, None, y, **options)
    after = backtest(BARE, None, y + 9 * (y.index >= y.index[105]), **options)
    is_same = before["mean"] == after["mean"]
    assert_array_equal(is_same, before["origin"] < y.index[105])


@pytest.mark.parametrize(
    "initial", [0.29, 29, "2020-01-29", y.index[28], y.index[28].date()], ids=repr
)
def test_the_first_origin_is_a_share_a_number_or_a_date(initial):
    results = backtest(BARE, None, y[:100], initial=initial, quantiles=[], scores=[])
    assert results["origin"][0] == y.index[28]


def test_a_fractional_count_is_treated_as_the_model_says():
    last_is_off = y + 0.3 * (y.index == y.index[-1])
    with pytest.raises(ValueError, match=r"at row 109 .* fractional='round'"):
        backtest(LAGGED, X, last_is_off, initial=105)
    rounding = clone(LAGGED).set_params(counttimeseriesregressor__fractional="round")
    assert_frame_equal(
        backtest(rounding, X, last_is_off, initial=105),
        backtest(LAGGED, X, y, initial=105),
    )


def test_workers_change_nothing():
    options = {"initial": 104, "refit": 2}
    assert_frame_equal(
        backtest(BARE, X, y, n_jobs=2, **options),
        backtest(BARE, X, y, **options),
        check_exact=True,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizons": 0}, "horizons must be at least 1"),
        ({"horizons": []}, "horizons must be an integer"),
        ({"horizons": 40}, "No observed count lies at the horizons"),
        ({"initial": 110}, "initial=110 must leave"),
        ({"initial": 75.0}, "initial=75.0 must leave"),
        ({"initial": "2030-01-01"}, "must leave"),
        ({"initial": "spring"}, "not a date"),
        ({"step": 0}, "step must be at least 1"),
        ({"refit": "often"}, "refit must be an integer"),
        ({"window": 2}, "The fit at the origin 2020-03-22 failed"),
        ({"quantiles": [95]}, "Write 95% as 0.95"),
        ({"scores": "mse"}, "scores must be one of"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        backtest(BARE, X, y, **options)
