"""How a model labels its rows in time, and what it says of rows at the wrong time."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from sklcount._checks import check_integer
from sklcount._inputs import Rows, Schema
from sklcount._regressor.rows import fingerprint
from sklcount._typing import Ints
from sklcount.exceptions import TimeAxisWarning
from sklcount.limits import MAX_HORIZON


def times_of(schema: Schema, steps: Ints) -> pd.Index:
    """The times of these steps, or the steps themselves if there is no time axis."""
    grid = schema.grid
    return pd.Index(steps, name="step") if grid is None else grid.times(steps)


def times_from(schema: Schema, first: int, n_steps: int) -> pd.Index:
    """The times of `n_steps` consecutive steps."""
    n_steps = check_integer(n_steps, "The number of steps", 1, MAX_HORIZON)
    return times_of(schema, first + np.arange(n_steps))


def index_of(schema: Schema, rows: Rows, steps: Ints) -> pd.Index:
    """The rows' times if the model has any, else their labels, else their steps."""
    if rows.index is None or (schema.grid is not None and rows.steps is None):
        return times_of(schema, steps)
    return rows.index


def check_later(schema: Schema, rows: Rows, y: Any, steps: Ints, first: int) -> None:
    """Refuse an update that has no counts, or a count before the step `first`."""
    if y is None:
        raise ValueError("update needs the new counts y, but y is None.")
    if (is_old := (steps < first) & ~np.isnan(rows.counts)).any():
        row = int(is_old.argmax())
        raise ValueError(
            f"X has the time {index_of(schema, rows, steps)[row]} at row {row}, which is "
            "not after the last known count. Pass only later rows to update, or fit "
            "again to revise the past."
        )


def warn_of_training_rows(rows: Rows, n_training: int, known: int | None) -> None:
    """Warn if undated rows have the `known` fingerprint of the training rows."""
    is_alike = rows.steps is None and len(rows.counts) == n_training
    if is_alike and known is not None and fingerprint(rows) == known:
        warnings.warn(
            "X equals the training rows, but it has no time axis, so its rows are "
            "taken as the steps after training. For the training rows read "
            "fitted_values_, or give X a date index or a time column.",
            TimeAxisWarning,
            stacklevel=4,
        )
