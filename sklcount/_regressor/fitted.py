"""The fitted attributes: views of the plain records that a model stores."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sklcount._estimation import Report
from sklcount._estimator import SeriesForecaster, Summary
from sklcount._forecasting import AveragedTracker, Law, Tracker
from sklcount._inputs import Rows
from sklcount._regressor.summary import summarize
from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.latent import ARMA
from sklcount.marginals import Marginal


@record("regression fit")
class RegressionFit(NamedTuple):
    """What the method found. `update` leaves it alone."""

    method: str
    report: Report
    #: The law of each training row from its covariates alone.
    marginal: Marginal


class FittedAttributes(SeriesForecaster):
    """Built on demand, so that a pickle holds no pandas object and a fit stays quick."""

    _fit: RegressionFit
    _model: Tracker | AveragedTracker

    @property
    def _fitted(self) -> RegressionFit:
        check_is_fitted(self)
        return self._fit

    @property
    def _tracker(self) -> Tracker:
        """The model at the estimates."""
        model = self._model
        return model.estimate if isinstance(model, AveragedTracker) else model

    def summary(self) -> Summary:
        """Estimates, standard errors, 95% intervals, criteria and warnings."""
        fit, training = self._fitted, self._training
        summary = summarize(
            fit.report, self.family_, fit.method, training.warnings, training.notes
        )
        summary.statistics |= self._time_statistics()
        return summary

    @property
    def coef_(self) -> Floats:
        return self._fitted.report.coefficients[0, 1:].copy()

    @property
    def feature_importances_(self) -> Floats:
        schema, sizes = self._trained.schema, np.abs(self.coef_)
        by_name = dict(zip(schema.covariate_names, sizes, strict=True))
        top = np.nextafter(sizes.max(initial=0.0), np.inf)
        return np.array([by_name.get(name, top) for name in schema.column_names])

    @property
    def intercept_(self) -> float:
        return float(self._fitted.report.coefficients[0, 0])

    @property
    def latent_(self) -> ARMA:
        return self._fitted.report.latent

    @property
    def family_(self) -> Marginal:
        check_is_fitted(self)
        return self._tracker.family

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

    def _training_law(self) -> Law:
        if isinstance(self._model, AveragedTracker):
            return super()._training_law()
        return self._model.predict(self._training.rows, self._fit.marginal)

    def _rough_law(self, rows: Rows) -> Law:
        return self._tracker.predict_roughly(rows)

    def _by_name(self, values: Floats) -> pd.Series:
        return pd.Series(values, index=list(self._fit.report.names))
