"""Each display draws the numbers of its function."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from sklcount import CountTimeSeriesRegressor, inference
from sklcount.preprocessing import FourierFeatures
from tests.censoring.series import demand, sold_out

Y = demand(100) + 40 * (np.arange(100) >= 95)
PLAIN = CountTimeSeriesRegressor(method="ep")


@pytest.fixture(autouse=True)
def _figures():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


def test_the_alarms_are_marked():
    model = PLAIN.fit(None, Y[:80])
    display = inference.AlarmDisplay.from_estimator(model, None, Y[80:])
    table = inference.alarms(model, None, Y[80:])
    np.testing.assert_array_equal(display.line_.get_ydata(), table["expected"])
    marked = Y[80:].where(table["alarm"])
    np.testing.assert_array_equal(display.alarm_line_.get_ydata(), marked)
    assert pickle.loads(pickle.dumps(display)).plot().alarms.equals(table)


def test_the_excess_is_drawn_below_the_counts():
    y, axes = Y.to_numpy(), plt.subplots(2)[1]
    draw = inference.CounterfactualDisplay.from_estimator
    display = draw(PLAIN, None, y, 95, history=10, ax=axes)
    excess = inference.counterfactual(PLAIN, None, y, 95)["cumulative_excess"]
    np.testing.assert_array_equal(display.observed_line_.get_ydata(), y[85:])
    np.testing.assert_array_equal(axes[1].lines[0].get_ydata(), excess)
    with pytest.raises(ValueError, match="pair of axes"):
        display.plot(axes[0])


def test_only_hidden_rows_are_smoothed_unless_asked():
    X, y = sold_out(Y, 10)
    model = CountTimeSeriesRegressor(method="ep", at_most="most")
    absent = y.index[y < 10][3]
    pipeline = make_pipeline(FourierFeatures(7, 1), model)
    pipeline.fit(X.drop(absent), y.drop(absent))
    means = inference.smoothed_distribution(pipeline, X).mean()

    display = inference.SmoothedDisplay.from_estimator(pipeline, X)
    hidden = np.where((y == 10) | (y.index == absent), means, np.nan)
    np.testing.assert_array_equal(display.line_.get_ydata(), hidden)
    np.testing.assert_array_equal(display.censored_line_.get_ydata(), y.where(y == 10))
    display = inference.SmoothedDisplay.from_estimator(pipeline, X, leave_one_out=True)
    np.testing.assert_array_equal(display.line_.get_ydata(), means)
