import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklcount.latent import ARMA
from sklcount.latent._structure import Orders, Structure
from tests import twins

orders = st.builds(Orders, *[st.integers(0, most) for most in (3, 3, 2, 1, 0)])


@given(orders, st.integers(0, 1000))
def test_every_point_is_a_valid_series_with_statsmodels_acf(orders, seed):
    structure = Structure(orders, period=4)
    point = np.random.default_rng(seed).uniform(-0.9, 0.9, structure.size)
    latent = structure.latent(point)

    def polynomial(plain, seasonal, sign):
        spaced = np.zeros(4 * len(seasonal) + 1)
        spaced[::4] = np.r_[1, sign * np.array(seasonal)]
        return np.convolve(np.r_[1, sign * np.array(plain)], spaced)

    ar = polynomial(latent.ar, latent.seasonal_ar, -1)
    ma = polynomial(latent.ma, latent.seasonal_ma, 1)
    assert np.all(np.abs(np.r_[np.roots(ar), np.roots(ma)]) < 1)
    exact = twins.correlation_matrix(-ar[1:], ma[1:], 21)[0]
    assert_allclose(latent.acf(20), exact, atol=1e-9)
    assert_allclose(structure.coordinates(latent), point, atol=1e-10)


def test_paths_are_stationary_from_their_first_step():
    latent, generator = ARMA([1.2, -0.5], [0.6]), np.random.default_rng(0)
    paths = np.array([latent.sample(4, generator) for _ in range(4000)])
    exact = twins.correlation_matrix([1.2, -0.5], [0.6], 4)
    assert_allclose(np.cov(paths.T), exact, atol=4 * np.sqrt(2 / 4000))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ar": [1.0]}, "not stationary"),
        ({"ar": [0.6, 0.6]}, "not stationary"),
        ({"ma": [np.nan]}, "ma must be a list of finite"),
        ({"seasonal_ar": [0.5]}, "period must be an integer"),
        ({"seasonal_ma": [0.5], "period": 8760}, "limit of 800"),
    ],
)
def test_bad_coefficients_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ARMA(**arguments)
