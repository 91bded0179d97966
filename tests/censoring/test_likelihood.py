"""Ranges of counts, against sums of probabilities and against quadrature."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from sklcount import CountTimeSeriesRegressor
from sklcount.marginals import NAMES, NegativeBinomial, Poisson, get_marginal
from tests import twins
from tests.censoring.series import demand, fitted_law, sold_out, suppressed
from tests.marginals.laws import LAWS, UserNegativeBinomial, rows_of

CASES = {
    "stock-outs": lambda: sold_out(demand(), 10),
    "long stock-outs": lambda: sold_out(demand(phi=0.9, seed=1), 8),
    "suppressed": lambda: suppressed(demand(mean=3.0)),
}


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_range_has_the_mass_and_the_bounds_of_its_counts(law):
    ends = law.ppf([0.01, 0.3, 0.6, 0.999])
    counts, at_most = (
        ends[[0, 0, 1, 2, 3, 2]],
        np.r_[ends[[1, 3, 1, 3]], np.inf, np.inf],
    )
    predictors, trials = rows_of(law, 6)
    result = law.intervals(predictors, counts, trials, at_most)
    mass = law.sf(counts - 1) - law.sf(at_most)
    np.testing.assert_allclose(np.exp(result.log_pmf), mass, rtol=1e-7)
    np.testing.assert_allclose(result.lower, law.thresholds(counts - 1), atol=1e-7)
    # A fit ignores the mass of 1e-16 past the support of a generalized Poisson law.
    upper = np.minimum([result.upper, law.thresholds(at_most)], 8.0)
    np.testing.assert_allclose(*upper, atol=1e-7)
    for k, shift in enumerate(1e-5 * np.eye(len(predictors))[:, :, None]):
        after = law.intervals(predictors + shift, counts, trials, at_most)
        before = law.intervals(predictors - shift, counts, trials, at_most)
        for high, low, gradient in zip(after[:3], before[:3], result[3:], strict=True):
            is_finite = np.isfinite(high) & np.isfinite(low)
            slope = np.subtract(high, low, np.zeros(6), where=is_finite) / 2e-5
            np.testing.assert_allclose(gradient[k], slope, rtol=1e-3, atol=1e-4)


@given(st.floats(0.01, 1e4), st.integers(0, 20_000), st.integers(1, 2000))
def test_a_range_keeps_its_digits_anywhere(mean, first, width):
    terms = stats.poisson.logpmf(first + np.arange(width + 1), mean)
    arrays = np.array([[np.log(mean)], [first], [first + width]], float)
    log_mass = Poisson().log_pmf_terms(arrays[:1], arrays[1], None, arrays[2])[0]
    assert log_mass == pytest.approx(special.logsumexp(terms), rel=1e-7, abs=1e-7)


def test_a_range_that_is_tiny_beside_both_tails():
    ends = np.array([[1.0], [4.0]])
    predictors = np.array([[np.log(500)], [0.0]])
    log_mass, gradient = get_marginal("zip").log_pmf_terms(
        predictors, ends[0], None, ends[1]
    )
    terms = stats.poisson.logpmf([1, 2, 3, 4], 500)
    assert log_mass == pytest.approx(np.log(0.5) + special.logsumexp(terms))
    assert gradient[0] == pytest.approx(special.softmax(terms) @ [1, 2, 3, 4] - 500)

    predictors, ends = np.array([[np.log(1e12)], [0.0]]), 1e12 + np.array([[0], [9999]])
    log_mass = NegativeBinomial().log_pmf_terms(predictors, ends[0], None, ends[1])[0]
    assert log_mass == pytest.approx(np.log(1e4 / 1e12) - 1, abs=1e-5)


def exact_filter(law, phi, X, y):
    return twins.QuadratureFilter(phi, 60).observe_counts(
        law, y.values, X["most"].values
    )


@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_and_the_forecasts_match_quadrature(case):
    X, y = CASES[case]()
    model = CountTimeSeriesRegressor(at_most="most").fit(X[:150], y[:150])
    law = fitted_law(model)
    exact = exact_filter(law, model.ar_[0], X[:150], y[:150])
    assert model.log_likelihood_ == pytest.approx(exact.log_likelihood, abs=0.02)

    before = exact.log_likelihood
    exact.observe_counts(law, y.values[150:], X["most"].values[150:])
    score = (exact.log_likelihood - before) / 50
    assert model.score(X[150:], y[150:]) == pytest.approx(score, abs=0.003)

    counts = np.arange(60)
    ahead = model.update(X[150:], y[150:]).forecast(1).cdf(counts)
    assert ahead == pytest.approx(exact.cdf(twins.thresholds(law, counts)), abs=0.005)


@pytest.mark.parametrize("method", ["pf", "ep"])
def test_the_estimates_maximise_the_exact_likelihood(method):
    X, y = sold_out(demand(80), 10)
    model = CountTimeSeriesRegressor(method=method, at_most="most").fit(X, y)

    def loss(point):
        law = twins.negative_binomial(np.exp(point[0]), point[1])
        return -exact_filter(law, point[2], X, y).log_likelihood

    slope = optimize.approx_fprime(model.params_.values, loss, 1e-6)
    assert slope @ model.covariance_ @ slope / 2 < 0.005  # the gain that is left


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@pytest.mark.parametrize("marginal", [*NAMES, UserNegativeBinomial()], ids=str)
def test_every_marginal_sees_past_the_stock(marginal):
    counts = demand(150, phi=0.4)
    X, y = sold_out(counts, 11)
    hidden, shown = suppressed(y)
    X = pd.DataFrame({"most": np.fmax(X["most"], hidden["most"])})
    trials = 40 if get_marginal(marginal).needs_trials else None
    model = CountTimeSeriesRegressor(marginal, trials=trials, at_most="most")
    means = [
        model.set_params(method=method).fit(X, shown).marginal_distribution().mean()[0]
        for method in ("pf", "ep")
    ]
    assert model.converged_
    assert means[0] == pytest.approx(means[1], rel=0.01)
    assert means[0] == pytest.approx(counts.mean(), rel=0.12)
    assert means[0] > 1.04 * shown.mean()
