"""Rate ratios and profile intervals, against statsmodels, closed forms and quadrature."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklcount import AutoCountRegressor, CountProcess, CountTimeSeriesRegressor
from sklcount.inference import detect_interventions, profile_interval, rate_ratios
from sklcount.latent import ARMA
from sklcount.marginals import Poisson
from sklcount.model_selection import ARMAOrderSearchCV
from sklcount.panel import PerSeriesRegressor
from tests.series import simulate
from tests.twins import QuadratureFilter, quadrature_profile

pytestmark = pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")

DROP = stats.chi2.ppf(0.95, 1) / 2
X, Y = simulate(80)


@pytest.mark.parametrize("marginal", ["poisson", "binomial"])
def test_the_ratios_of_independent_counts_are_those_of_a_glm(marginal):
    trials = 60 if marginal == "binomial" else None
    model = CountTimeSeriesRegressor(marginal, "wn", trials=trials).fit(X, Y)
    family = sm.families.Binomial() if trials else sm.families.Poisson()
    glm = sm.GLM(np.c_[Y, 60 - Y] if trials else Y, sm.add_constant(X), family).fit()
    expected = np.exp(np.c_[glm.params, glm.conf_int(0.1)])[1:]
    ratios = rate_ratios(model, 0.9)
    assert ratios.index.tolist() == ["price", "promo"]
    assert_allclose(ratios[["ratio", "low", "high"]], expected, rtol=1e-3)


def test_only_the_covariates_of_the_mean_have_ratios():
    columns = {"mean": ["promo"], "dispersion": ["price"]}
    model = CountTimeSeriesRegressor(covariates=columns, fit_intercept=False).fit(X, Y)
    ratios = np.log(rate_ratios(model))
    assert ratios.index.tolist() == ["promo"]
    margin = 1.96 * model.standard_errors_["promo"]
    assert_allclose(
        ratios.iloc[0] - model.params_["promo"], [0, -margin, margin], 1e-4, 1e-9
    )
    assert rate_ratios(CountTimeSeriesRegressor().fit(None, Y)).shape == (0, 3)


def test_names_come_through_a_scaler_and_a_search():
    search = ARMAOrderSearchCV(CountTimeSeriesRegressor(), 1, 0, criterion="bic")
    pipeline, scale = make_pipeline(StandardScaler(), search), X["price"].std(ddof=0)
    plain = CountTimeSeriesRegressor().fit(X, Y)
    scaled = np.log(rate_ratios(pipeline.fit(X, Y)).loc["price"])
    assert_allclose(scaled / scale, np.log(rate_ratios(plain).loc["price"]), rtol=0.01)
    ends = np.divide(profile_interval(pipeline, X, Y, "price"), scale)
    assert_allclose(ends, profile_interval(plain, X, Y, "price"), rtol=0.01)


@pytest.mark.parametrize(("position", "name"), [(0, "intercept"), (1, "ar1")])
def test_the_exact_profile_has_dropped_at_each_end(position, name):
    y = CountProcess(Poisson(0.6), ARMA([0.8])).sample(50, 0)

    def log_likelihood(point):
        state = QuadratureFilter(np.tanh(point[1]), 40)
        return state.observe_counts(stats.poisson(np.exp(point[0])), y).log_likelihood

    ends = profile_interval(CountTimeSeriesRegressor("poisson"), None, y, name)
    top = quadrature_profile(log_likelihood, [-0.5, 1.0], None, np.nan)
    for end in np.arctanh(ends) if position else ends:
        profile = quadrature_profile(log_likelihood, [-0.5, 1.0], position, end)
        assert top - profile == pytest.approx(DROP, abs=0.06)


def test_a_coefficient_of_a_higher_order_is_held_fixed():
    model = CountTimeSeriesRegressor("poisson", order=2, method="ep")
    y = CountProcess(Poisson(3.0), ARMA([0.4, 0.3])).sample(60, 0)

    def log_likelihood(point):
        process = CountProcess(Poisson(np.exp(point[0])), ARMA(point[1:]))
        return process.log_likelihood(y, method="ep")

    low = profile_interval(model, None, y, "ar1")[0]
    profile = quadrature_profile(log_likelihood, model.fit(None, y).params_, 1, low)
    assert model.log_likelihood_ - profile == pytest.approx(DROP, abs=0.01)


def test_a_covariate_with_only_zeros_has_one_finite_end():
    shut, y = np.arange(12)[:, None] < 4, [0, 0, 0, 0, 3, 5, 4, 2, 6, 3, 4, 5]
    model = CountTimeSeriesRegressor("poisson", "wn")
    # Given their total of 32, the counts of the four shut days are binomial.
    high = np.log(2 * np.expm1(DROP / 32))
    assert profile_interval(model, shut, y, "x0") == (
        -np.inf,
        pytest.approx(high, 0.005),
    )
    assert profile_interval(model, np.c_[shut, shut], y, "x1") == (-np.inf, np.inf)


def test_a_dispersion_on_its_boundary_has_an_interval_and_may_leave_it():
    y, model = np.array([4, 6, 3, 7, 2, 5, 4, 8]), CountTimeSeriesRegressor(latent="wn")
    top = stats.poisson.logpmf(y, y.mean()).sum()

    def drop(dispersion, mean):
        law = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean))
        return top - law.logpmf(y).sum()

    low, high = profile_interval(model, None, y, "dispersion")
    assert (low, drop(high, y.mean())) == (0.0, pytest.approx(DROP, abs=0.01))
    for mean in np.exp(profile_interval(model, None, y, "intercept", 0.999)):
        best = optimize.minimize_scalar(drop, bounds=(1e-6, 5), args=(mean,))
        assert best.fun == pytest.approx(stats.chi2.ppf(0.999, 1) / 2, abs=0.02)


def test_a_probability_on_its_remote_boundary_has_an_upper_end():
    y, model = [9, 12, 8, 10, 11, 14, 7, 9], CountTimeSeriesRegressor("zip", "wn")
    # With no zeros, the likelihood of zero_prob is (1 - zero_prob) ** 8.
    high = pytest.approx(-np.expm1(-DROP / 8), rel=0.005)
    assert profile_interval(model, None, y, "zero_prob") == (0.0, high)


def profile_of_price(estimator, X, y):
    return profile_interval(estimator, X, y, "price")


@pytest.mark.parametrize("function", [profile_of_price, detect_interventions])
@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (AutoCountRegressor(), "AutoCountRegressor is not one"),
        (
            PerSeriesRegressor(CountTimeSeriesRegressor(), "promo"),
            "one series at a time",
        ),
        (PoissonRegressor(), "must end in a count model"),
        (CountTimeSeriesRegressor(method="iyw"), "Use method='pf'"),
        (CountTimeSeriesRegressor(alpha=0.1), "Use alpha=0"),
        (FrozenEstimator(CountTimeSeriesRegressor()), "would ignore"),
    ],
)
def test_an_estimator_that_cannot_serve_is_told_why(function, estimator, message):
    with pytest.raises(ValueError, match=message):
        function(estimator, X, Y)


def test_bad_arguments_are_named():
    model = CountTimeSeriesRegressor()
    with pytest.raises(ValueError, match="name must be one of 'intercept', 'price'"):
        profile_interval(model, X, Y, "Price")
    with pytest.raises(ValueError, match="confidence must be a number between 0 and 1"):
        rate_ratios(model, 95)
    with pytest.raises(ValueError, match="not fitted"):
        rate_ratios(model)
    with pytest.raises(ValueError, match="AutoCountRegressor is not one"):
        rate_ratios(AutoCountRegressor())


@pytest.mark.parametrize("name", ["d", "dispersion", "intercept"])
def test_a_covariate_may_be_named_like_a_parameter(name):
    model = CountTimeSeriesRegressor("negbin", "arfima", (0, 0), "ep")
    rows = X.set_axis([name, f"{name}_"], axis=1)
    params = model.fit(rows, Y).params_
    assert list(params.index) == [
        "intercept",
        f"{name}__",
        f"{name}_",
        "dispersion",
        "d",
    ]
    assert list(rate_ratios(model).index) == list(rows)
    for entry in (name, f"{name}__"):
        low, high = profile_interval(model, rows, Y, entry)
        assert low <= params[entry] < high


def test_equal_counts_are_not_taken_for_a_series_that_never_moves():
    y, model = np.full(80, 5), CountTimeSeriesRegressor("poisson", method="ep")
    margin = stats.norm.ppf(0.975) / np.sqrt(y.sum())
    ends = profile_interval(model, None, y, "intercept")
    assert ends == pytest.approx(np.log(5) + np.array([-margin, margin]), abs=0.003)
    forecast = model.set_params(parameter_uncertainty=True).fit(None, y).forecast(1)
    assert forecast.var() == pytest.approx(5 + 5 / 80, rel=0.01)
