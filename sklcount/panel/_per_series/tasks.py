"""What a worker does with one series."""

import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from sklcount._automatic import AutoCountRegressor
from sklcount._compose import dated_counts, forecast, layers, unwrap, update
from sklcount._estimator import OneStepErrors
from sklcount._regressor import CountTimeSeriesRegressor
from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.panel._per_series.coupling import recent_errors

_CRITERIA = ("converged", "log_likelihood", "aicc")


@record("series estimates")
class Estimates(NamedTuple):
    """One series' rows of the tables, read by the worker to spare the caller."""

    details: dict[str, Any]
    params: dict[str, float]
    standard_errors: dict[str, float]


def is_count_model(model: Any) -> bool:
    return hasattr(layers(model)[-1], "forecast")


def at_most_name(estimator: Any) -> str | None:
    at_most = getattr(layers(estimator)[-1], "at_most", None)
    return at_most if isinstance(at_most, str) else None


class FittedSeries(NamedTuple):
    model: Any
    estimates: Estimates
    errors: OneStepErrors | None = None


def fit(
    estimator: Any, X: Any, y: Any, params: dict[str, Any], n_coupled: int
) -> FittedSeries:
    """Fit one of `n_coupled` series whose common movement is to be estimated."""
    model = clone(estimator)
    model.fit(X, dated_counts(model, X, y) if is_count_model(model) else y, **params)
    return FittedSeries(model, _estimates(model), recent_errors(model, n_coupled))


def predict(model: Any, X: Any, y: Any) -> Floats:
    return forecast(model, X, y).mean() if is_count_model(model) else model.predict(X)


def score_samples(model: Any, X: Any, y: Any) -> Floats:
    model, X = unwrap(model, X, y)
    return model.score_samples(X, y)


def censoring_bounds(model: Any, X: Any, y: Any) -> Floats:
    model, X = unwrap(model, X, y)
    bounds = model.censoring_bounds(X, y)
    return y if bounds is None else bounds  # a fallback takes its counts as exact


def updated(model: Any, X: Any, y: Any) -> Any:
    """A copy of `model` that has taken in the rows."""
    # Our regressors' update replaces the state and writes into none, so the copy may
    # share the history, and the cost does not grow with it.
    final = layers(model)[-1]
    is_ours = type(final) in (CountTimeSeriesRegressor, AutoCountRegressor)
    shared = {id(final): copy.copy(final)} if is_ours else {}
    return update(copy.deepcopy(model, shared), X, y)


def _estimates(model: Any) -> Estimates:
    *wrappers, final = layers(model)
    details = {
        name: value
        for name in _CRITERIA
        if (value := getattr(final, f"{name}_", None)) is not None
    }
    for wrapper in wrappers:
        if hasattr(wrapper, "best_params_"):
            details.setdefault("best_params", {}).update(wrapper.best_params_)
    params = _named(final, "params_") or _coefficients(final)
    return Estimates(details, params, _named(final, "standard_errors_"))


def _named(model: Any, attribute: str) -> dict[str, float]:
    values = getattr(model, attribute, None)
    return values.to_dict() if isinstance(values, pd.Series) else {}


def _coefficients(model: Any) -> dict[str, float]:
    """The estimates of a linear model of scikit-learn's."""
    coefficients = getattr(model, "coef_", 0.0)
    if np.ndim(coefficients) != 1:
        return {}
    values = np.asarray(coefficients).tolist()
    names = getattr(model, "feature_names_in_", ())
    if len(names) != len(values):
        names = [f"x{j}" for j in range(len(values))]
    intercept = float(np.ravel(getattr(model, "intercept_", 0.0))[0])
    return {"intercept": intercept, **dict(zip(names, values, strict=True))}
