"""How far the exact profile has dropped at the ends of `profile_interval`: ideally 1.92.

The exact likelihood of a latent AR(1) comes from quadrature.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from sklcount.inference import profile_interval
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial, Poisson
from tests.twins import QuadratureFilter, negative_binomial, quadrature_profile

#: The length, the mean, the dispersion and φ.
DESIGNS = [
    (40, 5, 0.4, 0.7),
    (100, 30, 0.2, -0.5),
    (100, 1, 0, 0.8),
    (200, 0.1, 0, 0.85),
]
TO_FREE = {"intercept": float, "dispersion": np.log, "ar1": np.arctanh}


def log_likelihood(y: np.ndarray, point: np.ndarray) -> float:
    mean = np.exp(point[0])
    law = (
        negative_binomial(mean, np.exp(point[1]))
        if point[2:].size
        else stats.poisson(mean)
    )
    return (
        QuadratureFilter(np.tanh(point[-1]), 40).observe_counts(law, y).log_likelihood
    )


def drops(y: np.ndarray, marginal: str) -> dict[tuple[str, str], dict[str, float]]:
    estimates = CountTimeSeriesRegressor(marginal).fit(None, y).params_
    start = [TO_FREE[name](value) for name, value in estimates.items()]
    profile = partial(quadrature_profile, partial(log_likelihood, y), start)
    top, found = profile(None, np.nan), {}
    for position, name in enumerate(estimates.index):
        for method in ("pf", "ep"):
            model = CountTimeSeriesRegressor(marginal, method=method)
            ends = map(TO_FREE[name], profile_interval(model, None, y, name))
            low, high = (top - profile(position, end) for end in ends)
            found[method, name] = {"low": low, "high": high}
    return found


def main() -> None:
    warnings.simplefilter("ignore", SklcountWarning)
    for n_counts, mean, dispersion, phi in DESIGNS:
        law = NegativeBinomial(mean, dispersion) if dispersion else Poisson(mean)
        y = CountProcess(law, ARMA([phi])).sample(n_counts, 0)
        print(f"{n_counts} counts of {law}, φ = {phi}")
        table = pd.DataFrame(drops(y, "negbin" if dispersion else "poisson")).T
        print(table.unstack(0).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
