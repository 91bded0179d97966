"""Try each candidate in a `GridSearchCV` of its own, and join their results.

One search over them all reports nothing until it ends, and hands out its slowest fits
last, in batches sized on the quickest.
"""

import copy
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import GridSearchCV

from sklcount._compose import take_apart
from sklcount.model_selection._candidates import Setting
from sklcount.model_selection._dispatch import quiet_fits


class CandidateResult(NamedTuple):
    """A candidate's row of `cv_results_`, or why it has none."""

    numbers: dict[str, float]
    error: str = ""


@dataclass(frozen=True)
class CriterionScorer:
    """An information criterion of the fit, negated so that higher is better."""

    name: str

    def __call__(self, estimator: Any, X: Any, y: Any) -> float:
        model = take_apart(estimator)[1]
        if not hasattr(model, f"{self.name}_"):
            raise ValueError(
                f"{type(model).__name__} has no {self.name}_. Use criterion='cv', or put "
                "the search inside it."
            )
        return -getattr(model, f"{self.name}_")


@dataclass(frozen=True)
class CandidateSearch:
    """A search that lacks only its candidate, and the data to fit it on."""

    search: GridSearchCV
    X: Any
    y: Any
    fit_params: dict[str, Any]
    raises: bool

    def __call__(self, candidate: Setting) -> CandidateResult:
        search = copy.copy(self.search)  # clone would copy the rows of every fold
        search.param_grid = {key: [value] for key, value in candidate.params.items()}
        try:
            # An infinite score, whose spread over folds is NaN, is a result like any other.
            with quiet_fits(), np.errstate(invalid="ignore"):
                warnings.filterwarnings("ignore", "One or more of the .* non-finite")
                search.fit(self.X, self.y, **self.fit_params)
        except Exception as error:
            if self.raises:
                raise
            return CandidateResult({}, f"{type(error).__name__}: {error}")
        results = search.cv_results_
        return CandidateResult(
            {k: results[k][0] for k in results if not k.startswith("param")}
        )


def join_results(
    candidates: list[Setting], outcomes: list[CandidateResult], error_score: float
) -> dict[str, Any]:
    """The `cv_results_` of all the candidates, with their orders and errors."""
    _report_failures(candidates, outcomes)
    params = [candidate.params for candidate in candidates]
    names = dict.fromkeys(name for setting in params for name in setting)
    results: dict[str, Any] = {f"param_{n}": _param_column(params, n) for n in names}
    results["params"] = params
    results["p"], results["q"] = np.array([c.order for c in candidates]).T
    for key in next(outcome.numbers for outcome in outcomes if not outcome.error):
        if key.startswith("rank_"):
            results[key] = _ranks(results[key.replace("rank_", "mean_", 1)])
        else:
            is_score = not key.startswith("std_") and not key.endswith("_time")
            default = error_score if is_score else np.nan
            results[key] = np.array([o.numbers.get(key, default) for o in outcomes])
    results["error"] = np.array([outcome.error for outcome in outcomes], dtype=object)
    return results


def _report_failures(
    candidates: list[Setting], outcomes: list[CandidateResult]
) -> None:
    failed = [i for i, outcome in enumerate(outcomes) if outcome.error]
    if not failed:
        return
    first = (
        f"The first, {candidates[failed[0]].params}, raised {outcomes[failed[0]].error}"
    )
    if len(failed) == len(candidates):
        raise ValueError(f"All {len(failed)} candidates failed. {first}")
    warnings.warn(
        f"{len(failed)} of {len(candidates)} candidates failed; cv_results_['error'] "
        f"gives each reason. {first}",
        FitFailedWarning,
        stacklevel=4,
    )


def _param_column(params: list[dict[str, Any]], name: str) -> np.ma.MaskedArray:
    column = np.ma.masked_all(len(params), dtype=object)
    for row, setting in enumerate(params):
        if name in setting:
            column[row] = setting[name]
    return column


def _ranks(scores: np.ndarray) -> np.ndarray:
    """1 for the best. NaN comes last, after minus infinity."""
    ranks = rankdata(-scores, "min", nan_policy="omit")
    return np.nan_to_num(ranks, nan=np.sum(~np.isnan(scores)) + 1).astype(np.int32)
