"""The CPU time of AutoCountRegressor beside AutoETS and ARIMA, on one core.

On the monthly panels both fit all but the last year of each series, and give its nine
deciles. They take turns, so that a slow spell of the machine falls on both.
"""

import argparse
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from time import process_time

import numpy as np
import pandas as pd
from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

from benchmarks.common import load
from benchmarks.hourly import LEVELS
from sklcount import AutoCountRegressor

Task = Callable[[pd.Series], object]


def deciles(y: pd.Series) -> object:
    return AutoCountRegressor().fit(None, y).forecast(12).ppf(LEVELS)


def ets_deciles(y: pd.Series) -> object:
    from statsforecast.models import AutoETS

    model = AutoETS(season_length=12).fit(y.to_numpy(float))
    return model.predict(12, level=[20, 40, 60, 80])


def compare(name: str, all_series: list[pd.Series], ours: Task, **peer: Task) -> None:
    ((peer_name, theirs),) = peer.items()
    seconds = np.zeros((len(all_series) + 1, 2))
    for row, y in enumerate([all_series[0], *all_series]):  # the first warms up
        for column, task in enumerate((ours, theirs)):
            start = process_time()
            task(y)
            seconds[row, column] = process_time() - start
    own, other = 1e3 * seconds[1:].mean(axis=0)
    print(
        f"{name:16} {own:5.0f} ms, {peer_name} {other:4.0f} ms: ratio {own / other:.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=10, help="take every nth series")
    every = parser.parse_args().every
    warnings.simplefilter("ignore")
    if not find_spec("statsforecast"):
        print("The panels are left out: statsforecast is not installed.")
    for name in ("hospital", "carparts") if find_spec("statsforecast") else ():
        panel = load(f"panels/{name}").set_index("date").rename(pd.Timestamp)
        panel = panel.dropna(axis=1).iloc[:-12, ::every]
        compare(name, [y for _, y in panel.items()], deciles, AutoETS=ets_deciles)
    bikes = load("hourly/bike").set_index("date").rename(pd.Timestamp).loc["2012"]
    compare(
        "a year of hours",
        [bikes["registered"], bikes["casual"]],
        lambda y: AutoCountRegressor().fit(None, y),
        ARIMA=lambda y: ARIMA(y.to_numpy(float), order=(1, 0, 1)).fit(),
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
