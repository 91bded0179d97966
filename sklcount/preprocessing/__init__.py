"""Covariates made from the time axis: trend, seasons, holidays, events and lags.

Every transformer reads time from the data, so any slice of rows, in any order, gets
the values that it would get as part of the whole series.
"""

from sklcount._saving import publish
from sklcount.preprocessing._calendar import CalendarFeatures
from sklcount.preprocessing._fourier import FourierFeatures
from sklcount.preprocessing._holiday import HolidayFeatures
from sklcount.preprocessing._intervention import InterventionFeatures
from sklcount.preprocessing._lags import LagFeatures
from sklcount.preprocessing._times import first_step_from as first_step_from
from sklcount.preprocessing._trend import TrendFeatures

__all__ = [
    "CalendarFeatures",
    "FourierFeatures",
    "HolidayFeatures",
    "InterventionFeatures",
    "LagFeatures",
    "TrendFeatures",
]

publish(globals())
