"""Reach the count model inside any nesting of pipelines and searches."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import ArrayLike
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import _safe_indexing  # public, despite its name
from sklearn.utils.validation import check_is_fitted

from sklcount._forecasting.forecast import Forecast


def take_apart(model: Any) -> tuple[list[Any], Any]:
    """The transformers that `X` passes through, and the count model that follows."""
    transformers = []
    while not hasattr(model, "forecast") or hasattr(model, "best_estimator_"):
        if isinstance(model, Pipeline):
            transformers += _active(model.steps[:-1])
            model = model.steps[-1][1]
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        else:
            if hasattr(model, "refit"):
                check_is_fitted(model)
            raise ValueError(
                f"model must end in a count model, but it ends in {type(model).__name__}. "
                "A search must be fitted with refit=True."
            )
    return transformers, model


def unwrap(model: Any, X: Any) -> tuple[Any, Any]:
    """The innermost fitted model that can forecast, and `X` as that model sees it."""
    transformers, model = take_apart(model)
    for transformer in transformers:
        X = transformer.transform(X)
    return model, X


def forecast(model: Any, X: Any, y: ArrayLike | None = None) -> Forecast:
    """The `Forecast` of a count model, through any pipelines and searches around it.

    They forward only scikit-learn's own methods, and never `y`.

    Parameters
    ----------
    model : estimator
        A fitted count model, or a pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features)
        The rows to predict, as the outermost estimator takes them.
    y : array-like of shape (n_rows,), optional
        Their counts, for rolling one-step forecasts.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> import sklcount
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> X, y = [[t % 2] for t in range(12)], [2, 5, 1, 7, 3, 8, 2, 4, 0, 5, 3, 9]
    >>> model = sklcount.CountTimeSeriesRegressor("poisson", "wn")
    >>> pipeline = make_pipeline(StandardScaler(), model).fit(X, y)
    >>> sklcount.forecast(pipeline, [[0], [1]]).median()
    array([2., 6.])
    """
    model, X = unwrap(model, X)
    return model.forecast(X, y)


def update(model: Any, X: Any, y: ArrayLike) -> Any:
    """Give later counts to a count model, through any pipelines and searches around it.

    No parameter changes. Transformers with an ``update(X)`` method, such as
    `LagFeatures`, are given the rows too, also inside a `ColumnTransformer` or a
    `FeatureUnion`. If the rows are refused, the model stays as it was.

    Parameters
    ----------
    model : estimator
        A fitted count model, or a pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features)
        The new rows, as the outermost estimator takes them.
    y : array-like of shape (n_rows,)
        Their counts; NaN where a step is unobserved.

    Returns
    -------
    estimator
        `model` itself, changed in place.

    Examples
    --------
    >>> import sklcount
    >>> from sklearn.pipeline import make_pipeline
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = sklcount.CountTimeSeriesRegressor("poisson")
    >>> pipeline = make_pipeline(model).fit(None, y)
    >>> sklcount.update(pipeline, 2, [1, 0]).predict(1).round()
    array([2.])
    """
    transformers, count_model = take_apart(model)
    inputs = [X]
    for transformer in transformers:
        inputs.append(transformer.transform(inputs[-1]))
    pending = [
        pair
        for transformer, rows in zip(transformers, inputs, strict=False)
        for pair in _stateful(transformer, rows)
    ]
    count_model.update(inputs[-1], y)  # first, as only it can still refuse the rows
    for transformer, rows in pending:
        transformer.update(rows)
    return model


def _stateful(transformer: Any, X: Any) -> Iterator[tuple[Any, Any]]:
    """Each part of a transformer that remembers rows, with `X` as that part sees it."""
    if hasattr(transformer, "update"):
        yield transformer, X
    elif isinstance(transformer, Pipeline):
        for step in _active(transformer.steps):
            yield from _stateful(step, X)
            X = step.transform(X)
    elif isinstance(transformer, FeatureUnion):
        for part in _active(transformer.transformer_list):
            yield from _stateful(part, X)
    elif isinstance(transformer, ColumnTransformer):
        for name, part, columns in transformer.transformers_:
            outputs = transformer.output_indices_[name]
            if outputs.stop > outputs.start:  # else dropped, or never fitted
                yield from _stateful(part, _safe_indexing(X, columns, axis=1))


def _active(steps: list[tuple[str, Any]]) -> list[Any]:
    return [step for _, step in steps if step not in (None, "passthrough", "drop")]
