"""The one latent Gaussian model inside an estimator, and the names of its covariates."""

from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from sklcount._compose import dated_counts, fitted_model, layers, take_apart
from sklcount._inputs import Schema
from sklcount._regressor import CountTimeSeriesRegressor
from sklcount.marginals import LogitLink, LogLink


def single_model(estimator: Any, function: str) -> CountTimeSeriesRegressor:
    """The fitted regressor inside `estimator`, which `function` cannot do without."""
    _check_single(layers(estimator)[-1], function)
    model = fitted_model(estimator)
    _check_single(model, function)
    return model


def refit_by_likelihood(estimator: Any, X: Any, y: Any, function: str) -> Any:
    """A clone of `estimator`, fitted so that its likelihood ratios have their usual law."""
    refuse_frozen(estimator, function, "X and y")
    _check_single(layers(estimator)[-1], function)
    fitted = clone(estimator).fit(X, dated_counts(estimator, X, y))
    model = single_model(fitted, function)
    if model.method not in ("pf", "ep"):
        raise ValueError(
            f"{function} compares likelihoods of the counts, which method="
            f"{model.method!r} does not maximise. Use method='pf' or 'ep'."
        )
    if model.alpha:
        raise ValueError(
            f"{function} compares likelihoods at their maximum, from which the penalty "
            f"alpha={model.alpha} keeps the fit. Use alpha=0."
        )
    return fitted


def refuse_frozen(estimator: Any, function: str, rows: str) -> None:
    if any(isinstance(layer, FrozenEstimator) for layer in layers(estimator)):
        raise ValueError(
            f"{function} fits estimator to {rows}, which a FrozenEstimator would ignore. "
            "Pass the estimator inside it."
        )


def check_ratios(model: CountTimeSeriesRegressor, function: str) -> None:
    """Refuse a family of the user's own whose covariates do not multiply anything."""
    location = model.family_.parameters[0]
    if not isinstance(location.link, LogLink | LogitLink):
        raise ValueError(
            f"{function} gives ratios, so {location.name} needs the link LOG or LOGIT, "
            f"but {model.family_!r} has {type(location.link).__name__}."
        )


def covariate_names(estimator: Any, schema: Schema) -> list[str]:
    """The model's covariates. Those of a bare array get its transformers' names."""
    transformers, model = take_apart(estimator)
    names = None
    if not hasattr(model, "feature_names_in_"):
        try:
            for transformer in transformers:
                names = transformer.get_feature_names_out(names)
        except (AttributeError, ValueError):
            names = None
    if names is None or len(names) != len(schema.column_names):
        return list(schema.covariate_names)
    by_column = dict(zip(schema.column_names, map(str, names), strict=True))
    return [by_column[name] for name in schema.covariate_names]


def _check_single(model: Any, function: str) -> None:
    if hasattr(model, "forecast") and not isinstance(model, CountTimeSeriesRegressor):
        raise ValueError(
            f"{function} needs one model of one series, and {type(model).__name__} is not "
            "one. Use a CountTimeSeriesRegressor, alone or in a pipeline or a search, "
            "and take a panel one series at a time."
        )
