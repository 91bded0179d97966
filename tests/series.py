"""Simulated series that several test modules share."""

import numpy as np
import pandas as pd

from sklcount import CountProcess
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial


def simulate(n=200, ar=(0.6,), ma=(), mean=4.0, dispersion=0.4, seed=0):
    """Negative binomial counts with two covariates, as a dated frame and series."""
    generator = np.random.default_rng(seed)
    index = pd.date_range("2020-01-01", periods=n, name="day")
    X = pd.DataFrame(
        {"price": generator.normal(size=n), "promo": generator.integers(2, size=n)},
        index,
    )
    means = mean * np.exp(X.to_numpy() @ [-0.3, 0.5])
    process = CountProcess(NegativeBinomial(means, dispersion), ARMA(ar, ma))
    return X, pd.Series(process.sample(n, generator), index, name="sales")
