"""From a model and the counts so far to the predictive law of further rows."""

from sklcount._forecasting.filtering.paths import Future
from sklcount._forecasting.filtering.state import FilterState, LatentForecast
from sklcount._forecasting.filtering.tracker import Tracker
from sklcount._forecasting.forecast import Forecast
from sklcount._forecasting.history import History
from sklcount._forecasting.laws.base import Law
from sklcount._forecasting.laws.latent import LatentLaw
from sklcount._forecasting.laws.pooled import PooledLaw
from sklcount._forecasting.laws.stacked import stack
from sklcount._forecasting.laws.summation import tail_sums
from sklcount._forecasting.process import CountProcess

__all__ = [
    "CountProcess",
    "FilterState",
    "Forecast",
    "Future",
    "History",
    "LatentForecast",
    "LatentLaw",
    "Law",
    "PooledLaw",
    "Tracker",
    "stack",
    "tail_sums",
]
