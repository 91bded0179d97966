import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import sklcount
from sklcount import CountTimeSeriesRegressor
from sklcount.preprocessing import LagFeatures, TrendFeatures
from tests.series import simulate

X, y = simulate(120)


def lagged(*steps):
    return make_pipeline(*steps, CountTimeSeriesRegressor())


@pytest.mark.parametrize(
    "model",
    [
        CountTimeSeriesRegressor(),
        lagged(TrendFeatures(), "passthrough", LagFeatures(2)),
        lagged(make_pipeline(TrendFeatures(), LagFeatures(2, columns="price"))),
        lagged(make_union(LagFeatures(2), "drop", TrendFeatures(keep_input=False))),
        lagged(
            make_column_transformer(
                (make_pipeline(LagFeatures(2), StandardScaler()), ["price"]),
                (LagFeatures(), []),
                remainder=LagFeatures(1),
            )
        ),
        GridSearchCV(
            lagged(LagFeatures()), {"lagfeatures__lags": [1, 2]}, cv=TimeSeriesSplit(2)
        ),
    ],
    ids=["bare", "pipeline", "nested", "union", "columns", "search"],
)
@pytest.mark.filterwarnings("ignore::sklcount.exceptions.RedundantColumnWarning")
def test_update_then_forecast_equals_the_rolling_forecast(model):
    model.fit(X[:100], y[:100])
    rolling = sklcount.forecast(model, X[100:], y[100:]).mean()
    assert sklcount.update(model, X[100:110], y[100:110]) is model
    updated = sklcount.forecast(model, X[110:], y[110:]).mean()
    assert_allclose(updated, rolling[10:], rtol=1e-9)


def test_refused_rows_leave_the_lags_as_they_were():
    model = lagged(LagFeatures()).fit(X[:100], y[:100])
    before = model.predict(X[100:])
    with pytest.raises(ValueError, match="not after the last known count"):
        sklcount.update(model, X[95:100] + 1, y[95:100])
    assert_array_equal(model.predict(X[100:]), before)


@pytest.mark.parametrize("counts", [y, y.to_numpy()], ids=["dated y", "plain y"])
@pytest.mark.filterwarnings("ignore:In fit only y had dates")
def test_a_scaler_that_drops_the_index_still_forecasts_the_next_steps(counts):
    bare = CountTimeSeriesRegressor().fit(X[:100], y[:100])
    scaled = lagged(StandardScaler()).fit(X[:100], counts[:100])
    assert_allclose(scaled.predict(X[100:110]), bare.predict(X[100:110]), rtol=1e-4)
    for model in (bare, scaled):
        sklcount.update(model, X[100:110], counts[100:110])
    assert_allclose(scaled.predict(X[110:]), bare.predict(X[110:]), rtol=1e-4)
    marginal_mean = bare.marginal_distribution(X[110:111]).mean()
    assert not np.allclose(scaled.predict(X[110:111]), marginal_mean, rtol=0.05)
