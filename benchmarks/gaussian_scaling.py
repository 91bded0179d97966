"""How the time and memory of method='gl' grow with the length of the series."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.common import best_time
from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial

_LENGTHS = (1_000, 10_000, 100_000)
# The latent series, and the slopes of continuous covariates: each row has its own law.
_CASES = {
    "AR(1), no covariate": (ARMA(ar=[0.5]), []),
    "MA(1), two covariates": (ARMA(ma=[0.5]), [0.3, -0.2]),
    "AR(2), five covariates": (ARMA(ar=[0.5, 0.2]), [0.3, -0.2, 0.1, 0.1, 0.0]),
}


def peak_bytes(function: Callable[[], object]) -> int:
    """The most that a call holds at once, apart from the interpreter and its inputs."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def fit_cost(latent: ARMA, slopes: list[float], n: int) -> tuple[float, int]:
    """Seconds and bytes for one negative binomial fit, with its standard errors."""
    X = np.random.default_rng(0).normal(size=(n, len(slopes)))
    marginal = NegativeBinomial(np.exp(1.5 + X @ slopes), 0.5)
    y = CountProcess(marginal, latent).sample(n, 0)
    order = len(latent.ar), len(latent.ma)
    model = CountTimeSeriesRegressor("negbin", "arma", order, "gl")
    fit = partial(model.fit, X if slopes else None, y)
    return best_time(fit, repeats=max(1, 20_000 // n)), peak_bytes(fit)


def main() -> None:
    for name, (latent, slopes) in _CASES.items():
        print(f"{name}\n  counts  seconds  µs a count       MB  bytes a count")
        for n in _LENGTHS:
            seconds, peak = fit_cost(latent, slopes, n)
            print(
                f"{n:8,} {seconds:8.3f} {1e6 * seconds / n:11.1f} "
                f"{peak / 1e6:8.1f} {peak / n:14,.0f}"
            )


if __name__ == "__main__":
    main()
