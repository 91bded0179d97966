"""Count time series for scikit-learn."""

from sklcount._auto.regressor import AutoCountRegressor
from sklcount._forecasting.forecast import Forecast
from sklcount._process import CountProcess
from sklcount._regressor.regressor import CountTimeSeriesRegressor
from sklcount._wrapped import forecast, update

__all__ = [
    "AutoCountRegressor",
    "CountProcess",
    "CountTimeSeriesRegressor",
    "Forecast",
    "forecast",
    "update",
]
__version__ = "0.1.0"
