"""The pool's recursions, against plain twins and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.special import softmax

from sklcount._automatic import kernels
from sklcount._automatic.kernels import Noise, Profile, Smoother
from sklcount._automatic.level import Level
from sklcount._automatic.level_fit import LevelObjective
from sklcount._automatic.members import LevelMember
from sklcount._automatic.pool import Weights
from sklcount._automatic.spectrum import Spectrum
from sklcount._forecasting import Randomness
from sklcount._inputs import Rows
from tests.series import simulate

LEVEL = Level(
    np.log([50.0]),
    Smoother(np.array([0.4, 0.5]), np.array([0.7, 0.1]), 1e-12),
    Noise(dispersion=0.002, excess=0.5),
    start=1.0,
)


def rows_of(counts, first=0):
    n = len(counts)
    steps = first + np.arange(n)
    return Rows(steps, np.array(counts, float), np.empty((n, 0)))


def test_the_level_is_a_weighted_sum_of_exponential_averages():
    counts = np.random.default_rng(0).poisson(80, 30)
    level = LEVEL.follow(LEVEL.blank(0), 31, rows_of(counts)).levels[-1]
    ages = np.arange(30)[::-1]
    weights = 0.4 * 0.7 * 0.3**ages + 0.5 * 0.1 * 0.9**ages
    assert level == pytest.approx(1 + weights @ (counts / 50 - 1), rel=1e-12)


def test_the_gradient_of_the_level_fit_matches_differences():
    X, y = simulate(60)
    exposure, steps = np.linspace(0.5, 2, 60), np.r_[0:30, 35:65]
    rows = Rows(steps, y.to_numpy(float), X.to_numpy(), exposure)
    objective = LevelObjective(rows, use_covariates=True)
    point = objective.centres + np.random.default_rng(0).normal(0, 0.3, 10)
    differences = approx_fprime(point, lambda x: objective(x)[0], 1e-7)
    assert_allclose(objective(point)[1], differences, atol=1e-6)


def test_a_forecast_has_the_moments_of_the_recursion_run_forward():
    generator, past = np.random.default_rng(0), rows_of([50, 60, 70, 75])
    member, future = LevelMember.start(LEVEL, "fitted", past), rows_of([np.nan] * 8, 4)
    averages, paths = np.tile(member.memory.averages, (40_000, 1)), []
    for _ in range(8):
        means = 50 * (1 + (averages - 1) @ [0.4, 0.5])
        size = 1 / (0.002 + 0.5 / means)
        paths.append(generator.negative_binomial(size, size / (size + means)))
        averages += [0.7, 0.1] * (paths[-1][:, None] / 50 - averages)
    law = member.predict(future, future.evidence())
    assert_allclose(law.moments()[0], np.mean(paths, axis=1), rtol=0.004)
    # The law takes earlier surprises to be as large as its own; here they are larger.
    assert_allclose(law.moments()[1], np.var(paths, axis=1), rtol=0.04)
    drawn = np.hstack(
        [counts for _, counts in law.paths(Randomness(40_000, generator))]
    )
    assert_allclose(np.corrcoef(drawn.T), np.corrcoef(paths), atol=0.03)


def test_a_profile_learns_the_factors_of_a_cycle():
    factors = np.array([0.5, 1.5, 1.0])
    level = replace(LEVEL, profile=Profile(3.0, stiffness=10.0))
    course = level.follow(level.blank(0), 303, rows_of(np.tile(50 * factors, 100)))
    assert_allclose((course.levels * course.factors)[-3:], factors, rtol=0.03)


def test_weights_follow_bayes_rule_and_no_member_dies():
    prior, scores = np.array([0.5, 0.3, 0.2]), np.array([[-3.0, -1.0, -np.inf]])
    posterior = softmax(np.log(prior) + scores[0])
    long_run = prior + kernels.LEARNING_RATE * (posterior - prior)
    fresh = long_run + kernels.STANDING * (prior - long_run)
    weights = Weights.blank(prior).after(scores)[0]
    assert_allclose(weights.current, posterior + kernels.SHARE * (fresh - posterior))
    least = Weights.blank(prior).after(np.tile(scores, (2000, 1)))[0].current[2]
    assert least == pytest.approx(kernels.SHARE * kernels.STANDING * prior[2])


def test_the_spectrum_of_dependent_noise_is_standard_exponential():
    spectrum = Spectrum(rows_of(simulate(4000, ar=[0.9], mean=50.0)[1]))
    gains = spectrum.gains(np.arange(20, 1980) / 4000)
    assert np.mean(gains > 1) == pytest.approx(np.exp(-1), abs=0.03)
    assert spectrum.peak_period() is None
