import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_regressor
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline

import sklcount
from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import TimeAxisWarning
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial
from sklcount.metrics import get_scorer
from sklcount.model_selection import ARMAOrderSearchCV
from sklcount.panel import PerSeriesRegressor
from sklcount.preprocessing import FourierFeatures, TrendFeatures
from tests.series import simulate

X, y = simulate(180)
BARE = CountTimeSeriesRegressor()
PIPELINE = make_pipeline(TrendFeatures(), FourierFeatures(7, 1), BARE)
# Fits outside a search do not hide what it hides.
quiet = pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")


def small_search(estimator=BARE, **options):
    return ARMAOrderSearchCV(estimator, **{"max_p": 1, "max_q": 0, "cv": 2, **options})


def fold_scores(search):
    results = search.cv_results_
    return np.array(
        [results[f"split{i}_test_score"] for i in range(search.n_splits_)]
    ).T


@quiet
@pytest.mark.parametrize("gap", [0, 5])
@pytest.mark.parametrize("estimator", [BARE, PIPELINE], ids=["bare", "pipeline"])
def test_fold_scores_equal_a_plain_loop(estimator, gap):
    cv = TimeSeriesSplit(2, gap=gap)
    search = small_search(estimator, max_q=1, cv=cv).fit(X, y)
    looped = [
        [
            clone(estimator)
            .set_params(**params)
            .fit(X.iloc[train], y.iloc[train])
            .score(X.iloc[test], y.iloc[test])
            for train, test in cv.split(X)
        ]
        for params in search.cv_results_["params"]
    ]
    assert_array_equal(fold_scores(search), looped)
    best = np.mean(looped, axis=1).argmax()
    assert search.best_order_ == [(0, 0), (0, 1), (1, 0), (1, 1)][best]


@pytest.mark.parametrize("scoring", [None, get_scorer("neg_brier_score")], ids=str)
def test_scores_are_identical_for_any_workers_and_routing(scoring):
    search = small_search(PIPELINE, max_q=1, scoring=scoring, refit=False)
    expected = fold_scores(search.fit(X, y))
    for routing, n_jobs in [(True, 1), (False, 2), (True, 2)]:
        with sklearn.config_context(enable_metadata_routing=routing):
            search.set_params(n_jobs=n_jobs).fit(X, y)
        assert_array_equal(fold_scores(search), expected)
    with parallel_config("threading"):
        assert_array_equal(fold_scores(search.fit(X, y)), expected)


def test_nothing_leaks_from_later_rows():
    cv = TimeSeriesSplit(3, test_size=30)
    search = small_search(PIPELINE, cv=cv, refit=False)
    before = fold_scores(search.fit(X, y))
    X_changed, y_changed = X.copy(), y.copy()
    X_changed.iloc[150:, 0] += 1
    y_changed.iloc[150:] += 7
    after = fold_scores(search.fit(X_changed, y_changed))
    assert_array_equal(after[:, :2], before[:, :2])
    assert np.all(after[:, 2] != before[:, 2])


@quiet
def test_results_are_those_of_grid_search():
    scoring = {"log": get_scorer("neg_log_score"), "mae": "neg_mean_absolute_error"}
    options = {"cv": TimeSeriesSplit(2), "scoring": scoring, "refit": "log"}
    grid = {"marginal": ["poisson", "negbin"]}
    ours = small_search(param_grid=grid, return_train_score=True, **options).fit(X, y)
    grid |= {"latent": ["arma"], "order": [(0, 0), (1, 0)]}
    theirs = GridSearchCV(BARE, grid, return_train_score=True, **options).fit(X, y)
    assert set(ours.cv_results_) == {*theirs.cv_results_, "p", "q", "error"}
    for key, column in theirs.cv_results_.items():
        if not key.endswith("_time"):
            assert list(ours.cv_results_[key]) == list(column), key
    for name in ("best_params_", "best_index_", "best_score_", "n_features_in_"):
        assert getattr(ours, name) == getattr(theirs, name)
    assert ours.score(X[-20:], y[-20:]) == theirs.score(X[-20:], y[-20:])


def test_bic_finds_a_simulated_order():
    process = CountProcess(NegativeBinomial(5.0, 0.5), ARMA(ar=[0.5, -0.4]))
    search = ARMAOrderSearchCV(BARE, criterion="bic", refit=False)
    found = [
        search.fit(None, process.sample(500, seed)).best_order_ for seed in range(20)
    ]
    assert found.count((2, 0)) >= 16


def test_aicc_prefers_ma3_on_the_soft_drink_sales(data_dir):
    sales = pd.read_csv(data_dir / "drinksales.csv")[:104]
    pure = [(0, 0), (1, 0), (2, 0), (3, 0), (0, 1), (0, 2), (0, 3)]
    search = ARMAOrderSearchCV(BARE, param_grid={"order": pure}, criterion="aicc")
    search.fit(sales[["Buy"]], sales["MOVE"])
    assert search.best_order_ == (0, 3)
    recomputed = [748.5, 736.9, 738.3, 732.7, 741.5, 730.7, 729.5]  # gcmr and gctsc
    assert_allclose(search.cv_results_["aicc"], recomputed, atol=0.3)
    assert search.best_score_ == -search.best_estimator_.aicc_


def test_a_fitted_search_is_its_best_pipeline():
    grid = {"marginal": ["poisson", "negbin"], "trendfeatures__degree": [1]}
    search = small_search(PIPELINE, param_grid=grid, criterion="bic")
    with pytest.raises(NotFittedError):
        search.predict(X)
    search = pickle.loads(pickle.dumps(search.fit(X[:160], y[:160])))
    assert search.best_params_["counttimeseriesregressor__marginal"] == "negbin"
    assert is_regressor(search) and list(search.feature_names_in_) == list(X)

    best = clone(PIPELINE).fit(X[:160], y[:160])
    X_new, y_new = X[160:], y[160:]
    rolling = sklcount.forecast(best, X_new, y_new)
    assert_array_equal(search.predict_proba(X_new), best.predict_proba(X_new))
    assert_array_equal(search.predict(X_new, y_new), rolling.mean())
    assert_array_equal(search.score_samples(X_new, y_new), rolling.logpmf(y_new))
    assert search.score(X_new, y_new) == best.score(X_new, y_new)
    assert "ar1" in str(search.summary())
    search.update(X_new[:5], y_new[:5])
    assert_allclose(search.predict(X_new[5:6]), rolling.mean()[5])


def test_a_search_nests_in_cross_validation():
    inner = small_search(criterion="bic")
    with sklearn.config_context(enable_metadata_routing=True):
        nested = cross_val_score(inner, X, y, cv=TimeSeriesSplit(2))
    assert_array_equal(nested, cross_val_score(BARE, X, y, cv=TimeSeriesSplit(2)))


@pytest.mark.parametrize("time", [None, "step"])
def test_shuffled_rows_are_split_by_their_times(time):
    rows = X if time is None else X.reset_index(drop=True).assign(step=range(len(X)))
    search = small_search(CountTimeSeriesRegressor(time=time), refit=False)
    expected = fold_scores(search.fit(rows, y.to_numpy()))
    order = np.random.default_rng(0).permutation(len(X))
    search.fit(rows.iloc[order], y.to_numpy()[order])
    assert_array_equal(fold_scores(search), expected)


def test_one_order_is_searched_for_many_series():
    both = [pd.concat({"a": data, "b": data}, names=["shop"]) for data in (X, y)]
    search = small_search(PerSeriesRegressor(BARE, "shop"))
    expected = fold_scores(small_search().fit(X, y))
    assert_allclose(fold_scores(search.fit(*both)), expected)
    with pytest.raises(ValueError, match="PerSeriesRegressor has no bic_"):
        search.set_params(criterion="bic").fit(*both)


def test_counts_alone_are_searched_by_their_index():
    search = small_search(cv=TimeSeriesSplit(2, gap=3))
    expected = fold_scores(search.fit(X[[]], y))
    assert_array_equal(fold_scores(search.fit(None, y)), expected)
    assert search.forecast(1).index[0] == y.index[-1] + pd.Timedelta(days=1)


@pytest.mark.parametrize(
    "cv", [KFold(3), ShuffleSplit(2, random_state=0), [(range(100), range(99, 180))]]
)
def test_a_splitter_that_trains_on_the_future_is_refused(cv):
    with pytest.raises(ValueError, match=r"trains on the future: fold 0 .*\(2020-"):
        small_search(cv=cv).fit(X, y)


def test_folds_are_judged_by_time_and_not_by_position():
    first_then_last = [(np.arange(100), np.arange(100, 180))]
    with pytest.raises(ValueError, match="trains on the future"):
        small_search(cv=first_then_last).fit(X[::-1], y[::-1])


def test_a_gap_that_undated_rows_cannot_show_is_reported():
    with pytest.warns(TimeAxisWarning, match="cv skips rows"):
        small_search(cv=TimeSeriesSplit(2, gap=3)).fit(X.to_numpy(), y.to_numpy())


def test_a_failed_candidate_is_recorded_and_the_rest_go_on():
    search = small_search(param_grid={"marginal": ["binomial", "negbin"]})
    with pytest.warns(FitFailedWarning, match="2 of 4 candidates failed"):
        results = pd.DataFrame(search.fit(X, y).cv_results_)
    assert results["mean_test_score"].isna().tolist() == [True, True, False, False]
    assert results["rank_test_score"].tolist() == [3, 3, 2, 1]
    assert "ValueError" in results["error"][0] and results["error"][2] == ""

    with pytest.raises(ValueError, match="needs trials"):
        search.set_params(error_score="raise").fit(X, y)
    with pytest.raises(ValueError, match=r"All 4 candidates failed.*ValueError"):
        search.set_params(error_score=np.nan).fit(X, -y)
    assert search.best_order_ == (1, 0)


def test_refit_may_choose_or_be_left_out():
    search = small_search(refit=lambda results: 0).fit(X, y)
    assert search.best_order_ == search.best_estimator_.order == (0, 0)
    assert search.set_params(refit=False).fit(X, y).best_order_ == (1, 0)
    with pytest.raises(AttributeError, match="refit=False"):
        search.predict(X)


def test_routed_weights_reach_the_scorer():
    weights = np.arange(len(y)) % 2
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = get_scorer("neg_log_score").set_score_request(sample_weight=True)
        search = small_search(scoring=scorer).fit(X, y, sample_weight=weights)
    model = clone(BARE).fit(X[:60], y[:60])
    assert fold_scores(search)[1, 0] == model.score(
        X[60:120], y[60:120], weights[60:120]
    )


def test_the_progress_bar_counts_candidates(capsys):
    small_search(criterion="aic").fit(X, y)
    assert capsys.readouterr().err == ""
    small_search(criterion="aic", progress=True).fit(X, y)
    assert "2/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_p": -1}, "max_p must be at least 0"),
        ({"max_q": 1000}, "past the limit"),
        ({"criterion": "mse"}, "criterion must be one of"),
        ({"cv": 1}, "cv must be at least 2"),
        ({"cv": []}, "cv must give some folds"),
        ({"progress": "yes"}, "progress must be"),
        ({"error_score": "skip"}, "error_score must be"),
        ({"scoring": ["neg_log_score", "r2"]}, "refit must name one of"),
        ({"param_grid": {"margin": ["poisson"]}}, "'margin', which is not a parameter"),
        ({"param_grid": {"latent": ["ar"]}}, "cannot set latent"),
        ({"param_grid": {"order": [2]}}, "must be a pair"),
        (
            {"param_grid": {"method": ["gl", "pf"]}, "criterion": "bic"},
            "not comparable",
        ),
        ({"estimator": PoissonRegressor()}, "must be a CountTimeSeriesRegressor"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        small_search(**options).fit(X, y)


def test_folds_with_no_count_are_left_out():
    late = y.where(np.arange(180) >= 50)
    with pytest.warns(FitFailedWarning, match="1 of 3 folds are left out"):
        search = small_search(cv=3).fit(X, late)
    others = list(TimeSeriesSplit(3).split(X))[1:]
    assert search.best_score_ == small_search(cv=others).fit(X, late).best_score_
    with pytest.raises(ValueError, match="No fold of cv has observed counts"):
        small_search().fit(X, y.where(np.arange(180) < 50))


def test_score_needs_a_name_among_several_scores():
    search = small_search(scoring=["neg_log_score", "r2"], refit=lambda results: 0)
    with pytest.raises(ValueError, match="refit names none"):
        search.fit(X, y).score(X, y)
