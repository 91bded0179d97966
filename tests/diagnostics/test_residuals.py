import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf, pacf

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.diagnostics import (
    latent_residuals,
    latent_values,
    ljung_box_test,
    quantile_residuals,
    residual_autocorrelation,
)
from sklcount.diagnostics._latent_residuals import _truncated_mean
from sklcount.diagnostics._quantile_residuals import _log_tail
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial, Poisson
from tests.diagnostics.models import independent_poisson
from tests.series import simulate
from tests.twins import correlation_matrix, negative_binomial, thresholds


def log_poisson_tail(mean, count):
    """log P(Y ≥ count) above the mean, and log P(Y ≤ count) below it."""
    ends = (count, 0, mean) if count > mean else (count + 1, mean, mpmath.inf)
    return float(mpmath.log(mpmath.gammainc(*ends, regularized=True)))


def test_quantile_residuals_lie_in_their_spans_and_fill_them_evenly(data, model):
    X, y = data[2:]
    forecast = model.forecast(X, y)
    levels = special.ndtr(quantile_residuals(model, X, y))
    places = (levels - forecast.cdf(y - 1)) / forecast.pmf(y)
    assert places.between(0, 1).all()
    assert stats.kstest(places, "uniform").pvalue > 0.01


@pytest.mark.parametrize("mean", [0.3, 5.0])
def test_quantile_residuals_of_a_right_model_are_white_and_normal(mean):
    # The counts and the residuals share a seed, as they will by default.
    y = CountProcess(NegativeBinomial(mean, 0.5), ARMA([0.7])).sample(3000, 0)
    model = CountTimeSeriesRegressor().fit(None, y[:2000])
    for rows in ({}, {"y": y[2000:]}):
        assert stats.kstest(quantile_residuals(model, **rows), "norm").pvalue > 0.01
        assert ljung_box_test(model, **rows).pvalue > 0.01


@pytest.mark.parametrize(
    ("mean", "count"),
    [(2, 60), (2, 1000), (2, 10**9), (1000, 1), (1000, 30), (1000, 2600)],
)
def test_quantile_residuals_of_outliers_agree_with_mpmath(mean, count):
    model = independent_poisson(mean)
    mean, sign = np.exp(model.intercept_), np.sign(count - mean)
    inner, outer = (
        -special.ndtri_exp(log_poisson_tail(mean, k)) for k in (count, count + sign)
    )
    residuals = sign * quantile_residuals(model, y=[count] * 20)
    assert residuals.between(inner * (1 - 1e-10), outer * (1 + 1e-10)).all()


@pytest.mark.parametrize(("first", "sign"), [(1_040_000, 1), (960_000, -1)])
def test_a_wide_tail_that_underflows_is_summed(first, sign):
    model = independent_poisson(10**6)
    counts = first + sign * np.arange(3000)
    expected = special.logsumexp(stats.poisson.logpmf(counts, np.exp(model.intercept_)))
    found = _log_tail(model.forecast(1), np.zeros(1), np.array([float(first)]), sign)
    assert found[0] == pytest.approx(expected, abs=1e-3)


@given(
    outlier=st.integers(100, 10**12),
    place=st.integers(0, 5),
    phi=st.sampled_from([-0.8, 0.8]),
)
def test_residuals_around_any_outlier_are_finite(outlier, place, phi):
    y = CountProcess(Poisson(2.0), ARMA([phi])).sample(66, 1)
    model = CountTimeSeriesRegressor("poisson", method="ep").fit(None, y[:60])
    y[60 + place] = outlier
    for function in (quantile_residuals, latent_residuals):
        residuals = function(model, y=y[60:])
        assert np.isfinite(residuals).all() and residuals.iloc[place] > 10


def test_seeds(model):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    assert quantile_residuals(model).equals(quantile_residuals(model))
    assert not quantile_residuals(model).equals(
        quantile_residuals(model, random_state=None)
    )
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002


def test_latent_values_follow_the_formula_of_the_paper(data, model):
    X, y = data[:2]
    means = np.exp(model.intercept_ + X.to_numpy() @ model.coef_)
    law = negative_binomial(means, model.params_["dispersion"])
    densities = stats.norm.pdf([thresholds(law, y - 1), thresholds(law, y)])
    assert_allclose(latent_values(model), (densities[0] - densities[1]) / law.pmf(y))


@pytest.mark.parametrize(
    ("lower", "upper"),
    [(-np.inf, -60), (-np.inf, 9), (-1, 1), (-3, 0.5), (2, 2 + 1e-9), (0.1, 0.10001),
     (50, 50.1), (1e4, np.inf), (-40, 45)],
)  # fmt: skip
def test_truncated_mean_agrees_with_mpmath(lower, upper):
    with mpmath.workdps(60):
        mass = mpmath.ncdf(upper) - mpmath.ncdf(lower)
        mass = mpmath.ncdf(-lower) - mpmath.ncdf(-upper) if lower > 0 else mass
        expected = float((mpmath.npdf(lower) - mpmath.npdf(upper)) / mass)
    found = _truncated_mean(np.array([float(lower)]), np.array([float(upper)]))
    assert found[0] == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_latent_residuals_of_an_autoregression_run_on_into_new_rows(data, model):
    training = latent_values(model)
    values = pd.concat([training, latent_values(model, *data[2:])]) - training.mean()
    residuals = pd.concat([latent_residuals(model), latent_residuals(model, *data[2:])])
    assert_allclose(
        residuals[1:], (values - model.ar_[0] * values.shift())[1:], atol=1e-12
    )


def test_latent_residuals_with_gaps_agree_with_a_dense_factorisation(gappy):
    _, y, model = gappy
    values, seen = latent_values(model), y.notna().to_numpy()
    correlation = correlation_matrix(model.ar_, model.ma_, len(y))
    noise_sd = np.linalg.cholesky(correlation)[-1, -1]
    factor = np.linalg.cholesky(correlation[np.ix_(seen, seen)])
    expected = noise_sd * np.linalg.solve(factor, values[seen] - values.mean())
    residuals = latent_residuals(model)
    assert_allclose(residuals[seen], expected, atol=1e-8)
    assert residuals[~seen].isna().all()


@pytest.mark.parametrize(
    ("kind", "function"),
    [("quantile", quantile_residuals), ("latent", latent_residuals)],
)
def test_autocorrelations_and_ljung_box_equal_those_of_statsmodels(
    data, model, kind, function
):
    for rows, model_df in (((), 1), (data[:2], 1), (data[2:], 0)):
        residuals = function(model, *rows)
        table = residual_autocorrelation(model, *rows, kind=kind, n_lags=15)
        assert_allclose(table["acf"], acf(residuals, nlags=15)[1:], atol=1e-12)
        assert_allclose(table["pacf"], pacf(residuals, 15, "ldb")[1:], atol=1e-12)
        expected = acorr_ljungbox(residuals, [10], model_df=model_df).iloc[0]
        assert_allclose(
            ljung_box_test(model, *rows, kind=kind), [*expected, 10 - model_df, 10]
        )


def test_gaps_are_not_closed_up(gappy):
    model = gappy[2]
    residuals = quantile_residuals(model)
    expected = acf(residuals, nlags=8, missing="conservative")[1:]
    n = residuals.count()
    n_pairs = [(residuals * residuals.shift(k)).count() for k in range(1, 9)]
    table = residual_autocorrelation(model, n_lags=8)
    assert_allclose(table["acf"], expected, atol=1e-12)
    assert_allclose(
        table["limit"], 1.959964 * np.sqrt(np.divide(n_pairs, n * (n + 2))), 1e-6
    )
    result = ljung_box_test(model, n_lags=8)
    assert result.statistic == pytest.approx(
        n * (n + 2) * np.sum(expected**2 / n_pairs)
    )
    assert result.df == 8 - 3


def test_ljung_box_keeps_its_level_when_half_the_steps_are_unobserved():
    model, generator = independent_poisson(3), np.random.default_rng(0)
    series = generator.poisson(3, (300, 200)).astype(float)
    series[generator.random(series.shape) < 0.5] = np.nan
    pvalues = [
        ljung_box_test(model, y=y, random_state=generator).pvalue for y in series
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_lags_with_no_pair_cost_no_degree_of_freedom():
    y = np.where(np.arange(120) % 2, np.nan, np.arange(120) % 7)
    assert ljung_box_test(independent_poisson(3), y=y, n_lags=10).df == 5


def test_too_low_an_order_is_caught():
    X, y = simulate(400, ar=(0.5, -0.4))
    low, right = (CountTimeSeriesRegressor(order=p).fit(X, y) for p in (1, 2))
    assert ljung_box_test(low).pvalue < 1e-6 and ljung_box_test(right).pvalue > 0.05


def test_default_lags_reach_two_seasons():
    y = CountProcess(Poisson(4.0), ARMA(seasonal_ar=[0.5], period=12)).sample(200, 0)
    model = CountTimeSeriesRegressor("poisson", "wn", seasonal_order=(1, 0, 12)).fit(
        None, y
    )
    assert ljung_box_test(model)[2:] == (23, 24)
    assert len(residual_autocorrelation(model)) == 24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_lags": 6}, "n_lags is 6, past the limit of 5"),
        ({"n_lags": 2, "model_df": 2}, "more than model_df=2"),
        ({"kind": "pearson"}, "kind must be one of"),
        ({"y": [1, 2]}, "at least 3 residuals"),
        ({"y": [2] * 6, "kind": "latent"}, "not all equal"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ljung_box_test(independent_poisson(2), **{"y": [1, 2, 0, 4, 2, 3], **options})
