"""The time and memory of one model for a large simulated catalogue of daily sales."""

import argparse
import pickle
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import process_time

import numpy as np
import pandas as pd

from benchmarks.panel_data import LEVELS, weighted_quantile_loss
from benchmarks.panel_forecasters import warm_up
from sklcount.panel import PanelCountRegressor

N_DAYS, HORIZON, N_DEPARTMENTS = 1_900, 28, 20


def catalogue(n_series: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Day by day: sales with wandering levels, a weekly season and promotions."""
    generator, n_days = np.random.default_rng(0), N_DAYS + HORIZON
    departments = generator.integers(N_DEPARTMENTS, size=n_series)
    weeks = generator.normal(0, 0.25, (7, N_DEPARTMENTS))[:, departments]
    levels = generator.normal(0, 1.2, n_series)
    promotions, sales = np.empty((2, n_days, n_series), np.float32)
    drift = np.zeros(n_series)
    for day in range(n_days):
        drift = 0.998 * drift + generator.normal(0, 0.03, n_series)
        promotions[day] = generator.random(n_series) < 0.1
        means = np.exp(levels + drift + weeks[day % 7] + 0.5 * promotions[day])
        sales[day] = generator.negative_binomial(4, 4 / (4 + means))
    names = [f"department {number}" for number in range(N_DEPARTMENTS)]
    columns = {
        "product": np.tile(np.arange(n_series), n_days),
        "day": pd.date_range("2015-01-01", periods=n_days).repeat(n_series),
        "department": pd.Categorical.from_codes(np.tile(departments, n_days), names),
        "promotion": promotions.ravel(),
    }
    return pd.DataFrame(columns, copy=False), sales.ravel()


def measure(n_series: int) -> dict[str, float]:
    """The peak memory is that of the whole process, the long frame included."""
    X, y = catalogue(n_series)
    n_rows = N_DAYS * n_series
    warm_up(["global"])
    start = process_time()
    model = PanelCountRegressor("product").fit(X[:n_rows], y[:n_rows])
    fitted = process_time()
    deciles = model.forecast(X[n_rows:]).ppf(LEVELS)
    end = process_time()
    unit = 1 if sys.platform == "darwin" else 1024
    return {
        "fit, s": fitted - start,
        "forecast, s": end - fitted,
        "ms a series": 1e3 * (end - start) / n_series,
        "peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9,
        "pickle MB": len(pickle.dumps(model)) / 1e6,
        "WQL": weighted_quantile_loss(deciles, y[n_rows:]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[3_000, 30_000])
    rows = {}
    for n_series in parser.parse_args().sizes:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
            rows[n_series] = fresh_process.submit(measure, n_series).result()
    print(pd.DataFrame(rows).T.rename_axis("series").round(3).to_string())


if __name__ == "__main__":
    main()
