"""Long frames, and estimators that report on the worker that they run in."""

import multiprocessing
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.base import BaseEstimator, RegressorMixin
from threadpoolctl import threadpool_info

from sklcount import CountTimeSeriesRegressor
from tests.series import simulate

SHOPS = ("east", "north", "west")


def long_frame(shops=SHOPS, n=90):
    """Shops of different sizes, in shuffled rows, with the columns day and shop."""
    parts = []
    for seed, shop in enumerate(shops):
        X, y = simulate(n, mean=4.0 + 3 * seed, seed=seed)
        parts.append(X.assign(shop=shop, sales=y).reset_index())
    frame = pd.concat(parts, ignore_index=True).sample(frac=1, random_state=0)
    return frame.drop(columns="sales"), frame["sales"]


def split(X, y, n_days=6):
    is_late = X["day"] > X["day"].max() - pd.Timedelta(days=n_days)
    return X[~is_late], y[~is_late], X[is_late], y[is_late]


def own_rows(X, y, shop):
    is_own = X["shop"] == shop
    return X[is_own].drop(columns="shop"), y[is_own]


def kill_once(folder):
    """End this worker process abruptly, unless one has been ended before."""
    try:
        (Path(folder) / "killed").touch(exist_ok=False)
    except FileExistsError:
        return
    assert multiprocessing.parent_process(), "this is the test's process, not a worker"
    os._exit(1)


class Spy(RegressorMixin, BaseEstimator):
    """Records where it ran. It warns if its first y is -1."""

    def __init__(self, pause=0.0):
        self.pause = pause

    def fit(self, X, y):
        time.sleep(self.pause)
        if np.asarray(y)[0] == -1:
            warnings.warn(f"rows: {len(y)}", FutureWarning, stacklevel=1)
        self.process_, self.n_inner_jobs_ = os.getpid(), effective_n_jobs(2)
        self.n_threads_ = max(pool["num_threads"] for pool in threadpool_info())
        return self


class Mortal(CountTimeSeriesRegressor):
    """Kills its worker at the `fatal`th fit that the workers begin, counted in `folder`."""

    def __init__(self, latent="ar", order=1, folder=None, fatal=0):
        super().__init__(latent=latent, order=order)
        self.folder = folder
        self.fatal = fatal

    def fit(self, X, y):
        if self.folder:
            with (Path(self.folder) / "fits").open("a") as log:
                print(os.getpid(), file=log)
            if len(processes(self.folder)) >= self.fatal:
                kill_once(self.folder)
        return super().fit(X, y)


def processes(folder):
    """The process that began each fit of a `Mortal`."""
    return [int(line) for line in (Path(folder) / "fits").read_text().split()]
