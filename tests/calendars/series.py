"""Counts at given times, and long frames of them."""

import numpy as np
import pandas as pd

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.latent import ARMA
from sklcount.marginals import Poisson


def counts_at(times, mean=2.0, seed=0):
    """Persistent counts, one step apart, that include a zero."""
    counts = CountProcess(Poisson(mean), ARMA([0.6])).sample(
        len(times), random_state=seed
    )
    counts[len(counts) // 2] *= len(counts) == 1
    return pd.Series(counts, times)


def long_frame(series):
    """`X` and `y` of a dict of dated counts, with the columns item and date."""
    y = pd.concat(series, names=["item", "date"])
    return y.index.to_frame(index=False), y.reset_index(drop=True)


def poisson(latent="ar", **arguments):
    return CountTimeSeriesRegressor("poisson", latent, **arguments)


def opening_hours(n_weeks, first=9, last=16, n_days=5, tz=None):
    hours = pd.date_range("2024-03-04", periods=168 * n_weeks - 1, freq="h", tz=tz)
    is_open = np.isin(hours.hour, range(first, last + 1))
    return hours[is_open & (hours.day_of_week < n_days)]
