"""The regressor for someone who wants no choices."""

from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sklcount._automatic.pool import Pool
from sklcount._automatic.selection import Choice, choose
from sklcount._checks import RandomState, draw_seed
from sklcount._estimation import Note
from sklcount._estimator import Extrapolation, SeriesForecaster, Summary
from sklcount._inputs import Rows, Schema

_HOW_TO_READ = (
    "The weights come from the latest counts. A training score is a mean log "
    "probability, which one odd count can ruin. So a member that suits ordinary counts "
    "may have a poor score and a large weight, while others cover the odd ones."
)


class AutoCountRegressor(SeriesForecaster):
    """Forecasts of a count time series with nothing to choose.

    It finds the seasons on the local clock and calendar, and fits them and the effects
    of covariates under priors that keep them bounded. About that baseline it pools a
    latent Gaussian model with about ten whose level follows recent counts. Their
    weights follow their scores and suit the horizon, so that the pool adapts to an
    outbreak or a shift of level. Forecasts allow for the error of the estimates. A row's
    forecast, weights included, always comes from the counts at strictly earlier times.

    Parameters
    ----------
    exposure : str or int, optional
        The column that multiplies the mean.
    trials : int or str, optional
        The number of trials, or the column that holds it, if the counts are successes.
    time : str or int, optional
        The column of dates or integer steps. By default time is a `DatetimeIndex` or
        `PeriodIndex`, or else the only column of dates.
    freq : str or pandas offset, optional
        The step of the time grid. By default the `freq` of the index, else inferred.
    absent : {"unobserved", "zero"}, default="unobserved"
        What a time of the grid with no row stands for. Rows of zeros that are added
        count as training rows, which are then kept in time order.
    fractional : {"raise", "round"}, default="raise"
        What a count such as 2.5 gets.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the particle filter, once, in `fit`.

    Attributes
    ----------
    weights_ : pandas.Series
        The weight of each member in the next forecast. `update` moves it.
    candidates_ : pandas.DataFrame
        The latent models that were fitted, best first: their marginal, order, seasons,
        whether they use the covariates, status, and BIC given the baseline.
    seasons_ : list of (float, int)
        For each season that was found, its period in steps and the number of harmonics
        that hold 95% of its variance. A smooth season has few, and a sharp one many.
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
    >>> model.forecast(1).median()
    array([5.])
    >>> bool(model.update(None, [30, 41, 38]).predict(1) > 25)
    True
    """

    _choice: Choice
    _model: Pool

    def __init__(
        self,
        *,
        exposure: str | int | None = None,
        trials: int | str | None = None,
        time: str | int | None = None,
        freq: Any = None,
        absent: str = "unobserved",
        fractional: str = "raise",
        random_state: RandomState = 0,
    ) -> None:
        self.exposure = exposure
        self.trials = trials
        self.time = time
        self.freq = freq
        self.absent = absent
        self.fractional = fractional
        self.random_state = random_state

    def summary(self) -> Summary:
        """The members with their weights and training scores, and what was chosen."""
        choice, weights = self._chosen, self._model.weights
        columns = {
            "weight": weights.current,
            "long-run weight": weights.long_run,
            "training score": choice.scores,
        }
        best, seasons = choice.trials[0].candidate, self._model.baseline.seasons
        statistics = {
            "Observations": f"{choice.n_observations:,}",
            **self._time_statistics(),
            "Latent model": f"{best}, best by BIC of {len(choice.trials)} tried",
            "Seasons added": "; ".join(map(str, seasons)) or "none",
        }
        title = f"A pool of {len(choice.names)} models, weighted by recent scores"
        table = pd.DataFrame(columns, list(choice.names), copy=True)
        notes = (*self._training.notes, _HOW_TO_READ)
        return Summary(title, table, statistics, self._training.warnings, notes, 3)

    @property
    def weights_(self) -> pd.Series:
        names = list(self._chosen.names)
        return pd.Series(self._model.weights.current.copy(), names, name="weight")

    @property
    def candidates_(self) -> pd.DataFrame:
        trials = self._chosen.trials
        table = pd.DataFrame([trial.candidate for trial in trials])
        table["seasons"] = [list(map(tuple, seasons)) for seasons in table["seasons"]]
        return table.assign(
            bic=[trial.bic for trial in trials],
            status=[trial.status for trial in trials],
        )

    @property
    def seasons_(self) -> list[tuple[float, int]]:
        check_is_fitted(self)
        seasons = self._model.baseline.seasons
        return [(season.period, season.n_harmonics) for season in seasons]

    @property
    def _chosen(self) -> Choice:
        check_is_fitted(self)
        return self._choice

    def _check_arguments(self) -> None:
        if self.exposure is not None and self.trials is not None:
            raise ValueError(
                "exposure does not apply to successes, whose size is set by trials. "
                "Give one of the two."
            )

    def _extrapolations(self, rows: Rows) -> list[Extrapolation]:
        found, grid = super()._extrapolations(rows), self._training.schema.grid
        for times in self._choice.unobserved:
            assert grid is not None
            found += times.extrapolations(grid, rows.steps)
        return found

    def _fit_model(self, schema: Schema, rows: Rows) -> list[Note]:
        seed = draw_seed(self.random_state)
        self._model, self._choice, notes = choose(schema, rows, seed)
        return notes
