import copy

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import (
    ExtrapolationWarning,
    RedundantColumnWarning,
    SeparationWarning,
)
from sklcount.marginals import get_marginal
from tests.hard_inputs.helpers import assert_usable, build, fit, fit_and_warnings
from tests.series import simulate

X, Y = simulate(150)


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda y, t=t: y.astype(t) for t in (np.uint8, np.int32, np.float32)),
        lambda y: pd.Series(y, dtype="Int64"),
        np.ndarray.tolist,
        pd.DataFrame,
        pl.Series,
    ],
)
def test_any_container_gives_the_same_fit_and_is_left_alone(convert):
    counts = np.r_[0, 255, Y.to_numpy()[2:]]
    y, frame = convert(counts), pl.DataFrame({name: X[name].to_numpy() for name in X})
    original = copy.deepcopy(y)
    model = CountTimeSeriesRegressor().fit(frame, y)
    assert model.params_.equals(CountTimeSeriesRegressor().fit(X, counts).params_)
    assert_array_equal(y, original)


def test_bools_are_counts():
    model = CountTimeSeriesRegressor("binomial", trials=1)
    assert model.fit(X, Y > 4).params_.equals(model.fit(X, (Y > 4) * 1).params_)


def changed(values, value):
    return values.astype(float).mask(np.arange(len(values)) == 7, value)


@pytest.mark.parametrize(
    ("frame", "y", "arguments", "message"),
    [
        (X, changed(Y, -1), {}, "y is -1 at row 7"),
        (X, changed(Y, 2.5), {}, "y is 2.5 at row 7"),
        (X, changed(Y, np.inf), {}, "y is inf.* at row 7"),
        (X, changed(Y % 8, 9), {"marginal": "binomial", "trials": 8}, "9 at row 7"),
        (X.assign(e=changed(Y + 1, -2)), Y, {"exposure": "e"}, "exposure.* at row 7"),
        (X.assign(price=changed(X["price"], np.nan)), Y, {}, "'price'.* at row 7"),
        (X.assign(shop="north"), Y, {}, "'shop'.*OneHotEncoder"),
        (
            X.assign(promo=X["promo"].astype("category")),
            Y,
            {},
            "'promo'.*OneHotEncoder",
        ),
        (X[["price"]][:4], Y[:4], {"order": 3}, "at least 6"),
        (X, Y, {"order": 10_000}, "limit of 60"),
        (X, Y, {"seasonal_order": (1, 0, 8760)}, "limit of 800"),
    ],
)
def test_a_fit_that_raises_names_the_cause_and_changes_nothing(
    frame, y, arguments, message
):
    model = CountTimeSeriesRegressor().fit(X[["promo"]], Y)
    before = model.predict(X[["promo"]][:3])
    with pytest.raises(ValueError, match=message):
        model.set_params(**arguments).fit(frame, y)
    assert_array_equal(model.predict(X[["promo"]][:3]), before)


def test_a_percentage_or_a_far_horizon_is_refused():
    model = CountTimeSeriesRegressor().fit(None, Y)
    for call in (model.forecast(2).ppf, model.forecast(2).interval):
        with pytest.raises(ValueError, match="between 0 and 1, got 95"):
            call(95)
    for far in (100_001, pd.DataFrame(index=np.array(["9020-01-01"], "M8[s]"))):
        with pytest.raises(ValueError, match="limit of 100,000"):
            model.predict(far)


def test_a_closed_shop_says_nothing_and_sells_nothing(kind):
    is_open, needs_trials = np.arange(150) % 7 != 6, get_marginal(kind[0]).needs_trials
    frame = X.assign(size=is_open * (200 if needs_trials else 1))
    model = build(kind, "size", exposure=None if needs_trials else "size")
    skipped = fit(copy.copy(model), frame[:140], Y[:140].where(is_open[:140]))
    assert fit(model, frame[:140], (Y * is_open)[:140]).params_.equals(skipped.params_)
    assert_array_equal(model.predict(frame[140:]) == 0, ~is_open[140:])
    assert model.predict_proba(frame[146:147], max_count=2).tolist() == [[1, 0, 0]]
    assert model.score(frame[146:147], [0]) == 0


@pytest.mark.parametrize(
    "name", ["predict", "predict_proba", "forecast", "score", "score_samples", "update"]
)
@pytest.mark.parametrize("frame", [X[["promo", "price"]], X.rename(columns=str.upper)])
def test_changed_columns_get_the_feature_name_error(name, frame):
    model = CountTimeSeriesRegressor().fit(X[:140], Y[:140])
    with pytest.raises(ValueError, match="feature names should match"):
        getattr(model, name)(frame[140:], Y[140:])


def test_the_units_of_a_covariate_do_not_matter(kind):
    days, means = np.arange(150.0), []
    for trend in ((days - 75) / 43, 2020 + days / 365, 1.6e9 + 86400 * days):
        frame = X.assign(trend=trend)
        means.append(fit(build(kind), frame[:140], Y[:140]).predict(frame[140:]))
    assert_allclose(means[1:], [means[0]] * 2, rtol=1e-3)


def test_redundant_columns_are_named_and_cost_nothing(kind):
    days = pd.get_dummies(X.index.day_name()).set_axis(X.index).astype(float)
    full = days.assign(five=5.0, event=(np.arange(150) > 144) * 1.0)
    model, reduced = build(kind), days.iloc[:, :-1]
    caught = fit_and_warnings(model, full[:140], Y[:140])
    (message,) = [
        str(w.message) for w in caught if w.category is RedundantColumnWarning
    ]
    assert "['five', 'event']" in message
    assert "['Wednesday']" in model.summary().notes[0]
    expected = fit(build(kind), reduced[:140], Y[:140])
    with pytest.warns(ExtrapolationWarning, match="row 5 .*'event'"):
        means = model.predict(full[140:])
    assert_allclose(means, expected.predict(reduced[140:]), rtol=1e-3)
    assert model.aic_ == pytest.approx(expected.aic_, abs=0.02)


def test_a_dummy_that_always_means_zero_is_named_and_stays_finite(kind):
    frame = X.assign(sunday=(X.index.day_of_week == 6) * 1.0)
    y, model = Y.mask(frame["sunday"] == 1, 0), build(kind)
    caught = fit_and_warnings(model, frame[:140], y[:140])
    (message,) = [str(w.message) for w in caught if w.category is SeparationWarning]
    assert "['sunday']" in message
    one_sale = y[140:].mask(frame["sunday"][140:] == 1, 1)
    assert_usable(model, frame[140:], one_sale)
    assert model.score_samples(frame[140:], one_sale).min() > -25
    if not kind[0].startswith("hurdle"):  # whose mean says nothing about zeros
        assert model.predict(frame[140:])[frame["sunday"][140:] == 1].max() < 0.3
