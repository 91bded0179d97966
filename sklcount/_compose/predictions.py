"""Counts beside their predictive laws, in or out of sample: what scores and checks read."""

import warnings
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from sklcount._compose.censoring import censoring_bounds
from sklcount._compose.grids import absent_is_zero, stated_freq
from sklcount._compose.nesting import is_panel, settings, take_apart
from sklcount._compose.panels import (
    common_steps,
    series_of,
    steps_ending_together,
    steps_of_dates,
)
from sklcount._compose.wrapped import unwrap
from sklcount._forecasting import Forecast
from sklcount._inputs import ValueChecks, as_narwhals, is_bare_dates, read_counts
from sklcount._typing import Bools, Floats, Ints
from sklcount.exceptions import TimeAxisWarning
from sklcount.limits import MAX_HORIZON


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
        self.is_training, self.y = X is None and y is None, y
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
        if has_model and y is not None and absent_is_zero(rows.model):
            _warn_of_absent_rows(rows)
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
    def is_panel(self) -> bool:
        if isinstance(self.model, Forecast):
            return isinstance(self.forecast.index, pd.MultiIndex)
        return is_panel(self.model)

    @cached_property
    def _series(self) -> tuple[Ints, pd.Index | None]:
        if not self.is_panel:
            return np.zeros(len(self.counts), np.int64), None
        n_levels = self.model.series_.nlevels if is_panel(self.model) else None
        return series_of(self.forecast.index, n_levels)

    @property
    def codes(self) -> Ints:
        """The position of each row's series in `labels`; 0 for a single series."""
        return self._series[0]

    @property
    def labels(self) -> Any:
        """The series of a panel, sorted."""
        return self._series[1]

    @cached_property
    def _times(self) -> pd.Index:
        index = self.forecast.index
        return index.get_level_values(-1) if self.is_panel else index

    @cached_property
    def steps(self) -> Ints:
        """The step of each row on the model's grid, which a panel's series share."""
        own, is_dated = self.forecast.steps, is_bare_dates(self._times)
        if own is None:
            return (
                steps_of_dates(self._times)
                if is_dated
                else steps_ending_together(self.codes)
            )
        if not (is_dated and self.is_panel):
            return own
        return common_steps(own, self._times, self.codes, stated_freq(self.model))

    @cached_property
    def open_steps(self) -> Ints:
        """Steps between which closed times do not count, as in `forecast(n)`."""
        times = self.time_index
        if not isinstance(times, pd.DatetimeIndex) or not _are_upcoming(
            self.model, times
        ):
            return self.steps
        n_steps = int(np.ptp(self.steps)) + 1
        while (upcoming := self.model.next_times(n_steps))[-1] < times.max():
            if n_steps == MAX_HORIZON:
                break
            n_steps = min(2 * n_steps, MAX_HORIZON)
        return upcoming.union(times.unique()).get_indexer(times)

    @property
    def time_index(self) -> pd.Index:
        """The times of the rows, or their steps if they have none: an axis to draw on."""
        times = self._times
        if isinstance(self.model, Forecast):
            is_time = (
                self.is_panel and times.dtype.kind == "i" and times.name is not None
            )
        else:
            is_time = next(settings(self.model, "time"), None) is not None
        is_single = self.knows_training and not self.is_panel
        is_time |= is_bare_dates(self.model.next_times(1) if is_single else times)
        return times if is_time else pd.Index(self.steps, name="step")

    @property
    def places(self) -> pd.Index:
        """`time_index`, in a panel after the label of each row's series."""
        if not self.is_panel:
            return self.time_index
        levels = map(self.forecast.index.get_level_values, range(self.labels.nlevels))
        return pd.MultiIndex.from_arrays([*levels, self.time_index])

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


def _are_upcoming(model: Any, times: pd.DatetimeIndex) -> bool:
    """Whether these dates can be placed among the model's `next_times`."""
    first = model.next_times(1) if hasattr(model, "next_times") else None
    is_dated = isinstance(first, pd.DatetimeIndex)
    return is_dated and (first.tz is None) == (times.tz is None)  # type: ignore[union-attr]


def _warn_of_absent_rows(rows: Predictions) -> None:
    by_series = pd.Series(rows.open_steps).groupby(rows.codes)
    if n_absent := (by_series.max() - by_series.min() + 1).sum() - len(rows.counts):
        warnings.warn(
            f"{n_absent:,} times among these rows have no row. The model takes them for "
            "zeros, but only the rows given are judged, which favours high forecasts. "
            "Add the zero rows, or use backtest, which adds them.",
            TimeAxisWarning,
            stacklevel=4,
        )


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
    is_dated = is_bare_dates(times) and is_bare_dates(index)
    is_long = index.nlevels > 1 and getattr(times, "names", None) == index.names
    if (is_dated or is_long) and not np.all(times == index):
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
            values = X.iloc[:, column].to_numpy(float, na_value=np.nan)
            X.iloc[is_lacking[:, column], column] = _typical(values)
    elif isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind == "f":
        X = np.where(np.isnan(X) & is_unobserved[:, None], list(map(_typical, X.T)), X)
    elif (frame := as_narwhals(X)) is not None:
        numbers = (frame[n] for n, dtype in frame.schema.items() if dtype.is_numeric())
        for series in numbers:
            values = series.to_numpy()
            if (is_lacking := pd.isna(values) & is_unobserved).any():
                values = values.astype(float)
                filled = np.where(is_lacking, _typical(values), values)
                frame = frame.with_columns(
                    nw.new_series(series.name, filled, backend=frame.implementation)
                )
        X = frame.to_native()
    return X


def _typical(values: Floats) -> float:
    """A middling one of the values, so that a filled row is no extrapolation."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[len(known) // 2]) if len(known) else 1.0
