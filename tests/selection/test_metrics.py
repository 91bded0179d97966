import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklcount
from sklcount import CountTimeSeriesRegressor, Forecast
from sklcount._forecasting.laws.sampled import SampledLaw
from sklcount.exceptions import TruncatedTableWarning
from sklcount.metrics import (
    brier_score,
    dawid_sebastiani_score,
    get_scorer,
    get_scorer_names,
    log_score,
    quantile_loss,
    ranked_probability_score,
    weighted_quantile_loss,
)
from sklcount.panel import PerSeriesRegressor
from sklcount.preprocessing import LagFeatures
from tests.series import simulate

SCORES = [log_score, ranked_probability_score, brier_score, dawid_sebastiani_score]
LOSSES = [quantile_loss, weighted_quantile_loss]
X, y = simulate(130)
X_new, y_new = X[120:], y[120:]

tables = st.lists(st.floats(0.01, 1), min_size=6, max_size=6).map(
    lambda weights: np.array(weights) / sum(weights)
)


@pytest.fixture(scope="module")
def model():
    return CountTimeSeriesRegressor().fit(X[:120], y[:120])


def by_definition(count, counts, pmf):
    """The four scores, the ranked one as E|Y − y| − E|Y − Y'| / 2."""
    mean = pmf @ counts
    variance = pmf @ (counts - mean) ** 2
    half_spread = np.sum(pmf * (counts - mean) * (2 * pmf.cumsum() - pmf - 1))
    return [
        -np.log(pmf[counts == count][0]),
        pmf @ np.abs(counts - count) - half_spread,
        np.sum((pmf - (counts == count)) ** 2),
        (count - mean) ** 2 / variance + np.log(variance),
    ]


@given(tables, st.integers(0, 5))
def test_scores_of_a_table_follow_their_definitions(pmf, count):
    scores = [score([count], [pmf]) for score in SCORES]
    assert_allclose(scores, by_definition(count, np.arange(6), pmf), atol=1e-12)


@given(tables, tables)
def test_the_truth_has_the_best_expected_score(truth, other):
    for score in SCORES:
        honest, rival = (
            score(range(6), [pmf] * 6, sample_weight=truth) for pmf in (truth, other)
        )
        assert honest <= rival + 1e-12


@pytest.mark.parametrize("score", SCORES)
def test_a_forecast_scores_as_its_table(score, model):
    counts = y_new.mask(y_new.index == y_new.index[3])
    forecast = model.forecast(X_new, counts)
    scores = score(counts, forecast, average=False)
    assert_allclose(scores, score(counts, forecast.pmf_table(), average=False), 1e-6)
    assert np.isnan(scores[3])
    assert score(counts, forecast) == pytest.approx(np.nanmean(scores))


@pytest.mark.parametrize(
    ("mean", "dispersion", "count"),
    [(1e6, 1e-4, 1_020_000), (3e3, 6.0, 0), (3e3, 6.0, 400_000)],
    ids=["a million", "long tail, zero", "long tail, far out"],
)
def test_wide_forecasts_agree_with_sums_over_every_count(mean, dispersion, count):
    size = 1 / dispersion
    sample = stats.nbinom(size, size / (size + mean)).rvs(300, random_state=0)
    fit = CountTimeSeriesRegressor("negbin", "wn").fit(None, sample)
    size = 1 / fit.params_["dispersion"]
    law = stats.nbinom(size, size / (size + np.exp(fit.intercept_)))
    counts = np.arange(law.ppf(1e-14), law.isf(1e-14))
    expected = by_definition(count, counts, law.pmf(counts))
    forecast = fit.forecast(1)
    assert_allclose([score([count], forecast) for score in SCORES], expected, 1e-6)
    squared_norm = brier_score([count], forecast) - 1 + 2 * law.pmf(count)
    assert squared_norm == pytest.approx(np.sum(law.pmf(counts) ** 2), rel=1e-6)


def test_a_narrow_peak_far_from_the_others_is_not_missed():
    draws = np.repeat([3.0, 412_345.0, 1e6], [5, 3, 2])
    forecast = Forecast(SampledLaw(np.sort(draws), draws.mean()), pd.Index([0]))
    expected = by_definition(3, np.unique(draws), np.array([0.5, 0.3, 0.2]))
    assert_allclose([score([3], forecast) for score in SCORES], expected, 1e-8)


def test_a_count_past_the_table():
    table = [[0.5, 0.3, 0.2]]
    with pytest.warns(TruncatedTableWarning, match="y is 9 at row 0"):
        assert log_score([9], table) == -np.log(0.2)
    assert brier_score([9], table) == brier_score([2], table)
    assert ranked_probability_score([9], table) == pytest.approx(0.25 + 0.64 + 7)


def test_certain_predictions():
    table = [[1.0, 0.0]] * 2
    scores = [score([0, 1], table, average=False) for score in SCORES]
    assert_array_equal(scores, [[0, np.inf], [0, 1], [0, 2], [np.nan, np.inf]])


@pytest.mark.parametrize(
    ("counts", "table", "options", "message"),
    [
        ([0, -1], [[1.0]] * 2, {}, "y is -1 at row 1"),
        ([0.5], [[1.0]], {}, "y is 0.5 at row 0"),
        ([np.nan], [[1.0]], {}, "no count to score"),
        ([0, 0], [[1.0]], {}, "y has 2 rows and proba has 1"),
        ([0], [1.0], {}, "proba must be a Forecast or a table"),
        ([0], [[1.5, -0.5]], {}, "-0.5 at row 0, column 1"),
        ([0], [[0.5, 0.4]], {}, "sums to 0.9 at row 0"),
        ([0], [[1.0]], {"sample_weight": [-1]}, "sample_weight must be"),
        ([0], [[1.0]], {"sample_weight": [1], "average": False}, "needs average=True"),
    ],
)
def test_bad_input_is_named(counts, table, options, message):
    with pytest.raises(ValueError, match=message):
        brier_score(counts, table, **options)


def test_bad_scorers_are_refused():
    with pytest.raises(ValueError, match="one of 'neg_log_score'"):
        get_scorer("log_score")
    with pytest.raises(ValueError, match="horizon must be at least 1"):
        get_scorer("neg_log_score", horizon=0)


@pytest.mark.parametrize("horizon", [1, 2])
def test_the_log_scorer_is_exact_however_far_out(horizon):
    fit = CountTimeSeriesRegressor("poisson", "wn").fit(None, y)
    counts = [2, 100_000, 0]
    expected = stats.poisson(np.exp(fit.intercept_)).logpmf(counts).mean()
    scorer = get_scorer("neg_log_score", horizon)
    assert scorer(fit, None, counts) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("horizon", [1, 3, 50])
def test_each_row_is_scored_from_counts_a_horizon_earlier(horizon, model):
    rows = X_new.index.delete([2, 3])[::-1]
    table = [
        model.predict_proba(
            X_new,
            y_new[rows]
            .reindex(X_new.index)
            .where(X_new.index <= day - pd.Timedelta(days=horizon)),
            max_count=300,
        )[X_new.index.get_loc(day)]
        for day in rows
    ]
    state = pickle.dumps(model)
    for name, score in zip(get_scorer_names(), [*SCORES, *LOSSES], strict=True):
        scorer = pickle.loads(pickle.dumps(get_scorer(name, horizon)))
        actual = scorer(model, X_new.loc[rows], y_new[rows])
        assert actual == pytest.approx(-score(y_new[rows], table), rel=1e-6)
    assert pickle.dumps(model) == state


@pytest.mark.parametrize("horizon", [1, 3])
def test_scorers_do_not_depend_on_how_time_is_given(horizon, model):
    scorer = get_scorer("neg_log_score", horizon)
    unknown = X_new.index[[2, 3]]
    expected = scorer(model, X_new.drop(unknown), y_new.drop(unknown))
    X_gaps, y_gaps = (d.drop(unknown).reindex(d.index) for d in (X_new, y_new))
    assert scorer(model, X_gaps, y_gaps) == expected

    plain = clone(model).fit(X[:120].to_numpy(), y[:120].to_numpy())
    assert scorer(plain, X_gaps.to_numpy(), y_gaps.tolist()) == expected
    scaled = make_pipeline(StandardScaler(), clone(model)).fit(X[:120], y[:120])
    actual = scorer(scaled, X_new.drop(unknown), y_new.drop(unknown))
    assert actual == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("routing", [False, True])
def test_scorers_reach_through_searches_and_pipelines(routing):
    pipeline = make_pipeline(LagFeatures(), CountTimeSeriesRegressor())
    scoring = {
        "one": get_scorer("neg_log_score"),
        "two": get_scorer("neg_log_score", 2),
    }
    cv = TimeSeriesSplit(2, test_size=10)
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(pipeline, {}, scoring=scoring, refit="one", cv=cv)
        search.fit(X[:120], y[:120])
        own = cross_val_score(pipeline, X[:120], y[:120], cv=cv)
        assert search.cv_results_["mean_test_one"] == own.mean()
        assert search.cv_results_["mean_test_two"] != own.mean()
        rolling = sklcount.forecast(search, X_new, y_new)
        assert search.score(X_new, y_new) == -log_score(y_new, rolling)
        assert scoring["one"](search, X_new, y_new) == search.score(X_new, y_new)


def test_many_series_are_each_scored_at_the_horizon(model):
    def both(data):
        return pd.concat({"a": data, "b": data}, names=["shop"])

    panel = PerSeriesRegressor(model, "shop").fit(both(X[:120]), both(y[:120]))
    scorer = get_scorer("neg_ranked_probability_score", horizon=3)
    expected = scorer(model, X_new, y_new)
    assert scorer(panel, both(X_new), both(y_new)) == pytest.approx(expected)


def test_make_scorer_scores_the_table_of_a_multi_step_forecast(model):
    scorer = make_scorer(
        ranked_probability_score,
        response_method="predict_proba",
        greater_is_better=False,
    )
    try:
        actual = scorer(model, X_new, y_new)
    except ValueError as error:
        if "should either be a classifier" not in str(error):
            raise
        pytest.skip("this scikit-learn allows predict_proba on classifiers only")
    expected = get_scorer("neg_ranked_probability_score", 10)(model, X_new, y_new)
    assert actual == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("score", SCORES)
def test_counts_at_other_dates_than_the_forecast_are_refused(score):
    forecast = CountTimeSeriesRegressor("poisson").fit(None, y[:120]).forecast(5)
    assert score(y_new[:5], forecast) == score(y_new.to_numpy()[:5], forecast)
    with pytest.raises(ValueError, match="forecast and y have different time"):
        score(y_new[1:6], forecast)
