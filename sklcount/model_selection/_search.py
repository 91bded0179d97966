"""The search over latent ARMA orders."""

import copy
import time
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.metrics import check_scoring
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)
from sklearn.utils.validation import check_is_fitted

from sklcount import _compose
from sklcount._checks import check_choice
from sklcount._forecasting import Forecast
from sklcount._parallel import run_each
from sklcount._saving import Saved
from sklcount._typing import Floats
from sklcount.metrics import get_scorer, get_scorer_names
from sklcount.model_selection._candidates import (
    Grid,
    Setting,
    check_one_likelihood,
    list_candidates,
)
from sklcount.model_selection._places import Places
from sklcount.model_selection._splits import Folds, forward_folds
from sklcount.model_selection._trials import (
    CriterionScorer,
    configured,
    gather_results,
    try_candidate,
)

_CRITERIA = ("cv", "aic", "aicc", "bic")


class ARMAOrderSearchCV(Saved, MetaEstimatorMixin, BaseEstimator):
    """Choose the latent order (p, q) by cross-validation in time, or by a criterion.

    Its arguments and attributes mean what they do in scikit-learn's `GridSearchCV`.
    Warnings about the trial fits are hidden; those about the final fit are not.

    Parameters
    ----------
    estimator : estimator
        A `CountTimeSeriesRegressor`, alone, in a pipeline or in a `PerSeriesRegressor`.
        Its `order` is replaced, and its `latent` becomes "arma" unless it is "arfima".
        To try both, list them under "latent" in `param_grid`.
    max_p, max_q : int, default=3
        The largest AR and MA orders. Every pair from (0, 0) up is tried.
    param_grid : dict or list of dict, optional
        Further parameters to search, as in `GridSearchCV`. Those of the count model
        need no prefix: ``{"marginal": ["poisson", "negbin"]}``. Pairs listed under
        "order" are tried instead of all those up to `max_p` and `max_q`.
    criterion : {"cv", "aic", "aicc", "bic"}, default="cv"
        Compare scores on held-out rows, or a criterion of one fit to all the rows.
    cv : int, splitter or iterable of (train, test), optional
        For criterion="cv". By default, or for an int, a `TimeSeriesSplit`, which takes
        the rows in time order. A fold that trains on the future is refused. With
        ``absent="zero"`` the folds also hold the zeros that absent rows imply.
    scoring : str, callable, list or dict, optional
        For criterion="cv", and for `score`. As in `GridSearchCV`, with the names of
        `sklcount.metrics.get_scorer` too. By default the one-step log probability.
    n_jobs : int, optional
        How many candidates to try at once, on joblib's active backend.
    refit : bool, str or callable, default=True
        Whether to fit the best candidate to all the rows. With several scores, the name
        of the one that decides. A callable picks an index from `cv_results_`.
    error_score : float or "raise", default=numpy.nan
        The score of a candidate that fails in any fold.
    return_train_score : bool, default=False
        Whether to score the training rows too. They need a time axis.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar. "auto" shows one in a terminal or notebook, once
        the search has taken a second.

    Attributes
    ----------
    cv_results_ : dict of arrays
        As in `GridSearchCV`, with the further columns "p", "q" and "error", which is
        empty unless the candidate failed. A criterion has a column of its own name,
        and "mean_test_score" is its negative.
    best_order_ : (int, int)
        The chosen (p, q).
    best_params_, best_index_, best_score_, best_estimator_, refit_time_
        As in `GridSearchCV`. Higher scores are better, also for a criterion.
    scorer_, multimetric_, n_splits_, n_features_in_, feature_names_in_
        As in `GridSearchCV`.

    Examples
    --------
    >>> from sklcount import CountProcess, CountTimeSeriesRegressor
    >>> from sklcount.latent import ARMA
    >>> from sklcount.marginals import Poisson
    >>> y = CountProcess(Poisson(4.0), ARMA(ar=[0.7])).sample(200, random_state=0)
    >>> model = CountTimeSeriesRegressor("poisson")
    >>> search = ARMAOrderSearchCV(model, 2, 1, criterion="bic").fit(None, y)
    >>> search.best_order_
    (1, 0)
    >>> search.predict_proba(3, max_count=10).shape
    (3, 11)
    """

    cv_results_: dict[str, Any]
    scorer_: Any
    multimetric_: bool
    n_splits_: int

    def __init__(
        self,
        estimator: Any,
        max_p: int = 3,
        max_q: int = 3,
        *,
        param_grid: Grid | Sequence[Grid] | None = None,
        criterion: str = "cv",
        cv: Any = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: bool | str | Callable[[dict[str, Any]], int] = True,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
        progress: bool | str = "auto",
    ) -> None:
        self.estimator = estimator
        self.max_p = max_p
        self.max_q = max_q
        self.param_grid = param_grid
        self.criterion = criterion
        self.cv = cv
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.refit = refit
        self.error_score = error_score
        self.return_train_score = return_train_score
        self.progress = progress

    def fit(
        self, X: Any, y: ArrayLike, *, groups: Any = None, **params: Any
    ) -> "ARMAOrderSearchCV":
        """Try every candidate. A fit that raises leaves the search as it was.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None
            The rows, as the estimator takes them.
        y : array-like of shape (n_rows,)
            The counts; NaN where a step is unobserved.
        groups : array-like of shape (n_rows,), optional
            Passed to the splitter.
        **params
            Passed on as by `GridSearchCV`.

        Returns
        -------
        self
        """
        self._check_arguments()
        candidates = list_candidates(
            self.estimator, self.max_p, self.max_q, self.param_grid
        )
        if self.criterion != "cv":
            check_one_likelihood(self.estimator, candidates)
        rows = _compose.as_rows(X, y)
        y = _compose.dated_counts(self.estimator, rows, y)
        trial, folds = self._prepare_trials(rows, y, groups, params)
        fitted = copy.copy(self)
        fitted.__dict__ = {k: v for k, v in vars(self).items() if not k.endswith("_")}
        fitted.n_splits_ = len(folds.splits)
        fitted.scorer_ = self._scorers()
        fitted.multimetric_ = isinstance(fitted.scorer_, dict)
        fitted.cv_results_ = self._try_all(
            trial, candidates, X=folds.X, y=folds.y, cv=folds.splits, params=params
        )
        fitted._choose(candidates)
        if self.refit:
            fitted._refit(X, y, params)
        self.__dict__ = fitted.__dict__
        return self

    def forecast(self, X: Any, y: ArrayLike | None = None) -> Forecast:
        """The best estimator's predictive law of each row; with `y`, one step ahead."""
        return _compose.forecast(self._best, X, y)

    def predict(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """The predictive mean of each row. See `forecast`."""
        return self.forecast(X, y).mean()

    def predict_proba(
        self, X: Any, y: ArrayLike | None = None, *, max_count: int | None = None
    ) -> Floats:
        """The predictive probabilities: P(Y = k) by column, and last P(Y ≥ max_count)."""
        return self.forecast(X, y).pmf_table(max_count)

    def score_samples(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """The log probability of each count given the earlier ones; NaN if unobserved."""
        model, X = _compose.unwrap(self._best, X, y)
        return model.score_samples(X, y)

    def score(self, X: Any, y: ArrayLike, **params: Any) -> float:
        """The best estimator's score by `scoring`, to which `params` are passed."""
        best, scorer = self._best, self.scorer_
        if self.multimetric_:
            if callable(self.refit):
                raise ValueError(
                    f"score cannot choose among {list(scorer)}, since refit names none "
                    "of them. Call the one you want, from scorer_."
                )
            scorer = scorer[self.refit]
        if self.scoring is None:
            model, X = _compose.unwrap(best, X, y)
            return model.score(X, y, **params)
        return scorer(_compose.keeping_dates(best), X, y, **params)

    def update(self, X: Any, y: ArrayLike) -> "ARMAOrderSearchCV":
        """Give later counts to the best estimator, with its parameters fixed."""
        _compose.update(self._best, X, y)
        return self

    def summary(self) -> Any:
        """The summary of the best count model."""
        return _compose.take_apart(self._best)[1].summary()

    @property
    def n_features_in_(self) -> int:
        return self._best.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        return self._best.feature_names_in_

    def get_metadata_routing(self) -> Any:
        """Where metadata goes: to the estimator's `fit`, and to the scorers."""
        to_fit = MethodMapping().add(caller="fit", callee="fit")
        to_score = MethodMapping().add(caller="fit", callee="score")
        return (
            MetadataRouter(owner=type(self).__name__)
            .add(estimator=self.estimator, method_mapping=to_fit)
            .add(
                scorer=check_scoring(self.estimator, self._trial_scorers()),
                method_mapping=to_score.add(caller="score", callee="score"),
            )
        )

    def __sklearn_tags__(self) -> Tags:
        return copy.deepcopy(get_tags(self.estimator))

    @property
    def _best(self) -> Any:
        check_is_fitted(self)
        if not hasattr(self, "best_estimator_"):
            raise AttributeError(
                "This search was fitted with refit=False, so it has no model to predict "
                "with. Set refit=True, or fit the estimator with best_params_."
            )
        return self.best_estimator_

    def _check_arguments(self) -> None:
        check_choice(self.criterion, "criterion", _CRITERIA)
        if self.error_score != "raise" and not isinstance(self.error_score, Real):
            raise ValueError(
                f"error_score must be a number or 'raise', got {self.error_score!r}."
            )
        scorers = self._scorers()
        needs_name = isinstance(scorers, dict) and not callable(self.refit)
        if needs_name and self.refit and self.refit not in scorers:
            raise ValueError(
                f"With several scores, refit must name one of {list(scorers)}, or be "
                f"False or a callable; got {self.refit!r}."
            )

    def _scorers(self) -> Any:
        """The scorer, or a dict of them, with our names resolved before scikit-learn's."""

        def resolve(scoring: Any) -> Any:
            if isinstance(scoring, str) and scoring in get_scorer_names():
                return get_scorer(scoring)
            return check_scoring(self.estimator, scoring)

        if isinstance(self.scoring, Mapping):
            return {name: resolve(scoring) for name, scoring in self.scoring.items()}
        if isinstance(self.scoring, list | tuple | set):
            return {name: resolve(name) for name in self.scoring}
        return resolve(self.scoring)

    def _prepare_trials(
        self, X: Any, y: Any, groups: Any, params: dict[str, Any]
    ) -> tuple[Any, Folds]:
        """The estimator as every fold is to read time, and the folds."""
        if self.criterion != "cv":
            return self.estimator, Folds(X, y, [(np.arange(len(y)), np.arange(len(y)))])
        places = Places.for_folds(self.estimator, X, y)
        X, y = places.cut(X, y)
        folds = forward_folds(self.estimator, self.cv, X, y, groups, places)
        by_row = [k for k, value in params.items() if np.shape(value)[:1] == (len(y),)]
        if by_row and len(folds.y) > len(y):
            raise ValueError(
                f"absent='zero' adds rows to the folds, and {by_row} has no value for "
                "them. Add the zero rows yourself."
            )
        return places.on_grid(self.estimator), folds

    def _trial_scorers(self) -> Any:
        is_cv = self.criterion == "cv"
        return self._scorers() if is_cv else CriterionScorer(self.criterion)

    def _try_all(
        self, estimator: Any, candidates: list[Setting], **options: Any
    ) -> dict[str, Any]:
        options["scoring"] = self._trial_scorers()
        options["return_train_score"] = self.return_train_score
        numbers = range(len(candidates))
        outcomes = run_each(
            try_candidate,
            sorted(numbers, key=lambda i: -_cost(candidates[i])),
            lambda i: (estimator, candidates[i], options),
            n_jobs=self.n_jobs,
            progress=self.progress,
            title="Trying orders",
            raises=self.error_score == "raise",
        )
        in_order = [outcomes[i] for i in numbers]
        results = gather_results(candidates, in_order, self.error_score)
        if self.criterion != "cv":
            results[self.criterion] = -results["mean_test_score"]
        return results

    def _choose(self, candidates: list[Setting]) -> None:
        results = self.cv_results_
        if callable(self.refit):
            self.best_index_ = int(self.refit(results))
        else:
            name = "score" if "rank_test_score" in results else self.refit
            if f"rank_test_{name}" not in results:
                if not self.refit:
                    return
                raise ValueError("scoring gave several scores: name one in refit.")
            ranks = np.where(
                results["error"] == "", results[f"rank_test_{name}"], np.inf
            )
            self.best_index_ = int(ranks.argmin())
            self.best_score_ = float(results[f"mean_test_{name}"][self.best_index_])
        self.best_order_, self.best_params_ = candidates[self.best_index_]

    def _refit(self, X: Any, y: Any, params: dict[str, Any]) -> None:
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).estimator.fit
        best = configured(self.estimator, self.best_params_)
        start = time.perf_counter()
        self.best_estimator_ = best.fit(X, y, **params)
        self.refit_time_ = time.perf_counter() - start


def _cost(candidate: Setting) -> int:
    """Roughly the number of fits: an MA part is reached through all smaller orders."""
    p, q = candidate.order
    return (p + 1) * (q + 1) if q else 1
