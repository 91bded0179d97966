"""Censored counts and smoothing: against quadrature, and on simulated stock-outs."""

import argparse
import warnings

import numpy as np
import pandas as pd

from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from tests import twins
from tests.censoring.series import demand, fitted_law, sold_out

MEAN = 8.0
#: Demand reaches it on about a third of the days.
STOCK = 10


def exact_errors(phi: float, n: int, seed: int) -> dict[str, float]:
    """How far the log-likelihood and the worst row's smoothed law are from quadrature."""
    X, y = sold_out(demand(n, MEAN, phi, seed), STOCK)
    y.iloc[[20, 21, 22, 70]] = np.nan
    model = CountTimeSeriesRegressor(at_most="most").fit(X, y)
    law, at_most, k = fitted_law(model), X["most"].to_numpy(), np.arange(120)
    exact = twins.QuadratureFilter(model.ar_[0]).observe_counts(law, y.values, at_most)
    bounds = twins.latent_bounds(law, y.values, at_most)
    cdf = twins.quadrature_smoother(model.ar_[0], bounds, at_most > y.values)
    pmf = np.diff([cdf(t, twins.thresholds(law, k)) for t in range(n)], prepend=0)
    misses = model.smoothed_distribution().pmf(k[:, None]).T - pmf
    return {
        "log-likelihood": abs(model.log_likelihood_ - exact.log_likelihood),
        "total variation": np.abs(misses).sum(axis=1).max() / 2,
    }


def recovery(phi: float, n: int, seed: int, **arguments: object) -> dict[str, float]:
    """The error of the mean, and whether 95% intervals hold what the stock hid."""
    counts = demand(n, MEAN, phi, seed)
    X, y = sold_out(counts, STOCK)
    model = CountTimeSeriesRegressor(at_most="most", **arguments).fit(X, y)
    hidden, truth = model.smoothed_distribution()[y == STOCK], counts[y == STOCK].values
    # A random point of each count's step, since an interval of counts holds extra mass.
    levels = np.random.default_rng(seed).uniform(
        hidden.cdf(truth - 1), hidden.cdf(truth)
    )
    low, high = hidden.interval(0.95)
    least, most = np.quantile(hidden.sample(1000).sum(axis=1), [0.025, 0.975])
    error = (model.intercept_ - np.log(MEAN)) / model.standard_errors_["intercept"]
    return {
        "sales / mean": y.mean() / MEAN,
        "estimate / mean": np.exp(model.intercept_) / MEAN,
        "mean covered": abs(error) < 1.96,
        "day covered": np.mean((low <= truth) & (truth <= high)),
        "day covered, randomized": np.mean(np.abs(levels - 0.5) < 0.475),
        "total covered": least <= truth.sum() <= most,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--parameter-uncertainty", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", SklcountWarning)
    averaged = {"parameter_uncertainty": options.parameter_uncertainty}

    errors = {
        phi: pd.DataFrame(exact_errors(phi, 150, seed) for seed in range(3)).max()
        for phi in (0.5, 0.7, 0.9, 0.97)
    }
    print(
        "Largest errors against quadrature", pd.DataFrame(errors).T.round(4), sep="\n"
    )
    results = {
        phi: pd.DataFrame(
            recovery(phi, 300, seed, **averaged) for seed in range(options.runs)
        ).mean()
        for phi in (0.3, 0.7)
    }
    print("Means over the runs", pd.DataFrame(results).round(3), sep="\n")


if __name__ == "__main__":
    main()
