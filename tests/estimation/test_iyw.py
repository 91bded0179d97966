"""Implied Yule-Walker, against the same steps taken with SciPy and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.tsa.stattools import acf

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import RepairedCorrelationWarning
from sklcount.latent import ARMA
from sklcount.marginals import BetaNegativeBinomial, NegativeBinomial, Poisson
from tests.hermite import twins


def iyw(marginal="poisson", **arguments):
    return CountTimeSeriesRegressor(marginal, method="iyw", **arguments)


@pytest.mark.parametrize(
    ("mean", "ar"), [(2.0, [-0.75]), (0.2, [0.9]), (1.0, [0.5, -0.3, 0.2])]
)
def test_it_solves_the_implied_equations(mean, ar):
    y = CountProcess(Poisson(mean), ARMA(ar)).sample(500, 0)
    law = stats.poisson(y.mean())
    implied = [
        optimize.brentq(lambda u, r=r: twins.link(law, [u])[0] - r, -0.999, 0.999)
        for r in acf(y, nlags=len(ar))[1:]
    ]
    model = iyw(order=len(ar)).fit(None, y)
    expected = linalg.solve_toeplitz([1, *implied[:-1]], implied)
    assert_allclose(model.ar_, expected, atol=1e-5)
    assert np.exp(model.intercept_) == pytest.approx(y.mean(), rel=1e-4)
    process = CountProcess(model.marginal_distribution(), model.latent_)
    exact = process.log_likelihood(y, 2000)
    assert model.log_likelihood_ == pytest.approx(exact, abs=0.1)


def test_estimates_and_errors_hold_with_a_covariate_exposure_and_gaps():
    generator = np.random.default_rng(0)
    X = pd.DataFrame({"x": np.arange(1500) // 3 % 2, "size": 1 + np.arange(1500) % 2})
    law = NegativeBinomial((X["size"] * np.exp(X["x"] - 0.5)).to_numpy(), 0.5)
    process, models = CountProcess(law, ARMA([0.5, -0.3])), []
    for _ in range(80):
        y = np.where(
            generator.random(1500) < 0.2, np.nan, process.sample(1500, generator)
        )
        models.append(iyw("negbin", order=2, exposure="size").fit(X, y))
    estimates = pd.DataFrame([m.params_ for m in models])
    errors = pd.DataFrame([m.standard_errors_ for m in models]).mean()
    bias = estimates.mean() - [-0.5, 1.0, 0.5, 0.5, -0.3]
    assert np.all(np.abs(bias) < 3.5 * estimates.sem())
    assert_allclose(errors, estimates.std(), rtol=0.25)  # a spread known within 8%


def test_counts_of_infinite_variance_are_linked_through_their_signs():
    process = CountProcess(BetaNegativeBinomial(5.0, 0.5, 2.0), ARMA([0.6]))
    model = iyw("betanegbin").fit(None, process.sample(4000, 0))
    assert np.isinf(model.marginal_distribution().var()).all()
    assert model.standard_errors_["ar1"] < 0.03
    assert model.ar_[0] == pytest.approx(0.6, abs=3 * model.standard_errors_["ar1"])


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.IdentifiabilityWarning")
@pytest.mark.parametrize(
    ("y", "order", "message"),
    [
        (np.tile([0, 1], 50), 1, "at lag 1 is beyond what this marginal allows"),
        (np.tile([0, 1, 3, 1], 25), 3, "scaled by"),
        (
            np.round(1.2 + np.sin(np.arange(200) / 2)),
            4,
            "is not positive definite",
        ),
        (np.tile([1, np.nan, 4, np.nan, 2, np.nan, 2, np.nan], 9), 1, r"lags \[1\]"),
    ],
)
def test_an_impossible_autocorrelation_is_repaired_with_a_warning(y, order, message):
    with pytest.warns(RepairedCorrelationWarning, match=message):
        model = iyw(order=order).fit(None, y)
    assert linalg.eigvalsh(linalg.toeplitz(model.latent_.acf(order)))[0] > 0.01
    assert np.isfinite([model.log_likelihood_, model.score(None, y[:8])]).all()
    assert "method='pf'" in model.summary()


@pytest.mark.parametrize(
    "arguments",
    [
        {"latent": "ma"},
        {"latent": "arma", "order": (1, 1)},
        {"seasonal_order": (1, 0, 4)},
    ],
)
@pytest.mark.parametrize("y", [[0] * 20, [1, 3, 2, 0, 5] * 4])
def test_only_autoregressions_are_fitted(arguments, y):
    with pytest.raises(ValueError, match="method='iyw' fits only autoregressions"):
        iyw(**arguments).fit(None, y)


def test_an_arma_order_without_a_moving_average_is_an_autoregression():
    y = CountProcess(Poisson(3.0), ARMA([0.5])).sample(100, 0)
    expected = iyw(order=2).fit(None, y).params_
    assert iyw(latent="arma", order=(2, 0)).fit(None, y).params_.equals(expected)
    independent = iyw(latent="wn").fit(None, y).log_likelihood_
    assert independent == pytest.approx(stats.poisson(y.mean()).logpmf(y).sum())
