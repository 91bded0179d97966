"""Reach the count model inside any nesting of pipelines and searches."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import check_is_fitted

from sklcount._forecasting import Forecast
from sklcount._inputs import (
    Table,
    find_times,
    is_bare_dates,
    is_integer,
    read_counts,
    take_columns,
)


def layers(model: Any) -> list[Any]:
    """`model`, then what each pipeline or search holds, fitted or not."""
    if isinstance(model, Pipeline):
        return [model, *layers(model.steps[-1][1])]
    if hasattr(model, "best_estimator_"):
        return [model, *layers(model.best_estimator_)]
    if _is_search(model):
        return [model, *layers(model.estimator)]
    return [model]


def time_axis(model: Any, X: Any, y: Any) -> pd.Index | None:
    """The times of the rows, by the first `time` argument in `model` that fits `X`."""
    table = Table(X)
    names = [*table.names, *([] if table.index is None else table.index.names)]
    for key, time in model.get_params().items():
        is_time = key.rpartition("__")[2] == "time" and time is not None
        if is_time and (is_integer(time) or time in names):
            return find_times(X, time, y)
    return find_times(X, None, y)


def dated_counts(model: Any, X: Any, y: Any) -> Any:
    """`y` with the dates of `X`, so that `fit` has them if a transformer drops them."""
    has_pipeline = any(isinstance(layer, Pipeline) for layer in layers(model))
    if not has_pipeline or find_times(None, y=y) is not None:
        return y
    dates, counts = _dates_of(model, X), read_counts(y)
    return y if dates is None or len(dates) != len(counts) else pd.Series(counts, dates)


def take_apart(model: Any) -> tuple[list[Any], Any]:
    """The transformers that `X` passes through, and the count model that follows."""
    transformers = []
    while not hasattr(model, "forecast") or hasattr(model, "best_estimator_"):
        if isinstance(model, Pipeline):
            transformers += _active(model.steps[:-1])
            model = model.steps[-1][1]
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        elif _is_search(model):
            check_is_fitted(model)
            raise ValueError(
                "model holds a search that must be fitted with refit=True."
            )
        else:
            raise ValueError(
                f"model must end in a count model, but it ends in {type(model).__name__}."
            )
    return transformers, model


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


def _stages(model: Any, X: Any, y: Any) -> list[Any]:
    """`X` as each transformer sees it, and last as the count model does."""
    transformers, count_model = take_apart(model)
    if not transformers:
        return [X]
    if X is None or is_integer(X):
        X = _rows_of_times(transformers[0], count_model, X, y)
    stages = [X]
    for transformer in transformers:
        stages.append(transformer.transform(stages[-1]))
    if _may_know_dates(count_model):
        stages[-1] = _with_dates(model, X, stages[-1])
    return stages


def _may_know_dates(count_model: Any) -> bool:
    next_times = getattr(count_model, "next_times", None)
    return next_times is None or is_bare_dates(next_times(1))


def _rows_of_times(first: Any, count_model: Any, n_steps: int | None, y: Any) -> Any:
    """A frame of the dates of `y`, or of the next steps, if `first` needs no more."""
    if n_steps is None and y is None:
        return None
    n_rows = len(y) if n_steps is None else n_steps
    times = find_times(None, y=y)
    if times is None or len(times) != n_rows:
        if not hasattr(count_model, "next_times"):
            return n_steps
        times = count_model.next_times(n_rows)
    columns = list(getattr(first, "feature_names_in_", ()))
    is_time = is_bare_dates(times) or getattr(count_model, "time", None) is not None
    if is_time and columns == [times.name]:
        return times.to_frame(index=False)
    if getattr(first, "n_features_in_", 0):
        raise ValueError(
            f"X is {n_steps}, but the model needs {columns or 'its columns'}. Pass a row "
            "of these for each step."
        )
    return pd.DataFrame(index=times)


def _with_dates(model: Any, X: Any, transformed: Any) -> Any:
    """The transformed rows, with the dates of `X` again if only numbers are left."""
    table = Table(transformed)
    index = table.index
    is_labelled = index is not None and (index.dtype.kind != "i" or index.name)
    if is_labelled or table.other_columns:
        return transformed
    dates = _dates_of(model, X)
    if dates is None or len(dates) != table.n_rows:
        return transformed
    numbers = table.numbers(range(len(table.names)))
    is_named = table.is_named and hasattr(layers(model)[-1], "feature_names_in_")
    return pd.DataFrame(numbers, dates, list(table.names) if is_named else None)


def _dates_of(model: Any, X: Any) -> pd.Index | None:
    with suppress(ValueError):  # the transformers decide what X may hold
        times = time_axis(model, X, None)
        if is_bare_dates(times):
            return times
    return None


def _is_search(model: Any) -> bool:
    has_choice = hasattr(model, "refit") or hasattr(model, "param_grid")
    return has_choice and hasattr(model, "estimator")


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
                yield from _stateful(part, take_columns(X, columns))


def _active(steps: list[tuple[str, Any]]) -> list[Any]:
    return [step for _, step in steps if step not in (None, "passthrough", "drop")]
