"""Rows chosen from a forecast, totals by group, and how they are saved."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_index_equal
from scipy import stats

from sklcount import CountTimeSeriesRegressor, Forecast
from sklcount._forecasting import LatentArray, PooledLaw
from sklcount._forecasting.laws.sampled import InterpolatedLaw
from sklcount.marginals import Binomial, Poisson
from tests import stored_models
from tests.series import simulate
from tests.test_pickles import FILES, modules_named, read

HOURS = pd.date_range("2024-03-30 21:00", periods=4, freq="2h", tz="Europe/Berlin")
INDEX = pd.MultiIndex.from_product([["B", "D"], HOURS], names=["shop", "hour"])
MEANS = np.arange(1.0, 9.0)
K = np.arange(60)[:, None]


def independent(marginal, index):
    rows = np.arange(len(index))
    law = LatentArray.independent().law(marginal, rows, 1 + 0 * rows, rows < 0)
    return Forecast(law, index)


@pytest.fixture(scope="module")
def shops():
    return independent(Poisson(MEANS), INDEX)


@pytest.fixture(scope="module")
def week():
    X, y = simulate(107, ar=[0.8])
    return CountTimeSeriesRegressor().fit(X[:100], y[:100]).forecast(X[100:])


@pytest.mark.parametrize(
    "rows", [2, -1, slice(5, None, -2), [4, 0, 4], np.arange(7) % 3 == 0]
)
def test_chosen_rows_keep_their_law_and_their_paths(week, rows):
    chosen, rows = week[rows], np.atleast_1d(np.arange(7)[rows])
    pd.testing.assert_frame_equal(chosen.to_frame(), week.to_frame().iloc[rows])
    assert_array_equal(chosen.steps, week.steps[rows])
    assert_array_equal(chosen.logpmf(K), week.logpmf(K)[:, rows])
    assert_array_equal(chosen.sample(50, 3), week.sample(50, 3)[:, rows])
    assert_array_equal(chosen.total().sample(50, 3)[:, 0], chosen.sample(50, 3).sum(1))


@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        (7, IndexError, "no row 7"),
        ([True, False], IndexError, "2 entries for 7"),
        (slice(3, 3), ValueError, "No row"),
        (np.zeros(7, bool), ValueError, "No row"),
        ("2020-04-10", TypeError, "make a mask"),
        (slice("2020", None), TypeError, "make a mask"),
        (1.0, TypeError, "position"),
    ],
)
def test_bad_rows_are_refused(week, rows, error, message):
    with pytest.raises(error, match=message):
        week[rows]


def test_containers_hold_a_forecast_whole(week):
    assert np.array([week, week], dtype=object).shape == (2,)
    assert pd.Series({"a": week, "b": week})["b"] is week
    assert [row.mean()[0] for row in week] == pytest.approx(week.mean())


@pytest.mark.parametrize(
    ("by", "grouper"),
    [
        ("shop", "shop"),
        (["hour", "shop"], ["hour", "shop"]),
        ("D", pd.Grouper(level="hour", freq="D")),
        (["shop", "D"], ["shop", pd.Grouper(level="hour", freq="D")]),
        (list("DDBBDDBD"), list("DDBBDDBD")),  # labels, though they are frequencies too
        ([3, 1, 1, 1, 1, 1, 1, 2], np.array([3, 1, 1, 1, 1, 1, 1, 2])),
        (["shop", MEANS > 2], ["shop", MEANS > 2]),
        (pd.Series(MEANS > 2, INDEX)[::-1], MEANS > 2),
    ],
)
def test_totals_are_those_of_groupby(shops, by, grouper):
    expected, totals = pd.Series(MEANS, INDEX).groupby(grouper).sum(), shops.total(by)
    assert totals.index.equals(expected.index)
    assert totals.index.names == expected.index.names
    assert_allclose(totals.mean(), expected)
    assert_allclose(totals.cdf(K), stats.poisson.cdf(K, expected), atol=0.008)
    assert_allclose(totals.var(), expected, rtol=0.03)


@pytest.mark.parametrize(
    ("frequency", "means"), [("Q", [3, 12, 21]), ("QS", [3, 12, 21]), ("5M", [15, 21])]
)
def test_periods_sum_to_longer_ones(frequency, means):
    months = independent(
        Poisson(MEANS), pd.period_range("2024-02", periods=8, freq="M")
    )
    assert_allclose(months.total(frequency).mean(), means)


def test_totals_add_up_and_can_be_cut_and_summed_again(shops):
    days = shops.total(["shop", "D"])
    assert_array_equal(days.total("shop").cdf(K), shops.total("shop").cdf(K))
    assert_array_equal(days.total().cdf(K), shops.total().cdf(K))
    assert_array_equal(days.sample(9).sum(axis=1), shops.sample(9).sum(axis=1))
    assert_array_equal(days[[3, 0]].cdf(K), days.cdf(K)[:, [3, 0]])
    assert_allclose(days[[3, 0]].total().cdf(K), stats.poisson.cdf(K, 18), atol=0.008)


def test_a_group_of_one_row_is_exact(shops):
    totals = shops.total([0, 1, 1, 1, 1, 1, 1, 1])
    assert_array_equal(totals.logpmf(K)[:, 0], shops.logpmf(K)[:, 0])


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("store", "not among the index's levels"),
        ("ns", "far shorter"),
        (["shop", "store"], "'store' is not among"),
        ([1, 2, 3], "3 labels for 8 rows"),
        ([1, None, *range(6)], "no label for row 1"),
        ([], "empty"),
        ({"B": 1}, "cannot be"),
    ],
)
def test_bad_groups_are_refused(shops, by, message):
    with pytest.raises(ValueError, match=message):
        shops.total(by)


def test_a_total_is_possible_just_where_it_can_happen():
    total = independent(Binomial(0.3, trials=[40, 60]), pd.RangeIndex(2)).total()
    k = np.arange(-2, 104)
    assert_array_equal(np.isfinite(total.logpmf(k)), (k >= 0) & (k <= 100))
    assert_allclose(total.pmf(k), stats.binom.pmf(k, 100, 0.3), atol=0.004)
    assert total.ppf(1) == 100


@pytest.mark.parametrize("mean", [1e-9, 3.0, 1e7])
def test_far_totals_are_finite_and_wide_ones_have_no_holes(mean):
    total = independent(Poisson([mean, mean]), pd.RangeIndex(2)).total()
    assert np.isfinite(total.logpmf([0, 1, 100, 1e9, 1e15])).all()
    assert total.sf(0) <= 1.001 * total.mean()
    k = stats.poisson.ppf(np.linspace(0.01, 0.99, 99), 2 * mean)
    assert_allclose(total.logpmf(k), stats.poisson.logpmf(k, 2 * mean), atol=0.7)


@settings(max_examples=40)
@given(st.floats(-4, 2.5), st.floats(0, 1), st.integers(0, 9), st.integers(0, 2))
def test_an_interpolated_law_agrees_with_itself(power, zeros, room, least):
    rng = np.random.default_rng(room)
    draws = least + rng.poisson(10**power, (1, 1024)) * (rng.random(1024) > zeros)
    most = draws.max() + room
    law = InterpolatedLaw.of(
        draws, draws.mean(axis=1), np.array([[least, most]], float)
    )
    k = np.arange(-1.0, most + 2)[None]
    (below, above), log_pmf = law.tails(k), law.log_pmf(k)
    assert_array_equal(np.isfinite(log_pmf), (k >= least) & (k <= most))
    assert_allclose(below[0], np.exp(log_pmf).cumsum(), atol=1e-12)
    assert_allclose(below + above, 1, atol=1e-15)
    assert_allclose(below[0], (k >= draws.T).mean(axis=0), atol=0.025)
    is_clear = np.exp(log_pmf) > 1e-9
    assert_array_equal(law.quantile(below[is_clear][None])[0], k[is_clear])


def test_a_path_changes_its_member_as_little_as_the_weights_allow():
    X, y = simulate(103, ar=[0.9], mean=300.0)
    models = [CountTimeSeriesRegressor().fit(X[:100], y[:100] * c) for c in (1, 1000)]
    laws = [model.forecast(X[100:])._law for model in models]
    weights = np.array([[0.8, 0.5, 0.1], [0.2, 0.5, 0.9]])
    paths = Forecast(PooledLaw(laws, weights), X.index[100:]).sample(20_000)
    is_second = paths > 5000
    assert_allclose(is_second.mean(axis=0), weights[1], atol=0.015)
    assert (np.diff(is_second.astype(int)) >= 0).all()
    changing, staying = (
        stats.spearmanr(paths[~is_second[:, 0] & (is_second[:, 1] == b), :2])[0]
        for b in (True, False)
    )
    assert changing == pytest.approx(staying, abs=0.04)
    assert staying > 0.5


def test_a_long_frame_has_a_row_for_each_quantile(shops):
    frame = shops.to_frame([0.1, 0.9], long=True)
    wide = frame.set_index("quantile", append=True)["value"].unstack()
    assert_array_equal(wide.loc[INDEX], shops.to_frame([0.1, 0.9])[["q0.1", "q0.9"]])


@pytest.mark.parametrize(
    "index",
    [
        HOURS,
        HOURS.tz_localize(None).as_unit("s")[[0, 2, 3]],
        pd.date_range("2024", periods=3, freq="W-TUE", tz="UTC+01:00", name="week"),
        pd.period_range("2024", periods=3, freq="Q-MAR"),
        pd.RangeIndex(3, 9, 2),
        pd.Index([5, 3], dtype="Int32", name="step"),
        pd.Index(["a", "b"]),
        pd.CategoricalIndex(["b", "a"], ["b", "a", "c"], ordered=True),
        INDEX,
    ],
)
def test_an_index_is_saved_as_plain_data(index):
    pickled = pickle.dumps(independent(Poisson(1.0), index))
    assert {name.split(".")[0] for name in modules_named(pickled)} == {
        "numpy",
        "sklcount",
    }
    assert_index_equal(pickle.loads(pickled).index, index, exact=True)
    assert pickle.loads(pickled).index.identical(index)


def test_an_unusual_index_is_saved_as_it_is():
    index = pd.bdate_range("2024-01-01", periods=9, freq="C", weekmask="Mon Wed")
    restored = pickle.loads(pickle.dumps(independent(Poisson(1.0), index)))
    assert restored.index.freq == index.freq


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_stored_forecasts_can_be_cut_and_summed(path):
    for name, (pickled, _) in read(path)[1].items():
        if name.startswith("forecast of") and "training" not in name:
            forecast = pickle.loads(pickled)
            assert_array_equal(forecast[[-1, 0]].cdf(K), forecast.cdf(K)[:, [-1, 0]])
            assert_allclose(forecast[[0, 0]].total().mean(), 2 * forecast.mean()[0])


def test_a_total_keeps_the_numbers_of_the_first_release():
    stored = read(stored_models.FOLDER / "format_1_more.pkl.gz")[1]
    old = pickle.loads(stored["forecast of a total"][0])
    new = pickle.loads(stored["forecast of zoned hours"][0]).total()
    levels = np.linspace(0.01, 0.99, 99)
    assert_array_equal(new.ppf(levels), old.ppf(levels))
    assert_allclose(new.cdf(old.ppf(levels)), old.cdf(old.ppf(levels)), rtol=1e-12)
    assert new.var() == pytest.approx(old.var(), rel=1e-12)
