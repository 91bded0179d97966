"""The dates of the rows, kept through transformers that return only numbers."""

from contextlib import suppress
from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline

from sklcount._compose.censoring import bounds_column
from sklcount._compose.nesting import is_panel, layers, settings
from sklcount._inputs import (
    Table,
    check_lengths,
    find_times,
    has_no_rows,
    is_bare_dates,
    is_integer,
    read_counts,
)


def as_rows(X: Any, y: Any) -> Any:
    """`X`, or a frame with no columns in place of None, so that rows can be taken."""
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None.")
    n_counts = len(read_counts(y))
    if has_no_rows(X):
        is_pandas = isinstance(y, pd.Series | pd.DataFrame)
        return pd.DataFrame(index=y.index if is_pandas else range(n_counts))
    check_lengths(Table(X).n_rows, n_counts)
    return pd.DataFrame(index=range(n_counts)) if is_integer(X) else X


def time_argument(model: Any, table: Table) -> str | int | None:
    """The first `time` argument in `model` that names a part of these rows."""
    names = [*table.names, *([] if table.index is None else table.index.names)]
    fitting = (t for t in settings(model, "time") if is_integer(t) or t in names)
    return next(fitting, None)


def time_axis(model: Any, X: Any, y: Any) -> pd.Index | None:
    """The times of the rows, as the outermost estimator is given them."""
    return find_times(X, time_argument(model, Table(X)), y)


def dated_counts(model: Any, X: Any, y: Any) -> Any:
    """`y` with the dates of `X`: a pipeline's `fit` has no other way to pass them on."""
    has_pipeline = any(isinstance(layer, Pipeline) for layer in layers(model))
    if not has_pipeline or find_times(None, y=y) is not None:
        return y
    dates, counts = _dates_of(model, X, None), read_counts(y)
    return y if dates is None or len(dates) != len(counts) else pd.Series(counts, dates)


def with_dates(model: Any, X: Any, y: Any, transformed: Any) -> Any:
    """The transformed rows, as a frame with any dates of `X` or `y` that they lack."""
    final, table = layers(model)[-1], Table(transformed)
    index = table.index
    is_labelled = index is not None and (index.dtype.kind != "i" or index.name)
    if is_labelled or not _may_know_dates(final) or _has_times(final, transformed):
        return transformed
    dates = _dates_of(model, X, y)
    if dates is not None and len(dates) == table.n_rows:
        index = dates
    if table.index is not None:
        return transformed.set_axis(index)
    positions = range(len(table.names))
    frame = table.to_pandas() if table.other_columns else table.numbers(positions)
    frame = pd.DataFrame(frame).set_axis(positions, axis=1)
    if table.is_named and hasattr(final, "feature_names_in_"):
        frame.columns = list(table.names)
    return frame if index is None else frame.set_axis(index)


def rows_of_times(first: Any, count_model: Any, n_steps: int | None, y: Any) -> Any:
    """A frame of the dates of `y`, or of the next steps, if `first` needs no more."""
    if n_steps is None and y is None:
        return None
    if is_panel(count_model):
        return _panel_rows(first, count_model, n_steps, y)
    n_rows = len(y) if n_steps is None else n_steps
    times = find_times(None, y=y)
    if times is None or len(times) != n_rows:
        if not hasattr(count_model, "next_times"):
            return n_steps
        times = count_model.next_times(n_rows)
    optional = bounds_column(first, count_model)
    columns = [c for c in getattr(first, "feature_names_in_", ()) if c != optional]
    is_time = is_bare_dates(times) or getattr(count_model, "time", None) is not None
    if is_time and columns == [times.name]:
        return times.to_frame(index=False)
    if getattr(first, "n_features_in_", 0) > (optional is not None):
        raise ValueError(
            f"X is {n_steps}, but the model needs {columns or 'its columns'}. Pass a row "
            "of these for each step."
        )
    return pd.DataFrame(index=times)


def _panel_rows(first: Any, panel: Any, n_steps: int | None, y: Any) -> Any:
    """A frame of the labels of `y`, or of the next steps of each series in turn."""
    if n_steps is None:
        return as_rows(None, y)
    labels, times = panel.series_, panel.next_times(n_steps)
    rows = labels.repeat(n_steps).to_frame(index=False)
    if is_bare_dates(times) or next(settings(panel, "time"), None) is not None:
        rows.insert(
            rows.shape[1], times.name, times[list(range(n_steps)) * len(labels)]
        )
    columns = list(getattr(first, "feature_names_in_", ()))
    # A ColumnTransformer puts a prefix before the names that the panel knows.
    plain = {name: str(name).partition("__")[2] for name in rows if name not in columns}
    rows = rows.rename(columns={k: own for k, own in plain.items() if own in columns})
    if getattr(first, "n_features_in_", 0) > len(set(columns) & set(rows)):
        raise ValueError(
            f"X is {n_steps}, but the model needs {columns or 'its columns'}. Pass a row "
            "of these for each series and step."
        )
    levels = [rows[name] for name in rows if name not in columns]
    return rows[columns].set_index(levels) if levels else rows[columns]


def _may_know_dates(count_model: Any) -> bool:
    next_times = getattr(count_model, "next_times", None)
    return next_times is None or is_bare_dates(next_times(1))


def _has_times(count_model: Any, X: Any) -> bool:
    return time_axis(count_model, X, None) is not None


def _dates_of(model: Any, X: Any, y: Any) -> pd.Index | None:
    with suppress(ValueError):  # the transformers decide what X may hold
        times = time_axis(model, X, y)
        if is_bare_dates(times):
            return times
    return None
