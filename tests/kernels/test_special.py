import mpmath
import numpy as np
from numpy.testing import assert_allclose
from scipy import special as scipy_special

from sklcount._kernels import special


def over(function, points):
    return np.array([function(point) for point in points])


def test_exp_matches_numpy():
    points = np.linspace(-700, 709, 5001)
    assert_allclose(over(special.exp, points), np.exp(points), rtol=1e-15)
    assert special.exp(-1e300) == special.exp(-np.inf) == 0


def test_log_matches_numpy():
    points = np.r_[np.geomspace(1e-305, 1e305, 2001), np.linspace(0.5, 2, 2001)]
    assert_allclose(over(special.log, points), np.log(points), rtol=1e-15)


def test_mills_ratio_matches_scipy():
    points = np.r_[np.linspace(0, 10, 2001), np.geomspace(10, 1e100, 500)]
    exact = scipy_special.erfcx(points / np.sqrt(2)) * np.sqrt(np.pi / 2)
    assert_allclose(over(special.mills_ratio, points), exact, rtol=3e-15)


def test_upper_quantile_inverts_the_mpmath_tail():
    points = np.r_[np.linspace(0, 60, 241), np.geomspace(60, 1e8, 50)]
    with mpmath.workdps(40):
        log_tails = [float(mpmath.log(mpmath.ncdf(-z))) for z in points]
    assert_allclose(
        over(special.upper_quantile, log_tails), points, rtol=1e-14, atol=1e-14
    )
