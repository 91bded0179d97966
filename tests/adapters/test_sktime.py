"""Through sktime, every number is the one that our own interface gives."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.performance_metrics.forecasting.probabilistic import CRPS, LogLoss
from sktime.split import ExpandingWindowSplitter

import sklcount
from sklcount import AutoCountRegressor, CountProcess, CountTimeSeriesRegressor
from sklcount.adapters import SktimeForecaster
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial
from sklcount.metrics import log_score, ranked_probability_score
from sklcount.panel import PanelCountRegressor, PerSeriesRegressor
from sklcount.preprocessing import TrendFeatures

AHEAD, KEYS = [1, 2, 3, 4], ["region", "shop"]
MONTHS = pd.period_range("2015-01", periods=84, freq="M", name="month")


def sales(seed=0, index=MONTHS):
    X = pd.DataFrame({"price": np.random.default_rng(seed).uniform(1, 2, 84)}, index)
    marginal = NegativeBinomial(np.exp(3 - X["price"].to_numpy()), 0.3)
    y = CountProcess(marginal, ARMA(ar=[0.6])).sample(84, random_state=seed)
    return X, pd.Series(y, index, name="sales")


def shops():
    pairs = [sales(seed) for seed in range(4)]
    keys = [("north", "a"), ("north", "b"), ("south", "a"), ("south", "b")]
    X, y = (pd.concat(part, keys=keys, names=KEYS) for part in zip(*pairs, strict=True))
    return X, y, X.index.get_level_values("month") < MONTHS[80]


@pytest.mark.parametrize(
    "index",
    [MONTHS, pd.date_range("2024-01-01", periods=84), pd.RangeIndex(10, 94)],
    ids=["periods", "dates", "integers"],
)
@pytest.mark.parametrize("estimator", [None, CountTimeSeriesRegressor()], ids=repr)
def test_every_kind_of_forecast(estimator, index):
    X, y = sales(index=index)
    own = (estimator or AutoCountRegressor()).fit(X[:80], y[:80]).forecast(X[80:])
    theirs = SktimeForecaster(estimator).fit(y[:80], X[:80], AHEAD)
    means = theirs.predict(X=X[80:])
    assert means.index.equals(index[80:])
    assert_allclose(means, own.mean())
    assert_allclose(theirs.predict_var(X=X[80:])["sales"], own.var())
    intervals = theirs.predict_interval(X=X[80:], coverage=0.8)
    assert_array_equal(intervals.T, own.interval(0.8))
    quantiles = theirs.predict_quantiles(X=X[80:], alpha=[0.25, 0.9])
    assert_array_equal(quantiles.T, [own.ppf(0.25), own.ppf(0.9)])
    law = theirs.predict_proba(X=X[80:])
    assert_allclose(law.pmf(y[80:].to_frame())["sales"], own.pmf(y[80:]))
    assert_allclose(law.iloc[[2]].cdf(3), own.cdf(3)[2])


def test_the_energy_is_the_sum_over_all_counts():
    _, y = sales()
    law = SktimeForecaster(CountTimeSeriesRegressor()).fit(y).predict_proba([1, 2, 3])
    counts, points = np.arange(400), np.array([-1.5, 2.25, 7.0])
    table = law.forecast.pmf(counts[:, None])
    to_points = (np.abs(counts[:, None] - points) * table).sum(axis=0)
    to_copy = np.einsum("ij,ik,jk->k", np.abs(counts[:, None] - counts), table, table)
    assert_allclose(law.energy(points[:, None]).squeeze(), to_points, rtol=1e-6)
    assert_allclose(law.energy().squeeze(), to_copy, rtol=1e-6)


@pytest.mark.parametrize("refit", [False, True])
def test_update_through_a_pipeline(refit):
    X, y = sales()
    pipeline = make_pipeline(TrendFeatures(), CountTimeSeriesRegressor())
    theirs = SktimeForecaster(pipeline).fit(y[:70], X[:70])
    theirs.update(
        y[65:80], X[65:80], update_params=refit
    )  # five rows are known already
    if refit:
        pipeline.fit(X[:80], y[:80])
    else:
        sklcount.update(pipeline.fit(X[:70], y[:70]), X[70:80], y[70:80])
    assert_allclose(theirs.predict(AHEAD, X[80:]), pipeline.predict(X[80:]))


def test_a_revised_count_needs_a_new_fit():
    _, y = sales()
    theirs = SktimeForecaster(CountTimeSeriesRegressor()).fit(y)
    with pytest.raises(ValueError, match="revises the known count at 2021-12"):
        theirs.update(y[-1:] + 1, update_params=False)


@pytest.mark.parametrize(
    ("given", "own"),
    [
        (
            CountTimeSeriesRegressor(),
            PerSeriesRegressor(CountTimeSeriesRegressor(), KEYS),
        ),
        (PanelCountRegressor("anything"), PanelCountRegressor(KEYS)),
    ],
    ids=["each series", "all series"],
)
def test_a_hierarchy(given, own):
    X, y, past = shops()
    expected = own.fit(X[past], y[past]).forecast(X[~past])
    theirs = SktimeForecaster(given)
    theirs.fit(y[past].to_frame(), X[past], AHEAD)
    means = theirs.predict(X=X[~past])
    assert means.index.equals(y[~past].index)
    assert_allclose(means["sales"], expected.mean())
    law = theirs.predict_proba(X=X[~past])
    assert_array_equal(law.ppf(0.9)["sales"], expected.ppf(0.9))


def test_evaluate_gives_our_scores():
    X, y = sales()
    folds = ExpandingWindowSplitter(AHEAD, initial_window=76, step_length=4)
    results = evaluate(
        SktimeForecaster(CountTimeSeriesRegressor()),
        folds,
        y,
        X,
        scoring=[MeanAbsoluteError(), CRPS(), LogLoss()],
        error_score="raise",
    )
    for row, n in enumerate([76, 80]):
        own = CountTimeSeriesRegressor().fit(X[:n], y[:n]).forecast(X[n : n + 4])
        seen = y[n : n + 4]
        expected = {
            "test_MeanAbsoluteError": np.abs(own.mean() - seen).mean(),
            "test_CRPS": ranked_probability_score(seen, own),
            "test_LogLoss": log_score(seen, own),
        }
        assert dict(results.loc[row, list(expected)]) == pytest.approx(expected)


def test_a_grid_search_prefers_the_true_marginal():
    X, y = sales()
    search = ForecastingGridSearchCV(
        SktimeForecaster(CountTimeSeriesRegressor()),
        ExpandingWindowSplitter(AHEAD, initial_window=40, step_length=4),
        {"estimator__marginal": ["poisson", "negbin"]},
        scoring=LogLoss(),
        error_score="raise",
    ).fit(y[:80], X[:80])
    assert search.best_params_ == {"estimator__marginal": "negbin"}
    own = CountTimeSeriesRegressor().fit(X[:80], y[:80])
    assert_allclose(search.predict(AHEAD, X[80:]), own.predict(X[80:]))


def test_a_pickle_is_public_and_whole():
    _, y = sales()
    theirs = SktimeForecaster().fit(y, fh=AHEAD)
    saved = pickle.dumps((theirs, theirs.predict_proba()))
    assert b"sklcount._" not in saved
    assert b"sklcount.adapters._" not in saved
    opened, law = pickle.loads(saved)
    assert_array_equal(opened.predict(), theirs.predict())
    assert_array_equal(law.mean()["sales"], theirs.predict())
