"""One model for all the series of a long frame."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import is_regressor

from sklcount._checks import RandomState, check_choice, check_integer, make_generator
from sklcount._estimator import (
    CountForecaster,
    check_columns,
    learn_columns,
    warn_of_extrapolation,
)
from sklcount._forecasting import Forecast, LatentLaw
from sklcount._inputs import (
    check_absent,
    is_integer,
    warn_of_absent_zeros,
    warn_of_closed_times,
)
from sklcount._parallel import check_workers
from sklcount._typing import Floats
from sklcount.limits import MAX_HORIZON
from sklcount.marginals import Marginal
from sklcount.panel._global.catalogue import Catalogue
from sklcount.panel._global.model import Recipe
from sklcount.panel._global.reading.cautions import extrapolations
from sklcount.panel._global.reading.columns import LongColumns
from sklcount.panel._global.reading.reader import PanelReader
from sklcount.panel._global.views import CatalogueViews
from sklcount.panel._global.workers import Workers
from sklcount.panel._long import LongRows, SeriesKey


class PanelCountRegressor(CatalogueViews, CountForecaster):
    """One model of counts, learnt across all the series of a long frame.

    Each series has its own level and season, which borrow from those of the panel. A
    small neural network learns from all the series how counts fall about that baseline,
    and gives each row a mixture of negative binomials. A latent Gaussian array joins the
    rows over time and across series, for paths and totals.

    A column of `X` that is constant within every series is an attribute, such as a
    department. Any other is a covariate that is known ahead, such as a price. Both may
    be numbers, text or categorical.

    Parameters
    ----------
    series : str, int or list of them
        The column of `X`, or the level of its index, that names each row's series.
        With several, such as ``["store", "product"]``, each is an attribute too.
    mean_model : regressor, optional
        Predicts the means in place of the network, which still gives the laws their
        shape. A clone learns the ratio of counts to their baselines.
    horizon : int or "auto", default="auto"
        The furthest step ahead that the model trains for. Further rows still get a
        forecast. "auto" goes by the step: five weeks of days, or a year of months.
    time : str or int, optional
        The column that holds time. By default a dated index, or the one column of dates.
    freq : str or pandas offset, optional
        The step of the time grid. By default it is inferred from all the series.
    absent : {"unobserved", "zero"}, default="unobserved"
        What a time with no row means, from a series' first row to the panel's last time.
    exposure : str or int, optional
        The column to which each row's mean is proportional, such as a population.
    fractional : {"raise", "round"}, default="raise"
        What a count like 2.5 gets.
    n_jobs : int, optional
        The number of worker processes; -1 is one for each core. It changes no result.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar. "auto" shows one in a terminal or notebook, once
        a stage has taken a second.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the choice of training examples and the networks.

    Attributes
    ----------
    series_ : pandas.Index
        The labels of the series of `fit` and `update`, sorted.
    counts_ : ndarray
        The counts of the rows of `training_forecast`.
    attribute_names_, covariate_names_ : list of str
        The columns that were taken as attributes, and as covariates.
    horizon_ : int
        The furthest step ahead that the model was trained for.
    mean_model_ : regressor or None
        The fitted clone of `mean_model`.
    n_features_in_ : int
        The number of columns in `fit`, with those that name the series.
    feature_names_in_ : ndarray of str
        Their names, if they are all strings.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklcount.panel import PanelCountRegressor
    >>> X = pd.DataFrame({"shop": ["north", "south"] * 6})
    >>> y = [2, 20, 4, 25, 3, 18, 1, 22, 5, 19, 3, 28]
    >>> model = PanelCountRegressor("shop").fit(X, y)
    >>> model.forecast(1).median()
    array([ 3., 24.])
    >>> model.update(pd.DataFrame({"shop": ["west"] * 2}), [9, 11]).forecast(1).median()
    array([ 3., 24., 10.])
    """

    def __init__(
        self,
        series: SeriesKey,
        *,
        mean_model: Any = None,
        horizon: int | str = "auto",
        time: str | int | None = None,
        freq: Any = None,
        absent: str = "unobserved",
        exposure: str | int | None = None,
        fractional: str = "raise",
        n_jobs: int | None = None,
        progress: bool | str = "auto",
        random_state: RandomState = 0,
    ) -> None:
        self.series = series
        self.mean_model = mean_model
        self.horizon = horizon
        self.time = time
        self.freq = freq
        self.absent = absent
        self.exposure = exposure
        self.fractional = fractional
        self.n_jobs = n_jobs
        self.progress = progress
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike) -> "PanelCountRegressor":
        """Learn from all the series. A fit that raises leaves the model as it was.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_features), or None
            The rows of all the series, in any order if they are dated. Undated series
            are taken to end together. None will do if the index of `y` names them.
        y : array-like of shape (n_rows,)
            The counts; NaN where a step is unobserved.

        Returns
        -------
        self
        """
        recipe, absent_is_zero = self._recipe(), check_absent(self.absent) == "zero"
        fractional = check_choice(self.fractional, "fractional", ("raise", "round"))
        if y is None:
            raise ValueError("fit requires y to be passed, but the target y is None.")
        long = LongRows.read(
            X, y, self.series, self.time, self.freq, absent=self.absent
        )
        series = copy.copy(self.series)
        reader, rows = PanelReader.learn(long, series, self.exposure, fractional)
        if np.isnan(rows.counts).all():
            raise ValueError("y is NaN in every row: fit needs some observed counts.")
        if reader.grid is not None and not absent_is_zero:
            warn_of_absent_zeros(reader.grid, rows.steps, rows.counts, rows.series)
        fitted = copy.copy(self)
        learn_columns(fitted, X)
        fitted._catalogue = Catalogue.learn(reader, rows, absent_is_zero, recipe)
        self.__dict__ = fitted.__dict__
        return self

    def update(self, X: Any, y: ArrayLike) -> "PanelCountRegressor":
        """Take in later counts, and new series, with the parameters fixed.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_features), or None
            The new rows, each later than the last known count of its series.
        y : array-like of shape (n_rows,)
            Their counts; NaN where a step is unobserved.

        Returns
        -------
        self
        """
        rows = self._read(X, y, is_past=True)
        if y is None:
            raise ValueError("update needs the new counts y, but y is None.")
        self._catalogue = self._catalogue.updated(rows)
        return self

    def forecast(self, X: Any, y: ArrayLike | None = None) -> Forecast:
        """The predictive distribution of each row.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_features), or int
            Rows of any series. One that the model has never seen is forecast from its
            attributes and covariates. If there is no covariate or exposure, a number
            stands for so many steps after the panel's last time, for each of `series_`.
        y : array-like of shape (n_rows,), optional
            Their counts. Each row is then predicted from those at earlier times as well.

        Returns
        -------
        Forecast
            Indexed by series and time. Its paths and totals keep the dependence over
            time and across series.
        """
        return self._forecast(X, y, False)[0]

    def training_forecast(self) -> Forecast:
        """The one-step-ahead `Forecast` of the known counts of each series in turn."""
        reader, cells = self._fitted.reader, self._fitted.known_cells()
        is_closed = np.zeros(len(cells.steps), bool)
        law = LatentLaw.standard(self.marginal_distribution(), is_closed)
        index = reader.index_at(reader.label_index(), cells.series, cells.steps)
        return Forecast(law, index, cells.steps)

    def marginal_distribution(self, X: Any = None) -> Marginal:
        """The law of each row of `forecast`, without the dependence between rows.

        By default the rows are those of `training_forecast`.
        """
        if X is None:
            return self._fitted.predict_known(
                self._fitted.known_cells(), self._workers()
            )
        return self._predict(X, None, False)[0]

    def _forecast(
        self, X: Any, y: Any, allow_incomplete: bool
    ) -> tuple[Forecast, Floats]:
        return self._predict(X, y, allow_incomplete)[1:]

    def _predict(
        self, X: Any, y: Any, allow_incomplete: bool
    ) -> tuple[Marginal, Forecast, Floats]:
        rows, catalogue = self._read(X, y, is_past=False), self._catalogue
        may_lack = np.isnan(rows.counts) & allow_incomplete
        marginal, law = catalogue.predict(rows, may_lack, self._workers())
        index = catalogue.reader.index_at(rows.labels, rows.series, rows.steps)
        roles, attributes = catalogue.maker.roles, catalogue.attributes
        if found := list(extrapolations(rows, roles, attributes, may_lack)):
            warn_of_extrapolation(found, np.arange(len(index)), index)
        is_unscored = np.isnan(rows.counts) & (y is not None)
        warn_of_closed_times(catalogue.reader.grid, rows.steps, is_unscored)
        return marginal, Forecast(law, index, rows.steps), rows.counts

    def _read(self, X: Any, y: Any, is_past: bool) -> LongColumns:
        reader, needed = self._fitted.reader, self._fitted.maker.needed_names
        if not is_integer(X):
            check_columns(self, X, reader.time_name)
            return reader.read(X, y, is_past)
        if needed:
            raise ValueError(
                f"X is a number of steps, but the model needs {needed} for each. Pass a "
                "frame with a row for each series and time."
            )
        return reader.steps_ahead(X, y)

    def _recipe(self) -> Recipe:
        horizon = None
        if isinstance(self.horizon, str):
            check_choice(self.horizon, "horizon, if it is no integer,", ("auto",))
        else:
            horizon = check_integer(self.horizon, "horizon", 1, MAX_HORIZON)
        model = self.mean_model
        is_estimator = hasattr(model, "__sklearn_tags__") and not isinstance(
            model, type
        )
        if model is not None and not (is_estimator and is_regressor(model)):
            raise ValueError(
                f"mean_model must be a scikit-learn regressor or None; got {model!r}."
            )
        return Recipe(
            horizon, model, make_generator(self.random_state), self._workers()
        )

    def _workers(self) -> Workers:
        check_workers(self.n_jobs, self.progress)
        return Workers(self.n_jobs, self.progress)
