import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklcount._kernels.filters.ep import Propagation
from sklcount.latent import ARMA
from tests import twins


# One case for each state size that has its own compiled code, and one beyond.
@pytest.mark.parametrize(
    ("ar", "ma"),
    [
        ([0.9], []),
        ([0.7], [-0.4]),
        ([0.5, -0.4], [0.3, 0.2]),
        ([0.3, 0.1, -0.2, 0.3], [0.5]),
        ([0.4], [0.2, 0, 0, 0, 0.5]),
    ],
)
def test_ep_equals_its_dense_twin(ar, ma):
    law, latent = stats.poisson(1.5), ARMA(ar, ma)
    counts = law.ppf(stats.norm.cdf(latent.sample(14, 1)))
    lower, upper = twins.thresholds(law, counts - 1), twins.thresholds(law, counts)
    lower[5:7], upper[5:7] = -np.inf, np.inf
    value, cavity = twins.dense_ep(
        twins.correlation_matrix(ar, ma, 14), lower, upper, 25
    )

    propagate = Propagation(14)
    found = propagate(lower, upper, latent.state_space(), 1e-11)
    independent = np.log(stats.norm.cdf(upper) - stats.norm.cdf(lower)).sum()
    assert found.log_ratio + independent == pytest.approx(value, abs=1e-8)
    assert_allclose(propagate.cavity, cavity, atol=1e-8)


@pytest.mark.parametrize("width", [1e-5, 1e-9, 0.0])
def test_narrow_intervals_give_the_gaussian_copula(width):
    latent = ARMA([0.9], [0.4])
    path = latent.sample(50, 0)
    joint = stats.multivariate_normal(cov=twins.correlation_matrix([0.9], [0.4], 50))
    exact = joint.logpdf(path) - stats.norm.logpdf(path).sum()
    found = Propagation(50)(path - width, path + width, latent.state_space())
    assert found.log_ratio == pytest.approx(exact, abs=1e-6)
