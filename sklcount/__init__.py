"""Count time series for scikit-learn."""

from sklcount._automatic import AutoCountRegressor
from sklcount._compose import forecast, update
from sklcount._estimator import Summary
from sklcount._forecasting import CountProcess, Forecast
from sklcount._kernels.notice import listen_for_compiling as _listen_for_compiling
from sklcount._regressor import CountTimeSeriesRegressor
from sklcount._saving import publish

__all__ = [
    "AutoCountRegressor",
    "CountProcess",
    "CountTimeSeriesRegressor",
    "Forecast",
    "Summary",
    "forecast",
    "update",
]
__version__ = "0.2.0"

publish(globals())
_listen_for_compiling()
