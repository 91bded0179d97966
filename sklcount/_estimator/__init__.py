"""The scikit-learn contract that every count estimator shares."""

from sklcount._estimator.columns import check_columns, learn_columns
from sklcount._estimator.errors import OneStepErrors
from sklcount._estimator.extrapolation import (
    CovariateRegion,
    Extrapolation,
    warn_of_extrapolation,
)
from sklcount._estimator.forecaster import CountForecaster
from sklcount._estimator.series import SeriesForecaster
from sklcount._estimator.summary import Summary

__all__ = [
    "CountForecaster",
    "CovariateRegion",
    "Extrapolation",
    "OneStepErrors",
    "SeriesForecaster",
    "Summary",
    "check_columns",
    "learn_columns",
    "warn_of_extrapolation",
]
