"""Seasons and covariates: the priors, the calendar, and series that once broke them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar

from benchmarks import hard_forecasts
from sklcount import AutoCountRegressor
from sklcount._automatic.baseline.priors import EffectPrior, Solution
from sklcount._automatic.baseline.spectrum import Spectrum
from sklcount._inputs import Rows
from sklcount.exceptions import ExtrapolationWarning
from tests.series import simulate


def poisson(means, index=None):
    return pd.Series(np.random.default_rng(0).poisson(means), index)


@pytest.mark.parametrize("case", hard_forecasts.CASES)
def test_a_hard_series(case):
    """`python -m benchmarks.hard_forecasts cases` runs 20 seeds."""
    assert [f for f in case(np.random.default_rng(0)) if not f.holds] == []


@pytest.mark.parametrize("seed", range(30))
def test_no_mean_is_far_above_the_largest_count(seed):
    y = hard_forecasts.awkward_series(np.random.default_rng(seed), longest=300)
    assert hard_forecasts.largest_mean_ratio(y, 60) <= hard_forecasts.BOUND


def test_the_solution_is_the_dense_posterior_and_refines_to_the_likeliest_prior():
    generator = np.random.default_rng(0)
    design, shape = generator.normal(size=(30, 6)), 0.8 ** np.abs(np.r_[:6] - np.c_[:6])
    responses = design @ np.linspace(1, 2, 6) + generator.normal(size=30)
    gram, scores = design.T @ design, design.T @ responses

    def gain(variance):
        law = stats.multivariate_normal(
            cov=np.eye(30) + variance * design @ shape @ design.T
        )
        return law.logpdf(responses) - stats.norm.logpdf(responses).sum()

    prior = EffectPrior(
        np.array([np.eye(6), shape]), np.array([1e-14, 0.2]), np.ones(6), 0, 1e-9
    )
    solution = Solution([prior], gram, scores)
    covariance = np.linalg.inv(gram + np.linalg.inv(0.2 * shape))
    assert_allclose(solution.covariance(), covariance, atol=1e-12)
    assert_allclose(solution.effects, covariance @ scores)
    assert solution.gain() == pytest.approx(gain(0.2))
    for _ in range(10):
        prior = Solution([prior], gram, scores).refined_priors()[0]
    best = minimize_scalar(lambda v: -gain(v), bounds=(0.01, 20), method="bounded").x
    assert prior.variances[1] == pytest.approx(best, rel=1e-4)


def test_a_training_row_is_not_forecast_from_its_own_count():
    X = pd.DataFrame({"strike": np.arange(100) == 50})
    y = poisson(np.where(X["strike"], 60, 20))
    model = AutoCountRegressor().fit(X, y)
    assert model.fitted_values_[50] == pytest.approx(20, rel=0.15)
    assert model.predict(pd.DataFrame({"strike": [True]}))[0] > 40


@pytest.mark.parametrize(
    ("times", "is_peak", "period"),
    [
        (pd.date_range("2000", periods=44, freq="QS"), lambda t: t.quarter == 3, 4),
        (pd.period_range("2000", periods=72, freq="M"), lambda t: t.month == 2, 12),
        (pd.bdate_range("2024", periods=100), lambda t: t.day_of_week == 2, 5),
        (pd.date_range("2024", periods=400), lambda t: t.day == 1, 30.44),
        (pd.date_range("2024", periods=1500, freq="15min"), lambda t: t.hour == 9, 96),
        (
            pd.date_range("2019", periods=1461),
            lambda t: t.strftime("%m%d") == "1224",
            365.25,
        ),
    ],
    ids=["quarters", "periods", "working days", "payday", "quarter hours", "leap year"],
)
def test_a_peak_keeps_its_place_in_the_calendar(times, is_peak, period):
    means, n = np.where(is_peak(times), 90, 15), len(times) * 3 // 4
    model = AutoCountRegressor().fit(None, poisson(means, times)[:n])
    assert period in dict(model.seasons_)
    assert_allclose(model.predict(len(times) - n), means[n:], rtol=0.3)


def test_one_odd_day_does_not_become_a_season():
    days = pd.date_range("2021", periods=1095)
    y = poisson(20 + 8 * np.sin(2 * np.pi * days.day_of_year / 365), days)
    y["2022-03-10"] = 600
    assert AutoCountRegressor().fit(None, y).predict(366).max() < 50


def test_successes_have_seasons_and_covariates_too():
    X, _ = simulate(214)
    logits = 2 + 1.5 * (X.index.day_of_week == 5) - 0.5 * X["price"]
    y = np.random.default_rng(0).binomial(200, stats.logistic.cdf(logits))
    means = AutoCountRegressor(trials=200).fit(X[:200], y[:200]).predict(X[200:])
    assert_allclose(200 - means, 200 * stats.logistic.sf(logits[200:]), rtol=0.15)


def test_only_a_time_that_training_passed_by_is_warned_of():
    days = pd.date_range("2024", periods=100)
    y = poisson(np.full(100, 5), days).astype(float)
    AutoCountRegressor().fit(None, y.mask(days.month == 2)).predict(400)
    model = AutoCountRegressor().fit(None, y.mask(days.day_of_week == 6)[:16])
    with pytest.warns(ExtrapolationWarning, match="row 4 .*day of the week, Sunday"):
        model.predict(7)


def test_the_spectrum_of_dependent_noise_is_standard_exponential():
    counts = simulate(4000, ar=[0.9], mean=50.0)[1].to_numpy(float)
    spectrum = Spectrum(Rows(np.arange(4000), counts, np.empty((4000, 0))))
    gains = spectrum.gains(np.arange(20, 1980) / 4000)
    assert np.mean(gains > 1) == pytest.approx(np.exp(-1), abs=0.03)
    assert spectrum.peak_period() is None
