"""Frames in Nixtla's layout go in, and come out as utilsforecast reads them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from utilsforecast.evaluation import evaluate
from utilsforecast.losses import coverage, mae
from utilsforecast.plotting import plot_series

from sklcount import CountTimeSeriesRegressor
from sklcount.adapters import to_nixtla_frame
from sklcount.panel import PerSeriesRegressor

MODEL = CountTimeSeriesRegressor("poisson", "wn")


@pytest.fixture(scope="module")
def shops():
    days = pd.date_range("2024-01-01", periods=40)
    index = pd.MultiIndex.from_product([["a", "b"], days], names=["unique_id", "ds"])
    df = index.to_frame(index=False)
    df["y"] = np.random.default_rng(0).poisson(np.repeat([3, 30], 40))
    train, test = df[df["ds"] < days[35]], df[df["ds"] >= days[35]]
    model = PerSeriesRegressor(MODEL, "unique_id")
    return train, test, model.fit(train[["unique_id", "ds"]], train["y"]).forecast(5)


def test_utilsforecast_scores_the_frame(shops):
    _, test, forecast = shops
    frame = to_nixtla_frame(forecast, [95, 80])
    ends = ["lo-95", "lo-80", "hi-80", "hi-95"]
    assert list(frame)[3:] == [f"sklcount-{end}" for end in ends]
    scores = evaluate(test.merge(frame), [mae, coverage], level=[80]).set_index(
        "metric"
    )
    y, (low, high) = test["y"].to_numpy(), forecast.interval(0.8)
    errors, hits = np.abs(y - forecast.mean()), (low <= y) & (y <= high)
    assert_allclose(scores.loc["mae", "sklcount"], errors.reshape(2, 5).mean(axis=1))
    covered = scores.loc["coverage_level80", "sklcount"]
    assert_allclose(covered, hits.reshape(2, 5).mean(axis=1))


def test_utilsforecast_draws_the_frame(shops):
    train, _, forecast = shops
    plt.switch_backend("agg")
    frame = to_nixtla_frame(forecast, [80], name="ours")
    figure = plot_series(train, frame, level=[80], plot_random=False)
    drawn = {line.get_label(): line.get_ydata() for line in figure.axes[1].lines}
    assert_allclose(drawn["ours"][-5:], forecast.mean()[5:])


def test_periods_become_dates_and_labels_are_joined():
    months = pd.period_range("2024-01", periods=6, freq="M")
    X = pd.DataFrame({"store": "x", "item": np.repeat([1, 2], 6)}, [*months, *months])
    model = PerSeriesRegressor(MODEL, ["store", "item"]).fit(X, np.arange(12))
    frame = to_nixtla_frame(model.forecast(1))
    assert_array_equal(frame["unique_id"], ["x/1", "x/2"])
    assert (frame["ds"] == pd.Timestamp("2024-07-01")).all()


def test_a_total_has_no_times(shops):
    with pytest.raises(ValueError, match="no time"):
        to_nixtla_frame(shops[2].total("unique_id"))


@pytest.mark.parametrize("level", [[0.8], [100], ["80"]])
def test_levels_are_percentages(shops, level):
    with pytest.raises(ValueError, match="percentages"):
        to_nixtla_frame(shops[2], level)
