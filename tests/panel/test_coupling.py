"""Series that move together, against the process that made them; and series added later."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.base import clone

from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount.exceptions import FailedSeriesWarning
from sklcount.marginals import Poisson
from sklcount.panel import PerSeriesRegressor

MODEL = CountTimeSeriesRegressor("poisson")
DAYS = pd.date_range("2023-01-01", periods=360, name="day")
SHARE, AR = 0.4, 0.5
K = np.arange(150)[:, None]


def wide_counts(n_series=8, mean=30.0):
    """Latent AR(1) series whose innovations have the correlation `SHARE`."""
    noise = np.random.default_rng(0).normal(size=(len(DAYS), 1 + n_series))
    shocks = np.sqrt(SHARE) * noise[:, :1] + np.sqrt(1 - SHARE) * noise[:, 1:]
    latent = lfilter([np.sqrt(1 - AR**2)], [1, -AR], shocks, axis=0)
    counts = pd.DataFrame(Poisson(mean).from_latent(latent), DAYS, dtype=float)
    return counts.rename_axis(columns="shop")


def long(wide):
    rows = wide.melt(ignore_index=False).dropna().reset_index()
    return rows[["shop", "day"]].astype({"shop": int}), rows["value"]


def correlations(forecast):
    return np.corrcoef(forecast.sample(10_000).T)


def between_series(matrix):
    return matrix[~np.eye(len(matrix), dtype=bool)].mean()


def next_day(shops):
    return pd.DataFrame({"shop": shops, "day": DAYS[-1] + DAYS.freq})


@pytest.fixture(scope="module")
def panel():
    return PerSeriesRegressor(MODEL, "shop").fit(*long(wide_counts()))


def copied(panel):
    return pickle.loads(pickle.dumps(panel))


# Over seeds, an estimate of the share has a standard deviation of 0.03.
def test_paths_have_the_correlations_of_the_process(panel):
    found = correlations(panel.forecast(6)).reshape(8, 6, 8, 6)
    assert between_series(found[:, 0, :, 0]) == pytest.approx(SHARE, abs=0.08)
    assert between_series(found[:, 5, :, 5]) == pytest.approx(SHARE, abs=0.08)
    assert between_series(found[:, 4, :, 5]) == pytest.approx(SHARE * AR, abs=0.08)


def test_each_series_keeps_its_own_joint_law(panel):
    together, alone = panel.forecast(6), panel.estimators_[3].forecast(6)
    assert_array_equal(together[18:24].cdf(K), alone.cdf(K))
    counts = np.arange(100, 300)[:, None]
    totals = together.total("shop")[3]
    assert_allclose(totals.cdf(counts), alone.total().cdf(counts), atol=0.01)


def test_a_saved_panel_or_forecast_draws_the_same_paths(panel):
    paths = panel.forecast(3).sample(20)
    assert_array_equal(copied(panel).forecast(3).sample(20), paths)
    assert_array_equal(copied(panel.forecast(3)).sample(20), paths)


def test_ragged_series_are_joined_by_date():
    wide = wide_counts()
    for shop in wide:
        wide.iloc[: 11 * shop, shop] = wide.iloc[len(wide) - shop :, shop] = np.nan
    ragged = PerSeriesRegressor(MODEL, "shop").fit(*long(wide))
    found = correlations(ragged.forecast(next_day(range(8))))
    assert between_series(found) == pytest.approx(SHARE, abs=0.08)


def test_undated_series_are_joined_at_their_ends():
    wide = wide_counts()
    for shop in wide:
        wide.iloc[: 11 * shop, shop] = np.nan
    X, y = long(wide)
    undated = PerSeriesRegressor(MODEL, "shop").fit(X[["shop"]], y)
    undated.update(pd.DataFrame({"shop": [8] * 50}), y[:50].to_numpy())
    found = correlations(undated.forecast(1))
    assert between_series(found) == pytest.approx(SHARE, abs=0.08)
    assert found[8, :8].mean() == pytest.approx(SHARE, abs=0.08)


def test_a_failed_series_and_one_of_another_step_stay_independent():
    wide = wide_counts()
    wide.loc[DAYS.day_of_week != 2, 0], wide.iloc[0, 1] = np.nan, -1
    with pytest.warns(FailedSeriesWarning):
        mixed = PerSeriesRegressor(MODEL, "shop").fit(*long(wide))
    found = correlations(mixed.forecast(next_day(range(8))))
    assert np.abs(found[:2, 2:]).max() < 0.04
    assert between_series(found[2:, 2:]) == pytest.approx(SHARE, abs=0.08)
    assert mixed.forecast(next_day([0, 1])).total().var() > 0


def test_pools_of_models_are_joined_too():
    pools = PerSeriesRegressor(AutoCountRegressor(), "shop").fit(*long(wide_counts(5)))
    found = correlations(pools.forecast(3)).reshape(5, 3, 5, 3)
    assert between_series(found[:, 0, :, 0]) == pytest.approx(SHARE, abs=0.12)
    assert between_series(found[:, 2, :, 2]) == pytest.approx(SHARE, abs=0.12)


def test_update_fits_a_new_series_which_moves_with_the_others(panel):
    new = wide_counts().iloc[-60:, :1].rename(columns={0: -1})
    grown = copied(panel).update(*long(new))
    assert grown.series_.tolist() == [*range(8), -1]
    assert grown.summary().loc[-1, "n_rows"] == 60
    alone = clone(MODEL).fit(None, new[-1])
    assert_array_equal(grown.forecast(2)[-2:].cdf(K), alone.forecast(2).cdf(K))
    assert_array_equal(grown.forecast(2)[:-2].cdf(K), panel.forecast(2).cdf(K))
    assert correlations(grown.forecast(1))[8, :8].mean() == pytest.approx(
        SHARE, abs=0.08
    )


def test_one_update_takes_known_and_new_series_on_the_panels_grid(panel):
    days = DAYS[-1] + pd.to_timedelta([7, *range(1, 8, 2)], "D")
    rows = pd.DataFrame({"shop": [2, 8, 8, 8, 8], "day": days})
    grown = copied(panel).set_params(estimator__latent="wn")
    index = grown.update(rows, [31, 4, 0, 5, 3]).forecast(1).index
    assert (
        index[[2, 8]].get_level_values("day").tolist() == [DAYS[-1] + 8 * DAYS.freq] * 2
    )


def test_a_new_series_without_counts_falls_back_on_the_training_counts(panel):
    with pytest.warns(FailedSeriesWarning, match="1 series: 8") as caught:
        grown = copied(panel).update(next_day([8]), [np.nan])
    assert caught[0].filename == __file__
    assert grown.predict(1)[8] == pytest.approx(
        wide_counts().to_numpy().mean(), abs=0.01
    )


@pytest.mark.parametrize(
    ("shops", "counts", "message"),
    [([2, 8], [30, -1], "fit failed for 1"), (["2"], [30], "though it saw 2")],
)
def test_an_update_that_raises_adds_and_changes_nothing(panel, shops, counts, message):
    strict = copied(panel).set_params(on_error="raise")
    with pytest.raises(ValueError, match=message):
        strict.update(next_day(shops), counts)
    assert_array_equal(strict.predict(2), panel.predict(2))
