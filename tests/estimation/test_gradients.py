import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklcount._estimation.methods.independent import IndependentLikelihood
from sklcount._estimation.methods.likelihood import Likelihood
from sklcount._estimation.methods.pf import expand_with_particles
from sklcount._estimation.optimizer.bfgs import Optimum, maximise
from sklcount._estimation.problem import Problem
from sklcount._estimation.regression import Regression
from sklcount._inputs import Rows
from sklcount._kernels.filters.particle import Genealogy
from sklcount.latent._structure import Orders, Structure
from sklcount.marginals import NegativeBinomial, Poisson
from tests import twins
from tests.series import simulate


def problem_with_gaps(orders, columns=([0, 1], [1]), mean=2.0):
    X, y = simulate(80, mean=mean)
    steps = np.delete(np.arange(80), [5, 30, 31])
    seen = Rows(steps, y.to_numpy(float)[steps], X.to_numpy(float)[steps])
    regression = Regression(NegativeBinomial(), seen, columns, alpha=0.01)
    problem = Problem(seen, regression, Structure(orders, 4))
    size = regression.size + problem.structure.size
    point = np.random.default_rng(0).uniform(-0.5, 0.5, size)
    point[0] += np.log(mean)
    return problem, point


@pytest.mark.parametrize(
    "orders",
    [
        *(Orders(1), Orders(0, 1), Orders(3, 2), Orders(2, 3), Orders(2, 1, 1, 2)),
        *(Orders(fractional=1), Orders(3, 1, 0, 0, 1), Orders(1, 2, 1, 1, 1)),
    ],
)
@pytest.mark.parametrize(
    ("columns", "mean"), [(([0, 1], [1]), 2.0), (([], []), 2.0), (([0], []), 1e6)]
)
def test_ep_gradient_matches_differences(orders, columns, mean):
    problem, point = problem_with_gaps(orders, columns, mean)
    likelihood = Likelihood(problem.regression, problem.structure)
    likelihood.tolerance = 1e-9
    expected = twins.central_differences(lambda x: likelihood(x)[0], point, 1e-4)
    assert_allclose(likelihood(point)[1], expected, rtol=1e-5, atol=1e-4)


def test_independent_information_matches_differences():
    problem, point = problem_with_gaps(Orders())
    likelihood = IndependentLikelihood(problem.regression)
    expected = -twins.central_differences(lambda x: likelihood(x)[1], point)
    assert_allclose(likelihood.information(point), expected, rtol=1e-3, atol=1e-3)


def particle_gradient(problem, point, n_particles):
    likelihood = Likelihood(problem.regression, problem.structure)
    optimum = Optimum(point, 0.0, np.eye(len(point)) / 100)
    local = expand_with_particles(likelihood, optimum, problem, n_particles)
    return local.gradient + local.slope, local.gradient


def test_particle_gradient_matches_differences_of_the_particle_likelihood():
    problem, point = problem_with_gaps(Orders(2, 1), mean=0.5)
    likelihood = Likelihood(problem.regression, problem.structure)
    likelihood.tolerance, genealogy = 1e-10, Genealogy.empty(80, 64)

    def particle_likelihood(x, replay=True):
        return likelihood(x)[0] + likelihood.correction(64, 0, genealogy, replay)

    assert particle_likelihood(point, False) == pytest.approx(
        particle_likelihood(point)
    )
    expected = twins.central_differences(particle_likelihood, point)
    assert_allclose(particle_gradient(problem, point, 64)[0], expected, atol=0.02)


def test_particle_gradient_is_the_exact_one_where_ep_is_off():
    counts = np.zeros(150)
    counts[[40, 42, 43, 110]] = 1
    seen = Rows(np.arange(150), counts, np.empty((150, 0)))
    problem = Problem(seen, Regression(Poisson(), seen, [[]]), Structure(Orders(1)))
    point = np.array([np.log(0.05), np.arctanh(0.9)])

    def exact(x):
        exact_filter = twins.QuadratureFilter(np.tanh(x[1]))
        return exact_filter.observe_counts(
            stats.poisson(np.exp(x[0])), counts
        ).log_likelihood

    expected = twins.central_differences(exact, point)
    found, of_ep = particle_gradient(problem, point, 8192)
    assert np.abs(of_ep - expected).max() > 0.25
    assert_allclose(found, expected, atol=0.02)


def test_bfgs_finds_a_maximum_on_the_face_of_its_box():
    def banana(x):
        bend = x[1] - x[0] ** 2
        gradient = np.array([2 * (1 - x[0]) + 40 * x[0] * bend, -20 * bend])
        return -((1 - x[0]) ** 2) - 10 * bend**2, gradient

    box = np.array([-2.0, -2.0]), np.array([0.5, 2.0])
    optimum = maximise(banana, Optimum.at(np.array([-1.2, 1.0])), box, 1e-12, 100)
    assert optimum.converged
    assert_allclose(optimum.point, [0.5, 0.25], atol=1e-5)
