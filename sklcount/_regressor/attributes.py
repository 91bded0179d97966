"""The fitted attributes: views of the plain records that a model stores."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sklcount._estimation.report import Report
from sklcount._forecasting.forecast import Forecast
from sklcount._forecasting.tracker import PlacedRows, Tracker
from sklcount._inputs import Schema
from sklcount._regressor.summary import Summary, summarize
from sklcount._regressor.times import times_of
from sklcount._typing import Bools, Floats
from sklcount.latent import ARMA
from sklcount.marginals import Marginal


class Fit(NamedTuple):
    """All that `fit` learns, and that `update` leaves alone."""

    schema: Schema
    family: Marginal
    method: str
    report: Report
    warnings: tuple[str, ...]
    training: PlacedRows
    incomplete: Bools
    fingerprint: int | None


class FittedAttributes:
    """Built on demand, so that a pickle holds no pandas object and a fit stays quick."""

    _fit: Fit
    _tracker: Tracker

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

    @property
    def _fitted(self) -> Fit:
        check_is_fitted(self)
        return self._fit

    def summary(self) -> Summary:
        """Estimates, standard errors, 95% intervals, criteria and warnings."""
        fit = self._fitted
        return summarize(fit.report, fit.family, fit.method, fit.warnings)

    def training_forecast(self) -> Forecast:
        """The one-step-ahead `Forecast` of the training rows, dated or not.

        Its index holds their times, or else their steps. A row that lacks a covariate,
        as an unobserved row may, has no meaningful law.
        """
        schema, training = self._fitted.schema, self._fit.training
        return Forecast(
            self._tracker.predict(training), times_of(schema, training.steps)
        )

    @property
    def coef_(self) -> Floats:
        return self._fitted.report.coefficients[0, 1:].copy()

    @property
    def intercept_(self) -> float:
        return float(self._fitted.report.coefficients[0, 0])

    @property
    def latent_(self) -> ARMA:
        return self._fitted.report.latent

    @property
    def family_(self) -> Marginal:
        return self._fitted.family

    @property
    def ar_(self) -> Floats:
        return np.array(self.latent_.ar)

    @property
    def ma_(self) -> Floats:
        return np.array(self.latent_.ma)

    @property
    def params_(self) -> pd.Series:
        return self._by_name(self._fitted.report.values.copy())

    @property
    def standard_errors_(self) -> pd.Series:
        return self._by_name(np.sqrt(self._fitted.report.covariance.diagonal()))

    @property
    def covariance_(self) -> pd.DataFrame:
        names = list(self._fitted.report.names)
        return pd.DataFrame(self._fit.report.covariance.copy(), names, names)

    @property
    def sandwich_standard_errors_(self) -> pd.Series:
        covariance = self._fitted.report.sandwich_covariance
        if covariance is None:
            raise AttributeError("Only method='gl' has sandwich standard errors.")
        return self._by_name(np.sqrt(covariance.diagonal()))

    @property
    def log_likelihood_(self) -> float:
        return self._fitted.report.log_likelihood

    @property
    def log_likelihood_error_(self) -> float:
        return self._fitted.report.log_likelihood_error

    @property
    def aic_(self) -> float:
        return self._fitted.report.aic

    @property
    def aicc_(self) -> float:
        return self._fitted.report.aicc

    @property
    def bic_(self) -> float:
        return self._fitted.report.bic

    @property
    def n_parameters_(self) -> int:
        return self._fitted.report.n_free

    @property
    def n_observations_(self) -> int:
        return self._fitted.report.n_observations

    @property
    def converged_(self) -> bool:
        return self._fitted.report.converged

    @property
    def n_iter_(self) -> int:
        return self._fitted.report.n_iter

    @property
    def fitted_values_(self) -> Floats:
        return np.where(
            self._fitted.incomplete, np.nan, self.training_forecast().mean()
        )

    @property
    def counts_(self) -> Floats:
        return self._fitted.training.counts.copy()

    def _by_name(self, values: Floats) -> pd.Series:
        return pd.Series(values, index=list(self._fit.report.names))
