"""How the cost of a negative binomial AR(2) with five covariates grows with its length."""

import copy
import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import best_time, best_times
from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial

_N_NEW = 500


def simulate(n: int) -> tuple[np.ndarray, np.ndarray]:
    X = np.random.default_rng(0).normal(size=(n, 5))
    marginal = NegativeBinomial(np.exp(1.5 + X @ [0.3, -0.2, 0.1, 0.1, 0.0]), 0.5)
    return X, CountProcess(marginal, ARMA([0.5, 0.2])).sample(n, 0)


def new_model() -> CountTimeSeriesRegressor:
    return CountTimeSeriesRegressor("negbin", "ar", 2)


def fit_cost(n: int) -> tuple[float, float]:
    """Seconds for one fit, and the peak memory of the whole process in gigabytes."""
    X, y = simulate(n)
    seconds = best_time(lambda: new_model().fit(X, y), repeats=max(1, 300_000 // n))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e6)


def report_fits() -> None:
    per_count = {}
    for n in (10_000, 100_000, 1_000_000):
        # A process for each length, since peak memory never falls.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, gigabytes = pool.submit(fit_cost, n).result()
        per_count[n] = seconds / n
        print(
            f"fit on {n:>9,}: {seconds:6.2f} s, {gigabytes:.2f} GB, "
            f"{per_count[n] / per_count[10_000]:.2f} times the cost per count at 10,000"
        )


def report_forecasts() -> None:
    X, y = simulate(1000 + _N_NEW)
    model, new = new_model(), (X[1000:], y[1000:])
    calls = {
        "score": lambda: model.score(*new),
        "predict, rolling": lambda: model.predict(*new),
        "predict_proba, rolling": lambda: model.predict_proba(*new),
        "predict_proba, 1 to 500 steps ahead": lambda: model.predict_proba(new[0]),
    }
    fit, *times = best_times(
        lambda: model.fit(X[:1000], y[:1000]), *calls.values(), repeats=20
    )
    print(f"\nfit on 1,000: {1000 * fit:.1f} ms. On {_N_NEW} new counts:")
    for name, seconds in zip(calls, times, strict=True):
        print(f"{name}: {seconds / fit:.2f} fits")


def updates_after(n: int) -> Callable[[], None]:
    """A whole run of one-row updates, so that rare merges of history count."""
    X, y = simulate(n + _N_NEW)
    fitted = new_model().fit(X[:n], y[:n])

    def run() -> None:
        model = copy.copy(fitted)
        for t in range(n, n + _N_NEW):
            model.update(X[t : t + 1], y[t : t + 1])

    return run


def main() -> None:
    report_fits()
    report_forecasts()
    short, long = best_times(updates_after(1000), updates_after(100_000))
    print(
        f"\nupdate of one row: {1000 * short / _N_NEW:.2f} ms after 1,000 rows, and "
        f"{long / short:.2f} times that after 100,000"
    )


if __name__ == "__main__":
    main()
