"""Forecast and update through any nesting of pipelines and searches."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline

from sklcount._compose.censoring import with_blank_bounds
from sklcount._compose.dates import rows_of_times, with_dates
from sklcount._compose.nesting import active_steps, take_apart
from sklcount._forecasting import Forecast
from sklcount._inputs import is_integer, take_columns
from sklcount._typing import Floats


def unwrap(model: Any, X: Any, y: Any = None) -> tuple[Any, Any]:
    """The innermost fitted model that can forecast, and `X` as that model sees it."""
    return take_apart(model)[1], _stages(model, X, y)[-1]


def forecast(model: Any, X: Any, y: ArrayLike | None = None) -> Forecast:
    """The `Forecast` of a count model, through any pipelines and searches around it.

    They forward only scikit-learn's own methods. Here each row also keeps its date
    through a transformer that returns arrays.

    Parameters
    ----------
    model : estimator
        A fitted count model, or a pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features), or int
        The rows to predict, as the outermost estimator takes them. If it needs only
        their times, a number of steps will do.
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
    model, X = unwrap(model, X, y)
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
    inputs = _stages(model, X, y)
    pending = [
        pair
        for transformer, rows in zip(transformers, inputs, strict=False)
        for pair in _stateful(transformer, rows)
    ]
    count_model.update(inputs[-1], y)  # first, as only it can still refuse the rows
    for transformer, rows in pending:
        transformer.update(rows)
    return model


def keeping_dates(model: Any) -> Any:
    """`model` for scikit-learn's scorers, which call `predict` with `X` alone."""
    if type(model) is not Pipeline:
        return model
    return _DatedPipeline(**model.get_params(deep=False))


class _DatedPipeline(Pipeline):
    """A pipeline that predicts each row at its date, whatever its steps return."""

    def predict(self, X: Any) -> Floats:
        return forecast(self, X).mean()

    def predict_proba(self, X: Any, *, max_count: int | None = None) -> Floats:
        return forecast(self, X).pmf_table(max_count)


def _stages(model: Any, X: Any, y: Any) -> list[Any]:
    """`X` as each transformer sees it, and last as the count model does."""
    transformers, count_model = take_apart(model)
    if transformers and (X is None or is_integer(X)):
        X = rows_of_times(transformers[0], count_model, X, y)
    stages = [with_blank_bounds(transformers[0], count_model, X) if transformers else X]
    for transformer in transformers:
        stages.append(transformer.transform(stages[-1]))
    has_rows = X is not None and not is_integer(X)
    if transformers or (has_rows and isinstance(y, pd.Series | pd.DataFrame)):
        stages[-1] = with_dates(model, X, y, stages[-1])
    return stages


def _stateful(transformer: Any, X: Any) -> Iterator[tuple[Any, Any]]:
    """Each part of a transformer that remembers rows, with `X` as that part sees it."""
    if hasattr(transformer, "update"):
        yield transformer, X
    elif isinstance(transformer, FrozenEstimator):
        yield from _stateful(transformer.estimator, X)
    elif isinstance(transformer, Pipeline):
        for step in active_steps(transformer.steps):
            yield from _stateful(step, X)
            X = step.transform(X)
    elif isinstance(transformer, FeatureUnion):
        for part in active_steps(transformer.transformer_list):
            yield from _stateful(part, X)
    elif isinstance(transformer, ColumnTransformer):
        for name, part, columns in transformer.transformers_:
            outputs = transformer.output_indices_[name]
            if outputs.stop > outputs.start:  # else dropped, or never fitted
                yield from _stateful(part, take_columns(X, columns))
