"""The level's filters and the weights, against dense twins and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, softmax

from sklcount._automatic import kernels
from sklcount._automatic.level.calibration import Errors, ErrorShapes
from sklcount._automatic.level.fit import fit_dynamics
from sklcount._automatic.level.kernels import (
    Dynamics,
    apply_precision,
    kalman_gains,
    precision_diagonal,
)
from sklcount._automatic.level.member import Level, LevelMember, first_state
from sklcount._automatic.weights import Tilts, Weights
from sklcount._forecasting import Forecast, LatentLaw
from sklcount._inputs import Rows
from sklcount.marginals import NegativeBinomial

DYNAMICS = Dynamics(0.001, 0.5, 0.002, 2.0, 0.003, 15.0, 0.0002)
STEPS = np.array([0, 1, 2, 5, 6, 20, 21, 22, 24, 25, 26, 30])


def rows_of(steps, counts, baseline, trials=None):
    covariates = np.tile([baseline, 0.0, 0.0], (len(steps), 1))
    trials = None if trials is None else np.full(len(steps), float(trials))
    return Rows(steps, np.zeros(len(steps)) + counts, covariates, trials=trials)


def level_covariance(steps, dynamics=DYNAMICS):
    apart = np.abs(np.subtract.outer(steps, steps))
    return (
        dynamics.fast_variance * np.exp(-apart / dynamics.fast_time)
        + dynamics.slow_variance * np.exp(-apart / dynamics.slow_time)
        + dynamics.walk_variance * np.minimum.outer(steps, steps)
        + 0.3
    )


def test_the_kalman_filter_inverts_the_dense_covariance():
    noises, filtered = np.linspace(0.001, 0.1, 12), np.empty((12, 3, 3))
    state = first_state(DYNAMICS, rows_of(STEPS, 0, 0.0))
    kalman_gains(np.diff(STEPS, prepend=0), noises, DYNAMICS, state, filtered)
    inverse, found = (
        np.linalg.inv(level_covariance(STEPS) + np.diag(noises)),
        np.eye(12),
    )
    apply_precision(filtered, found)
    assert_allclose(found, inverse, atol=1e-9)
    assert_allclose(precision_diagonal(filtered), inverse.diagonal(), rtol=1e-10)


@pytest.mark.parametrize("trials", [None, 2000])
def test_large_counts_are_forecast_and_drawn_as_by_a_gaussian_process(trials):
    logs, past, later = (
        np.random.default_rng(0).normal(0, 0.04, 8),
        slice(8),
        slice(8, 12),
    )
    means = 500 * np.exp(logs) if trials is None else trials * expit(logs)
    baseline, slope = (np.log(500), 500) if trials is None else (0.0, trials / 4)
    evidence = rows_of(STEPS[past], means.round(), baseline, trials)
    member = LevelMember(Level.start(DYNAMICS, evidence))
    rows = rows_of(STEPS[later], np.nan, baseline, trials)
    forecast = Forecast(member.predict(rows, rows.evidence()), np.arange(4))

    joint = level_covariance(STEPS) + (1.5 / slope + 0.001) * np.eye(12)
    gains = np.linalg.solve(joint[past, past], joint[past, later]).T
    covariance = joint[later, later] - gains @ joint[past, later]
    expected = (500 if trials is None else 1000) + slope * (gains @ logs)
    assert_allclose(forecast.mean(), expected, rtol=0.005)
    # The twin takes the mean as 500 throughout, and it has risen by 2%.
    assert_allclose(forecast.var(), slope**2 * covariance.diagonal(), rtol=0.06)
    sds, paths = np.sqrt(covariance.diagonal()), forecast.sample(20_000, random_state=0)
    assert_allclose(np.corrcoef(paths.T), covariance / np.outer(sds, sds), atol=0.025)


def test_the_fit_recovers_simulated_dynamics():
    truth, steps = Dynamics(0.02, 0.0, 0.1, 3.0, 0.0, 30.0, 0.0), np.arange(1000)
    generator = np.random.default_rng(0)
    root = np.linalg.cholesky(level_covariance(steps, truth) - 0.3)
    rates = (
        50
        * np.exp(root @ generator.normal(size=1000))
        * generator.gamma(50, 0.02, 1000)
    )
    found = fit_dynamics(rows_of(steps, generator.poisson(rates), np.log(50))).dynamics
    assert found.fast_variance + found.slow_variance == pytest.approx(0.1, rel=0.25)
    assert found.fast_time == pytest.approx(3, rel=0.35)
    assert found.dispersion + found.excess / 50 == pytest.approx(0.02, abs=0.012)


def test_a_calibrated_law_takes_the_shape_of_each_positions_errors():
    generator, positions = np.random.default_rng(0), np.arange(8000) % 2
    truths = stats.uniform(800, 200), stats.norm(1050, 30)
    counts = np.choose(positions, [law.rvs(8000, generator) for law in truths]).round()
    marginal = NegativeBinomial(np.full(8000, 1000.0), 0.02)
    law = LatentLaw.standard(marginal, np.zeros(8000, bool))
    calibration = ErrorShapes.learn({1: Errors.of(law, counts, positions)}, np.eye(2))
    law = calibration.apply(law.margins(np.arange(2)), np.array([1, 9]), np.arange(2))
    levels = np.array([0.2, 0.5, 0.8])
    expected = [truth.ppf(levels) for truth in truths]
    assert_allclose(law.quantile(np.tile(levels, (2, 1))), expected, atol=6)


def test_weights_follow_bayes_rule_and_none_reaches_zero():
    prior, scores = np.array([0.5, 0.3, 0.2]), np.array([[-3.0, -1.0, -np.inf]])
    posterior = softmax(np.log(prior) + scores[0])
    long_run = prior + kernels.LEARNING_RATE * (posterior - prior)
    fresh = long_run + kernels.STANDING * (prior - long_run)
    weights = Weights.blank(prior).after(scores)
    assert_allclose(weights.current, posterior + kernels.SHARE * (fresh - posterior))
    least = Weights.blank(prior).after(np.tile(scores, (2000, 1))).current[2]
    assert least == pytest.approx(kernels.SHARE * kernels.STANDING * prior[2])


def test_each_horizon_gets_the_mixture_that_was_true_at_it():
    generator, centres = np.random.default_rng(0), np.array([0.0, 4.0])
    shares, scores = {1: [0.8, 0.2], 16: [0.3, 0.7]}, {}
    for horizon, share in shares.items():
        values = generator.normal(generator.choice(centres, 5000, p=share))
        scores[horizon] = stats.norm.logpdf(values[:, None], centres)
    tilts = Tilts.learn(scores, np.full(2, 0.5), np.zeros(2))
    weights = tilts.apply(np.tile(shares[1], (3, 2, 1)), np.array([1, 16, 500]))
    assert_allclose(weights, [shares[1], shares[16], shares[16]], atol=0.025)
