import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

from sklcount import CountProcess, CountTimeSeriesRegressor, diagnostics, hermite
from sklcount.exceptions import BoundaryWarning, DegenerateSeriesWarning
from sklcount.latent import ARFIMA, ARMA
from sklcount.marginals import NegativeBinomial, Poisson
from sklcount.model_selection import ARMAOrderSearchCV
from tests import twins

LAW = NegativeBinomial(4.0, 0.4)
Y = CountProcess(LAW, ARFIMA(0.35)).sample(600, 0)


def arfima(order=(0, 0), marginal="negbin", **options):
    return CountTimeSeriesRegressor(marginal, "arfima", order, **options)


@pytest.fixture(scope="module")
def model():
    return arfima().fit(None, Y)


def test_the_fit_is_the_peak_and_curvature_of_a_dense_likelihood():
    """Counts this large are Gaussian."""
    y = CountProcess(Poisson(1e8), ARFIMA(0.3, [-0.4])).sample(150, 0)
    model = arfima((1, 0), "poisson").fit(None, y)

    def loss(x):
        root = np.linalg.cholesky(linalg.toeplitz(twins.arfima_acf(x[2], 150, x[1:2])))
        shocks = linalg.solve_triangular(root, (y - 1e8) / 1e4 - x[0], lower=True)
        return shocks @ shocks / 2 + np.log(root.diagonal()).sum()

    peak = optimize.minimize(loss, [0, -0.4, 0.3], method="Nelder-Mead", tol=1e-4).x
    hessian = twins.central_differences(
        lambda x: twins.central_differences(loss, x, 1e-3), peak, 1e-3
    )
    errors = np.sqrt(np.linalg.inv(hessian).diagonal())
    assert list(model.params_.index) == ["intercept", "ar1", "d"]
    assert_allclose(model.params_[1:], peak[1:], atol=1e-3)
    assert_allclose(model.standard_errors_[1:], errors[1:], rtol=0.02)


def test_the_report_names_d(model):
    assert model.latent_ == ARFIMA(model.params_["d"])
    assert abs(model.params_["d"] - 0.35) < 3 * model.standard_errors_["d"] < 0.12
    assert "latent ARFIMA(0,d,0)" in str(model.summary())
    assert model.n_parameters_ == 3


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@pytest.mark.parametrize("latent", [ARMA([0.9], [-0.5]), ARFIMA(0.4)])
def test_no_order_ends_below_one_nested_in_it(latent):
    y = CountProcess(LAW, latent).sample(120, 1)
    heights = [
        CountTimeSeriesRegressor("negbin", kind, (p, q), "ep")
        .fit(None, y)
        .log_likelihood_
        for kind in ("arma", "arfima")
        for p in range(2)
        for q in range(2)
    ]
    for axis in range(3):
        assert np.diff(np.reshape(heights, (2, 2, 2)), axis=axis).min() > -0.001


def test_updates_and_pickles_keep_the_memory(model):
    later = [9, 14, np.nan, 11]
    stepwise, at_once = pickle.loads(pickle.dumps(model)), copy.copy(model)
    at_once.update(None, later)
    for counts in (later[:1], later[1:]):
        stepwise.update(None, counts)
    assert_allclose(stepwise.predict(200), at_once.predict(200), rtol=1e-9)
    assert np.all(at_once.predict(200) > model.predict(204)[4:])


def test_one_step_scores_add_up_to_the_likelihood(model):
    total = model.training_forecast().logpmf(Y).sum()
    assert total == pytest.approx(model.log_likelihood_, abs=0.1)


def test_parameter_uncertainty_widens_distant_forecasts():
    plain, averaged = (
        arfima(parameter_uncertainty=flag).fit(None, Y[:60]).forecast(100)
        for flag in (False, True)
    )
    assert 1.02 < averaged.var()[-1] / plain.var()[-1] < 3


def test_the_diagnostics_tell_it_from_a_short_memory(model):
    short = CountTimeSeriesRegressor().fit(None, Y)
    assert (
        diagnostics.ljung_box_test(short).pvalue
        < 0.01
        < diagnostics.ljung_box_test(model).pvalue
    )
    residuals = np.asarray(diagnostics.latent_residuals(model))
    assert abs(stats.pearsonr(residuals[1:], residuals[:-1])[0]) < 0.1
    test = diagnostics.likelihood_ratio_test(short, arfima((1, 0)).fit(None, Y))
    assert (test.df, test.n_boundary) == (1, 0)
    assert test.pvalue < 0.001
    with pytest.raises(
        ValueError, match=r"ARFIMA\(0,d,0\) is not a special case of AR"
    ):
        diagnostics.likelihood_ratio_test(
            model, CountTimeSeriesRegressor(order=2).fit(None, Y)
        )


@pytest.mark.parametrize(
    ("latent", "grid", "tried"),
    [("arfima", None, 2), ("ar", {"latent": ["arma", "arfima"]}, 4)],
)
def test_a_search_keeps_or_tries_a_long_memory(latent, grid, tried):
    estimator = CountTimeSeriesRegressor(latent=latent, method="ep")
    search = ARMAOrderSearchCV(estimator, 1, 0, param_grid=grid, criterion="bic")
    assert search.fit(None, Y).best_params_ == {"latent": "arfima", "order": (0, 0)}
    assert len(search.cv_results_["bic"]) == tried


def test_the_counts_inherit_the_memory():
    acf = CountProcess(LAW, ARFIMA(0.3)).acf(500)
    assert_allclose(acf, hermite.link(LAW, twins.arfima_acf(0.3, 501)), atol=1e-9)


def test_a_series_that_wanders_off_is_warned_of():
    y = np.random.default_rng(0).poisson(np.exp(6 + np.sin(np.arange(400) / 50)))
    with pytest.warns(BoundaryWarning, match="d is at the boundary of stationarity"):
        arfima(method="ep").fit(None, y)


def test_a_differenced_series_is_warned_of():
    y = CountProcess(Poisson(50.0), ARMA(ma=[-0.99])).sample(300, 0)
    with pytest.warns(BoundaryWarning, match="d is at the boundary of invertibility"):
        arfima(marginal="poisson").fit(None, y)


def test_a_constant_series_has_no_memory():
    with pytest.warns(DegenerateSeriesWarning):
        model = arfima(marginal="poisson").fit(None, np.full(30, 3))
    assert model.params_["d"] == 0
    assert_allclose(model.predict(2), 3, rtol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: arfima(method="gl").fit(None, Y), "method='gl'.*Set method='pf'"),
        (lambda: arfima(method="iyw").fit(None, Y), "method='iyw'.*Set method='pf'"),
        (lambda: arfima(1).fit(None, Y), r"pair \(p, q\), such as \(0, 0\)"),
        (lambda: arfima((1, 0.3, 0)).fit(None, Y), "d is estimated"),
        (lambda: ARFIMA(0.5), "d must be a number strictly between"),
        (lambda: ARFIMA(np.nan), "d must be a number"),
        (lambda: ARFIMA([0.3]), "d must be a number"),
        (lambda: ARFIMA(0.3, [1.0]), "not stationary"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
