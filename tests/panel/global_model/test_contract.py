"""The rule for time, `update`, saving, workers and scikit-learn's contract."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklcount.exceptions import ExtrapolationWarning
from sklcount.panel import PanelCountRegressor
from tests.panel.global_model.shop import make_shop
from tests.regressor.test_contract import EXPECTED_FAILURES

SMALL, SMALL_LATER = make_shop(6, 28).split()
CLOSE = 1e-5  # summaries are made in single precision
LABEL_FAILURES = dict.fromkeys(
    ["check_dtype_object", "check_estimators_nan_inf"],
    "the bad value is in the column of labels, whose errors are in other words",
)


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@parametrize_with_checks(
    [PanelCountRegressor(0, fractional="round")],
    expected_failed_checks=lambda estimator: EXPECTED_FAILURES | LABEL_FAILURES,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_a_row_gets_the_same_forecast_beside_any_others(model, later):
    rows = np.random.default_rng(0).permutation(len(later.y))[:9]
    forecast = model.forecast(later.X.iloc[rows])
    assert_allclose(forecast.mean(), model.predict(later.X)[rows], rtol=CLOSE)
    assert forecast.index.equals(pd.MultiIndex.from_frame(later.X.iloc[rows, :2]))


def test_counts_inform_only_later_rows(model, later):
    day = later.X["day"].iloc[3]
    changed = np.where(later.X["day"] == day, 3 * later.y + 5, later.y)
    before, after = model.predict(later.X, later.y), model.predict(later.X, changed)
    assert_array_equal(before[later.X["day"] <= day], after[later.X["day"] <= day])
    assert np.all(before[later.X["day"] > day] != after[later.X["day"] > day])


def test_update_gives_what_passing_the_counts_gives(model, later):
    rolling = model.predict(later.X, later.y)
    first, last = later.split(1)
    expected = rolling[later.X["day"] == later.X["day"].max()]
    assert_allclose(model.update(*first[:2]).predict(last.X), expected, rtol=CLOSE)
    # Known rows are predicted one step ahead too.
    assert_allclose(model.predict(later.X), rolling, rtol=CLOSE)
    assert (
        model.known_counts("p03").iloc[-1] == first.y[first.X["product"] == "p03"][-1]
    )


def test_scores_and_tables_are_those_of_the_forecast(model, later):
    table = model.predict_proba(later.X, later.y)
    chances = table[np.arange(len(table)), later.y.astype(int)]
    assert_allclose(model.score(later.X, later.y), np.log(chances).mean(), rtol=1e-9)
    assert_allclose(table.sum(axis=1), 1.0)


def test_a_pickle_keeps_the_numbers_and_names_nothing_private(model, later):
    forecast = model.forecast(later.X)
    saved = pickle.dumps((model, forecast))
    restored_model, restored_forecast = pickle.loads(saved)
    assert_array_equal(restored_model.predict(later.X), forecast.mean())
    assert_array_equal(restored_forecast.sample(3), forecast.sample(3))
    assert b"sklcount.panel._" not in saved and b"sklcount.marginals._" not in saved


def test_the_order_of_rows_changes_nothing():
    model = PanelCountRegressor("product", horizon=3)
    expected = clone(model).fit(*SMALL[:2]).predict(SMALL_LATER.X)
    assert_array_equal(
        model.fit(SMALL.X[::-1], SMALL.y[::-1]).predict(SMALL_LATER.X), expected
    )


def test_a_fit_shows_its_progress(capsys):
    PanelCountRegressor("product", progress=True).fit(SMALL.X[:5], SMALL.y[:5])
    assert "fit: features" in capsys.readouterr().err


def test_the_mean_model_sets_the_means():
    def predictions(mean_model):
        model = PanelCountRegressor("product", mean_model=mean_model)
        return model.fit(*SMALL.take(SMALL.X["product"] < "p04")[:2]).predict(
            SMALL_LATER.X
        )

    once, twice = (
        predictions(DummyRegressor(strategy="constant", constant=c)) for c in (1, 2)
    )
    assert_allclose(twice, 2 * once)
    ridge = predictions(make_pipeline(Ridge(1e4)))  # takes no sample_weight
    assert np.corrcoef(ridge, SMALL_LATER.means)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"horizon": "long"}, "horizon"),
        ({"mean_model": LogisticRegression()}, "mean_model must be"),
        ({"mean_model": Ridge}, "mean_model must be"),
        ({"exposure": "day"}, "column of the series or of time"),
        ({"absent": "none"}, "absent must be"),
        ({"fractional": "floor"}, "fractional must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"series": "shop"}, "not a column"),
    ],
)
def test_a_bad_argument_leaves_the_model_as_it_was(model, arguments, message):
    before = model.summary()
    with pytest.raises(ValueError, match=message):
        model.set_params(**arguments).fit(*SMALL[:2])
    pd.testing.assert_frame_equal(model.summary(), before)


def test_bad_rows_are_named(model, parts, later):
    with pytest.raises(ValueError, match=r"y is -1 at row 2 \(2024-05-22\)"):
        model.update(later.X, np.where(np.arange(len(later.y)) == 2, -1, later.y))
    with pytest.raises(ValueError, match=r"2024-01-01 at row 0.*series 'p00'"):
        model.update(*parts[0][:2])
    with pytest.raises(ValueError, match="'promo' of X is NaN at row 0"):
        model.update(later.X.assign(promo=np.nan), later.y)
    with pytest.raises(ValueError, match=r"needs \['promo'\]"):
        model.predict(7)
    prices = np.where(SMALL.X.index == 3, "n/a", (SMALL.X.index % 50).astype(str))
    with pytest.raises(ValueError, match="numbers as text, and 'n/a' at row 3"):
        clone(model).fit(SMALL.X.assign(price=prices), SMALL.y)
    with pytest.raises(NotFittedError):
        clone(model).predict(later.X)


def test_values_that_training_never_showed_are_warned_of(model, later):
    with pytest.warns(ExtrapolationWarning, match="'promo' is 1000"):
        assert np.all(model.predict(later.X.assign(promo=1_000)) < 8 * later.means)
    with pytest.warns(ExtrapolationWarning, match="'promo' is nan"):
        unknown = model.predict(later.X.assign(promo=np.nan))
    off, on = (model.predict(later.X.assign(promo=promo)) for promo in (0, 1))
    assert off.sum() < unknown.sum() < on.sum()
    with pytest.warns(ExtrapolationWarning, match="'department' has changed"):
        model.predict(later.X.assign(department="tools"))
