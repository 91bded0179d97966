"""What the regressors of one series share: reading rows, `fit`, `update` and time."""

import copy
import warnings
import zlib
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from sklcount._checks import check_integer
from sklcount._estimation import Note
from sklcount._estimator.columns import check_columns, learn_columns
from sklcount._estimator.errors import OneStepErrors
from sklcount._estimator.extrapolation import (
    CovariateRegion,
    Extrapolation,
    warn_of_extrapolation,
)
from sklcount._estimator.forecaster import CountForecaster
from sklcount._estimator.incomplete import interpolate_incomplete
from sklcount._forecasting import Forecast, History, Law, selection
from sklcount._inputs import Reading, Rows, Schema, warn_of_closed_times
from sklcount._saving import record
from sklcount._typing import Bools, Floats
from sklcount.exceptions import TimeAxisWarning
from sklcount.limits import MAX_HORIZON

Self = TypeVar("Self", bound="SeriesForecaster")


class SeriesModel(Protocol):
    """Fitted parameters and the counts so far, as a record that never changes."""

    @property
    def history(self) -> History: ...

    def predict(self, rows: Rows) -> Law:
        """The law of each row given the counts, known or in `rows`, strictly before it."""

    def smooth(self, rows: Rows) -> Law:
        """The law of each row given the known counts at all other steps."""

    def updated(self, evidence: Rows) -> "SeriesModel":
        """The model that also knows these later, informative rows."""


@record("training")
class Training(NamedTuple):
    """What `fit` was given and warned of."""

    schema: Schema
    rows: Rows
    incomplete: Bools
    warnings: tuple[str, ...]
    #: A checksum by which undated rows are recognised.
    fingerprint: int | None
    #: Where the covariates lay. A model saved by 0.1.0 does not know.
    regions: tuple[CovariateRegion, ...] = ()
    #: What the fit found that needed no warning.
    notes: tuple[str, ...] = ()
    #: Whether only y had dates, as after a transformer that returns arrays.
    lost_dates: bool = False


class SeriesForecaster(CountForecaster):
    """The estimator around a `SeriesModel`. A subclass writes `_fit_model`."""

    exposure: str | int | None
    trials: str | int | None
    time: str | int | None
    freq: Any
    absent: str
    fractional: str
    at_most: str | int | None = None

    _training: Training
    _model: SeriesModel
    #: The step after the last row, which undated rows follow on from.
    _next_step: int

    @abstractmethod
    def _check_arguments(self) -> None:
        """Refuse arguments that are wrong whatever the data."""

    @abstractmethod
    def _fit_model(self, schema: Schema, rows: Rows) -> list[Note]:
        """Set `_model` and whatever else is learnt, and say what to warn of."""

    def fit(self: Self, X: Any, y: ArrayLike) -> Self:
        """Fit the model to a series. A fit that raises leaves the model as it was.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None
            Covariates, and any time, exposure or trials column. Dated rows may come in
            any order, and absent dates are what `absent` says.
        y : array-like of shape (n_rows,)
            The counts; NaN where a step is unobserved.

        Returns
        -------
        self
        """
        self._check_arguments()
        schema, reading = Schema.learn(
            X,
            y,
            time=self.time,
            freq=self.freq,
            absent=self.absent,
            exposure=self.exposure,
            trials=self.trials,
            fractional=self.fractional,
            at_most=self.at_most,
        )
        fitted, rows = copy.copy(self), reading.rows
        learn_columns(fitted, X)
        notes = fitted._fit_model(schema, rows)
        warned = [note for note in notes if note.is_warning]
        regions = fitted._covariate_regions(schema, rows.evidence().covariates)
        fitted._training = Training(
            schema,
            rows,
            rows.incomplete,
            tuple(note.message for note in warned),
            _fingerprint(reading),
            regions,
            notes=tuple(note.message for note in notes if not note.is_warning),
            lost_dates=schema.grid is not None and _lacks_index(X, schema),
        )
        fitted._next_step = rows.stop
        for note in warned:
            warnings.warn(note.message, note.category, stacklevel=2)
        self.__dict__ = fitted.__dict__
        return self

    def update(self: Self, X: Any, y: ArrayLike) -> Self:
        """Take in later counts, with the parameters fixed.

        The cost does not grow with the history. `counts_`, `fitted_values_` and the
        estimates keep describing the training rows.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None
            The new rows, all later than the last known count.
        y : array-like of shape (n_rows,)
            Their counts; NaN where a step is unobserved.

        Returns
        -------
        self
        """
        reading = self._read(X, y, True)
        if y is None:
            raise ValueError("update needs the new counts y, but y is None.")
        _check_later(reading, self._model.history.stop)
        reading = reading.with_zeros(self._next_step)
        if len(evidence := reading.rows.evidence()):
            self._model = self._model.updated(evidence)
        self._next_step = max(self._next_step, reading.rows.stop)
        return self

    def next_times(self, n_steps: int) -> pd.Index:
        """The times of the `n_steps` after the last known row; steps if it had no time."""
        schema = self._trained.schema
        n_steps = check_integer(n_steps, "The number of steps", 1, MAX_HORIZON)
        return schema.times(schema.next_steps(self._next_step, n_steps))

    def training_forecast(self) -> Forecast:
        """The one-step-ahead `Forecast` of the training rows, dated or not.

        Its index holds their times, or else their steps. A row that lacks a covariate,
        as an unobserved row may, has no meaningful law.
        """
        schema, steps = self._trained.schema, self._training.rows.steps
        return Forecast(self._training_law(), schema.times(steps), steps)

    def smoothed_distribution(self, X: Any = None) -> Forecast:
        """The law of each row given the counts at all other times, earlier and later.

        A censored row is also given its own range. So this fills in a missing count,
        tells the demand behind a stock-out, and checks an exact count by leaving it out.
        The counts are those of `fit` and `update`. With ``parameter_uncertainty=True``
        the laws are averaged over the draws of the parameters. `AutoCountRegressor`
        answers by its latent Gaussian member, since the others only look back.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), optional
            The rows, placed in time as in `forecast`. By default those of `fit`.

        Returns
        -------
        Forecast
            Its missing and censored rows have a joint law given all the counts. Select
            them for paths and totals, as in ``smoothed[y.isna()].total()``.

        Examples
        --------
        >>> from sklcount import CountTimeSeriesRegressor
        >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, None, 9, 5, 4, 2, 3, 6]
        >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
        >>> model.smoothed_distribution()[13].interval(0.9)
        (array([5.]), array([11.]))
        """
        if X is None:
            rows = self._trained.rows
            index = self._training.schema.times(rows.steps)
            rows = interpolate_incomplete(rows, index)
        else:
            reading = self._read(X, None, False)
            _warn_of_undated_rows(X, reading, self._training)
            self._check_extrapolation(reading)
            rows, index = reading.rows, reading.index
        return Forecast(self._model.smooth(rows), index, rows.steps)

    def censoring_bounds(
        self, X: Any = None, y: ArrayLike | None = None
    ) -> Floats | None:
        if self._trained.schema.at_most_name is None:
            return None
        is_training = X is None and y is None
        rows = self._training.rows if is_training else self._read(X, y, True).rows
        return np.array(rows.at_most)

    @property
    def fitted_values_(self) -> Floats:
        means = self.training_forecast().mean()
        return np.where(self._training.incomplete, np.nan, means)

    @property
    def counts_(self) -> Floats:
        return self._trained.rows.counts.copy()

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_training")

    def __dir__(self) -> Iterable[str]:
        # A notebook reads every listed attribute to show a model, and this one is slow.
        names = set(object.__dir__(self)) - {"fitted_values_"}
        return [name for name in names if hasattr(self, name)]

    @property
    def _trained(self) -> Training:
        check_is_fitted(self)
        return self._training

    def _time_statistics(self) -> dict[str, str]:
        """The lines of a summary that say how time was read."""
        return self._trained.schema.describe_time(self._training.rows)

    def _training_law(self) -> Law:
        return self._model.predict(self._training.rows)

    def _recent_errors(self, n_steps: int) -> OneStepErrors:
        """Those of the last `n_steps` of training, from which a panel joins its series."""
        rows = self._training.rows.evidence()
        rows = rows.take(rows.steps >= rows.stop - n_steps)
        return OneStepErrors.of(rows, self._rough_law(rows))

    def _rough_law(self, rows: Rows) -> Law:
        """The one-step law of the last training rows, or a cheaper one that is near it."""
        return self._model.predict(rows)

    def _covariate_regions(
        self, schema: Schema, covariates: Floats
    ) -> tuple[CovariateRegion, ...]:
        """Where the informative training rows lie, in the columns that the model uses."""
        columns = range(covariates.shape[1])
        return (CovariateRegion.learn(covariates, columns),) if columns else ()

    def _extrapolations(self, rows: Rows) -> list[Extrapolation]:
        """Which of these rows training says almost nothing about. Subclasses add more."""
        names = self._training.schema.covariate_names
        return [
            found
            for region in self._training.regions
            for found in region.extrapolations(rows.covariates, names)
        ]

    def _check_extrapolation(self, reading: Reading) -> None:
        rows = reading.rows
        has_mean = np.flatnonzero(~rows.closed & ~rows.incomplete)
        rows = rows if len(has_mean) == len(rows) else rows.take(has_mean)
        if len(rows) and (found := self._extrapolations(rows)):
            warn_of_extrapolation(found, has_mean, reading.index)

    def _read(self, X: Any, y: Any, allow_incomplete: bool) -> Reading:
        schema = self._trained.schema
        check_columns(self, X, schema.time_name, schema.at_most_name)
        return schema.read(X, y, self._next_step, allow_incomplete=allow_incomplete)

    def _forecast(
        self, X: Any, y: Any, allow_incomplete: bool
    ) -> tuple[Forecast, Floats]:
        reading = self._read(X, y, allow_incomplete)
        _warn_of_undated_rows(X, reading, self._training)
        self._check_extrapolation(reading)
        rows = reading.rows
        is_unobserved = np.isnan(rows.counts) & (y is not None)
        warn_of_closed_times(
            reading.schema.grid, rows.steps, is_unobserved | rows.closed
        )
        return Forecast(self._law(rows), reading.index, rows.steps), rows.counts

    def _law(self, rows: Rows) -> Law:
        """The law of each row, given also the zeros that absent rows among them imply."""
        schema, counted = self._training.schema, ~np.isnan(rows.counts)
        if schema.absent == "zero" and counted.any():
            stop = int(rows.steps[counted].max())
            if (zeros := schema.zeros_among(rows, self._next_step, stop)) is not None:
                return selection(
                    self._model.predict(rows.join(zeros)), np.arange(len(rows))
                )
        return self._model.predict(rows)


def _check_later(reading: Reading, first: int) -> None:
    """Refuse an update with a count before the step `first`."""
    if (is_old := (reading.rows.steps < first) & ~np.isnan(reading.rows.counts)).any():
        row = int(is_old.argmax())
        raise ValueError(
            f"X has the time {reading.index[row]} at row {row}, which is not after the "
            "last known count. Pass only later rows to update, or fit again to revise "
            "the past."
        )


def _lacks_index(X: Any, schema: Schema) -> bool:
    """Whether `X` is columns alone, with no place for dates."""
    has_columns = bool(schema.column_names) and not isinstance(X, pd.DataFrame)
    return has_columns and schema.time_name is None


def _warn_of_undated_rows(X: Any, reading: Reading, training: Training) -> None:
    """Warn if rows that follow on seem to have lost their dates, or to be old ones."""
    if reading.is_dated:
        return
    known = training.fingerprint
    is_alike = known is not None and len(reading.rows) == len(training.rows)
    if training.lost_dates and _lacks_index(X, training.schema):
        message = (
            "In fit only y had dates, and X has none now, so its rows are taken as the "
            "steps that follow the known counts. If a step of a pipeline drops the "
            "dates, call set_output(transform='pandas') on the pipeline. Otherwise "
            "give X a date index."
        )
    elif is_alike and _fingerprint(reading) == known:
        message = (
            "X equals the training rows, but it has no time axis, so its rows are "
            "taken as the steps after training. For the training rows read "
            "fitted_values_, or give X a date index or a time column."
        )
    else:
        return
    warnings.warn(message, TimeAxisWarning, stacklevel=4)


def _fingerprint(reading: Reading) -> int | None:
    """A checksum of the covariates, else of integer labels, if there are any."""
    if reading.rows.covariates.size:
        return zlib.crc32(reading.rows.covariates.data)
    labels = np.asarray(reading.labels)
    return zlib.crc32(labels.tobytes()) if labels.dtype.kind == "i" else None
