"""Cross-validate one candidate, and gather the results of all as `cv_results_`."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import cross_validate

from sklcount import exceptions
from sklcount._compose import keeping_dates, take_apart
from sklcount._parallel import Outcome, repeat_warnings
from sklcount._typing import Floats
from sklcount.model_selection._candidates import Setting

# Too large an order on too short a fold draws these, and its score tells the same.
_ABOUT_ONE_FIT = (
    exceptions.BoundaryWarning,
    exceptions.ConvergenceWarning,
    exceptions.DegenerateSeriesWarning,
    exceptions.ExtrapolationWarning,
    exceptions.IdentifiabilityWarning,
    exceptions.RedundantColumnWarning,
    exceptions.RepairedCorrelationWarning,
    exceptions.SeparationWarning,
)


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


def configured(estimator: Any, params: dict[str, Any]) -> Any:
    return clone(estimator).set_params(**clone(params, safe=False))


def try_candidate(
    estimator: Any, candidate: Setting, options: dict[str, Any]
) -> dict[str, Floats]:
    """The candidate's times and scores in each fold."""
    model = keeping_dates(configured(estimator, candidate.params))
    return cross_validate(model, **options, n_jobs=1, error_score="raise")


def gather_results(
    candidates: list[Setting], outcomes: list[Outcome], error_score: Any
) -> dict[str, Any]:
    """The `cv_results_` of all the candidates, with their orders and errors."""
    _report_failures(candidates, outcomes)
    repeat_warnings(outcomes, stacklevel=4, hidden=_ABOUT_ONE_FIT)
    params = [candidate.params for candidate in candidates]
    names = dict.fromkeys(name for setting in params for name in setting)
    results: dict[str, Any] = {f"param_{n}": _param_column(params, n) for n in names}
    results["params"] = params
    results["p"], results["q"] = np.array([c.order for c in candidates]).T
    errors = np.array([outcome.error or "" for outcome in outcomes], dtype=object)
    succeeded = [outcome.value for outcome in outcomes if not outcome.error]
    for name, folds in succeeded[0].items():
        table = np.full((len(outcomes), len(folds)), np.nan)
        table[errors == ""] = [value[name] for value in succeeded]
        results |= _columns(name, table, errors != "", error_score)
    return results | {"error": errors}


def _columns(
    name: str, table: Floats, has_failed: np.ndarray, error_score: Any
) -> dict[str, np.ndarray]:
    """What is reported of one time or score, from its value by candidate and fold."""
    with np.errstate(invalid="ignore"):  # an infinite score has no spread
        spreads = table.std(axis=1)
    columns = {}
    if name not in ("fit_time", "score_time"):
        if has_failed.any():
            table[has_failed] = error_score
        columns = {f"split{i}_{name}": fold for i, fold in enumerate(table.T)}
    columns |= {f"mean_{name}": table.mean(axis=1), f"std_{name}": spreads}
    if name.startswith("test_"):
        columns[f"rank_{name}"] = _ranks(columns[f"mean_{name}"])
    return columns


def _report_failures(candidates: list[Setting], outcomes: list[Outcome]) -> None:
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
        stacklevel=5,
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
