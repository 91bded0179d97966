"""The regressor for someone who wants no choices."""

import copy
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from sklcount._auto.pool import Pool
from sklcount._auto.rows import SteppedRows
from sklcount._auto.selection import Choice, choose
from sklcount._checks import RandomState, draw_seed
from sklcount._forecasting.forecast import Forecast
from sklcount._inputs import Rows, Schema
from sklcount._regressor.columns import check_columns, learn_columns
from sklcount._regressor.forecaster import CountForecaster
from sklcount._regressor.rows import fingerprint, incomplete_rows
from sklcount._regressor.summary import Summary
from sklcount._regressor.times import (
    check_later,
    index_of,
    times_from,
    times_of,
    warn_of_training_rows,
)
from sklcount._typing import Floats


class AutoFit(NamedTuple):
    """All that `fit` learns beside the pool."""

    schema: Schema
    choice: Choice
    warnings: tuple[str, ...]
    fingerprint: int | None


class AutoCountRegressor(CountForecaster):
    """Forecasts of a count time series with nothing to choose.

    It picks the seasons, order and marginal of a latent Gaussian model by BIC, and
    pools that model with about ten whose mean follows recent counts, some of them with
    a heavy tail. The weights follow the members' one-step scores, so that the pool
    adapts to an outbreak or a shift of level. A row's forecast, weights included, always
    comes from the counts known at strictly earlier times.

    Parameters
    ----------
    exposure : str or int, optional
        The column that multiplies the mean.
    trials : int or str, optional
        The number of trials, or the column that holds it, if the counts are successes.
    time : str or int, optional
        The column of dates or integer steps. By default time is a `DatetimeIndex` or
        `PeriodIndex`, or else the only column of dates.
    fractional : {"raise", "round"}, default="raise"
        What a count such as 2.5 gets.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the particle filter, once, in `fit`.

    Attributes
    ----------
    weights_ : pandas.Series
        The weight of each member in the next forecast. `update` moves it.
    candidates_ : pandas.DataFrame
        The latent models that were tried, best first: their marginal, order, seasons,
        whether they use the covariates, BIC and status.
    seasons_ : list of (float, int)
        The period in steps and the number of harmonics of each season that was added.
    fitted_values_ : ndarray of shape (n_rows,)
        The one-step-ahead mean of each training row, computed when it is read.
    counts_ : ndarray of shape (n_rows,)
        The training counts; NaN where unobserved.
    n_features_in_ : int
        The number of columns in `fit`.
    feature_names_in_ : ndarray of str
        Their names, if they are all strings.

    See Also
    --------
    CountTimeSeriesRegressor : One model, with estimates and standard errors.

    Examples
    --------
    >>> from sklcount import AutoCountRegressor
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = AutoCountRegressor().fit(None, y)
    >>> model.predict(1).round()
    array([6.])
    >>> bool(model.update(None, [30, 41, 38]).predict(1) > 25)
    True
    """

    _fit: AutoFit
    _pool: Pool

    def __init__(
        self,
        *,
        exposure: str | int | None = None,
        trials: int | str | None = None,
        time: str | int | None = None,
        fractional: str = "raise",
        random_state: RandomState = 0,
    ) -> None:
        self.exposure = exposure
        self.trials = trials
        self.time = time
        self.fractional = fractional
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike) -> "AutoCountRegressor":
        """Choose, fit and weigh the members. A fit that raises changes nothing.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None
            Covariates, and any time, exposure or trials column. Dated rows may come in
            any order, and absent dates are unobserved steps.
        y : array-like of shape (n_rows,)
            The counts; NaN where a step is unobserved.

        Returns
        -------
        self
        """
        if self.exposure is not None and self.trials is not None:
            raise ValueError(
                "exposure does not apply to successes, whose size is set by trials. "
                "Give one of the two."
            )
        schema, rows = Schema.learn(
            X,
            y,
            time=self.time,
            exposure=self.exposure,
            trials=self.trials,
            fractional=self.fractional,
        )
        fitted = copy.copy(self)
        learn_columns(fitted, X)
        seed = draw_seed(self.random_state)
        fitted._pool, choice, notes = choose(schema, SteppedRows.of(rows, 0), seed)
        messages = tuple(note.message for note in notes)
        fitted._fit = AutoFit(schema, choice, messages, fingerprint(rows))
        for note in notes:
            warnings.warn(note.message, note.category, stacklevel=2)
        self.__dict__ = fitted.__dict__
        return self

    def update(self, X: Any, y: ArrayLike) -> "AutoCountRegressor":
        """Take in later counts. They move the weights, but no member's parameters.

        The cost does not grow with the history.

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
        rows, stepped = self._read(X, y, True)
        check_later(self._fit.schema, rows, y, stepped.steps, self._pool.step)
        self._pool = self._pool.updated(stepped)
        return self

    def next_times(self, n_steps: int) -> pd.Index:
        """The times of the `n_steps` after the last known row; steps if it had no time."""
        return times_from(self._fitted.schema, self._pool.next_step, n_steps)

    def summary(self) -> Summary:
        """The members with their weights and training scores, and what was chosen."""
        choice, weights = self._fitted.choice, self._pool.weights
        columns = {
            "weight": weights.current,
            "long-run weight": weights.long_run,
            "training score": choice.scores,
        }
        best = choice.trials[0].candidate
        statistics = {
            "Observations": f"{choice.n_observations:,}",
            "Latent model": f"{best}, best by BIC of {len(choice.trials)} tried",
            "Seasons added": "; ".join(map(str, self._pool.seasons)) or "none",
        }
        title = f"A pool of {len(choice.names)} models, weighted by recent scores"
        table = pd.DataFrame(columns, list(choice.names), copy=True)
        return Summary(title, table, statistics, self._fit.warnings)

    def training_forecast(self) -> Forecast:
        """The one-step-ahead `Forecast` of the training rows, dated or not."""
        schema, training = self._fitted.schema, self._pool.training
        return Forecast(self._pool.predict(training), times_of(schema, training.steps))

    @property
    def weights_(self) -> pd.Series:
        names = list(self._fitted.choice.names)
        return pd.Series(self._pool.weights.current.copy(), names, name="weight")

    @property
    def candidates_(self) -> pd.DataFrame:
        trials = self._fitted.choice.trials
        table = pd.DataFrame([trial.candidate for trial in trials])
        table["seasons"] = [list(map(tuple, seasons)) for seasons in table["seasons"]]
        return table.assign(
            bic=[trial.bic for trial in trials],
            status=[trial.status for trial in trials],
        )

    @property
    def seasons_(self) -> list[tuple[float, int]]:
        check_is_fitted(self)
        return [(season.period, season.n_harmonics) for season in self._pool.seasons]

    @property
    def fitted_values_(self) -> Floats:
        means = self.training_forecast().mean()
        return np.where(incomplete_rows(self._pool.training), np.nan, means)

    @property
    def counts_(self) -> Floats:
        check_is_fitted(self)
        return self._pool.training.counts.copy()

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

    @property
    def _fitted(self) -> AutoFit:
        check_is_fitted(self)
        return self._fit

    def _read(self, X: Any, y: Any, allow_incomplete: bool) -> tuple[Rows, SteppedRows]:
        schema = self._fitted.schema
        check_columns(self, X, schema.time_name)
        rows = schema.read(X, y, allow_incomplete=allow_incomplete)
        return rows, SteppedRows.of(rows, self._pool.next_step)

    def _forecast(
        self, X: Any, y: Any, allow_incomplete: bool
    ) -> tuple[Forecast, Floats]:
        rows, stepped = self._read(X, y, allow_incomplete)
        warn_of_training_rows(rows, len(self._pool.training), self._fit.fingerprint)
        index = index_of(self._fit.schema, rows, stepped.steps)
        return Forecast(self._pool.predict(stepped), index), rows.counts
