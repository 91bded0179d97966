"""The error of each filter's log-likelihood, on series whose true value is known."""

import numpy as np
import pandas as pd

from benchmarks.common import likelihood_cases
from sklcount import CountProcess
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial

N_SEEDS = 30
#: The method and the number of particles.
FILTERS = {
    "guided, 100": ("guided", 100),
    "EP alone": ("ep", 1),
    "SISR, 1,000": ("sisr", 1000),
    "SIS, 1,000": ("sis", 1000),
}


def errors(case: dict) -> dict[str, float]:
    """The root mean square error of each filter, over seeds."""
    marginal = NegativeBinomial(case["mean"], case.get("dispersion", 0.0))
    process = CountProcess(marginal, ARMA(case["ar"], case["ma"]))

    def error(method: str, n_particles: int) -> float:
        runs = [
            process.log_likelihood(case["y"], n_particles, seed, method=method)
            for seed in range(N_SEEDS)
        ]
        return np.sqrt(np.mean((np.array(runs) - case["log_likelihood"]) ** 2))

    return {name: error(*options) for name, options in FILTERS.items()}


def main() -> None:
    table = pd.DataFrame({case["name"]: errors(case) for case in likelihood_cases()})
    print(table.T.round(3).to_string())


if __name__ == "__main__":
    main()
