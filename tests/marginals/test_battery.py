"""One battery over every family: against mpmath, and each route against the others."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import log_ndtr

from sklcount.limits import MAX_COUNT
from sklcount.marginals import BetaNegativeBinomial, ConwayMaxwellPoisson, get_marginal

from . import exact
from .laws import LAWS, WIDE_LAWS, rows_of

COUNTS = np.arange(5000.0)
narrow = pytest.mark.parametrize("law", LAWS, ids=repr)
every = pytest.mark.parametrize("law", LAWS + WIDE_LAWS, ids=repr)


def assert_logs_close(actual, probability, tolerance):
    expected = float(mp.log(probability))
    assert_allclose(actual, expected, rtol=1e-14, atol=tolerance)


@narrow
def test_pmf_sums_to_one_and_gives_the_tails_and_moments(law):
    pmf = law.pmf(COUNTS)
    assert_allclose(pmf.sum(), 1, rtol=1e-12)
    k = np.unique(law.from_latent(np.linspace(-5, 5, 41))).astype(int)
    assert_allclose(law.cdf(k), pmf.cumsum()[k], rtol=1e-9)
    assert_allclose(law.sf(k), pmf[::-1].cumsum()[::-1][k + 1], rtol=1e-9)
    mean = pmf @ COUNTS
    assert_allclose(law.mean(), mean, rtol=1e-10)
    assert_allclose(law.var(), pmf @ (COUNTS - mean) ** 2, rtol=1e-9)


@narrow
def test_both_tails_agree_with_mpmath(law):
    """z = ±40 is a probability of 1e-350."""
    is_power_law = isinstance(law, BetaNegativeBinomial)
    with mp.workdps(45):
        pmf = exact.pmf_of(law)
        for z in [-40, -6, -1, 0.1, 3.7] + [6, 40] * (not is_power_law):
            k = int(law.from_latent(z))
            assert_logs_close(law.logpmf(k), pmf(k), 1e-10)
            if z < 5:
                below = exact.tail(pmf, k, -1)
                assert_logs_close(law.logcdf(k), below, 1e-9)
            above = 1 - below if z < 5 and below < 0.9 else exact.tail(pmf, k + 1, 1)
            assert_logs_close(law.logsf(k), above, 1e-9)


@pytest.mark.parametrize(
    ("tail_weight", "k"), [(3.0, 2000), (3.0, 10**15), (0.5, 300), (0.02, 10**10)]
)
def test_power_law_tail_agrees_with_mpmath(tail_weight, k):
    law = BetaNegativeBinomial(5.0, 0.7, tail_weight)
    with mp.workdps(60):
        assert_logs_close(law.logsf(k), exact.power_tail(law, k), 1e-9)


@pytest.mark.parametrize("law", WIDE_LAWS, ids=repr)
def test_log_pmf_of_large_counts_agrees_with_mpmath(law):
    k = law.from_latent(np.array([-30.0, -3.0, 0.0, 2.0, 8.0]))
    if isinstance(law, ConwayMaxwellPoisson):  # too wide to normalise in mpmath
        window = np.arange(940_000.0, 1_060_000.0)
        pmf = law.pmf(window)
        assert_allclose([pmf.sum(), pmf @ window], [1, 1e6], rtol=1e-11)
        return
    with mp.workdps(50):
        pmf = exact.pmf_of(law)
        for count in k:
            assert_logs_close(law.logpmf(count), pmf(int(count)), 2e-9)


@pytest.mark.parametrize("law", WIDE_LAWS, ids=repr)
def test_tails_of_large_counts_differ_by_the_pmf_between_them(law):
    for z in [-37.0, -4.0, -2.9, -0.01, 2.9, 3.5, 6.0]:
        k = law.from_latent(z) + np.arange(3001.0)
        log_tail = law.logcdf(k[[-1, 0]]) if z < 0 else law.logsf(k[[0, -1]])
        between = np.logaddexp.reduce(law.logpmf(k[1:]))
        assert_allclose(log_tail[0], np.logaddexp(log_tail[1], between), atol=1e-9)


@every
def test_thresholds_are_normal_quantiles_of_the_tails(law):
    k = law.from_latent(np.array([-40.0, -5.0, -0.5, 0.5, 5.0, 40.0]))
    z = law.thresholds(k)
    assert_allclose(log_ndtr(z), law.logcdf(k), rtol=1e-9, atol=1e-300)
    assert_allclose(log_ndtr(-z), law.logsf(k), rtol=1e-9, atol=1e-300)


@every
def test_from_latent_is_the_least_count_that_reaches_z(law):
    z = np.append(np.random.default_rng(0).normal(size=60), [-45.0, -9.0, 9.0, 45.0])
    tabled = law.from_latent(z)
    assert ((law.thresholds(tabled) >= z) | (tabled == MAX_COUNT)).all()
    assert (law.thresholds(tabled - 1) < z + 1e-12 * (tabled > 1e9)).all()
    searched = law.at(*rows_of(law, 60)).from_latent(z[:60])
    assert_array_equal(searched, tabled[:60])
    k = np.unique(tabled[:60])
    assert_array_equal(law.from_latent(law.thresholds(k)), k)
    k = k[law.cdf(k) < 1]
    assert_array_equal(law.ppf(law.cdf(k)), k)


@every
def test_threshold_table_equals_thresholds(law):
    rows = law.at(*rows_of(law, 3, spread=0.05))
    k = np.unique(np.geomspace(1, 2000, 40).astype(int) - 1)
    table = rows.threshold_table(2000)[:, k]
    assert_allclose(table, rows.thresholds(k[:, None]).T, rtol=1e-11, atol=1e-9)


def test_a_predictor_past_its_limit_has_no_gradient():
    family, counts = get_marginal("negbin"), np.array([3.0, 3.0])
    predictors = np.array([[1.0, 1.0], [10.0, 20.0]])
    for gradient in (
        *family.intervals(predictors, counts)[3:],
        family.log_pmf_terms(predictors, counts)[1],
    ):
        assert (gradient == 0).tolist() == [[False, False], [False, True]]


@every
def test_intervals_equal_the_distribution_and_have_its_gradients(law):
    predictors, trials = rows_of(law, 80, spread=0.05)
    rows = law.at(predictors, trials)
    counts = rows.from_latent(
        np.random.default_rng(0).permutation(np.linspace(-6, 6, 80))
    )
    result = law.intervals(predictors, counts, trials)
    assert_allclose(result.lower, rows.thresholds(counts - 1), rtol=0, atol=1e-9)
    # A fit ignores the mass of 1e-16 past the support of a generalized Poisson law.
    upper = np.minimum([result.upper, rows.thresholds(counts)], 8.0)
    assert_allclose(*upper, rtol=0, atol=1e-9)
    assert_allclose(result.log_pmf, rows.logpmf(counts), rtol=0, atol=1e-10)
    log_pmf, gradient = law.log_pmf_terms(predictors, counts, trials)
    assert_allclose(log_pmf, result.log_pmf, rtol=0, atol=1e-10)
    assert_allclose(gradient, result.log_pmf_gradient, rtol=1e-8, atol=1e-9)

    values, gradients = np.array(result[:3]), np.array(result[3:])
    is_finite = np.isfinite(values)
    # A user's family is itself differentiated numerically.
    tolerance = 1e-6 if hasattr(law, "log_probability") else 1e-7
    for j, direction in enumerate(np.eye(len(predictors))[:, :, None]):
        assert (gradients[:, j][~is_finite] == 0).all()
        scale = 1 + np.abs(gradients[:, j]).max()
        step = 3e-3 / scale

        def difference(shift):
            after = law.intervals(predictors + shift, counts, trials)[:3]
            before = law.intervals(predictors - shift, counts, trials)[:3]
            return np.array(after)[is_finite] - np.array(before)[is_finite]

        slope = 8 * difference(step * direction) - difference(2 * step * direction)
        assert_allclose(
            gradients[:, j][is_finite],
            slope / (12 * step),
            rtol=0,
            atol=tolerance * scale,
        )


@narrow
def test_counts_outside_the_support(law):
    k = [-np.inf, -1, -0.5, 1.5, np.inf]
    assert_array_equal(law.pmf(k), 0)
    assert_array_equal(law.cdf(k), [0, 0, 0, law.cdf(1), 1])
    assert_array_equal(law.sf(k), [1, 1, 1, law.sf(1), 0])
    assert_array_equal(law.thresholds([-1, np.inf]), [-np.inf, np.inf])
    assert law.from_latent(-np.inf) == 0
    if law.trials is not None:
        top = law.trials
        assert law.ppf(1.0) == law.from_latent(np.inf) == top
        assert_array_equal(law.thresholds([top, top + 3]), np.inf)
        assert_array_equal([law.pmf(top + 1), law.cdf(top + 1), law.sf(top)], [0, 1, 0])
