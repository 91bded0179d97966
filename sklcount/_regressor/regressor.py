"""The latent Gaussian count model as a scikit-learn regressor."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from sklcount._checks import RandomState, check_choice, check_integer, draw_seed
from sklcount._estimation import (
    METHODS,
    Estimate,
    Note,
    Problem,
    Regression,
    draw_parameters,
    find_estimate,
    make_report,
)
from sklcount._estimator import CovariateRegion
from sklcount._forecasting import AveragedTracker, Tracker
from sklcount._inputs import Rows, Schema
from sklcount._regressor import arguments
from sklcount._regressor.fitted import FittedAttributes, RegressionFit
from sklcount._typing import Floats
from sklcount.marginals import Marginal, get_marginal


class CountTimeSeriesRegressor(FittedAttributes):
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
    latent : {"wn", "ar", "ma", "arma", "arfima"}, default="ar"
        The kind of latent series. White noise, "wn", gives a plain GLM. "arfima" adds
        a long memory to "arma", and needs method "pf" or "ep".
    order : int or (int, int), default=1
        The order: (p, q) for "arma" and "arfima", and ignored for "wn".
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
    at_most : str or int, optional
        The column that marks censored counts. Where it exceeds `y`, the true count is
        only known to lie from `y` to it: infinity for a stock-out, 4 for a suppressed
        "1 to 4". Elsewhere it is NaN or equal to `y`. Forecasts are of the true count,
        and rows without this column are exact. It needs method "pf" or "ep".
    time : str or int, optional
        The column of dates or integer steps. By default time is a `DatetimeIndex` or
        `PeriodIndex`, or else the only column of dates.
    alpha : float, default=0.0
        The ridge penalty, as in `PoissonRegressor`: alpha / 2 times the squared
        coefficients is subtracted from the mean log-likelihood.
    fit_intercept : bool, default=True
        Whether the mean has an intercept.
    freq : str or pandas offset, optional
        The step of the time grid. By default the `freq` of the index, else inferred.
    absent : {"unobserved", "zero"}, default="unobserved"
        What a time of the grid with no row stands for. Rows of zeros that are added
        count as training rows, which are then kept in time order.
    fractional : {"raise", "round"}, default="raise"
        What a count such as 2.5 gets.
    n_particles : int or "auto", default="auto"
        Particles in the likelihood. "auto" takes as few as give a small Monte Carlo
        error. Forecasts take at least as many, up to 4,096.
    max_iter : int, default=200
        The most iterations in the fit of any one order.
    tol : float, default=1e-6
        The optimiser stops when it expects to gain less log-likelihood than this.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the particle filter, once, in `fit`.
    verbose : int, default=0
        Whether to print the stages of a fit.
    parameter_uncertainty : bool, default=False
        Whether forecasts, paths and scores are averaged over draws of the parameters,
        which widens them on a short series. The estimates stay the same.

    Attributes
    ----------
    coef_ : ndarray of shape (n_covariates,)
        The coefficients of the log mean, or of the logit of a binomial probability.
    intercept_ : float
        Its intercept.
    feature_importances_ : ndarray of shape (n_features,)
        For `SelectFromModel`: the absolute coefficient of each column of `X`. A column
        with another role, such as the exposure, ranks first, so that it is kept.
    ar_, ma_ : ndarray
        The non-seasonal coefficients of the latent series.
    latent_ : ARMA or ARFIMA
        The whole latent series.
    family_ : Marginal
        The family of the marginal.
    params_, standard_errors_ : pandas.Series
        Indexed "intercept", the covariates, the family's further parameters, then
        "ar1".., "ma1".., "sar1".., "sma1".., "d". A further parameter with covariates
        appears as "zero_prob:intercept", "zero_prob:sin".. A covariate that is named
        like a parameter gets an underscore, as in `d_`. An estimate that the data do
        not determine has a standard error of NaN, as has one on a boundary, MA terms apart.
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
        at_most: str | int | None = None,
        time: str | int | None = None,
        alpha: float = 0.0,
        fit_intercept: bool = True,
        freq: Any = None,
        absent: str = "unobserved",
        fractional: str = "raise",
        n_particles: int | str = "auto",
        max_iter: int = 200,
        tol: float = 1e-6,
        random_state: RandomState = 0,
        verbose: int = 0,
        parameter_uncertainty: bool = False,
    ) -> None:
        self.marginal = marginal
        self.latent = latent
        self.order = order
        self.method = method
        self.seasonal_order = seasonal_order
        self.covariates = covariates
        self.exposure = exposure
        self.trials = trials
        self.at_most = at_most
        self.time = time
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.freq = freq
        self.absent = absent
        self.fractional = fractional
        self.n_particles = n_particles
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose
        self.parameter_uncertainty = parameter_uncertainty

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
            return self._fitted.marginal
        reading = self._read(X, None, False)
        self._check_extrapolation(reading)
        return self._tracker.marginal(reading.rows)

    def _check_arguments(self) -> None:
        check_choice(self.method, "method", tuple(METHODS))
        arguments.check_censoring(self.at_most, self.method)
        arguments.check_long_memory(self.latent, self.method)
        arguments.read_flag(self.parameter_uncertainty, "parameter_uncertainty")
        family = get_marginal(self.marginal)
        arguments.check_family_arguments(family, self.trials, self.exposure)

    def _fit_model(self, schema: Schema, rows: Rows) -> list[Note]:
        family = get_marginal(self.marginal)
        problem = self._problem(family, schema, rows)
        estimate, notes = find_estimate(problem, self.method, schema.covariate_names)
        report = make_report(problem, estimate, schema.covariate_names)
        self._model = tracker = Tracker.start(
            family,
            report.coefficients,
            report.latent,
            rows,
            problem.seed,
            problem.n_particles or 0,
        )
        self._fit = RegressionFit(self.method, report, tracker.marginal(rows))
        if self.parameter_uncertainty:
            self._model = _averaged(tracker, problem, estimate, rows)
        return notes

    def _covariate_regions(
        self, schema: Schema, covariates: Floats
    ) -> tuple[CovariateRegion, ...]:
        chosen = arguments.read_covariates(
            self.covariates, self._tracker.family, schema
        )
        slopes = self._fit.report.coefficients[:, 1:]
        return tuple(
            CovariateRegion.learn(
                covariates,
                columns,
                slopes[k, columns],
                intercept=bool(k or self.fit_intercept),
                alpha=self.alpha,
            )
            for k, columns in enumerate(chosen)
            if columns
        )

    def _problem(self, family: Marginal, schema: Schema, rows: Rows) -> Problem:
        structure = arguments.read_structure(
            self.latent, self.order, self.seasonal_order
        )
        if not len(evidence := rows.evidence()):
            raise ValueError(
                "Every row with a count in y has zero exposure, zero trials or a range in "
                "at_most that allows any count, so there is nothing to fit. Give some rows "
                "in which a count was possible."
            )
        observations = evidence.from_step_zero()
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


def training_problem(model: CountTimeSeriesRegressor) -> tuple[Problem, Schema, Rows]:
    """What a fitted model was asked to fit, and how it read those rows."""
    schema, rows = model._trained.schema, model._trained.rows
    return model._problem(model.family_, schema, rows), schema, rows


def with_parameter_uncertainty(
    model: CountTimeSeriesRegressor,
) -> CountTimeSeriesRegressor:
    """A fitted model as it would be had it been given ``parameter_uncertainty=True``."""
    if isinstance(model._model, AveragedTracker):
        return model
    problem, schema, rows = training_problem(model)
    estimate = find_estimate(problem, model.method, schema.covariate_names)[0]
    averaged = copy.copy(model).set_params(parameter_uncertainty=True)
    averaged._model = _averaged(model._tracker, problem, estimate, rows)
    return averaged


def _averaged(
    tracker: Tracker, problem: Problem, estimate: Estimate, rows: Rows
) -> AveragedTracker:
    points, weights = draw_parameters(problem, estimate)
    regression, structure = problem.regression, problem.structure
    parameters = (
        (regression.coefficients(point), structure.latent(point[regression.size :]))
        for point in points
    )
    return AveragedTracker.start(tracker, parameters, weights, rows)
