"""Calibration and cost of `parameter_uncertainty=True` on short simulated series.

The counts are negative binomial with mean 5 and dispersion 0.4, over a latent AR(1)
with φ = 0.7. Each model forecasts the next 12 steps and their total.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from tqdm import tqdm

from benchmarks.common import best_times
from sklcount import AutoCountRegressor, CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial

PROCESS = CountProcess(NegativeBinomial(5.0, 0.4), ARMA([0.7]))
HORIZON, N_PATHS = 12, 1000
MODELS = {
    "estimates as known": CountTimeSeriesRegressor(),
    "averaged": CountTimeSeriesRegressor(parameter_uncertainty=True),
    "automatic": AutoCountRegressor(),
}


def central_share(low: np.ndarray, high: np.ndarray) -> float:
    """The expected share from 0.05 to 0.95 of PITs that are uniform in these ranges."""
    high = np.maximum(high, low + 1e-12)
    inside = np.clip(high, 0.05, 0.95) - np.clip(low, 0.05, 0.95)
    return float(np.mean(inside / (high - low)))


def trial(n_counts: int, seed: int, name: str) -> dict[str, float]:
    past, future = np.split(PROCESS.sample(n_counts + HORIZON, seed), [n_counts])
    model = MODELS[name].fit(None, past)
    forecast = model.forecast(HORIZON)
    misses = forecast.sample(N_PATHS).sum(axis=1) - future.sum()
    return {
        "rows": central_share(forecast.cdf(future - 1), forecast.cdf(future)),
        "total": central_share(np.mean(misses < 0), np.mean(misses <= 0)),
        "log score": forecast.logpmf(future).mean(),
    }


def calibration(n_series: int) -> pd.DataFrame:
    rows = [
        {"counts": n, "model": name, **trial(n, seed, name)}
        for seed in tqdm(range(n_series), leave=False, disable=None)
        for n in (24, 50)
        for name in MODELS
    ]
    return pd.DataFrame(rows).groupby(["counts", "model"]).agg(["mean", "sem"])


def fit_and_forecast(counts: np.ndarray, method: str, averaged: bool) -> None:
    model = CountTimeSeriesRegressor(method=method, parameter_uncertainty=averaged)
    model.fit(None, counts).forecast(HORIZON).to_frame()


def cost(n_counts: int, method: str) -> dict[str, float]:
    """The further time of `fit`, and of `fit` with a forecast, in plain fits."""
    counts = PROCESS.sample(n_counts, 0)
    fits = [
        partial(
            CountTimeSeriesRegressor(method=method, parameter_uncertainty=on).fit,
            None,
            counts,
        )
        for on in (False, True)
    ]
    wholes = [partial(fit_and_forecast, counts, method, on) for on in (False, True)]
    plain, averaged, plain_whole, averaged_whole = best_times(*fits, *wholes)
    return {
        "fit": (averaged - plain) / plain,
        "fit and forecast": (averaged_whole - plain_whole) / plain,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=300)
    warnings.simplefilter("ignore", SklcountWarning)
    print(calibration(parser.parse_args().series).round(3).to_string())
    costs = {
        (method, n): cost(n, method)
        for method in ("pf", "ep", "gl", "iyw")
        for n in (24, 200, 2000)
    }
    print(pd.DataFrame(costs).T.round(1).to_string())


if __name__ == "__main__":
    main()
