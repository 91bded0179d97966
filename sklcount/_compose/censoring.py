"""The column that bounds censored counts, as it passes through a pipeline."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from sklcount._inputs import as_narwhals
from sklcount._typing import Floats


def censoring_bounds(model: Any, X: Any, y: Any) -> Floats | None:
    """The largest count that each row allows; None if the count model censors none."""
    return model.censoring_bounds(X, y) if hasattr(model, "censoring_bounds") else None


def bounds_column(first: Any, count_model: Any) -> str | None:
    """The name by which the `first` transformer knows the model's `at_most`, if any."""
    name = str(getattr(count_model, "at_most", None) or "")
    names = (name, name.partition("__")[2])  # a ColumnTransformer adds a prefix
    columns = list(getattr(first, "feature_names_in_", ()))
    return next((name for name in names if name and name in columns), None)


def with_blank_bounds(first: Any, count_model: Any, X: Any) -> Any:
    """`X` with that column, which a count model can do without but a transformer cannot."""
    name = bounds_column(first, count_model)
    frame = X if isinstance(X, pd.DataFrame) else as_narwhals(X)
    if name is None or frame is None or name in frame.columns:
        return X
    place = min(list(first.feature_names_in_).index(name), X.shape[1])
    if isinstance(X, pd.DataFrame):
        X = X.copy(deep=False)
        X.insert(place, name, np.nan)
        return X
    order = [*frame.columns[:place], name, *frame.columns[place:]]
    return frame.with_columns(**{name: nw.lit(np.nan)}).select(order).to_native()
