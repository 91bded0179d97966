import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from benchmarks.common import fourier
from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.diagnostics import latent_residuals, quantile_residuals
from sklcount.exceptions import (
    BoundaryWarning,
    DegenerateSeriesWarning,
    IdentifiabilityWarning,
)
from sklcount.latent import ARMA
from sklcount.marginals import Binomial, NegativeBinomial, Poisson
from tests.hard_inputs.helpers import assert_usable, build, fit, fit_and_warnings
from tests.series import simulate

OUTLIERS = [(2, 60), (2, 1000), (1000, 0)]


def with_outlier(mean, outlier, place):
    y = CountProcess(Poisson(mean), ARMA([0.6])).sample(84, 0)
    y[place] = outlier
    return y


@pytest.mark.parametrize(("mean", "outlier"), OUTLIERS)
def test_one_outlier_anywhere_leaves_everything_finite(kind, mean, outlier):
    for place in (0, 40, 79, 81):
        y = with_outlier(mean, outlier, place)
        model = fit(build(kind, 2000), None, y[:80])
        assert_usable(model, 4, y[80:])
        rows = (4, y[80:]) if place >= 80 else ()
        for residuals in (latent_residuals, quantile_residuals):
            assert np.isfinite(residuals(model, *rows)).all()


@pytest.mark.parametrize(("mean", "outlier"), OUTLIERS)
def test_white_noise_takes_an_outlier_at_its_exact_probability(mean, outlier):
    y = with_outlier(mean, outlier, 40)
    model = CountTimeSeriesRegressor("poisson", "wn").fit(None, y)
    exact = stats.poisson(y.mean()).logpmf(y)
    assert model.log_likelihood_ == pytest.approx(exact.sum(), abs=1e-5)
    assert model.score_samples(None, y) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("name", ["ehec", "influenza"])
def test_an_outbreak_beyond_anything_in_training(kind, name, data_dir):
    y = pd.read_csv(data_dir / f"{name}.csv")["cases"]
    X = fourier(len(y), 52.18)
    model = fit(build(kind, 10_000), X[:484], y[:484])
    assert_usable(model, X[484:550], y[484:550])


@pytest.mark.parametrize(
    ("marginal", "simpler", "law", "parameter"),
    [
        ("negbin", "poisson", Binomial(0.3, trials=20), "dispersion"),
        ("negbin", "poisson", Binomial(0.3, trials=3_000_000), "dispersion"),
        ("zip", "poisson", Poisson(12.0), "zero_prob"),
        ("zinb", "negbin", NegativeBinomial(40.0, 0.1), "zero_prob"),
    ],
)
def test_a_needless_parameter_ends_at_its_boundary(marginal, simpler, law, parameter):
    y = CountProcess(law, ARMA([0.1])).sample(300, 0)
    model = CountTimeSeriesRegressor(marginal).fit(None, y)
    assert model.summary().notes[0].startswith(parameter)
    expected = CountTimeSeriesRegressor(simpler).fit(None, y)
    assert model.converged_
    assert model.params_[parameter] < 1e-8
    assert model.log_likelihood_ == pytest.approx(expected.log_likelihood_, abs=1e-3)
    errors = model.standard_errors_.drop(parameter).to_numpy()
    assert errors == pytest.approx(expected.standard_errors_.to_numpy(), rel=0.01)


def test_a_dispersion_that_cannot_be_told_from_zero_is_at_its_boundary():
    y = np.random.default_rng(0).poisson(3, (150, 200))[70]
    summary = CountTimeSeriesRegressor("negbin", "wn").fit(None, y).summary()
    assert "Note: dispersion ended at the boundary" in summary


def test_counts_near_a_million(kind):
    is_poisson = kind[0] in ("poisson", "zip", "hurdle_poisson")
    law = NegativeBinomial(1e6, 1e-6 if is_poisson else 1e-5)
    law = Binomial(0.25, trials=4_000_000) if kind[0] in ("binomial", "zib") else law
    y = CountProcess(law, ARMA([0.6])).sample(200, 0)
    model = fit(build(kind, 4_000_000), None, y)
    forecast, sd = model.forecast(20), np.sqrt(law.var())
    assert forecast.mean()[0] == pytest.approx(1e6 + 0.6 * (y[-1] - 1e6), abs=0.5 * sd)
    assert forecast.ppf(0.9)[-1] == pytest.approx(law.ppf(0.9), abs=0.6 * sd)
    with pytest.raises(ValueError, match=r"limit of 200,000 columns.*forecast"):
        model.predict_proba(20)


@pytest.mark.parametrize(
    "y", [np.arange(104) * 3, np.tile([0, 9], 52)], ids=["rise", "flip"]
)
def test_a_series_that_is_not_stationary_gets_a_stationary_fit(kind, y):
    model = build(kind, 400)
    caught = fit_and_warnings(model, None, y[:100])
    assert abs(model.ar_[0]) < 1
    assert_usable(model, 4, y[100:])
    if kind == ("negbin", "pf"):
        assert [w.category for w in caught] == [BoundaryWarning]
        assert model.predict(1) == pytest.approx(y[100], abs=0.05 * y[100] + 0.5)


@pytest.mark.parametrize(
    ("seed", "category"), [(2, IdentifiabilityWarning), (3, BoundaryWarning)]
)
def test_arma_on_independent_counts_warns_to_lower_the_order(seed, category):
    y = CountProcess(NegativeBinomial(4.0, 0.5)).sample(304, seed)
    model = CountTimeSeriesRegressor("negbin", "arma", (1, 1))
    (warning,) = fit_and_warnings(model, None, y[:300])
    assert warning.category is category
    assert "Lower the order" in str(warning.message)
    assert np.abs(model.latent_.acf(5)[1:]).max() < 0.15
    assert_usable(model, 4, y[300:])


@pytest.mark.parametrize("y", [[0] * 50, [0] * 49 + [3], [7] * 50], ids=["0", "3", "7"])
def test_a_dead_or_constant_series_warns_once(kind, y):
    model = build(kind, 20)
    caught = fit_and_warnings(model, None, y)
    assert [w.category for w in caught] == [DegenerateSeriesWarning]
    assert model.predict(3) == pytest.approx(y[0], abs=0.2)
    assert_usable(model, 3, [y[0], y[0] + 1, 0])


def test_one_odd_count_does_not_set_steep_slopes(kind):
    X, y = np.random.default_rng(0).normal(size=(90, 2)), np.zeros(40)
    y[np.argsort(X[:40, 0])[-8]] = 3
    assert fit(build(kind, 20), X[:40], y).predict(X[40:]).max() < 1


def test_one_iteration_does_not_converge(kind):
    model = build(kind, max_iter=1)
    caught = fit_and_warnings(model, *simulate())
    assert not model.converged_
    assert any(issubclass(w.category, ConvergenceWarning) for w in caught)


def test_zero_inflation_can_vanish_beside_a_base_that_all_but_rules_out_zero():
    y = CountProcess(NegativeBinomial(50.0, 0.7), ARMA([0.9])).sample(100, 23)
    assert (y == 0).any()
    inflated, plain = (fit(build((name, "pf")), None, y) for name in ("zip", "poisson"))
    assert inflated.log_likelihood_ > plain.log_likelihood_ - 0.01


def test_covariates_of_a_needless_parameter_do_not_stall_the_others(data_dir):
    y = pd.read_csv(data_dir / "campy.csv").iloc[:, -1]
    X, columns = fourier(len(y), 13), list(fourier(1, 13))
    constant, driven = (
        fit(
            CountTimeSeriesRegressor("hurdle_poisson", "arma", (1, 1), covariates=c),
            X,
            y,
        )
        for c in (None, {"mean": columns, "zero_prob": columns})
    )
    assert driven.converged_
    assert driven.log_likelihood_ == pytest.approx(constant.log_likelihood_, abs=0.02)


@pytest.mark.parametrize(
    ("latent", "order", "n_weeks"), [("ar", 1, 646), ("arfima", (1, 0), 484)]
)
def test_forecasts_that_head_past_every_count_are_warned_of(
    latent, order, n_weeks, data_dir
):
    y = pd.read_csv(data_dir / "influenza.csv")["cases"][:n_weeks]
    model = CountTimeSeriesRegressor("negbin", latent, order, "ep")
    with pytest.warns(BoundaryWarning, match="distant forecasts mean little"):
        model.fit(fourier(n_weeks, 52.18), y)
    assert np.exp(model.intercept_) > 3 * y.max()


def test_a_dispersion_that_covariates_drive_past_its_limit(data_dir):
    y = pd.read_csv(data_dir / "influenza.csv")["cases"]
    X = fourier(len(y), 52.18)
    everywhere = {name: list(X) for name in ("mean", "dispersion", "zero_prob")}
    constant, driven = (
        fit(CountTimeSeriesRegressor("hurdle_negbin", covariates=c), X, y)
        for c in (None, everywhere)
    )
    assert driven.converged_
    assert driven.log_likelihood_ > constant.log_likelihood_
