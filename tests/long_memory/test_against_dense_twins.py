"""The state-space form of ARFIMA, against matrices of its exact autocorrelations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount._kernels.filters.ep import Propagation
from sklcount.latent import ARFIMA, ARMA, Orders, Structure
from sklcount.marginals import Poisson
from tests import twins


def implied_acf(latent, n):
    system = latent.state_space()
    transition, columns = system.transition(), [system.covariance[0]]
    for _ in range(n - 1):
        columns.append(transition @ columns[-1])
    return np.array(columns)[:, 0]


@pytest.mark.parametrize(
    ("d", "ar", "ma"), [(0.4, [], []), (-0.3, [0.9], []), (0.2, [0.5, -0.4], [0.3])]
)
def test_acf_is_exact(d, ar, ma):
    assert_allclose(
        ARFIMA(d, ar, ma).acf(299), twins.arfima_acf(d, 300, ar, ma), atol=1e-10
    )


@settings(max_examples=25)
@given(
    st.builds(Orders, *[st.integers(0, most) for most in (2, 2, 1, 1)], st.just(1)),
    st.integers(0, 1000),
)
def test_every_point_is_a_stationary_series_with_nearly_the_exact_acf(orders, seed):
    structure = Structure(orders, period=4)
    point = np.random.default_rng(seed).uniform(-0.9, 0.9, structure.size)
    latent = structure.latent(point)
    _, noise, covariance, _ = system = latent.state_space()
    moved = system.transition() @ covariance @ system.transition().T
    assert_allclose(moved + np.outer(noise, noise), covariance, atol=1e-10)
    assert_allclose(implied_acf(latent, 200), latent.acf(199), atol=2e-3)
    assert_allclose(structure.coordinates(latent), point, atol=1e-10)


def test_no_memory_is_arma():
    found = implied_acf(ARFIMA(0.0, [0.7], [0.4]), 30)
    assert_allclose(found, ARMA([0.7], [0.4]).acf(29), atol=1e-14)


@pytest.mark.parametrize("d", [-0.2, 0.1, 0.25, 0.4, 0.49])
def test_the_density_of_a_thousand_steps(d):
    root = linalg.cholesky(linalg.toeplitz(twins.arfima_acf(d, 1000)), lower=True)
    shocks = np.random.default_rng(0).normal(size=1000)
    path = root @ shocks
    exact = (path @ path - shocks @ shocks) / 2 - np.log(root.diagonal()).sum()
    found = Propagation(1000)(path, path, ARFIMA(d).state_space())
    assert found.log_ratio == pytest.approx(exact, abs=0.06)


def test_ep_equals_its_dense_twin():
    law, latent = stats.poisson(1.5), ARFIMA(0.35, [0.3], [0.4])
    counts = law.ppf(stats.norm.cdf(latent.sample(14, 1)))
    counts[5:7] = np.nan
    bounds = twins.latent_bounds(law, counts)
    value, cavity = twins.dense_ep(
        linalg.toeplitz(implied_acf(latent, 14)), *bounds, 25
    )
    propagate = Propagation(14)
    found = propagate(*bounds, latent.state_space(), 1e-11)
    independent = np.nansum(law.logpmf(counts))
    assert found.log_ratio + independent == pytest.approx(value, abs=1e-8)
    assert_allclose(propagate.cavity, cavity, atol=1e-8)


def box_probability(latent, law, counts):
    seen = np.flatnonzero(~np.isnan(counts))
    acf = twins.arfima_acf(latent.d, len(counts), latent.ar, latent.ma)
    correlation = linalg.toeplitz(acf)[np.ix_(seen, seen)]
    return twins.box_probability(correlation, *twins.latent_bounds(law, counts[seen]))


@pytest.mark.parametrize(("method", "error"), [("guided", 1e-3), ("sisr", 5e-3)])
def test_the_filters_give_the_probability_of_scattered_counts(method, error):
    latent, counts = ARFIMA(0.4, [-0.3]), np.full(300, np.nan)
    counts[[0, 1, 30, 299]] = 0, 0, 2, 1
    found = CountProcess(Poisson(0.7), latent).log_likelihood(
        counts, 2000, method=method
    )
    exact = np.log(box_probability(latent, stats.poisson(0.7), counts))
    assert found == pytest.approx(exact, abs=error)


def test_the_guide_makes_few_particles_enough():
    process = CountProcess(Poisson(2.0), ARFIMA(0.4, [0.3]))
    y = process.sample(500, 0)
    assert np.std([process.log_likelihood(y, 16, seed) for seed in range(10)]) < 0.06


@pytest.mark.parametrize("n_steps", [1, 2, 12])
def test_paths_are_stationary_from_their_first_step(n_steps):
    class Unit(np.random.Generator):
        """Draws one unit vector, so the paths are the columns of a square root."""

        def normal(self, size):
            drawn, self.left = np.split(self.left, [size])
            return drawn

    latent, paths = ARFIMA(0.35, [0.5, -0.3, 0.1], [0.6]), []
    for unit in np.eye(len(latent.state_space().ar) + n_steps - 1):
        generator = Unit(np.random.PCG64())
        generator.left = unit
        paths.append(latent.sample(n_steps, generator))
    found = np.transpose(paths) @ paths
    assert_allclose(found, linalg.toeplitz(implied_acf(latent, n_steps)), atol=1e-10)


def test_forecasts_and_paths_remember_the_whole_series():
    """Counts this large all but reveal the latent series, so Gaussian formulas hold."""
    n, ahead = 5000, np.array([0, 1, 30, 299])
    y = CountProcess(Poisson(1e6), ARFIMA(0.42)).sample(n, 3)
    model = CountTimeSeriesRegressor("poisson", "arfima", (0, 0), "ep").fit(None, y)
    mean = np.exp(model.intercept_)
    acf = twins.arfima_acf(model.params_["d"], n + 300)
    cross = acf[n + ahead - np.arange(n)[:, None]]
    slopes = linalg.solve_toeplitz(acf[:n], cross)
    expected = slopes.T @ (y - mean) / np.sqrt(mean)
    covariance = acf[np.abs(ahead - ahead[:, None])] - cross.T @ slopes

    forecast = model.forecast(300)
    found = (forecast.mean()[ahead] - mean) / np.sqrt(mean)
    assert_allclose(found, expected, atol=0.005)
    assert_allclose(forecast.var()[ahead] / mean, covariance.diagonal(), rtol=0.005)
    paths = (forecast.sample(4000, 0)[:, ahead] - mean) / np.sqrt(mean)
    assert_allclose(paths.mean(axis=0), expected, atol=4 / np.sqrt(4000))
    assert_allclose(np.cov(paths.T), covariance, atol=4 / np.sqrt(4000))


def test_a_gap_is_smoothed_as_gaussian_formulas_say():
    y = CountProcess(Poisson(1e6), ARFIMA(0.35)).sample(150, 0).astype(float)
    gap = np.arange(60, 70)
    y[gap] = np.nan
    model = CountTimeSeriesRegressor("poisson", "arfima", (0, 0), "ep").fit(None, y)
    mean, seen = np.exp(model.intercept_), ~np.isnan(y)
    correlation = linalg.toeplitz(twins.arfima_acf(model.params_["d"], len(y)))
    cross = correlation[seen][:, gap]
    slopes = np.linalg.solve(correlation[seen][:, seen], cross)

    smoothed = model.smoothed_distribution()[gap]
    found = (smoothed.mean() - mean) / np.sqrt(mean)
    assert_allclose(found, slopes.T @ (y[seen] - mean) / np.sqrt(mean), atol=0.005)
    assert_allclose(smoothed.var() / mean, 1 - (cross * slopes).sum(0), rtol=0.005)
