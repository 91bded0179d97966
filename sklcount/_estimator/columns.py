"""scikit-learn's record of the columns of X, for inputs that may have none."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from sklcount._inputs import as_array, as_narwhals


def learn_columns(estimator: BaseEstimator, X: Any) -> None:
    """Set `n_features_in_` and, if the columns have names, `feature_names_in_`."""
    if _is_table(X):
        validate_data(estimator, X, skip_check_array=True)
    else:
        vars(estimator).pop("feature_names_in_", None)
        estimator.n_features_in_ = 0


def check_columns(
    estimator: BaseEstimator,
    X: Any,
    time_name: str | None,
    at_most_name: str | None = None,
) -> None:
    """Raise scikit-learn's error if the columns have changed.

    The time column and that of `at_most` may be left out.
    """
    if not _is_table(X):
        return
    names = list(getattr(estimator, "feature_names_in_", ()))
    frame = X if isinstance(X, pd.DataFrame) else as_narwhals(X)
    if names and frame is not None:
        left_out = {time_name, at_most_name} - set(frame.columns)
        if list(frame.columns) == [name for name in names if name not in left_out]:
            return
    if at_most_name and not names and np.shape(X)[1] == estimator.n_features_in_ - 1:
        return
    validate_data(estimator, X, skip_check_array=True, reset=False)


def _is_table(X: Any) -> bool:
    """Anything else stands for rows with no column, or is refused when it is read."""
    return len(X.shape if hasattr(X, "shape") else as_array(X).shape) == 2
