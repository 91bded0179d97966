"""Forecasts of simulated panels, beside their true means."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklcount.exceptions import TimeAxisWarning
from sklcount.panel import PanelCountRegressor
from tests.panel.global_model.shop import PROMOTION_RATIO, long_frame, make_shop

DAYS = pd.date_range("2024-01-01", periods=12)


def log_error(predictions, means):
    return np.sqrt(np.mean(np.log(predictions / means) ** 2))


def test_the_score_is_near_that_of_the_true_law(model, later):
    best = stats.nbinom(8, 8 / (8 + later.means)).logpmf(later.y).mean()
    assert model.forecast(later.X).logpmf(later.y).mean() > best - 0.04
    assert log_error(model.predict(later.X), later.means) < 0.13


def test_a_leap_moves_the_forecast_though_training_had_none(model, later):
    first, last = later.split(1)
    before = model.predict(last.X).sum()
    assert model.update(first.X, 3 * first.y).predict(last.X).sum() > 1.4 * before


def test_a_promotion_has_its_true_effect(model, later):
    on, off = (model.predict(later.X.assign(promo=promo)) for promo in (1, 0))
    assert np.median(on / off) == pytest.approx(PROMOTION_RATIO, rel=0.07)
    assert (model.attribute_names_, model.covariate_names_) == (
        ["department"],
        ["promo"],
    )


def test_a_series_with_no_counts_gets_the_level_and_season_of_its_kind(model, later):
    new = later.take(later.X["product"] < "p02").X
    new = new.assign(product="new " + new["product"], promo=0)
    forecast = model.forecast(new)
    drinks, tools = forecast.mean().reshape(2, 7)
    assert_allclose(drinks, 21 * np.array([1, 1, 1, 1, 1, 2, 2]), rtol=0.25)
    assert_allclose(tools, 2.1 * np.array([1, 1, 1, 1, 1, 0.5, 0.5]), rtol=0.25)
    assert len(model.series_) == 40


def test_update_takes_a_new_series_and_moves_no_other(model, later):
    before = model.predict(later.X)
    days = later.X["day"].min() + pd.to_timedelta(np.arange(-4, 1), "D")
    new = pd.DataFrame({"product": "a", "day": days, "department": "toys", "promo": 0})
    model.update(new[:4], [95, 110, 100, 105])
    # Two of the days are a weekend, so the panel's season implies about 73 on Monday.
    assert 50 < model.predict(new[4:])[0] < 110
    assert_allclose(model.predict(later.X), before, rtol=1e-5)
    assert model.summary().iloc[0, :4].tolist() == ["new", 4, 102.5, days[3]]


def test_series_that_move_together_have_a_wider_total():
    generator = np.random.default_rng(0)
    counts = generator.poisson(20 * generator.lognormal(0, 0.3, 60), (25, 60))
    X, y = long_frame(counts, pd.date_range("2024-01-01", periods=60))
    total = PanelCountRegressor("id", horizon=2).fit(X, y).forecast(1).total()
    # Independent series would give 40.
    assert total.std()[0] == pytest.approx(counts.sum(axis=0).std(), rel=0.3)


def test_ragged_late_and_silent_series():
    counts = np.random.default_rng(1).poisson(10, (5, 12)).astype(float)
    counts[0], counts[1], counts[2, :10], counts[3, 4:] = 0, np.nan, np.nan, np.nan
    X, y = long_frame(counts, DAYS)
    is_kept = ~np.isnan(y) | (X["id"] == 1)
    forecast = PanelCountRegressor("id").fit(X[is_kept], y[is_kept]).forecast(1)
    assert forecast.index.tolist() == [
        (j, pd.Timestamp("2024-01-13")) for j in range(5)
    ]
    assert 0 < forecast.mean()[0] < 0.3
    assert_allclose(forecast.mean()[2:], np.nanmean(counts[2:], axis=1), rtol=0.2)
    assert forecast.std()[1] > 2 * forecast.std()[4]


@pytest.mark.parametrize("counts", [[0], [7], [0] * 9, [5] * 9, [10**12, 2 * 10**12]])
def test_a_single_short_series_gets_a_sound_forecast(counts):
    model = PanelCountRegressor("id").fit(
        pd.DataFrame({"id": [1] * len(counts)}), counts
    )
    low, high = model.forecast(400).interval(0.98)
    assert np.all(
        (low <= min(counts)) & (max(counts) <= high) & (high < 20 * max(counts) + 9)
    )


def test_steady_growth_is_carried_on():
    means = 100 * 1.04 ** np.arange(42) * np.array([[1], [3], [9]])
    counts = np.random.default_rng(5).poisson(means[:, :36])
    X, y = long_frame(counts, pd.date_range("2020-01-01", periods=36, freq="MS"))
    # A level alone would be 0.3 too low.
    assert (
        log_error(PanelCountRegressor("id").fit(X, y).predict(6), means[:, 36:].ravel())
        < 0.08
    )


def test_one_sharp_month_a_year():
    means = np.where(np.arange(36) % 12 == 3, 100, 1)
    counts = np.random.default_rng(6).poisson(means, (1, 36))
    X, y = long_frame(counts, pd.date_range("2020-01-01", periods=36, freq="MS"))
    predictions = PanelCountRegressor("id").fit(X, y).predict(12)
    assert predictions[3] == pytest.approx(100, rel=0.2)
    assert np.delete(predictions, 3).max() < 3


def test_a_mistyped_count_moves_no_other_series():
    counts = np.random.default_rng(7).poisson(5, (4, 35))
    counts[0, 20] = 10**6
    X, y = long_frame(counts, pd.date_range("2024-01-01", periods=35))
    own, *others = PanelCountRegressor("id").fit(X, y).predict(7).reshape(4, 7)
    assert own.max() < 40 and log_error(np.array(others), 5) < 0.3


def test_large_counts_are_kept_exactly():
    model = PanelCountRegressor("id").fit(pd.DataFrame({"id": [1]}), [3])
    model.update(pd.DataFrame({"id": [1]}), [2**24 + 1])
    assert model.known_counts(1).tolist() == [3, 2**24 + 1]


def test_exposure_scales_the_mean():
    generator = np.random.default_rng(2)
    sizes = generator.uniform(1e4, 1e5, (4, 12)) * (np.arange(12) != 5)
    X, y = long_frame(generator.poisson(1e-3 * sizes), DAYS)
    model = PanelCountRegressor("id", exposure="size").fit(
        X.assign(size=sizes.ravel()), y
    )
    rows = pd.DataFrame(
        {"id": [0, 1, 2, 9], "time": "2024-01-13", "size": [1e4, 1e6, 0, 1e5]}
    )
    assert_allclose(model.predict(rows)[:3], [10, 1_000, 0], rtol=0.15)
    assert 70 < model.predict(rows)[3] < 170


def test_absent_rows_can_be_zeros():
    counts = np.random.default_rng(3).poisson(0.7, (6, 12))
    counts[:, 0] = counts[0, [8, -1]] = 1
    X, y = long_frame(counts, DAYS)
    is_early, model = X["time"] <= DAYS[8], PanelCountRegressor("id", absent="zero")

    def forecast(is_kept):
        model.fit(X[is_kept & is_early], y[is_kept & is_early])
        return model.update(X[is_kept & ~is_early], y[is_kept & ~is_early]).predict(2)

    assert_array_equal(forecast(y > 0), forecast(y >= 0))
    with pytest.raises(ValueError, match="absent='zero' adds a row at"):
        model.fit(X.assign(price=np.arange(len(X)))[y > 0], y[y > 0])
    with pytest.warns(TimeAxisWarning, match="absent='zero'"):
        PanelCountRegressor("id").fit(X[y > 0], y[y > 0])


@pytest.mark.parametrize(
    ("freq", "period", "n_steps"),
    [
        ("h", 24, 72),
        ("B", 5, 30),
        ("MS", 12, 48),
        ("QE", 4, 24),
        ("YS", 1, 12),
        (None, 6, 36),
    ],
)
def test_the_season_of_each_kind_of_step_is_followed(freq, period, n_steps):
    generator = np.random.default_rng(4)
    means = 200 * generator.lognormal(0, 0.5, period)
    counts = generator.poisson(np.resize(means, n_steps), (2, n_steps))
    X, y = long_frame(counts, pd.date_range("2001-01-01", periods=n_steps, freq=freq))
    model = PanelCountRegressor("id").fit(X if freq else X[["id"]], y)
    assert log_error(model.predict(period), np.tile(means, 2)) < 0.08


def test_a_covariate_of_categories_or_with_missing_values():
    X, y, _ = make_shop(4, 28)
    X["event"] = pd.Categorical(np.where(X.pop("promo") == 1, "fair", None))
    is_listed = X.index % 35 >= 8
    X["price"] = np.where(is_listed, 2.0, np.nan)
    model = PanelCountRegressor("product").fit(X, y * is_listed)
    row = X[:1].assign(day=X["day"].max() + pd.Timedelta(days=1), event=None, price=2.0)
    plain, fair = model.predict(row)[0], model.predict(row.assign(event="fair"))[0]
    assert fair / plain == pytest.approx(PROMOTION_RATIO, rel=0.3)
    assert model.predict(row.assign(price=np.nan))[0] < 0.2 * plain
