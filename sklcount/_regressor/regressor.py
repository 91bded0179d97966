"""The latent Gaussian count model as a scikit-learn regressor."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from sklcount._checks import RandomState, check_choice, check_integer, draw_seed
from sklcount._estimation import fitting
from sklcount._estimation.problem import Problem
from sklcount._estimation.regression import Regression
from sklcount._forecasting.forecast import Forecast
from sklcount._forecasting.tracker import PlacedRows, Tracker
from sklcount._inputs import Rows, Schema
from sklcount._regressor import arguments
from sklcount._regressor.attributes import Fit, FittedAttributes
from sklcount._regressor.columns import check_columns, learn_columns
from sklcount._regressor.forecaster import CountForecaster
from sklcount._regressor.rows import (
    fingerprint,
    incomplete_rows,
    observations_of,
    place,
)
from sklcount._regressor.times import (
    check_later,
    index_of,
    times_from,
    warn_of_training_rows,
)
from sklcount._typing import Floats
from sklcount.marginals import Marginal, get_marginal


class CountTimeSeriesRegressor(FittedAttributes, CountForecaster):
    """Regression for count time series: a Gaussian ARMA series behind any marginal.

    The count is Y(t) = F⁻¹(Φ(Z(t))). Covariates drive the marginal distribution F, and
    the latent series Z carries the dependence over time. A row is always predicted
    from the counts known at strictly earlier times.

    Parameters
    ----------
    marginal : str or Marginal, default="negbin"
        One of "poisson", "negbin", "genpoisson", "binomial", "mixpoisson", "cmp",
        "betabinomial", "betanegbin", "zip", "zinb", "zib", "zibb", "hurdle_poisson" and
        "hurdle_negbin", or a family built on `sklcount.marginals.Marginal`.
    latent : {"wn", "ar", "ma", "arma"}, default="ar"
        The kind of latent series. White noise, "wn", gives a plain GLM.
    order : int or (int, int), default=1
        The order: (p, q) for "arma", and ignored for "wn".
    method : {"pf", "ep", "gl", "iyw"}, default="pf"
        Maximise the particle likelihood, its deterministic approximation by expectation
        propagation, or the Gaussian pseudo-likelihood; or solve the implied Yule-Walker
        equations of an autoregression.
    seasonal_order : (int, int, int), optional
        (P, Q, period) of multiplicative seasonal terms in the latent series.
    covariates : dict of str to list, optional
        The columns, by name or position, that drive each parameter of the marginal,
        such as ``{"mean": ["promo"], "zero_prob": ["sin", "cos"]}``. Unless it is
        listed, the mean takes every column, and any other parameter none.
    exposure : str or int, optional
        The column that multiplies the mean.
    trials : int or str, optional
        For the binomial kinds, the number of trials or the column that holds it.
    time : str or int, optional
        The column of dates or integer steps. By default time is a `DatetimeIndex` or
        `PeriodIndex`, or else the only column of dates.
    alpha : float, default=0.0
        The ridge penalty, as in `PoissonRegressor`: alpha / 2 times the squared
        coefficients is subtracted from the mean log-likelihood.
    fit_intercept : bool, default=True
        Whether the mean has an intercept.
    fractional : {"raise", "round"}, default="raise"
        What a count such as 2.5 gets.
    n_particles : int or "auto", default="auto"
        Particles in the likelihood. "auto" takes as few as give a small Monte Carlo
        error. Forecasts take at least as many, up to 4,096.
    max_iter : int, default=200
        The most iterations in the climb of any one order.
    tol : float, default=1e-6
        A climb ends when it expects to gain less log-likelihood than this.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the particle filter, once, in `fit`.
    verbose : int, default=0
        Whether to print the stages of a fit.

    Attributes
    ----------
    coef_ : ndarray of shape (n_covariates,)
        The coefficients of the log mean, or of the logit of a binomial probability.
    intercept_ : float
        Its intercept.
    ar_, ma_ : ndarray
        The non-seasonal coefficients of the latent series.
    latent_ : ARMA
        The whole latent series.
    family_ : Marginal
        The family of the marginal.
    params_, standard_errors_ : pandas.Series
        Indexed "intercept", the covariates, the family's further parameters, then
        "ar1".., "ma1".., "sar1".., "sma1".. A further parameter with covariates appears
        as "zero_prob:intercept", "zero_prob:sin".. An estimate that the data do not
        determine has a standard error of NaN, as has one on a boundary, MA terms apart.
    covariance_ : pandas.DataFrame
        The covariance of `params_`, from the observed information.
    sandwich_standard_errors_ : pandas.Series
        For method="gl", standard errors that do not assume Gaussian counts.
    log_likelihood_, log_likelihood_error_ : float
        The objective that `method` names, without any penalty, and its Monte Carlo
        standard error.
    aic_, aicc_, bic_ : float
        Information criteria.
    n_parameters_, n_observations_ : int
        The free parameters and the informative counts that the criteria count.
    fitted_values_ : ndarray of shape (n_rows,)
        The one-step-ahead mean of each training row, computed when it is read.
    counts_ : ndarray of shape (n_rows,)
        The training counts; NaN where unobserved.
    converged_ : bool
        Whether the fit reached a maximum.
    n_iter_ : int
        The iterations spent on the final order.
    n_features_in_ : int
        The number of columns in `fit`.
    feature_names_in_ : ndarray of str
        Their names, if they are all strings.

    References
    ----------
    Jia, Kechagias, Livsey, Lund and Pipiras (2023), "Latent Gaussian Count Time Series",
    Journal of the American Statistical Association 118.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson", "ar", 1).fit(None, y)
    >>> model.ar_.round(1)
    array([0.5])
    >>> model.predict_proba(2, max_count=4).round(2)
    array([[0.  , 0.01, 0.05, 0.11, 0.83],
           [0.  , 0.03, 0.07, 0.14, 0.76]])
    """

    def __init__(
        self,
        marginal: str | Marginal | type[Marginal] = "negbin",
        latent: str = "ar",
        order: int | tuple[int, int] = 1,
        method: str = "pf",
        *,
        seasonal_order: tuple[int, int, int] | None = None,
        covariates: Mapping[str, Sequence[str | int]] | None = None,
        exposure: str | int | None = None,
        trials: int | str | None = None,
        time: str | int | None = None,
        alpha: float = 0.0,
        fit_intercept: bool = True,
        fractional: str = "raise",
        n_particles: int | str = "auto",
        max_iter: int = 200,
        tol: float = 1e-6,
        random_state: RandomState = 0,
        verbose: int = 0,
    ) -> None:
        self.marginal = marginal
        self.latent = latent
        self.order = order
        self.method = method
        self.seasonal_order = seasonal_order
        self.covariates = covariates
        self.exposure = exposure
        self.trials = trials
        self.time = time
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.fractional = fractional
        self.n_particles = n_particles
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: ArrayLike) -> "CountTimeSeriesRegressor":
        """Estimate the parameters. A fit that raises leaves the model as it was.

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
        method = check_choice(self.method, "method", tuple(fitting.METHODS))
        family = get_marginal(self.marginal)
        arguments.check_family_arguments(family, self.trials, self.exposure)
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
        problem = self._problem(family, schema, rows)
        report, notes = fitting.fit(problem, method, schema.covariate_names)

        training = place(rows, 0, family, report.coefficients)
        fitted._tracker = Tracker.start(
            training, report.latent, problem.seed, problem.n_particles or 0
        )
        fitted._fit = Fit(
            schema,
            family,
            method,
            report,
            tuple(note.message for note in notes),
            training,
            incomplete_rows(rows),
            fingerprint(rows),
        )
        for note in notes:
            warnings.warn(note.message, note.category, stacklevel=2)
        self.__dict__ = fitted.__dict__
        return self

    def update(self, X: Any, y: ArrayLike) -> "CountTimeSeriesRegressor":
        """Take in later counts, with the parameters fixed.

        The cost does not grow with the history. The fitted attributes keep describing
        the training rows.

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
        rows, placed = self._read(X, y, True)
        check_later(self._fit.schema, rows, y, placed.steps, self._tracker.cloud.step)
        self._tracker = self._tracker.updated(placed)
        return self

    def next_times(self, n_steps: int) -> pd.Index:
        """The times of the `n_steps` after the last known row; steps if it had no time."""
        return times_from(self._fitted.schema, self._tracker.next_step, n_steps)

    def marginal_distribution(self, X: Any = None) -> Marginal:
        """The law of each row's count from its covariates alone, ignoring other counts.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), int or None
            The rows; by default those of `fit`.

        Returns
        -------
        Marginal
            One distribution for each row. With `latent_` it makes a `CountProcess`. A
            row with zero exposure or trials is given one unit of them.
        """
        if X is None:
            return self._fitted.training.marginal
        return self._read(X, None, False)[1].marginal

    def _problem(self, family: Marginal, schema: Schema, rows: Rows) -> Problem:
        structure = arguments.read_structure(
            self.latent, self.order, self.seasonal_order
        )
        observations = observations_of(rows)
        regression = Regression(
            family,
            observations,
            arguments.read_covariates(self.covariates, family, schema),
            arguments.read_flag(self.fit_intercept, "fit_intercept"),
            arguments.read_non_negative(self.alpha, "alpha"),
        )
        return Problem(
            observations,
            regression,
            structure,
            max_iter=check_integer(self.max_iter, "max_iter", 1),
            tol=arguments.read_non_negative(self.tol, "tol"),
            n_particles=arguments.read_n_particles(self.n_particles),
            seed=draw_seed(self.random_state),
            verbose=self.verbose,
        )

    def _read(self, X: Any, y: Any, allow_incomplete: bool) -> tuple[Rows, PlacedRows]:
        fit = self._fitted
        check_columns(self, X, fit.schema.time_name)
        rows = fit.schema.read(X, y, allow_incomplete=allow_incomplete)
        next_step = self._tracker.next_step
        return rows, place(rows, next_step, fit.family, fit.report.coefficients)

    def _forecast(
        self, X: Any, y: Any, allow_incomplete: bool
    ) -> tuple[Forecast, Floats]:
        rows, placed = self._read(X, y, allow_incomplete)
        fit = self._fit
        warn_of_training_rows(rows, len(fit.incomplete), fit.fingerprint)
        index = index_of(fit.schema, rows, placed.steps)
        return Forecast(self._tracker.predict(placed), index), rows.counts
