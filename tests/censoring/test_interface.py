"""The column `at_most`: what it may hold, and where it may be left out."""

import numpy as np
import pandas as pd
import pytest

from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import SeparationWarning
from sklcount.panel import PerSeriesRegressor
from tests.censoring.series import demand, sold_out

X, Y = sold_out(demand(80), 10)


def censored(**arguments):
    return CountTimeSeriesRegressor(**{"at_most": "most", **arguments})


@pytest.mark.parametrize("bounds", [np.nan, Y], ids=["NaN", "equal"])
def test_a_column_that_censors_nothing_changes_nothing(bounds):
    plain = CountTimeSeriesRegressor("poisson").fit(None, Y)
    model = censored(marginal="poisson").fit(X.assign(most=bounds), Y)
    pd.testing.assert_series_equal(model.params_, plain.params_, check_exact=True)
    np.testing.assert_array_equal(model.predict(3), plain.predict(3))


def test_an_empty_shelf_is_an_unobserved_step():
    is_empty = np.arange(80) % 9 == 4
    model = censored().fit(X.mask(is_empty[:, None], np.inf), Y.mask(is_empty, 0))
    gaps = censored().fit(X, Y.mask(is_empty))
    pd.testing.assert_series_equal(model.params_, gaps.params_)
    assert model.n_observations_ == 71


def test_rows_to_be_forecast_need_neither_a_value_nor_the_column():
    rows = X.assign(price=np.sin(np.arange(80))).reset_index()
    model = censored().fit(rows[:70], Y.values[:70])
    later = rows[70:]
    expected = model.predict(later)
    for same in (later.assign(most=0), later[["day", "price"]], later[["price"]]):
        np.testing.assert_array_equal(model.predict(same), expected)

    array = rows[["most", "price"]].to_numpy()
    model = censored(at_most=0).fit(array[:70], Y.values[:70])
    np.testing.assert_array_equal(model.predict(array[70:]), expected)
    np.testing.assert_array_equal(model.predict(array[70:, 1:]), expected)


def test_a_known_count_can_be_revised_to_a_range():
    last = int(np.flatnonzero(X["most"].isna())[-1])
    model = censored().fit(X[: last + 1], Y[: last + 1])
    rows, counts = X[last : last + 2], Y[last : last + 2]
    revised = model.predict(rows.assign(most=np.inf), counts)[1]
    assert revised > 1.1 * model.predict(rows, counts)[1]


def test_the_score_of_a_remote_range_is_finite():
    model = censored(marginal="poisson").fit(X, Y)
    forecast = model.forecast(1)
    total = np.logaddexp.reduce(forecast.logpmf(np.arange(900, 1000)))
    assert total < -2000
    assert forecast.logpmf(900, np.inf) == pytest.approx(total)
    assert forecast.logpmf(3, 5) == pytest.approx(np.log(forecast.pmf([3, 4, 5]).sum()))
    assert forecast.logpmf(0, np.inf) == 0


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (1, r"at_most is 1 at row 3 \(2024-01-04\). That is below its count"),
        (-np.inf, "at_most is -inf at row 3"),
        (20.5, "at_most is 20.5 at row 3 .* whole number"),
    ],
)
def test_a_bad_bound_is_refused_by_row(value, message):
    rows = X.copy()
    rows.iloc[3] = value
    with pytest.raises(ValueError, match=message):
        censored().fit(rows, Y)


@pytest.mark.parametrize("method", ["gl", "iyw"])
def test_the_methods_of_moments_refuse(method):
    with pytest.raises(ValueError, match=f"method='{method}' .* cannot use at_most"):
        censored(method=method).fit(X, Y)


def test_demand_that_always_exceeds_the_stock_cannot_be_sized():
    with pytest.raises(ValueError, match="at_most is infinite in every row"):
        censored().fit(X.assign(most=np.inf), Y)

    promo = np.arange(80) % 10 == 0
    rows = X.mask(promo[:, None], np.inf).assign(promo=promo)
    with pytest.warns(SeparationWarning, match="promo.*sold out"):
        model = censored().fit(rows, Y.mask(promo, 10))
    assert 0.5 < model.params_["promo"] < 3


def test_a_panel_censors_each_series():
    other, sales = sold_out(demand(80, seed=3), 7)
    rows = pd.concat([X.assign(shop="a"), other.assign(shop="b")])
    counts = pd.concat([Y, sales])
    panel = PerSeriesRegressor(censored(), "shop").fit(rows, counts)
    alone = censored().fit(other, sales)
    later = pd.DataFrame({"shop": "b"}, alone.next_times(2))
    np.testing.assert_allclose(panel.predict(later), alone.predict(2))
    scores = panel.score_samples(rows, counts)
    np.testing.assert_allclose(scores[80:], alone.score_samples(other, sales))
    bounds = np.fmax(rows["most"].values, counts.values)
    np.testing.assert_array_equal(panel.censoring_bounds(rows, counts), bounds)
