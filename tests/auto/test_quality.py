"""What the pool chooses and how well it forecasts, where the truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.parameter_uncertainty import trial
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount.diagnostics import pit_histogram
from tests.series import simulate

STEPS = np.arange(400)


def poisson(means):
    return np.random.default_rng(0).poisson(means)


def test_it_costs_little_and_is_calibrated_when_one_model_is_true():
    X, y = simulate(1400, ar=[0.3, 0.5])
    model = AutoCountRegressor().fit(X[:400], y[:400])
    true = CountTimeSeriesRegressor("negbin", "ar", 2).fit(X[:400], y[:400])
    assert model.candidates_["order"][0] == (2, 0)
    assert model.seasons_ == []
    assert model.score(X[400:], y[400:]) > true.score(X[400:], y[400:]) - 0.02
    shares = pit_histogram(model, X[400:], y[400:], n_bins=5)["share"]
    assert_allclose(shares, 0.2, atol=0.04)  # three standard errors


@pytest.mark.parametrize(
    ("means", "most_lost"),
    [
        (np.where(STEPS < 330, 4, 40), 0.4),
        (np.where(STEPS < 330, 40, 4), 0.4),
        (np.exp(1 + STEPS / 100), 0.3),
        (3 + 300 * np.exp(-np.abs(STEPS - 350) / 3), 0.6),
    ],
    ids=["shift up", "shift down", "growth", "outbreak"],
)
def test_it_stays_near_one_who_knows_the_mean(means, most_lost):
    y = poisson(means)
    best = stats.poisson.logpmf(y, means)[300:].mean()
    model = AutoCountRegressor().fit(None, y[:300])
    assert model.score(None, y[300:]) > best - most_lost


def test_a_shift_that_has_lasted_is_carried_far_ahead_and_one_odd_count_is_not():
    y = poisson(np.where(STEPS < 380, 4, 40))
    shifted = AutoCountRegressor().fit(None, y[:300]).update(None, y[300:])
    assert_allclose(shifted.predict(100), 40, rtol=0.15)
    odd = AutoCountRegressor().fit(None, y[:300]).update(None, [40])
    assert odd.predict(20)[-1] < 6


def test_intervals_from_24_counts_allow_for_the_error_of_the_estimates():
    """Taken as known, they cover 80% of rows and 72% of totals."""
    trials = pd.DataFrame([trial(24, seed, "automatic") for seed in range(80)]).mean()
    assert 0.84 < trials["rows"] < 0.94  # the standard errors are 0.015 and 0.035
    assert trials["total"] > 0.78


def test_hourly_errors_keep_their_shape_in_quantiles_and_paths():
    """One day in five is rained off, but never before noon."""
    generator, hours = (
        np.random.default_rng(0),
        pd.date_range("2024", periods=1680, freq="h"),
    )
    is_wet = np.repeat(generator.random(70) < 0.2, 24) & (hours.hour >= 12)
    means = (300 + 200 * np.sin(hours.hour / 24 * 2 * np.pi)) * np.where(is_wet, 0.4, 1)
    forecast = (
        AutoCountRegressor().fit(None, pd.Series(poisson(means), hours)).forecast(96)
    )
    low, median, high = forecast.ppf(np.array([[0.08], [0.5], [0.8]]))[:, [78, 90]]
    assert_allclose(median, [500, 97], rtol=0.08)
    assert low[0] > 430 and low[1] < 60 and high[1] < 125
    paths = forecast.sample(2000, random_state=0)[:, [78, 90]]
    assert_allclose(
        (paths <= median).mean(axis=0), forecast[[78, 90]].cdf(median), atol=0.035
    )


def test_successes_follow_a_shift_too():
    y = np.random.default_rng(0).binomial(50, np.where(STEPS < 380, 0.2, 0.9))
    model = AutoCountRegressor(trials=50).fit(None, y[:300]).update(None, y[300:])
    assert_allclose(model.predict(3), 45, rtol=0.06)


@pytest.mark.parametrize(
    ("period", "frequency"), [(7, "D"), (12, "MS"), (24, "h"), (12, None), (13, None)]
)
def test_it_finds_a_season(period, frequency):
    means = 20 * np.exp(0.6 * np.sin(2 * np.pi * STEPS / period))
    y = pd.Series(poisson(means[:300]))
    if frequency:
        y.index = pd.date_range("2000", periods=300, freq=frequency)
    model = AutoCountRegressor().fit(None, y)
    assert model.seasons_ == [(period, 1)]
    assert_allclose(model.predict(30), means[300:330], rtol=0.15)


def test_it_learns_a_dip_too_sharp_for_sines():
    means = np.where(np.arange(572) % 52 == 51, 10, 50)
    model = AutoCountRegressor().fit(None, poisson(means[:520]))
    assert model.predict(52)[-1] < 20
    assert "a cycle of 52 steps" in model.summary()


@pytest.mark.parametrize(
    ("marginal", "y"),
    [
        ("genpoisson", np.random.default_rng(0).binomial(12, 0.7, 300)),
        ("zinb", poisson(8 * (np.random.default_rng(1).random(300) < 0.6))),
    ],
)
def test_it_finds_a_marginal(marginal, y):
    model = AutoCountRegressor().fit(None, y)
    assert model.weights_.idxmax().startswith(marginal)
    assert model.forecast(1).var() == pytest.approx(y.var(), rel=0.3)
