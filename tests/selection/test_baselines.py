"""The baselines of a backtest, the quantile loss, and the summary."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import mean_pinball_loss

from sklcount import CountTimeSeriesRegressor
from sklcount.metrics import (
    quantile_loss,
    ranked_probability_score,
    weighted_quantile_loss,
)
from sklcount.model_selection import backtest, summarize_backtest
from tests.ragged import make_shops, per_series

MODEL = CountTimeSeriesRegressor("poisson", "wn")
BASELINES = ["seasonal_naive", "past_quantiles"]
LEVELS = np.arange(1, 10) / 10


def pinball(counts, quantiles):
    pairs = zip(LEVELS, quantiles, strict=True)
    return 2 * np.mean([mean_pinball_loss(counts, q, alpha=a) for a, q in pairs])


def test_the_quantile_losses_follow_scikit_learn():
    counts = np.array([0, 3, 9, np.nan, 40])
    forecast = MODEL.fit(None, [2, 5, 4, 7]).forecast(5)
    seen = ~np.isnan(counts)
    expected = pinball(counts[seen], forecast.ppf(LEVELS[:, None])[:, seen])
    for proba in (forecast, forecast.pmf_table()):
        assert quantile_loss(counts, proba) == pytest.approx(expected)
        assert weighted_quantile_loss(counts, proba) == pytest.approx(expected / 13)
    assert quantile_loss([1], [[0.7, 0.1, 0.2]], quantiles=0.8) == 0
    with pytest.raises(ValueError, match="total of y, which is zero"):
        weighted_quantile_loss(np.zeros(5), forecast)
    with pytest.raises(ValueError, match="strictly between 0 and 1"):
        quantile_loss(counts, forecast, quantiles=[0.5, 1])


@pytest.mark.parametrize(("season", "period", "depth"), [(None, 7, 8), (1, 1, 50)])
def test_baselines_read_only_their_own_series_up_to_the_origin(season, period, depth):
    X, y = make_shops()
    options = {"horizons": [1, 8], "initial": 50, "step": 5, "refit": True}
    results = backtest(
        per_series("wn"), X, y, baselines=BASELINES, season=season, **options
    )
    assert results["forecaster"].value_counts().nunique() == 1
    assert "new" in set(results["shop"])
    for _, row in results[results["forecaster"] != "model"].iterrows():
        past = y[X["shop"] == row["shop"]].set_axis(X["day"][X["shop"] == row["shop"]])
        past = past.sort_index()[: row["origin"]]
        alike = past[(row["time"] - past.index).days % period == 0]
        n_counts = 1 if row["forecaster"] == "seasonal_naive" else depth
        sample = (alike if len(alike) else past).to_numpy()[-n_counts:]
        quantiles = np.quantile(sample, [*LEVELS, 0.95], method="median_unbiased")
        table, counts = [np.bincount(sample) / len(sample)], [row["observed"]]
        errors = row["observed"] - quantiles[:-1]
        assert_allclose(
            row[
                ["mean", "q0.95", "quantile_loss", "ranked_probability_score"]
            ].tolist(),
            [
                sample.mean(),
                quantiles[-1],
                2 * np.mean(errors * (LEVELS - (errors < 0))),
                ranked_probability_score(counts, table),
            ],
            atol=1e-12,
        )
        assert np.isnan(row["log_score"])


@pytest.mark.parametrize(
    ("freq", "zone", "point"),
    [
        ("MS", None, lambda times: times.month),
        ("B", None, lambda times: times.day_of_week),
        ("h", "Europe/Berlin", lambda times: times.day_of_week + times.hour),
    ],
)
def test_the_usual_season_follows_the_calendar_and_the_local_clock(freq, zone, point):
    times = pd.date_range("2024-03-20", periods=340, freq=freq, tz=zone)
    y = pd.Series(point(times), times)
    results = backtest(MODEL, None, y, initial=0.6, scores=[], baselines=BASELINES)
    losses = summarize_backtest(results)["weighted_quantile_loss"]
    assert_array_equal(losses[BASELINES], 0)
    assert losses["model"] > 0.1


def test_a_summary_weighs_each_group_by_its_own_counts():
    results = pd.DataFrame(
        {
            "horizon": [1, 1, 2, 3],
            "observed": [2.0, 6.0, 1.0, 0.0],
            "q0.1": [2, 0, 2, 0],
            "q0.9": [4, 5, 3, 0],
            "quantile_loss": [1.0, 3.0, 2.0, 1.0],
        }
    )
    summary = summarize_backtest(results, by="horizon")
    assert summary.index.tolist() == [(1, "model"), (2, "model"), (3, "model")]
    assert_array_equal(summary["weighted_quantile_loss"], [0.5, 2, np.nan])
    assert summary["coverage_0.8"].tolist() == [0.5, 0, 1]
    with pytest.raises(ValueError, match="by has 'shop'"):
        summarize_backtest(results, by="shop")
