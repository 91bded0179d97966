"""The link and its kin, against sums of bivariate normal probabilities."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.hermite_e import hermeval
from numpy.testing import assert_allclose
from scipy import stats

from sklcount import hermite
from sklcount.marginals import (
    BetaBinomial,
    BetaNegativeBinomial,
    Binomial,
    ConwayMaxwellPoisson,
    GeneralizedPoisson,
    Hurdle,
    MixturePoisson,
    NegativeBinomial,
    Poisson,
    ZeroInflated,
)
from tests.hermite import twins

# Each law, and the one that the twin takes its thresholds from: SciPy's if it has it.
LAWS = [
    *((Poisson(mean), stats.poisson(mean)) for mean in (0.001, 0.1, 2.0, 100.0)),
    (NegativeBinomial(3.0, 0.5), stats.nbinom(2, 0.4)),
    (NegativeBinomial(1.0, 4.0), stats.nbinom(0.25, 0.2)),
    (Binomial(0.3, trials=7), stats.binom(7, 0.3)),
    *(
        (law, law)
        for law in (
            GeneralizedPoisson(4.0, -0.08),
            MixturePoisson.from_components([2, 30], [0.25, 0.75]),
            ConwayMaxwellPoisson(5.0, 0.4),
            BetaBinomial(0.3, 0.2, trials=20),
            BetaNegativeBinomial(2.0, 0.3, 0.05),
            ZeroInflated(Poisson(6.0), 0.3),
            Hurdle(NegativeBinomial(3.0, 0.2), 0.6),
        )
    ),
]
every_law = pytest.mark.parametrize(
    ("law", "twin"), LAWS, ids=[repr(law) for law, _ in LAWS]
)


@every_law
def test_the_link_equals_bivariate_normal_sums(law, twin):
    inner = [-0.99, -0.9, -0.5, -0.1, 0.0, 0.2, 0.6, 0.9, 0.99]
    assert_allclose(hermite.link(law, inner), twins.link(twin, inner), atol=1e-8)
    # Here the end corrections carry up to a hundredth of the value.
    outer = [-0.9999, -0.999, 0.999, 0.9999]
    assert_allclose(hermite.link(law, outer), twins.link(twin, outer), atol=5e-4)


@every_law
def test_the_derivative_is_the_slope_of_those_sums(law, twin):
    u = np.array([-0.9, 0.0, 0.5, 0.99])
    slopes = (twins.link(twin, u + 1e-5) - twins.link(twin, u - 1e-5)) / 2e-5
    assert_allclose(hermite.link_derivative(law, u), slopes, rtol=1e-5, atol=1e-6)


@every_law
def test_the_inverse_undoes_those_sums(law, twin):
    u = [-0.2, 0.0, 0.3, 0.9, 0.99]
    assert_allclose(hermite.inverse_link(law, twins.link(twin, u)), u, atol=1e-7)
    ends = [hermite.min_correlation(law), 1.0]
    assert hermite.inverse_link(law, ends).tolist() == [-1, 1]
    assert hermite.link(law, [-1, 1]).tolist() == ends


@every_law
def test_the_least_correlation_is_that_of_antithetic_counts(law, twin):
    expected = twins.least_correlation(twin)
    assert hermite.min_correlation(law) == pytest.approx(expected, abs=1e-8)


def test_coefficients_are_the_integrals_that_define_them():
    z = twins.thresholds(stats.poisson(2.0))
    nodes, weights = np.polynomial.legendre.leggauss(30)
    half = np.diff(z)[:, None] / 2  # the count is n + 1 from threshold n to the next
    points = z[:-1, None] + half * (1 + nodes)
    mass = np.arange(1, len(z))[:, None] * half * weights * stats.norm.pdf(points)
    expected = [
        (mass * hermeval(points, np.eye(7)[k])).sum() / math.factorial(k)
        for k in range(1, 7)
    ]
    assert_allclose(hermite.hermite_coefficients(Poisson(2.0), 6), expected, atol=1e-9)


def test_many_coefficients_do_not_overflow():
    law = Binomial(0.5, trials=1)  # whose link is 2 arcsin(u) / π
    found, j = hermite.link_coefficients(law, 20_000), np.arange(10_000)
    arcsine = stats.binom.pmf(j, 2 * j, 0.5) / (2 * j + 1)
    assert_allclose(found[::2], 2 / np.pi * arcsine, rtol=1e-9)
    assert_allclose(found[1::2], 0, atol=1e-20)
    assert np.isfinite(hermite.hermite_coefficients(law, 20_000)).all()


def test_a_wide_law_has_the_link_of_its_continuous_limit():
    u = np.array([-0.9, 0.3, 0.9])
    assert_allclose(hermite.link(Poisson(1e9), u), u, atol=1e-6)
    assert_allclose(hermite.link_derivative(Poisson(1e9), u), 1, atol=1e-6)
    nearly_exponential = NegativeBinomial(1e6, 1.0)
    least = hermite.min_correlation(nearly_exponential)
    assert least == pytest.approx(1 - np.pi**2 / 6, abs=1e-5)


@given(st.floats(-5, 8), st.floats(-6, 2), st.floats(-1, 1), st.floats(-1, 1))
def test_the_link_rises_and_shrinks_correlations(log_mean, log_dispersion, one, other):
    law = NegativeBinomial(np.exp(log_mean), np.exp(log_dispersion))
    u = np.sort([one, other])
    low, high = values = hermite.link(law, u)
    assert low <= high + 1e-9
    assert np.all(np.abs(values) <= np.abs(u) + 1e-9)
    assert np.all(values * u >= 0)


def test_results_take_the_shape_of_the_argument():
    for function in (hermite.link, hermite.link_derivative, hermite.inverse_link):
        table = function(Poisson(2.0), [[0.1, 0.2]] * 3)
        assert table.shape == (3, 2)
        assert function(Poisson(2.0), 0.2) == pytest.approx(table[0, 1])
        assert function(Poisson(2.0), []).shape == (0,)


@pytest.mark.parametrize(
    ("function", "law", "argument", "message"),
    [
        (hermite.link, Poisson(2.0), 1.1, "between -1 and 1"),
        (hermite.link, Poisson(2.0), np.nan, "u must be a number"),
        (hermite.link_derivative, Poisson(2.0), 1.0, "strictly between"),
        (hermite.inverse_link, Poisson(0.1), -0.2, "-0.1, the least correlation"),
        (hermite.link_coefficients, Poisson(2.0), 0, "n_terms"),
        (hermite.link, Poisson(), 0.5, "with values"),
        (hermite.link, "poisson", 0.5, "with values"),
        (hermite.link, Poisson([1.0, 2.0]), 0.5, "not one distribution"),
        (hermite.link, Poisson(0.0), 0.5, "only one count"),
        (hermite.link, BetaNegativeBinomial(3.0, 0.5, 1.5), 0.5, "infinite variance"),
    ],
)
def test_a_bad_argument_is_named(function, law, argument, message):
    with pytest.raises(ValueError, match=message):
        function(law, argument)
