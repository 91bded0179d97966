"""Alarms, against one forecast of the rows with the alarmed counts left out."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklcount
from benchmarks.alarms import ehec_alarms, false_alarm_rate
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount.inference import alarms
from sklcount.panel import PerSeriesRegressor
from tests.censoring.series import demand, sold_out

Y = demand(160, phi=0.6)
X = pd.DataFrame({"price": np.sin(np.arange(160))}, Y.index)
OUTBREAK = Y + 60 * np.isin(np.arange(160), [125, 126, 127, 128, 150])
PLAIN = CountTimeSeriesRegressor(method="ep")


@pytest.mark.parametrize(
    "estimator", [PLAIN, AutoCountRegressor(), make_pipeline(StandardScaler(), PLAIN)]
)
def test_an_alarmed_count_is_treated_as_unobserved(estimator):
    model, later = estimator.fit(X[:120], Y[:120]), OUTBREAK[120:].copy()
    later.iloc[20] = np.nan
    later = later.drop(later.index[25]).sample(frac=1, random_state=0)
    rows = X.loc[later.index]
    table = alarms(model, rows, later)
    assert table.index.equals(later.index)
    assert table["alarm"][later > 59].all()
    assert table["alarm"].equals(later > table["threshold"])

    forecast = sklcount.forecast(model, rows, later.mask(table["alarm"]))
    expected = np.c_[forecast.mean(), forecast.ppf(0.99), forecast.sf(later - 1)]
    np.testing.assert_allclose(table.iloc[:, :3], expected, rtol=1e-5)
    pd.testing.assert_frame_equal(alarms(model, rows, later), table)  # it is unchanged


def test_an_unobserved_row_may_lack_its_covariates():
    rows, later = X + 50, OUTBREAK[120:].copy()
    later.iloc[3] = np.nan
    model = PLAIN.fit(rows[:120], Y[:120])
    table = alarms(model, rows[120:].mask(later.isna(), axis=0), later)
    assert table.iloc[3, :3].isna().all()
    pd.testing.assert_frame_equal(
        table.dropna(), alarms(model, rows[120:], later).dropna()
    )


def test_rows_without_dates_follow_on():
    dated = alarms(PLAIN.fit(None, Y[:120]), None, OUTBREAK[120:])
    model = PLAIN.fit(None, Y[:120].to_numpy())
    for rows in (None, 40):
        table = alarms(model, rows, OUTBREAK[120:].tolist())
        np.testing.assert_array_equal(table, dated)


def test_a_known_count_does_not_raise_later_thresholds_either():
    model = PLAIN.fit(None, Y[:120]).update(None, OUTBREAK[120:140])
    table = alarms(model, None, OUTBREAK)
    assert table["alarm"][OUTBREAK > 59].all()
    assert table["threshold"][126:130].max() < 30


def test_a_censored_count_is_judged_by_its_least_value():
    rows, sales = sold_out(OUTBREAK, np.where(np.arange(160) < 126, 10, 50))
    model = CountTimeSeriesRegressor(method="ep", at_most="most")
    model.fit(rows[:120], sales[:120])
    table = alarms(model, rows[120:], sales[120:])
    assert table["alarm"][5:9].tolist() == [False, True, True, True]
    with pytest.raises(ValueError, match="Row 0 of X is not after the known counts"):
        alarms(model, rows, sales)


def test_false_alarms_are_about_as_rare_as_the_level():
    # 2,400 rows, so the standard error is 0.0025.
    rate = np.mean([false_alarm_rate(8.0, 0.5, seed) for seed in range(8)])
    assert 0.003 < rate < 0.015


@pytest.mark.parametrize(
    "estimator", [CountTimeSeriesRegressor(), AutoCountRegressor()]
)
def test_the_ehec_outbreak(data_dir, estimator):
    table = ehec_alarms(estimator, pd.read_csv(data_dir / "ehec.csv"))
    assert table.loc[21:26, "alarm"].all()
    assert not table.loc[:19, "alarm"].any()


def test_bad_arguments_are_refused():
    model = PLAIN.fit(None, Y)
    with pytest.raises(ValueError, match=r"level must be .* got 5"):
        alarms(model, None, [3], level=5)
    with pytest.raises(ValueError, match="y is None"):
        alarms(model, 3, None)
    with pytest.raises(ValueError, match=r"one series, but .* PerSeriesRegressor"):
        alarms(PerSeriesRegressor(PLAIN, "shop"), None, [3])
