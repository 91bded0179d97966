import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import sklcount
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount.exceptions import TimeAxisWarning
from sklcount.panel import PerSeriesRegressor
from tests.regressor.test_contract import EXPECTED_FAILURES
from tests.series import simulate

X, Y = simulate(130, ar=[0.7], ma=[0.3])


@pytest.fixture(scope="module")
def model():
    return AutoCountRegressor().fit(X[10:110], Y[10:110])


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@parametrize_with_checks(
    [AutoCountRegressor(fractional="round")],
    expected_failed_checks=lambda estimator: EXPECTED_FAILURES,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@settings(max_examples=20)
@given(st.integers(0, 129), st.sampled_from([0, 40, 1000, np.nan]))
def test_a_count_never_changes_a_prediction_at_or_before_it(model, step, count):
    changed = Y.astype(float)
    changed.iloc[step] = count
    before, after = (model.forecast(X, y).sf(20) for y in (Y, changed))
    assert_array_equal(before[: step + 1], after[: step + 1])
    if count > 30 and step < 129:
        assert after[step + 1] > before[step + 1]


@settings(max_examples=20)
@given(st.lists(st.integers(0, 129), min_size=1, max_size=6, unique=True))
def test_a_row_is_predicted_alike_in_any_company(model, rows):
    alone, among_all = model.forecast(X.iloc[rows]), model.forecast(X)
    assert_allclose(alone.sf(5), among_all.sf(5)[rows], rtol=1e-9)


def test_training_rows_get_their_fitted_values(model):
    assert_array_equal(model.predict(X[10:110]), model.fitted_values_)
    assert_array_equal(model.counts_, Y[10:110])


def test_the_order_of_the_training_rows_does_not_matter(model):
    reverse = AutoCountRegressor().fit(X[10:110][::-1], Y[10:110][::-1])
    assert_array_equal(reverse.predict(X[110:]), model.predict(X[110:]))
    assert_array_equal(reverse.fitted_values_[::-1], model.fitted_values_)


def test_updates_equal_rolling_prediction(model):
    stepwise, at_once = (
        copy.copy(model),
        copy.copy(model).update(X[110:120], Y[110:120]),
    )
    for t in range(110, 120):
        stepwise.update(X[t : t + 1], Y[t : t + 1])
    rolling = model.predict(X[110:121], Y[110:121])
    for updated in (stepwise, at_once):
        assert updated.predict(X[120:121]) == pytest.approx(rolling[-1], rel=1e-9)
        assert_allclose(updated.predict(X[110:121]), rolling, rtol=0.02)
        assert not np.allclose(updated.weights_, model.weights_)


def test_update_refuses_a_known_time_and_changes_nothing(model):
    before = model.predict(X[110:])
    with pytest.raises(ValueError, match=r"2020-04-19.* not after the last known"):
        model.update(X[109:112], Y[109:112])
    assert_array_equal(model.predict(X[110:]), before)


def test_undated_training_rows_warn_and_are_the_next_steps():
    model = AutoCountRegressor().fit(X.to_numpy(), Y.to_numpy())
    with pytest.warns(TimeAxisWarning, match="fitted_values_"):
        means = model.predict(X.to_numpy())
    assert_allclose(means[:5], model.predict(X.to_numpy()[:5]), rtol=1e-12)


def test_a_pickle_is_plain_data_and_gives_the_same_numbers(model):
    saved = pickle.dumps(model)
    assert b"numba" not in saved
    assert b"_format_version" in saved
    for method in ("predict", "score_samples"):
        loaded, original = (getattr(m, method) for m in (pickle.loads(saved), model))
        assert_array_equal(loaded(X[110:], Y[110:]), original(X[110:], Y[110:]))


def test_it_says_what_it_chose(model):
    summary, best = model.summary(), model.candidates_.iloc[0]
    assert_array_equal(summary.table["weight"], model.weights_)
    assert model.weights_.sum() == pytest.approx(1)
    assert best["status"] == "chosen"
    assert "ARMA({}, {})".format(*best["order"]) in summary
    plain = AutoCountRegressor().fit(None, Y)
    best = plain.candidates_.iloc[0]
    twin = CountTimeSeriesRegressor(best["marginal"], "arma", best["order"], "ep")
    assert best["bic"] == pytest.approx(twin.fit(None, Y).bic_, abs=0.05)


def test_an_unfitted_model_says_so():
    model = AutoCountRegressor()
    for call in (model.summary, lambda: model.forecast(1), lambda: model.weights_):
        with pytest.raises(NotFittedError):
            call()


def test_a_search_can_choose_it_as_the_end_of_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), AutoCountRegressor())
    pipeline.set_output(transform="pandas")
    rivals = [CountTimeSeriesRegressor("poisson", "wn"), AutoCountRegressor()]
    search = GridSearchCV(
        pipeline, {"autocountregressor": rivals}, cv=TimeSeriesSplit(2, test_size=20)
    ).fit(X[:120], Y[:120])
    assert search.best_index_ == 1
    assert_array_equal(
        sklcount.forecast(search, X[120:]).mean(), search.predict(X[120:])
    )


def test_a_panel_gives_each_series_its_own_pool(model):
    frame = pd.concat([X.assign(shop="a"), X.assign(shop="b")])
    y, is_past = np.r_[Y, Y[::-1]], frame.index.isin(X.index[10:110])
    panel = PerSeriesRegressor(AutoCountRegressor(), "shop")
    panel.fit(frame[is_past], y[is_past])
    assert_array_equal(panel.predict(frame[110:130]), model.predict(X[110:]))
