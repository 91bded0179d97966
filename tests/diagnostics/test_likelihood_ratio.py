from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from sklcount import CountTimeSeriesRegressor
from sklcount.diagnostics import likelihood_ratio_test
from sklcount.exceptions import ConvergenceWarning, IdentifiabilityWarning
from tests.diagnostics.models import OnlyForecasts
from tests.series import simulate

pytestmark = pytest.mark.filterwarnings("ignore::sklcount.exceptions.BoundaryWarning")

X, Y = simulate(150, mean=2.0, dispersion=0.2)


@cache
def fit(marginal="negbin", latent="wn", order=1, columns=("price", "promo"), **options):
    model = CountTimeSeriesRegressor(marginal, latent, order, **options)
    return model.fit(X[list(columns)], Y)


def test_a_covariate_is_tested_as_in_a_glm():
    small, large = (
        sm.Poisson(Y, sm.add_constant(X[columns])).fit(disp=0)
        for columns in (["price"], ["price", "promo"])
    )
    statistic = 2 * (large.llf - small.llf)
    result = likelihood_ratio_test(fit("poisson", columns=("price",)), fit("poisson"))
    assert result == pytest.approx((statistic, stats.chi2.sf(statistic, 1), 1, 0), 1e-4)


def test_dispersion_lies_on_a_boundary():
    design = sm.add_constant(X)
    small, large = (m(Y, design).fit(disp=0) for m in (sm.Poisson, sm.NegativeBinomial))
    statistic = 2 * (large.llf - small.llf)
    expected = (statistic, stats.chi2.sf(statistic, 1) / 2, 1, 1)
    assert likelihood_ratio_test(fit("poisson"), fit()) == pytest.approx(expected, 1e-4)
    both = likelihood_ratio_test(fit("poisson"), fit(latent="ar"))
    assert both.pvalue == pytest.approx(
        stats.chi2.sf(both.statistic, [1, 2]).mean(), rel=1e-12, abs=0
    )


def test_the_level_holds_on_a_boundary():
    pvalues = []
    for y in np.random.default_rng(0).poisson(3, (150, 200)):
        fits = [
            CountTimeSeriesRegressor(m, "wn").fit(None, y)
            for m in ("poisson", "negbin")
        ]
        pvalues.append(likelihood_ratio_test(*fits).pvalue)
    # The standard errors are 0.04. Plain χ²(1) would reject half as often.
    assert np.mean(np.array(pvalues) < 0.4) == pytest.approx(0.4, abs=0.1)
    assert np.mean(np.array(pvalues) == 1) == pytest.approx(0.5, abs=0.1)


def test_a_needed_order_is_found_and_a_needless_one_is_not():
    assert likelihood_ratio_test(fit(), fit(latent="ar")).pvalue < 1e-6
    needless = likelihood_ratio_test(fit(latent="ar"), fit(latent="ar", order=3))
    assert needless.df == 2 and needless.pvalue > 0.05


@pytest.mark.parametrize(
    ("small", "large", "options", "df", "n_boundary"),
    [
        ("poisson", "genpoisson", {}, 1, 0),
        ("poisson", "cmp", {}, 1, 0),
        ("poisson", "zip", {}, 1, 1),
        ("poisson", "zinb", {}, 2, 2),
        ("zip", "zinb", {}, 1, 1),
        ("negbin", "betanegbin", {}, 1, 1),
        ("hurdle_poisson", "hurdle_negbin", {}, 1, 1),
        ("binomial", "betabinomial", {"trials": 40}, 1, 1),
        ("binomial", "zibb", {"trials": 40}, 2, 2),
    ],
)
def test_nested_families(small, large, options, df, n_boundary):
    result = likelihood_ratio_test(fit(small, **options), fit(large, **options))
    assert result[2:] == (df, n_boundary)


def test_covariates_of_a_free_parameter_are_not_on_a_boundary():
    driven = CountTimeSeriesRegressor(
        "negbin", "wn", covariates={"dispersion": ["promo"]}
    )
    assert likelihood_ratio_test(fit(), driven.fit(X, Y))[2:] == (1, 0)
    with pytest.warns(IdentifiabilityWarning, match="covariates of dispersion"):
        likelihood_ratio_test(fit("poisson"), driven)


def test_seasonal_terms_nest_by_factor_or_multiplied_out():
    seasonal = fit(latent="ar", seasonal_order=(1, 0, 3))
    assert likelihood_ratio_test(fit(latent="ar"), seasonal).df == 1
    assert likelihood_ratio_test(seasonal, fit(latent="ar", order=4)).df == 2
    for other in (
        fit(latent="ar", order=3),
        fit(latent="ar", seasonal_order=(2, 0, 4)),
    ):
        with pytest.raises(ValueError, match="not nested: latent"):
            likelihood_ratio_test(seasonal, other)


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.RedundantColumnWarning")
def test_a_redundant_column_is_no_degree_of_freedom():
    large = CountTimeSeriesRegressor(latent="wn").fit(X.assign(off=1 - X["promo"]), Y)
    assert likelihood_ratio_test(fit(columns=("price",)), large).df == 1


def test_wrappers_row_order_and_absent_steps_do_not_matter():
    y = Y.mask(np.arange(150) % 10 == 3)
    small = CountTimeSeriesRegressor(latent="wn", method="ep").fit(X, y)
    search = GridSearchCV(
        CountTimeSeriesRegressor(), {"order": [1]}, cv=TimeSeriesSplit(2)
    )
    plain = CountTimeSeriesRegressor().fit(X, y)
    shuffled = CountTimeSeriesRegressor().fit(X[y.notna()][::-1], y.dropna()[::-1])
    for large in (make_pipeline(search).fit(X, y), shuffled):
        expected = pytest.approx(likelihood_ratio_test(small, plain))
        assert likelihood_ratio_test(small, large) == expected


def test_nesting_under_other_names_can_be_asserted():
    turned = pd.DataFrame({"a": X["price"] + X["promo"], "b": X["price"] - X["promo"]})
    small, large = (
        fit(columns=("price",)),
        CountTimeSeriesRegressor(latent="wn").fit(turned, Y),
    )
    with pytest.raises(ValueError, match="lacks 'price'"):
        likelihood_ratio_test(small, large)
    expected = pytest.approx(likelihood_ratio_test(small, fit()), 1e-4)
    assert likelihood_ratio_test(small, large, assume_nested=True) == expected


@pytest.mark.parametrize(
    ("small", "large", "message"),
    [
        ({}, {"latent": "arma", "order": (1, 1)}, "cancel"),
        ({"marginal": "poisson"}, {"marginal": "mixpoisson"}, "no weight"),
    ],
)
def test_parameters_without_effect_are_warned_of(small, large, message):
    with pytest.warns(IdentifiabilityWarning, match=message):
        likelihood_ratio_test(fit(**small), fit(**large))


def test_a_fit_that_stopped_short_is_warned_of():
    with pytest.warns(ConvergenceWarning):
        short = fit(latent="ar", order=2, max_iter=1)
    with pytest.warns(ConvergenceWarning, match="fit of full did not converge"):
        likelihood_ratio_test(fit(), short)


@pytest.mark.parametrize(
    ("small", "large", "message"),
    [
        (
            {"latent": "ma"},
            {"latent": "ar", "order": 2},
            r"MA\(1\) is not a special case",
        ),
        ({"latent": "ar"}, {}, "smaller model first"),
        ({}, {}, "nothing to test"),
        ({}, {"marginal": "genpoisson", "latent": "ar"}, "not known as a special case"),
        (
            {"marginal": "zip"},
            {"marginal": "hurdle_negbin"},
            "not known as a special case",
        ),
        ({}, {"latent": "ar", "order": 2, "columns": ("price",)}, "lacks 'promo'"),
        ({}, {"latent": "ar", "fit_intercept": False}, "lacks 'intercept'"),
        ({}, {"latent": "ar", "method": "gl"}, "full was fitted with method='gl'"),
        (
            {"latent": "ar", "method": "iyw"},
            {},
            "restricted was fitted with method='iyw'",
        ),
        ({"latent": "ar", "method": "ep"}, {"latent": "ar", "order": 2}, "one method"),
        ({}, {"latent": "ar", "alpha": 0.1}, "penalty alpha=0.1"),
        (
            {"marginal": "binomial", "trials": 40},
            {"marginal": "betabinomial", "trials": 50},
            "exposure or trials",
        ),
    ],
)
def test_fits_that_cannot_be_compared_are_refused(small, large, message):
    with pytest.raises(ValueError, match=message):
        likelihood_ratio_test(fit(**small), fit(**large))


def test_other_data_are_refused():
    def larger(X, y, **options):
        return CountTimeSeriesRegressor(latent="wn", **options).fit(X, y)

    later = X.index.where(np.arange(150) < 90, X.index + pd.Timedelta(days=5))
    noise = np.random.default_rng(1).normal(size=X.shape)
    for large, message in [
        (larger(X[1:], Y[1:]), "restricted has 150 and full has 149"),
        (larger(X, Y + (np.arange(150) == 7)), "count 7 differs"),
        (larger(X.set_axis(later), Y.set_axis(later)), "count 90 differs"),
        (larger(X.assign(hours=2.0), Y, exposure="hours"), "exposure or trials"),
        (larger(X * 0 + noise, Y), "below that of restricted"),
        (OnlyForecasts(CountTimeSeriesRegressor()).fit(X, Y), "does not have"),
    ]:
        with pytest.raises(ValueError, match=message):
            likelihood_ratio_test(fit(columns=("price",)), large)
    with pytest.raises(NotFittedError):
        likelihood_ratio_test(fit(), CountTimeSeriesRegressor())
