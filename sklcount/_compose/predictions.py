"""Counts beside their predictive laws, in or out of sample: what scores and checks read."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from sklcount._compose.censoring import censoring_bounds
from sklcount._compose.nesting import take_apart
from sklcount._compose.wrapped import unwrap
from sklcount._forecasting import Forecast
from sklcount._inputs import (
    TimeGrid,
    ValueChecks,
    as_narwhals,
    is_bare_dates,
    read_counts,
)
from sklcount._typing import Bools, Floats, Ints


def fitted_model(estimator: Any) -> Any:
    """The fitted count model inside any pipelines and searches."""
    model = take_apart(estimator)[1]
    check_is_fitted(model)
    return model


def require(model: Any, attribute: str, purpose: str, remedy: str) -> None:
    """Refuse a model, such as a pool of fits, that lacks what a check needs."""
    if not hasattr(model, attribute):
        raise ValueError(
            f"{purpose} needs a model with {attribute}, which {type(model).__name__} "
            f"does not have. {remedy}"
        )


class Predictions:
    """The rows of `X` and `y`, or the training rows if both are None.

    A `Forecast` may stand for the estimator and `X`. Every array is in the caller's row
    order.
    """

    model: Any
    forecast: Forecast
    counts: Floats  #: NaN where unobserved
    #: The largest count that each row allows, if the model has censored counts.
    at_most: Floats | None = None

    def __init__(self, estimator: Any, X: Any = None, y: ArrayLike | None = None):
        self.is_training = X is None and y is None
        if isinstance(estimator, Forecast):
            self.model, self.X, self.forecast = estimator, None, estimator
            self.counts = _counts_beside(estimator, X, y)
            return
        if self.is_training:
            self.model, self.X = fitted_model(estimator), None
            require(self.model, "training_forecast", "Omitting X", "Pass X and y.")
            self.forecast = self.model.training_forecast()
            self.counts = self.model.counts_
            self.at_most = censoring_bounds(self.model, None, None)
            return
        self.model, self.X = unwrap(estimator, X, y)
        self.forecast = self.model.forecast(self.X, y)
        unknown = np.full(len(self.forecast), np.nan)
        self.counts = unknown if y is None else np.rint(read_counts(y))
        self.at_most = None if y is None else censoring_bounds(self.model, self.X, y)

    @classmethod
    def observed(cls, estimator: Any, X: Any, y: ArrayLike | None) -> "Predictions":
        """Rows of which at least one has an informative count."""
        has_model = not isinstance(estimator, Forecast)
        if has_model and X is not None and y is None:
            raise ValueError(
                "y is None. Pass the counts of X, or omit X to check the training rows."
            )
        if has_model and y is not None:
            estimator, X = unwrap(estimator, X, y)
            X = fill_unobserved(X, np.isnan(read_counts(y)))
        rows = cls(estimator, X, y)
        if not rows.is_informative.any():
            raise ValueError(
                "y has no count to check: every row is NaN or can only be zero."
            )
        return rows

    @property
    def largest(self) -> Floats:
        """The top of each censored count's range, and elsewhere the count."""
        return self.counts if self.at_most is None else self.at_most

    @cached_property
    def is_informative(self) -> Bools:
        """The observed rows, less those that could only be zero or may be anything."""
        is_closed = (self.counts == 0) & (self.forecast.sf(self.largest) == 0)
        if is_closed.any():  # or has the tail only underflowed?
            is_closed &= self.forecast.logpmf(self.largest + 1) == -np.inf
        return ~np.isnan(self.counts) & ~is_closed

    @property
    def knows_training(self) -> bool:
        return hasattr(self.model, "training_forecast")

    @cached_property
    def training(self) -> "Predictions":
        require(
            self.model,
            "training_forecast",
            "Reading the training counts",
            "Pass them as a Series.",
        )
        return self if self.is_training else Predictions(self.model)

    @cached_property
    def steps(self) -> Ints:
        """The step of each row on the model's grid."""
        index = self.forecast.index
        if isinstance(index, pd.MultiIndex) and not self.knows_training:
            raise ValueError(
                "A check in time order needs one series with one row for each time. "
                "Check the model of one series at a time."
            )
        if self.forecast.steps is not None:
            return self.forecast.steps
        is_placed = is_bare_dates(index) and len(index) > 1
        return TimeGrid.place(index)[1] if is_placed else np.arange(len(index))

    @property
    def time_index(self) -> pd.Index:
        """The times of the rows, or their steps if they have none: an axis to draw on."""
        index = self.forecast.index
        own = self.model.next_times(1) if self.knows_training else index
        is_time = is_bare_dates(own) or getattr(self.model, "time", None) is not None
        return index if is_time else pd.Index(self.steps, name="step")

    def refuse_impossible(self, log_pmf: Floats) -> None:
        ValueChecks(
            self.forecast.index if is_bare_dates(self.forecast.index) else None
        ).refuse(
            self.is_informative & (log_pmf == -np.inf),
            self.counts,
            "y",
            "The model rules that count out, so it has no residual. Choose a marginal "
            "that allows it, or set it to NaN.",
        )

    def series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, self.forecast.index, name=name)


def _counts_beside(forecast: Forecast, X: Any, y: Any) -> Floats:
    if X is not None or y is None:
        raise ValueError("A Forecast takes no X. Pass its counts by name, as y=counts.")
    counts, index = ValueChecks(None).counts(read_counts(y), "raise"), forecast.index
    if len(counts) != len(forecast):
        raise ValueError(
            f"y has {len(counts)} counts, but the forecast has {len(forecast)} rows. "
            "Give one for each row, NaN where it is unknown."
        )
    times = getattr(y, "index", None)
    if is_bare_dates(times) and is_bare_dates(index) and not np.all(times == index):
        raise ValueError(
            "y and the forecast have different times. Use y.reindex(forecast.index)."
        )
    return counts


def fill_unobserved(X: Any, is_unobserved: Bools) -> Any:
    """Fill in what unobserved rows lack, as `fit` and `score` let them. It is not used."""
    if not is_unobserved.any() or getattr(X, "shape", ())[:1] != is_unobserved.shape:
        return X
    if isinstance(X, pd.DataFrame):
        is_number = np.array([dtype.kind in "fiu" for dtype in X.dtypes], bool)
        is_lacking = X.isna().to_numpy(bool) & is_unobserved[:, None] & is_number
        X = X.copy()
        for column in np.flatnonzero(is_lacking.any(axis=0)):
            X.iloc[is_lacking[:, column], column] = 1
    elif isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind == "f":
        X = np.where(np.isnan(X) & is_unobserved[:, None], 1.0, X)
    elif (frame := as_narwhals(X)) is not None:
        numbers = (frame[n] for n, dtype in frame.schema.items() if dtype.is_numeric())
        for series in numbers:
            rows = np.flatnonzero(pd.isna(series.to_numpy()) & is_unobserved).tolist()
            frame = (
                frame.with_columns(series.scatter(rows, [1] * len(rows)))
                if rows
                else frame
            )
        X = frame.to_native()
    return X
