"""Every check gives one answer, however the model is wrapped and the rows are given."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklcount import CountTimeSeriesRegressor, diagnostics
from sklcount.panel import PerSeriesRegressor
from tests.diagnostics.models import OnlyForecasts

ON_FORECASTS = [
    diagnostics.pit_histogram,
    diagnostics.marginal_calibration,
    diagnostics.quantile_residuals,
    diagnostics.residual_autocorrelation,
    diagnostics.ljung_box_test,
]
CHECKS = [*ON_FORECASTS, diagnostics.latent_values, diagnostics.latent_residuals]


def assert_same(found, expected):
    if isinstance(found, pd.Series):
        found, expected = found.dropna().sort_index(), expected.dropna().sort_index()
    assert_allclose(np.asarray(found), np.asarray(expected), atol=1e-9)


@pytest.fixture(scope="module")
def search(data):
    """A search around a pipeline that turns −X back into X."""
    pipeline = make_pipeline(
        FunctionTransformer(np.negative), CountTimeSeriesRegressor()
    )
    grid = {"counttimeseriesregressor__marginal": ["poisson", "negbin"]}
    return GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2)).fit(-data[0], data[1])


@pytest.mark.parametrize("check", CHECKS)
def test_pipelines_and_searches(check, data, model, search):
    for wrapped in (search, search.best_estimator_):
        assert_same(check(wrapped), check(model))
        assert_same(check(wrapped, -data[2], data[3]), check(model, *data[2:]))


@pytest.mark.parametrize("check", CHECKS)
def test_dated_rows_in_any_order(check, data, model):
    order = np.random.default_rng(0).permutation(100)
    X, y = data[2:]
    assert_same(check(model, X.iloc[order], y.iloc[order]), check(model, X, y))
    assert_same(check(model, *data[:2]), check(model))


@pytest.mark.parametrize("check", CHECKS)
def test_arrays_labels_and_integer_times(check, data, model):
    X, y = (
        pd.concat(parts).reset_index(drop=True) for parts in (data[::2], data[1::2])
    )
    timed = X.assign(t=5 + X.index)
    for rows, time in ((X.to_numpy(), None), (X, None), (timed, "t")):
        other = CountTimeSeriesRegressor(time=time).fit(rows[:200], y[:200])
        assert_same(check(other), check(model))
        assert_same(check(other, rows[200:], y[200:]), check(model, *data[2:]))


@pytest.mark.parametrize("check", CHECKS)
def test_absent_unobserved_and_closed_steps_are_alike(check, data):
    X, y = pd.concat(data[::2]).assign(hours=1.0), pd.concat(data[1::2])
    is_out = pd.Series(np.arange(300) % 50 // 5 == 4, X.index)
    variants = [
        (X[~is_out], y[~is_out]),
        (X.mask(is_out, axis=0), y.astype("Int64").mask(is_out)),
        (X.assign(hours=1.0 * ~is_out), y.mask(is_out, 0)),
    ]
    results = []
    for rows, counts in variants:
        old = rows.index < data[2].index[0]
        model = CountTimeSeriesRegressor(exposure="hours").fit(rows[old], counts[old])
        results.append((check(model), check(model, rows[~old], counts[~old])))
    for inside, outside in results[1:]:
        assert_same(inside, results[0][0])
        assert_same(outside, results[0][1])


@pytest.mark.parametrize("check", ON_FORECASTS)
def test_a_forecast_is_enough(check, data, model):
    X, y = (part.drop(part.index[20:30])[::-1] for part in data[2:])
    pool = OnlyForecasts(clone(model)).fit(*data[:2])
    assert_same(check(pool, X, y), check(model, X, y))
    assert_same(check(model.forecast(X, y), y=y), check(model, X, y))


def test_what_a_pool_cannot_give_is_named(data, model):
    pool = OnlyForecasts(clone(model)).fit(*data[:2])
    with pytest.raises(ValueError, match=r"OnlyForecasts does not have\. Pass X and y"):
        diagnostics.pit_histogram(pool)
    with pytest.raises(ValueError, match="Use quantile residuals"):
        diagnostics.latent_residuals(pool, *data[2:])


def test_copies_of_a_series_share_its_pit(data, model):
    def stacked(X, y):
        return pd.concat([X.assign(shop=shop) for shop in "ab"]), pd.concat([y, y])

    panel = PerSeriesRegressor(clone(model), "shop").fit(*stacked(*data[:2]))
    shares = diagnostics.pit_histogram(panel, *stacked(*data[2:]))["share"]
    assert_allclose(shares, diagnostics.pit_histogram(model, *data[2:])["share"])


def test_bad_rows_are_named(data, model):
    X, y = data[2:]
    forecast = model.forecast(X, y)
    for arguments, message in [
        ((model, X), "y is None"),
        ((model, X, y * np.nan), "no count to check"),
        ((model, X, y - 100), "cannot be negative"),
        ((forecast, y), "as y=counts"),
        ((forecast, None, y[1:]), "y has 99 counts"),
        ((forecast, None, y[::-1]), "different times"),
        ((forecast, None, y + 0.5), "whole numbers"),
        ((PoissonRegressor().fit(X, y), X, y), "must end in a count model"),
    ]:
        with pytest.raises(ValueError, match=message):
            diagnostics.pit_histogram(*arguments)
    with pytest.raises(NotFittedError):
        diagnostics.pit_histogram(CountTimeSeriesRegressor())


def test_an_unobserved_row_of_a_polars_frame_may_lack_its_covariates():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=60), rng.poisson(4, 60).astype(float)
    x[55] = y[55] = np.nan
    residuals = []
    for X in (pd.DataFrame({"x": x}), pl.DataFrame({"x": x})):
        model = CountTimeSeriesRegressor("poisson").fit(X[:50], y[:50])
        residuals.append(diagnostics.quantile_residuals(model, X[50:], y[50:]))
        assert np.isnan(X["x"][55])
    assert np.isnan(residuals[1]).sum() == 1
    assert_allclose(*residuals)
