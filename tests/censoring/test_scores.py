"""Ranges of counts in scores, checks, backtests, searches and pipelines."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklcount
from sklcount import CountTimeSeriesRegressor, diagnostics, metrics
from sklcount.model_selection import ARMAOrderSearchCV, backtest
from sklcount.panel import PerSeriesRegressor
from sklcount.preprocessing import FourierFeatures
from tests.censoring.series import demand, sold_out

X, Y = sold_out(demand(100), 10)
CENSORED = {"method": "ep", "at_most": "most"}


@pytest.fixture(scope="module")
def model():
    return CountTimeSeriesRegressor(**CENSORED).fit(X[:80], Y[:80])


def by_definition(name, pmf, count, largest):
    k = np.arange(len(pmf))
    is_inside = (count <= k) & (k <= largest)
    chance, mean = pmf[is_inside].sum(), pmf @ k
    variance, is_settled = pmf @ (k - mean) ** 2, (k < count) | (k >= largest)
    miss = np.clip(mean, count, largest) - mean
    levels = np.arange(1, 10) / 10
    quantiles = pmf.cumsum().searchsorted(levels)
    errors = np.clip(quantiles, count, largest) - quantiles
    return {
        "quantile_loss": 2 * np.mean(errors * (levels - (errors < 0))),
        "log_score": -np.log(chance),
        "ranked_probability_score": is_settled @ (pmf.cumsum() - (k >= largest)) ** 2,
        "brier_score": (1 - chance) ** 2 + ~is_inside @ pmf**2,
        "dawid_sebastiani_score": miss**2 / variance + np.log(variance),
    }[name]


@pytest.mark.parametrize("name", metrics.SCORES)
def test_each_score_of_a_range_follows_its_definition(model, name):
    counts, at_most = [3, 1, 10, 0, np.nan, 30], [np.nan, 4, np.inf, np.inf, 7, 35]
    forecast = model.forecast(6)
    table, largest = forecast.pmf_table(300), np.fmax(counts, at_most)
    kept = [0, 1, 2, 3, 5]
    expected = [by_definition(name, table[i], counts[i], largest[i]) for i in kept]
    for proba in (forecast, table):
        scores = metrics.SCORES[name](counts, proba, average=False, at_most=at_most)
        assert np.isnan(scores[4])
        assert scores[kept] == pytest.approx(expected, rel=1e-4, abs=1e-6)


def test_a_score_refuses_a_bad_bound(model):
    with pytest.raises(ValueError, match=r"at_most is 2 at row 1. That is below"):
        metrics.log_score([1, 3], model.forecast(2), at_most=[np.nan, 2])
    with pytest.raises(ValueError, match=r"at_most has shape \(1,\), but y has 2"):
        metrics.log_score([1, 3], model.forecast(2), at_most=[4])


@pytest.mark.parametrize("horizon", [1, 2])
def test_scorers_and_backtests_score_the_range(model, horizon):
    expected = [
        model.forecast(
            X[80:], Y[80:].where(np.arange(80, 100) <= row - horizon)
        ).logpmf(Y[80:], X["most"][80:])[row - 80]
        for row in range(80, 100)
    ]
    scorer = metrics.get_scorer("neg_log_score", horizon)
    assert scorer(model, X[80:], Y[80:]) == pytest.approx(np.mean(expected), abs=1e-3)

    results = backtest(model, X, Y, horizons=horizon, initial=80)
    assert -results["log_score"].values == pytest.approx(
        expected[horizon - 1 :], abs=0.01
    )
    assert np.isinf(results["at_most"]).tolist() == (results["observed"] == 10).tolist()


def test_a_search_and_a_panel_score_the_range(model):
    plain = model.score(X[80:], Y[80:])
    cv = list(TimeSeriesSplit(2, test_size=20).split(X))[1:]
    search = ARMAOrderSearchCV(model, 1, 0, cv=cv, scoring="neg_log_score").fit(X, Y)
    assert search.best_score_ == pytest.approx(plain)

    rows = X.assign(shop="a")
    panel = PerSeriesRegressor(model, "shop").fit(rows[:80], Y[:80])
    scorer = metrics.get_scorer("neg_log_score")
    assert scorer(panel, rows[80:], Y[80:]) == pytest.approx(plain)


def test_a_right_model_passes_its_checks_on_censored_counts():
    rows, sales = sold_out(demand(1500, phi=0.5), 10)
    model = CountTimeSeriesRegressor(**CENSORED).fit(rows, sales)
    for table in (
        diagnostics.pit_histogram(model, confidence=0.999),
        diagnostics.marginal_calibration(model, confidence=0.999),
    ):
        assert table.iloc[:, 0].between(table["lower"], table["upper"]).all()
    residuals = diagnostics.quantile_residuals(model)
    assert stats.kstest(residuals, "norm").pvalue > 0.01

    threshold = model.marginal_distribution().thresholds(9)[0]
    tail_mean = stats.truncnorm.mean(threshold, np.inf)
    assert diagnostics.latent_values(model)[sales == 10].values == pytest.approx(
        tail_mean
    )


@pytest.mark.parametrize("scales", [False, True])
def test_a_pipeline_passes_the_bounds_on_and_forecasts_without_them(scales):
    rows, steps = X, [FourierFeatures(7, 1)]
    if scales:
        rows = X.assign(price=np.sin(np.arange(100)))
        scaler = make_column_transformer(
            (StandardScaler(), ["price"]),
            remainder="passthrough",
            verbose_feature_names_out=False,
        )
        steps = [scaler.set_output(transform="pandas")]
    pipeline = make_pipeline(*steps, CountTimeSeriesRegressor(**CENSORED))
    pipeline.fit(rows[:80], Y[:80])
    assert pipeline[-1].marginal_distribution().mean().mean() > 1.1 * Y[:80].mean()

    sklcount.update(pipeline, rows[80:90], Y[80:90])
    expected = sklcount.forecast(pipeline, rows[90:].assign(most=np.nan)).to_frame()
    without = rows[90:].drop(columns="most") if scales else 10
    pd.testing.assert_frame_equal(
        sklcount.forecast(pipeline, without).to_frame(), expected, check_freq=False
    )
