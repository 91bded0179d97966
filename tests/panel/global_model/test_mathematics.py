"""The parts of the global model, against independent answers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import approx_fprime

from sklcount.marginals import NegativeBinomialMixture
from sklcount.panel._global.baselines import cycles, seasons, smoothing, trends
from sklcount.panel._global.baselines.effects import Effects
from sklcount.panel._global.history import Window
from sklcount.panel._global.learning import mixture, network
from sklcount.panel._global.learning.examples import Examples
from sklcount.panel._global.learning.features import Description
from sklcount.panel._global.learning.shocks import shocks_in

MEANS, VARIANCES = np.array([0.05, 3.0, 40.0, 900.0]), np.array([30.0, 0.6, 0.1, 0.01])
COUNTS = np.array([0.0, 7.0, 31.0, 1_100.0])
OUTPUTS = np.random.default_rng(0).normal(0, 0.5, (4, mixture.N_OUTPUTS))


def by_scipy(parts, method, counts):
    sizes = 1 / parts.dispersions
    law = stats.nbinom(sizes, sizes / (sizes + parts.means))
    return np.sum(parts.weights * getattr(law, method)(counts[..., None, :]), axis=-2)


def window(counts, covariates=()):
    counts = np.asarray(counts, np.float32)
    covariates = np.array(covariates, np.float32).reshape(
        len(covariates), *counts.shape
    )
    return Window(counts, np.ones_like(counts), covariates)


def test_the_mixture_is_scipys():
    parts = mixture.components_of(OUTPUTS, MEANS, VARIANCES)
    law, grid = NegativeBinomialMixture(*np.log(parts)), np.arange(6_000.0)[:, None]
    pmf, cdf = by_scipy(parts, "pmf", grid), by_scipy(parts, "cdf", grid)
    exact = np.log(by_scipy(parts, "pmf", COUNTS))
    assert_allclose(mixture.log_probabilities(parts, COUNTS)[0], exact, rtol=1e-10)
    assert_allclose(law.logpmf(COUNTS), exact, rtol=1e-10)
    assert_allclose(law.sf(3 * COUNTS), by_scipy(parts, "sf", 3 * COUNTS), rtol=1e-9)
    assert_allclose(stats.norm.cdf(law.threshold_table(50)), cdf[:50].T, rtol=1e-8)
    assert_allclose(law.mean(), np.sum(grid * pmf, axis=0))
    assert_allclose(law.var(), np.sum((grid - law.mean()) ** 2 * pmf, axis=0))
    for level in (0.01, 0.5, 0.999):
        assert_array_equal(law.ppf(level), np.sum(cdf < level, axis=0))


def test_the_gradient_through_the_network_is_that_of_the_likelihood():
    generator = np.random.default_rng(1)
    inputs = generator.normal(size=(4, 3))
    weights = generator.normal(0, 0.1, len(network._initial_weights(3, generator)))
    directions = generator.normal(size=(len(weights), 6))

    def log_likelihood(steps):
        outputs = network.Layers.views(weights + directions @ steps, 3).forward(inputs)[
            2
        ]
        parts = mixture.components_of(outputs, MEANS, VARIANCES)
        return np.log(by_scipy(parts, "pmf", COUNTS)).sum()

    layers = network.Layers.views(weights, 3)
    *hidden, outputs = layers.forward(inputs)
    slopes = mixture.gradient(outputs, MEANS, VARIANCES, COUNTS)
    gradient = layers.backward(inputs, *hidden, slopes) @ directions
    assert_allclose(
        gradient, approx_fprime(np.zeros(6), log_likelihood, 1e-7), rtol=1e-4
    )


def test_levels_are_exponential_means_that_skip_gaps():
    counts = pd.Series(
        np.random.default_rng(2).poisson(np.linspace(500, 900, 80)), dtype=float
    )
    counts[[10, 11, 76]] = np.nan
    columns = (
        np.array(c, np.float32)[:, None] for c in (counts.fillna(0), counts.notna())
    )
    levels = smoothing.levels_of(*columns, np.ones(1)).by_gain[:, 0]
    exact = [counts.ewm(alpha=gain).mean().iloc[-1] for gain in smoothing.GAINS]
    assert_allclose(levels, exact, rtol=1e-4)


def test_a_profile_is_kept_if_it_repeats_and_dropped_if_it_is_noise():
    generator, positions = np.random.default_rng(3), np.arange(280) % 7
    factors = np.array([0.5, 1.0, 1.0, 0.8, 1.2, 1.0, 1.5])
    means = 30 * np.c_[np.tile(factors[positions, None], 20), np.ones((280, 20))]
    counts = window(generator.poisson(means))
    cycle = seasons.SeasonalCycle("steps", 7, 7, 26)
    profile = seasons.profile_of(counts.counts, counts.exposure, cycle, positions)
    # The standard errors are 0.01 and, for one series' raw factor, 0.03.
    assert_allclose(np.exp(profile.shrunk[:, :20]).mean(axis=1), factors, atol=0.035)
    assert profile.shrunk[:, 20:].std() < 0.5 * profile.raw[:, 20:].std()


@pytest.mark.parametrize("period", [4, 7, 13, 52, None])
def test_the_period_of_undated_steps_is_found(period):
    generator = np.random.default_rng(4)
    factors = generator.lognormal(0, 0.3, period or 1)
    counts = generator.poisson(3 * np.resize(factors, 210)[:, None], (210, 30))
    found = cycles.detected_cycles(window(counts))
    assert {cycle.length for cycle in found} == ({period} if period else set())


def test_a_week_of_hours_is_found_with_its_day():
    generator, hours = np.random.default_rng(4), np.arange(700)
    means = np.resize(generator.lognormal(2, 0.7, 24), 700) * np.where(
        hours % 168 < 48, 2, 1
    )
    found = cycles.detected_cycles(window(generator.poisson(means[:, None], (700, 3))))
    assert [cycle.length for cycle in found] == [24, 168]


def test_a_trend_is_kept_while_it_is_steady():
    steps = np.arange(64)
    logs = np.c_[0.02 * steps, -0.02 * steps, 0.02 * steps.clip(0, 36), steps > 50]
    counts = window(np.random.default_rng(7).poisson(1e4 * np.exp(logs)))
    slopes = trends.trend_of(counts.counts, counts.exposure).slopes
    assert_allclose(slopes, [0.02, -0.02, 0, 0], atol=1e-3)


def test_a_level_that_wanders_is_read_from_later_counts():
    counts = window(np.repeat([[10, 10], [20, 20]], [57, 3], axis=0))
    levels = smoothing.levels_of(counts.counts, counts.exposure, np.ones(2))
    steady, wandering = levels.blend(np.array([0.0, 5.0]))
    assert steady < 15 and wandering > 17


def test_slopes_come_from_changes_within_series():
    generator = np.random.default_rng(5)
    usual, own = generator.normal(size=(2, 200))
    changes, idle = generator.normal(size=(2, 300, 200))
    # Across series the covariate goes with larger counts, and within one with smaller.
    counts = generator.poisson(np.exp(2 + usual + (0.1 * own - 0.3) * changes))
    effects = Effects.learn(window(counts, [usual + changes, idle]))
    assert_allclose(effects.slopes / effects.scales, [-0.3, 0.0], atol=0.03)
    assert_allclose(np.sqrt(effects.variances), [0.1, 0.0], atol=0.025)


def test_extra_weekdays_are_counted():
    months = pd.DatetimeIndex(["2024-06-30", "2024-07-01"])
    assert_allclose(cycles.extra_weekdays(months), [20 - 150 / 7, 23 - 155 / 7])


def test_the_shocks_of_a_short_history_are_taken_out():
    generator, n_series = np.random.default_rng(6), 500
    shocks = np.repeat([0.2, -0.2, 0.1, -0.1], n_series)
    steps, ones = np.arange(4).repeat(n_series), np.ones(4 * n_series)
    description = Description(np.empty((len(ones), 0)), 100 * ones, 0.01 * ones)
    counts = generator.poisson(100 * np.exp(shocks)).astype(float)
    found = shocks_in(Examples(description, counts, steps, steps, ones))
    assert_allclose(found.centres, shocks, atol=0.03)
    assert_allclose(found.scales, shocks, atol=0.03)
