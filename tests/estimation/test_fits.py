import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize
from sklearn.linear_model import PoissonRegressor

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import BoundaryWarning
from sklcount.latent import ARMA
from sklcount.marginals import GeneralizedPoisson, NegativeBinomial, Poisson
from tests import twins
from tests.series import simulate


def test_white_noise_with_exposure_equals_statsmodels():
    X, y = simulate()
    size = np.random.default_rng(1).uniform(0.5, 2, len(y))
    model = CountTimeSeriesRegressor(latent="wn", exposure="size", tol=1e-10)
    model.fit(X.assign(size=size), y)
    peer = sm.NegativeBinomial(y, sm.add_constant(X), exposure=size).fit(
        disp=0, gtol=1e-9
    )
    assert list(model.params_.index) == ["intercept", "price", "promo", "dispersion"]
    assert_allclose(model.params_, peer.params, atol=1e-5)
    assert_allclose(model.covariance_, peer.cov_params(), rtol=1e-3, atol=1e-7)
    assert (model.log_likelihood_, model.aic_, model.bic_) == pytest.approx(
        (peer.llf, peer.aic, peer.bic)
    )
    assert model.aicc_ == pytest.approx(peer.aic + 2 * 4 * 5 / (200 - 5))


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_ridge_equals_scikit_learn_also_with_a_repeated_column(fit_intercept):
    X, y = simulate()
    X["again"] = 10 * X["price"]
    shared = {"alpha": 0.7, "fit_intercept": fit_intercept, "tol": 1e-10}
    model = CountTimeSeriesRegressor("poisson", "wn", **shared).fit(X, y)
    peer = PoissonRegressor(solver="newton-cholesky", **shared).fit(X, y)
    assert_allclose(model.coef_, peer.coef_, atol=1e-6)
    assert model.intercept_ == pytest.approx(peer.intercept_, abs=1e-6)


def test_fit_is_the_maximum_of_the_exact_likelihood():
    y = CountProcess(NegativeBinomial(1.0, 0.8), ARMA([0.85])).sample(120, 2)

    def loss(x):
        law = twins.negative_binomial(np.exp(x[0]), x[1])
        return -twins.QuadratureFilter(x[2], 30).observe_counts(law, y).log_likelihood

    model = CountTimeSeriesRegressor().fit(None, y)
    bounds = [(-3, 3), (0.01, 5), (0, 0.97)]
    exact = optimize.minimize(loss, model.params_, bounds=bounds, tol=1e-10)
    hessian = twins.central_differences(
        lambda x: twins.central_differences(loss, x, 1e-3), exact.x, 1e-3
    )
    errors = np.sqrt(np.diag(np.linalg.inv(hessian)))
    assert np.all(np.abs(model.params_ - exact.x) < 0.05 * errors)
    assert_allclose(model.standard_errors_, errors, rtol=0.05)
    assert model.log_likelihood_ == pytest.approx(-exact.fun, abs=0.03)


def test_seasonal_parameters_are_recovered():
    latent = ARMA([0.5], seasonal_ar=[0.6], seasonal_ma=[-0.3], period=7)
    y = CountProcess(Poisson(5.0), latent).sample(2000, 0)
    model = CountTimeSeriesRegressor("poisson", seasonal_order=(1, 1, 7)).fit(None, y)
    assert list(model.params_.index) == ["intercept", "ar1", "sar1", "sma1"]
    truth = [np.log(5), 0.5, 0.6, -0.3]
    assert np.all(np.abs(model.params_ - truth) < 3 * model.standard_errors_)
    assert model.standard_errors_.max() < 0.07


def test_covariates_drive_any_parameter():
    X, _ = simulate(3000)
    law = NegativeBinomial(np.exp(2 + 0.3 * X["price"]), np.exp(-2 + 1.5 * X["promo"]))
    y = CountProcess(law, ARMA(ma=[0.5])).sample(3000, 0)
    covariates = {"mean": ["price"], "dispersion": [1]}
    model = CountTimeSeriesRegressor("negbin", "ma", covariates=covariates).fit(X, y)
    truth = {"intercept": 2, "price": 0.3, "dispersion:intercept": -2}
    truth |= {"dispersion:promo": 1.5, "ma1": 0.5}
    assert list(model.params_.index) == list(truth)
    assert np.all(
        np.abs(model.params_ - list(truth.values())) < 3 * model.standard_errors_
    )
    assert model.coef_.tolist() == [model.params_["price"], 0.0]


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@pytest.mark.parametrize("seed", range(4))
def test_no_order_ends_below_one_nested_in_it(seed):
    X, y = simulate(150, ar=[0.4], ma=[0.3], seed=seed)

    def height(p, q):
        return (
            CountTimeSeriesRegressor("negbin", "arma", (p, q)).fit(X, y).log_likelihood_
        )

    heights = np.array([[height(p, q) for q in range(4)] for p in range(4)])
    assert min(np.diff(heights, axis=0).min(), np.diff(heights, axis=1).min()) > -0.001


def test_reported_monte_carlo_error_is_the_real_one():
    y = CountProcess(Poisson(1.0), ARMA([0.85])).sample(300, 0)
    fits = [
        CountTimeSeriesRegressor("poisson", n_particles=16, random_state=seed).fit(
            None, y
        )
        for seed in range(30)
    ]
    reported = np.sqrt(np.mean([fit.log_likelihood_error_**2 for fit in fits]))
    assert 0.5 < np.std([fit.log_likelihood_ for fit in fits]) / reported < 2


def test_a_fit_that_overshoots_onto_a_plateau_finds_its_way_back():
    y = CountProcess(NegativeBinomial(0.5, 0.3), ARMA([0.99])).sample(700, 1)[:500]
    model = CountTimeSeriesRegressor().fit(None, y)
    poisson = CountTimeSeriesRegressor("poisson").fit(None, y)
    # The likelihood is all but flat in log dispersion near 0.001, well short of its peak.
    assert model.params_["dispersion"] > 0.3
    assert model.log_likelihood_ > poisson.log_likelihood_ + 0.05


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
def test_two_parameters_that_ran_off_together_are_started_again():
    # The dispersion and the tail weight both vanish, and stop short of their bounds.
    # Without the restart the tail weight stays there, at the negative binomial's fit.
    y = CountProcess(NegativeBinomial(5.0, 0.5), ARMA([0.95])).sample(60, 83)
    nested, model = (
        CountTimeSeriesRegressor(name, method="ep").fit(None, y).log_likelihood_
        for name in ("negbin", "betanegbin")
    )
    assert model > nested + 0.15


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.IdentifiabilityWarning")
def test_a_dispersion_in_the_hundreds_is_reached_in_long_steps():
    y = CountProcess(GeneralizedPoisson(0.05, 300.0), ARMA([0.5])).sample(3000, 1)
    model = CountTimeSeriesRegressor("genpoisson", "wn").fit(None, y)
    exact = optimize.minimize_scalar(
        lambda alpha: -GeneralizedPoisson(y.mean(), alpha).logpmf(y).sum(),
        bounds=(1, 1000),
    )
    assert model.converged_
    assert model.params_["dispersion"] == pytest.approx(exact.x, rel=0.01)


def test_a_moving_average_at_its_edge_keeps_a_standard_error():
    y = CountProcess(Poisson(1.0), ARMA(ma=[-0.95])).sample(200, 1)
    with pytest.warns(BoundaryWarning, match="invertibility"):
        model = CountTimeSeriesRegressor("poisson", "ma", 1, "ep").fit(None, y)
    law = Poisson(np.exp(model.intercept_))
    inside, edge, outside = (
        CountProcess(law, ARMA(ma=[theta])).log_likelihood(y, method="ep")
        for theta in (-0.997, -1.0, -1.003)
    )
    curvature = (2 * edge - inside - outside) / 0.003**2
    assert model.standard_errors_["ma1"] == pytest.approx(curvature**-0.5, rel=0.02)
