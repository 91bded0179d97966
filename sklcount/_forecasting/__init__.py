"""From a model and the counts so far to the predictive law of further rows."""

from sklcount._forecasting.filtering.averaging import AveragedTracker
from sklcount._forecasting.filtering.paths import Future, LatentPaths
from sklcount._forecasting.filtering.state import FilterState, LatentForecast
from sklcount._forecasting.filtering.tracker import Tracker
from sklcount._forecasting.forecast import Forecast, stack
from sklcount._forecasting.history import History
from sklcount._forecasting.joint.array import LatentArray
from sklcount._forecasting.joint.shocks import CommonShocks
from sklcount._forecasting.laws.base import Law
from sklcount._forecasting.laws.latent import LatentLaw
from sklcount._forecasting.laws.pooled import PooledLaw
from sklcount._forecasting.laws.sums import selection
from sklcount._forecasting.process import CountProcess
from sklcount._forecasting.randomness import Blocks, Randomness, merged

__all__ = [
    "AveragedTracker",
    "Blocks",
    "CommonShocks",
    "CountProcess",
    "FilterState",
    "Forecast",
    "Future",
    "History",
    "LatentArray",
    "LatentForecast",
    "LatentLaw",
    "LatentPaths",
    "Law",
    "PooledLaw",
    "Randomness",
    "Tracker",
    "merged",
    "selection",
    "stack",
]
