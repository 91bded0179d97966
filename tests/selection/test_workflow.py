"""The whole workflow, as a new user writes it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial
from sklcount.model_selection import ARMAOrderSearchCV
from sklcount.preprocessing import FourierFeatures, HolidayFeatures, TrendFeatures
from tests.series import simulate


def test_a_search_over_a_seasonal_pipeline_predicts_each_week_at_its_date():
    weeks = pd.date_range("2017-01-02", periods=320, freq="W-MON")
    means = 6 * np.exp(0.5 * np.sin(2 * np.pi * np.arange(312) / 52.18))
    y = CountProcess(NegativeBinomial(means, 0.3), ARMA(ar=[0.6])).sample(312, 0)
    X, X_future = pd.DataFrame(index=weeks[:312]), pd.DataFrame(index=weeks[312:])

    pipe = make_pipeline(
        TrendFeatures(),
        FourierFeatures(period=52.18, n_harmonics=2),
        HolidayFeatures("US"),
        CountTimeSeriesRegressor("negbin"),
    )
    search = ARMAOrderSearchCV(pipe, max_p=3, max_q=3, n_jobs=-1).fit(X, y)
    proba = search.predict_proba(X_future)

    assert list(search.cv_results_["error"]) == [""] * 16
    assert search.best_order_ == (1, 0)
    assert_array_equal(proba, pipe.fit(X, y).predict_proba(X_future))
    alone = search.predict_proba(X_future[5:6], max_count=proba.shape[1] - 1)
    assert_allclose(alone, proba[5:6], atol=1e-12)


@pytest.mark.parametrize("keeps_dates", [False, True])
def test_a_scaler_changes_no_score_or_forecast_of_a_search(keeps_dates):
    X, y = simulate(160)
    bare = CountTimeSeriesRegressor()
    scaled = make_pipeline(StandardScaler(), CountTimeSeriesRegressor())
    scaled.set_output(transform="pandas" if keeps_dates else "default")
    cv = TimeSeriesSplit(2, gap=2)
    expected, actual = (
        ARMAOrderSearchCV(model, 1, 0, cv=cv).fit(X[:150], y[:150])
        for model in (bare, scaled)
    )
    assert actual.best_score_ == pytest.approx(expected.best_score_, rel=1e-4)
    rows = X[152:] if keeps_dates else X[150:]  # only the dates can show a gap
    assert_allclose(actual.predict(rows), expected.predict(rows), rtol=1e-4)
