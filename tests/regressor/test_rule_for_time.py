import copy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import TimeAxisWarning
from tests.series import simulate

X, Y = simulate(130, ar=[0.7], ma=[0.3])


@pytest.fixture(scope="module")
def model():
    return CountTimeSeriesRegressor("negbin", "arma", (1, 1)).fit(X[10:110], Y[10:110])


@given(st.integers(0, 129), st.sampled_from([0, 40, 1000, np.nan]))
def test_a_count_never_changes_a_prediction_at_or_before_it(model, step, count):
    changed = Y.astype(float)
    changed.iloc[step] = count
    before, after = (model.predict_proba(X, y, max_count=30) for y in (Y, changed))
    assert_array_equal(before[: step + 1], after[: step + 1])
    if count > 30 and step < 129:
        assert after[step + 1, -1] > before[step + 1, -1]


@given(st.lists(st.integers(0, 129), min_size=1, max_size=6, unique=True))
def test_a_row_is_predicted_alike_in_any_company(model, rows):
    assert_allclose(model.predict(X.iloc[rows]), model.predict(X)[rows], rtol=1e-9)


def test_training_rows_get_their_fitted_values(model):
    assert_array_equal(model.predict(X[10:110]), model.fitted_values_)
    assert model.fitted_values_[0] == model.marginal_distribution().mean()[0]
    assert_array_equal(model.counts_, Y[10:110])


def test_update_equals_rolling_prediction(model):
    updated = copy.copy(model)
    for t in range(110, 120):
        updated.update(X[t : t + 1], Y[t : t + 1])
    rolling = model.predict(X[110:121], Y[110:121])
    assert_allclose(updated.predict(X[110:121]), rolling, rtol=0.02)
    assert updated.predict(X[120:121]) == pytest.approx(rolling[-1], rel=1e-9)
    assert updated.params_.equals(model.params_)


def test_update_refuses_a_known_time_and_changes_nothing(model):
    before = model.predict(X[110:])
    with pytest.raises(ValueError, match=r"2020-04-19.* not after the last known"):
        model.update(X[109:112], Y[109:112])
    assert_array_equal(model.predict(X[110:]), before)


def test_update_can_fill_the_unobserved_end_of_training():
    y = Y[:110].astype(float)
    y[105:] = np.nan
    padded = CountTimeSeriesRegressor().fit(X[:110], y).update(X[105:110], Y[105:110])
    short = (
        CountTimeSeriesRegressor().fit(X[:105], Y[:105]).update(X[105:110], Y[105:110])
    )
    assert_array_equal(padded.predict(X[110:]), short.predict(X[110:]))


def test_undated_training_rows_warn_and_are_the_next_steps():
    model = CountTimeSeriesRegressor().fit(X.to_numpy(), Y.to_numpy())
    with pytest.warns(TimeAxisWarning, match="fitted_values_"):
        means = model.predict(X.to_numpy())
    assert_allclose(means[:5], model.predict(X.to_numpy()[:5]), rtol=1e-9)


def test_without_covariates_time_comes_from_y():
    model = CountTimeSeriesRegressor().fit(None, Y[:110])
    forecast = model.forecast(20)
    assert forecast.index.equals(Y.index[110:])
    assert_array_equal(
        forecast.mean()[5:], model.predict(pd.DataFrame(index=Y.index[115:]))
    )
    assert model.score(None, Y[110:]) == model.score(20, Y[110:].to_numpy())
