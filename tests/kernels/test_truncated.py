import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sklcount._kernels import truncated
from sklcount._kernels.compress import MAX_BINS, MAX_POINTS, compress
from sklcount._kernels.special import upper_quantile

starts = st.floats(-8, 8) | st.floats(-250, 250)
widths = st.floats(-5, 2).map(lambda power: 10.0**power)


def mass(a, b):
    return mass(-b, -a) if a + b > 0 else mpmath.ncdf(b) - mpmath.ncdf(a)


@given(starts, widths)
def test_probability_and_moments_match_mpmath(lower, width):
    upper = lower + width
    with mpmath.workdps(60):
        a, b = mpmath.mpf(lower), mpmath.mpf(upper)
        exact = mass(a, b)
        at_a, at_b = mpmath.npdf(a) / exact, mpmath.npdf(b) / exact
        variance = 1 + a * at_a - b * at_b - (at_a - at_b) ** 2
        expected = [float(v) for v in (mpmath.log(exact), -at_a, at_b, at_a - at_b)]
    mean, precision = truncated.moments(lower, upper)
    found = (*truncated.log_probability(lower, upper), mean)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-9)
    assert precision == pytest.approx(float(1 / variance), rel=1e-4 + 1e-10 * lower**4)


@given(starts, widths, st.floats(0.001, 0.999))
def test_located_point_is_the_quantile(lower, width, uniform):
    tail, _, log_scale = truncated.locate(lower, lower + width, uniform)
    point = np.copysign(upper_quantile(np.log(abs(tail)) + log_scale), tail)
    with mpmath.workdps(60):
        share = mass(lower, mpmath.mpf(point)) / mass(lower, mpmath.mpf(lower + width))
    assert float(share) == pytest.approx(uniform, abs=1e-6)


@given(st.integers(0, 1000), st.floats(0.05, 5))
def test_compression_keeps_three_moments_and_the_range(seed, sd):
    generator = np.random.default_rng(seed)
    means, weights = generator.gamma(2, size=300), generator.exponential(size=300)
    points = np.zeros((2, MAX_POINTS))
    n_points = compress(means, weights, sd, np.empty((MAX_BINS, 4)), points)
    places, probabilities = points[:, :n_points]
    for power in range(4):
        exact = np.average(means**power, weights=weights)
        assert probabilities @ places**power == pytest.approx(exact, rel=1e-8)
    assert means.min() - 1e-6 <= places.min() <= places.max() <= means.max() + 1e-6
