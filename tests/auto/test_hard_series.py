import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklcount import AutoCountRegressor
from sklcount.exceptions import DegenerateSeriesWarning, ExtrapolationWarning
from tests.series import simulate


def poisson(mean, n=80):
    return np.random.default_rng(0).poisson(mean, n).astype(float)


def with_count(y, position, count):
    y[position] = count
    return y


HARD = {
    "two counts": [1, 4],
    "five counts": [0, 3, 1, 0, 7],
    "outlier first": with_count(poisson(2), 0, 1000),
    "outlier inside": with_count(poisson(2), 40, 1000),
    "outlier last": with_count(poisson(2), -1, 1000),
    "one zero": with_count(poisson(1000), 40, 0),
    "a million": poisson(1e6),
    "steady rise": np.arange(80),
    "alternating": [0, 9] * 40,
    "died": np.r_[poisson(50, 30), np.zeros(200)],
    "born": np.r_[np.zeros(200), poisson(50, 10)],
    "long gap": with_count(poisson(5, 400), slice(30, 370), np.nan),
}


@pytest.mark.parametrize("name", HARD)
def test_every_prediction_is_finite(name):
    model = AutoCountRegressor().fit(None, HARD[name])
    assert np.isfinite(model.forecast(3).to_frame()).all(axis=None)
    assert np.isfinite(model.score_samples(None, [0, 10**7, 0, 3])).all()
    assert model.predict(1) <= 1.5 * np.nanmax(HARD[name])


@pytest.mark.parametrize(
    ("y", "mean"), [([0] * 50, 0), ([0] * 49 + [3], 0), ([7] * 50, 7)]
)
def test_a_dead_series_warns_once_and_can_wake(y, mean):
    with pytest.warns(DegenerateSeriesWarning) as caught:
        model = AutoCountRegressor().fit(None, y)
    assert len(caught) == 1
    assert model.predict(5)[-1] == pytest.approx(mean, abs=1)
    assert model.predict_proba(1).sum() == pytest.approx(1)
    assert 20 < model.update(None, [30, 28, 33, 29]).predict(1) < 40


def test_absent_dates_and_missing_counts_are_alike():
    X, y = simulate(110)
    is_seen = ~np.isin(np.arange(100), range(40, 50))
    absent = AutoCountRegressor().fit(X[:100][is_seen], y[:100][is_seen])
    missing = AutoCountRegressor().fit(X[:100], y[:100].where(is_seen))
    assert_array_equal(absent.predict(X[100:]), missing.predict(X[100:]))


def test_exposure_scales_the_forecast_and_a_closed_shop_sells_nothing():
    generator = np.random.default_rng(0)
    hours = pd.DataFrame({"hours": generator.choice([0.0, 4.0, 12.0], 200)})
    model = AutoCountRegressor(exposure="hours")
    model.fit(hours, generator.poisson(2 * hours["hours"]))
    means = model.predict(pd.DataFrame({"hours": [0.0, 4.0, 100.0]}))
    assert_allclose(means, [0, 8, 200], rtol=0.1)


def test_successes_never_exceed_the_trials():
    y = np.random.default_rng(0).binomial(8, 0.7, 150)
    forecast = AutoCountRegressor(trials=8).fit(None, y).forecast(3)
    assert_array_equal(forecast.sf(8), 0)
    assert_allclose(forecast.mean(), 5.6, rtol=0.06)


def test_more_columns_than_rows_are_held_by_their_prior():
    X = np.random.default_rng(0).normal(size=(13, 30))
    model = AutoCountRegressor().fit(X[:10], poisson(5, 10))
    with pytest.warns(ExtrapolationWarning):
        assert_allclose(model.predict(X[10:]), 5, rtol=0.6)


@pytest.mark.parametrize(
    ("arguments", "y", "message"),
    [
        ({}, [3], "at least 2"),
        ({}, [3, -1, 2], "negative"),
        ({}, [3, 2.5, 2], "fractional"),
        ({"trials": 2}, [1, 3, 2], "trials"),
        ({"trials": 5, "exposure": 0}, [1, 3, 2], "one of the two"),
    ],
)
def test_bad_input_is_named_and_leaves_the_model_unfitted(arguments, y, message):
    model = AutoCountRegressor(**arguments)
    with pytest.raises(ValueError, match=message):
        model.fit(None, y)
    assert vars(model) == vars(AutoCountRegressor(**arguments))


def epidemics(seed):
    """Eight years of weeks. A late year has an early epidemic, ten times as big."""
    random = np.random.default_rng(seed)
    peaks = 52 * np.arange(8) + 26 + random.normal(0, 3, 8)
    heights, odd = random.lognormal(5.5, 0.8, 8), random.integers(6, 8)
    peaks[odd] -= random.uniform(10, 20)
    heights[odd] *= 10
    shapes = np.exp(-np.abs(np.arange(416)[:, None] - peaks) / 2.5)
    return random.poisson(0.3 + shapes @ heights)


@pytest.mark.parametrize("seed", [1, 6, 7])
def test_an_epidemic_out_of_season_is_not_multiplied_by_the_season(seed):
    """Without the headroom, these means reach 11 to 13 times the largest count."""
    y = epidemics(seed)
    forecast = AutoCountRegressor().fit(None, y[: y.argmax() + 1]).forecast(26)
    means = forecast.mean()
    assert means.max() < 2.2 * y.max()
    paths = forecast.sample(1000, random_state=0)
    assert paths.sum(axis=1).mean() == pytest.approx(means.sum(), rel=0.15)


@pytest.mark.parametrize("seed", [2, 8, 9])
def test_a_year_after_epidemics_is_like_the_years_before(seed):
    """With a free dispersion, these means reach 0.35 to 0.85 of the largest count."""
    y = epidemics(seed)
    assert AutoCountRegressor().fit(None, y).predict(52).max() < 0.2 * y.max()
