"""The Gaussian pseudo-likelihood, against a dense covariance matrix with no series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount._estimation.methods.gl.likelihood import GaussianLikelihood
from sklcount._estimation.methods.gl.moments import Moments
from sklcount._estimation.methods.gl.sandwich import sandwich
from sklcount._estimation.problem import Problem
from sklcount._estimation.regression import Regression
from sklcount._inputs import Rows
from sklcount.exceptions import BoundaryWarning
from sklcount.hermite._jumps import standard_coefficients
from sklcount.latent import ARMA
from sklcount.latent._structure import Orders, Structure
from sklcount.marginals import NAMES, NegativeBinomial, Poisson, get_marginal
from tests.hermite import twins
from tests.series import simulate
from tests.twins import central_differences


def dense_log_density(laws, latent, steps, counts):
    keys = np.column_stack([laws.mean(), laws.var()])
    _, firsts, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    z = [twins.thresholds(laws.take(row)) for row in firsts]
    acf, known = latent.acf(steps[-1]), {}
    matrix = np.diag(laws.var())
    for s, t in zip(*np.triu_indices(len(steps), 1), strict=True):
        one, other, lag = key = *sorted(kinds.ravel()[[s, t]]), steps[t] - steps[s]
        if key not in known:
            known[key] = twins.covariance(z[one], z[other], acf[lag])
        matrix[s, t] = matrix[t, s] = known[key]
    return stats.multivariate_normal(laws.mean(), matrix).logpdf(counts)


def problem_with_gaps(marginal, orders, x, mean=2.0, **extras):
    """A problem whose one covariate drives the location, and a point near its start."""
    family, n = get_marginal(marginal), len(x)
    steps = np.delete(np.arange(n + 3), [5, 20, 21])
    counts = simulate(n, mean=mean, dispersion=0.1)[1].to_numpy(float)
    if family.needs_trials:
        extras["trials"] = counts.max() + np.arange(n) % 2
    seen = Rows(steps, counts, x[:, None], **extras)
    columns = [[0]] + [[]] * (len(family.parameters) - 1)
    problem = Problem(seen, Regression(family, seen, columns), Structure(orders, 4))
    start = family.start(counts, seen.trials, seen.exposure)[0]
    point = problem.regression.constant_point(start)
    point[1] = 0.3
    latent = np.random.default_rng(0).uniform(-0.8, 0.8, problem.structure.size)
    return problem, np.r_[point, latent]


def assert_equals_twin(problem, point, tolerance):
    regression, seen = problem.regression, problem.observations
    predictors = regression.predictors(point)[:, regression.row_of_step[seen.steps]]
    expected = dense_log_density(
        regression.family.at(predictors, seen.trials),
        problem.structure.latent(point[regression.size :]),
        seen.steps,
        seen.counts,
    )
    value = GaussianLikelihood(problem, problem.structure)(point)[0]
    assert value == pytest.approx(expected, abs=tolerance)


def assert_gradient_matches(problem, point):
    likelihood = GaussianLikelihood(problem, problem.structure)
    expected = central_differences(lambda x: likelihood(x)[0], point, 1e-5)
    assert_allclose(likelihood(point)[1], expected, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("marginal", NAMES)
def test_value_and_gradient_for_every_marginal(marginal):
    problem, point = problem_with_gaps(marginal, Orders(1, 1), np.arange(24.0) % 2)
    point[-2:] = 0.5, 0.4
    assert_equals_twin(problem, point, 1e-5)
    assert_gradient_matches(problem, point)


@pytest.mark.parametrize(
    "orders", [Orders(), Orders(3), Orders(0, 2), Orders(2, 1), Orders(1, 0, 1, 1)]
)
def test_value_and_gradient_for_every_structure(orders):
    """The series is long enough for the window to slide, and exposure varies."""
    exposure = 1.0 + np.arange(150) % 2
    problem, point = problem_with_gaps(
        "poisson", orders, np.arange(150.0) // 100, exposure=exposure
    )
    assert_equals_twin(problem, point, 1e-4)
    assert_gradient_matches(problem, point)


@pytest.mark.parametrize(
    ("orders", "coordinate", "tolerance"),
    [
        (Orders(1), np.arctanh(0.95), 1e-4),
        (Orders(1), np.arctanh(0.99), 1e-4),
        (Orders(0, 1), -0.99, 1e-4),
    ],
)
def test_value_under_strong_dependence(orders, coordinate, tolerance):
    problem, point = problem_with_gaps("poisson", orders, np.arange(300.0) % 2)
    point[-1] = coordinate
    assert_equals_twin(problem, point, tolerance)


def test_a_fit_too_near_a_unit_root_for_the_hermite_series_says_so():
    y = CountProcess(Poisson(2.0), ARMA([0.999])).sample(200, 1)
    with pytest.warns(BoundaryWarning) as caught:
        CountTimeSeriesRegressor("poisson", method="gl").fit(None, y)
    assert any("Hermite series" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("mean", [0.2, 5.0, 1e6])
def test_coefficients_interpolated_over_a_continuous_covariate(mean):
    problem, point = problem_with_gaps("negbin", Orders(1), np.arange(200.0), mean)
    moments = Moments(problem)
    laws = moments.laws(point)
    exact = standard_coefficients(laws, 16)
    assert_allclose(moments.coefficients(laws, 16), exact, atol=1e-5)
    assert_gradient_matches(problem, point)


def test_interpolation_rests_after_a_wild_point_and_is_then_tried_again(monkeypatch):
    problem, point = problem_with_gaps("negbin", Orders(1), np.arange(200.0))
    moments, sizes = Moments(problem), []

    def counted(laws, n_terms):
        sizes.append(len(laws.mean))
        return standard_coefficients(laws, n_terms)

    def is_interpolated(point):
        moments.coefficients(laws := moments.laws(point), 16)
        return sizes[-1] < len(laws.mean)

    monkeypatch.setattr(f"{Moments.__module__}.standard_coefficients", counted)
    assert is_interpolated(point)
    assert not is_interpolated(point + 12 * np.eye(len(point))[1])
    later = [is_interpolated(point) for _ in range(10)]
    assert not later[0]
    assert later[-1]


def test_a_fit_reports_the_peak_and_curvature_of_the_twin():
    X, y = simulate(60, mean=2.0)
    X, steps = X[["promo"]], np.arange(60)
    model = CountTimeSeriesRegressor("poisson", method="gl").fit(X, y)

    def twin(values):
        laws = Poisson(np.exp(values[0] + values[1] * X["promo"].to_numpy()))
        return dense_log_density(laws, ARMA(values[2:]), steps, y)

    def gradient(values):
        return central_differences(twin, values, 1e-3)

    peak = model.params_.to_numpy()
    assert model.log_likelihood_ == pytest.approx(twin(peak), abs=1e-5)
    assert np.abs(gradient(peak) * model.standard_errors_).max() < 0.01
    covariance = np.linalg.inv(-central_differences(gradient, peak, 1e-3))
    assert_allclose(model.standard_errors_, np.sqrt(covariance.diagonal()), rtol=0.01)


def test_the_sandwich_of_a_known_series():
    terms = ARMA([0.7]).sample(20_000, 0), ARMA(ma=[0.5]).sample(20_000, 1)
    covariance = sandwich(np.array(terms), np.zeros(2, bool)) / 20_000
    assert_allclose(covariance.diagonal(), [1.7 / 0.3, 1.5**2 / 1.25], rtol=0.1)


def test_sandwich_errors_match_the_spread_of_estimates_where_hessian_errors_fail():
    process = CountProcess(NegativeBinomial(3.0, 0.5), ARMA([0.4]))
    models = [
        CountTimeSeriesRegressor(method="gl").fit(None, process.sample(1000, seed))
        for seed in range(100)
    ]
    spread = pd.DataFrame([m.params_ for m in models]).std()  # known within 7%
    robust = pd.DataFrame([m.sandwich_standard_errors_ for m in models]).mean()
    plain = pd.DataFrame([m.standard_errors_ for m in models]).mean()
    assert_allclose(robust, spread, rtol=0.2)
    assert np.abs(plain / spread - 1).max() > 0.1
    assert "sandwich" in models[0].summary()


def test_the_fitted_law_allows_every_training_count():
    y = np.random.default_rng(0).binomial(4, 0.6, 400)
    y[100] = 9  # the moments alone would end the support at 6
    with pytest.warns(BoundaryWarning, match="dispersion"):
        model = CountTimeSeriesRegressor("genpoisson", method="gl").fit(None, y)
    assert model.converged_
    assert -1 / 9 < model.params_["dispersion"] < -0.09
    assert np.isfinite(model.score(None, y))


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@pytest.mark.parametrize("marginal", ["negbin", "zip", "hurdle_poisson"])
def test_days_that_are_always_zero_do_not_carry_the_fit_away(marginal):
    X, y = simulate(280)
    X["shut"] = (np.arange(280) % 7 == 6) * 1.0
    covariates = {"zero_prob": ["shut"]} if marginal == "hurdle_poisson" else None
    model = CountTimeSeriesRegressor(marginal, method="gl", covariates=covariates)
    model.fit(X, y.mask(X["shut"] == 1, 0))
    assert model.converged_
    assert model.ar_[0] == pytest.approx(0.6, abs=0.25)
    on_open_days = model.marginal_distribution().mean()[X["shut"] == 0].mean()
    assert on_open_days == pytest.approx(y[X["shut"] == 0].mean(), rel=0.3)
