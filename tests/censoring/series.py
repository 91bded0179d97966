"""Demand that is only partly seen."""

import numpy as np
import pandas as pd

from sklcount import CountProcess
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial
from tests import twins


def demand(n=200, mean=8.0, phi=0.7, seed=0):
    counts = CountProcess(NegativeBinomial(mean, 0.3), ARMA([phi])).sample(n, seed)
    return pd.Series(counts, pd.date_range("2024-01-01", periods=n, name="day"), float)


def sold_out(counts, stock):
    """The column of bounds, and the sales from this stock."""
    at_most = np.where(counts >= stock, np.inf, np.nan)
    return pd.DataFrame({"most": at_most}, counts.index), np.minimum(counts, stock)


def suppressed(counts, top=4):
    """The same for a table that prints the counts from 1 to `top` as one class."""
    is_hidden = counts.between(1, top)
    at_most = pd.DataFrame({"most": counts.mask(is_hidden, top)})
    return at_most, counts.mask(is_hidden, 1)


def fitted_law(model):
    return twins.negative_binomial(
        np.exp(model.intercept_), max(model.params_["dispersion"], 1e-7)
    )
