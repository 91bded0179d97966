"""Many series: the districts on one and two workers, and the cost of a catalogue."""

import argparse
import os
import pickle
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import parallel_config
from joblib.externals.loky import get_reusable_executor

from benchmarks.common import fourier, load_districts
from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial
from sklcount.panel import PerSeriesRegressor

MODEL = CountTimeSeriesRegressor("negbin", "arma", (1, 1))
N_WARMING = 8  # series with which new workers import and load the compiled code
CATALOGUE, N_DAYS = 30_000, 2_000


class Data(NamedTuple):
    """A long frame, and the twelve steps of each series that follow it."""

    X: pd.DataFrame
    y: pd.Series
    future: pd.DataFrame


class Run(NamedTuple):
    panel: PerSeriesRegressor
    seconds: float


def long_data(wide: pd.DataFrame, period: float) -> Data:
    """A series for each column, with one sine and cosine pair."""
    seasons = fourier(len(wide) + 12, period)

    def repeated(rows: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([rows.assign(series=name) for name in wide], ignore_index=True)

    y = wide.melt()["value"]
    return Data(repeated(seasons[: len(wide)]), y, repeated(seasons[len(wide) :]))


def fit(data: Data, n_jobs: int | None = None, repeats: int = 1) -> Run:
    """The quickest of some fits."""
    panel, times = PerSeriesRegressor(MODEL, "series", n_jobs), []
    for _ in range(repeats):
        start = time.perf_counter()
        panel.fit(data.X, data.y)
        times.append(time.perf_counter() - start)
    return Run(panel, min(times))


def report(name: str, run: Run, serial: Run, data: Data) -> bool:
    """Print the speed-up, and whether tables and forecasts agree to the last bit."""
    with parallel_config("sequential"):
        ours, theirs = (
            [
                panel.summary(),
                panel.standard_errors_,
                pd.Series(panel.predict(data.future)),
            ]
            for panel in (run.panel, serial.panel)
        )
    is_same = all(a.equals(b) for a, b in zip(ours, theirs, strict=True))
    print(
        f"  {name:26}{run.seconds:7.2f} s  {serial.seconds / run.seconds:5.2f} times as "
        f"fast, {'identical' if is_same else 'DIFFERENT'} results"
    )
    return is_same


@contextmanager
def local_cluster() -> Iterator[Any]:
    """Two worker processes on loopback, as joblib's backend."""
    from distributed import Client, LocalCluster

    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=folder,
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
        parallel_config("dask"),
    ):
        yield client


def fit_with_killed_worker(data: Data, client: Any, delay: float) -> Run:
    """Kill one of this cluster's workers after `delay`. Dask starts another."""
    victim = min(client.run(os.getpid).values())
    timer = threading.Timer(delay, os.kill, (victim, signal.SIGKILL))
    timer.start()
    try:
        run = fit(data)
    finally:
        timer.cancel()
    if run.seconds < delay:
        raise SystemExit(
            "The fit ended before the worker was killed. Fit more districts."
        )
    return run


def compare_workers(wide: pd.DataFrame, repeats: int) -> bool:
    data, few = long_data(wide, 52), long_data(wide.iloc[:, :N_WARMING], 52)
    fit(few)
    serial = fit(data, repeats=repeats)
    statuses = serial.panel.summary()["status"].value_counts().to_dict()
    print(f"{wide.shape[1]} districts of {len(wide):,} weeks: {statuses}")
    print(f"  {'one process':26}{serial.seconds:7.2f} s")

    agree = [report("two processes, starting", fit(data, 2), serial, data)]
    agree += [report("two processes, running", fit(data, 2, repeats), serial, data)]
    get_reusable_executor(reuse=True).shutdown()
    with local_cluster() as client:
        fit(few, repeats=2)
        whole = fit(data, repeats=repeats)
        killed = fit_with_killed_worker(data, client, whole.seconds / 3)
    agree += [report("Dask, two workers", whole, serial, data)]
    agree += [report("Dask, one of them killed", killed, serial, data)]
    return all(agree)


def cost_of_a_catalogue(n_series: int, repeats: int) -> None:
    """Simulated daily sales, from one in five days to a hundred a day."""
    season = np.exp(0.3 * fourier(N_DAYS, 7)["sin"].to_numpy())
    processes = [
        CountProcess(NegativeBinomial(mean * season, 0.5), ARMA([0.9], [-0.6]))
        for mean in np.geomspace(0.2, 100, n_series)
    ]
    counts = {k: process.sample(N_DAYS, k) for k, process in enumerate(processes)}
    run = fit(long_data(pd.DataFrame(counts), 7), repeats=repeats)
    seconds, size = run.seconds / n_series, len(pickle.dumps(run.panel)) / n_series
    print(
        f"One series of {N_DAYS:,} days, mean of {n_series}: {1e3 * seconds:.0f} ms and "
        f"{size / 1e3:.0f} kB\n{CATALOGUE:,} of them: {CATALOGUE * seconds / 60:.0f} "
        f"minutes on one core, and {CATALOGUE * size / 1e9:.1f} GB of fitted models"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--districts", type=int, help="fit only the first so many")
    parser.add_argument(
        "--repeats", type=int, default=3, help="take the best of so many"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", SklcountWarning)
    wide = load_districts().iloc[:, : options.districts]
    agree = compare_workers(wide, options.repeats)
    cost_of_a_catalogue(min(wide.shape[1], 40), options.repeats)
    if not agree:
        raise SystemExit("The results depend on the workers.")


if __name__ == "__main__":
    main()
