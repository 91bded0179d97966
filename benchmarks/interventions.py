"""False reports, power and cost of `detect_interventions` on 150 simulated counts."""

import argparse
import time
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from tqdm import tqdm

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from sklcount.inference import detect_interventions
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial, Poisson

N_COUNTS, CHANGE = 150, 75


class Design(NamedTuple):
    """Counts over a latent AR(1), whose mean is multiplied by `ratio` half way."""

    mean: float
    dispersion: float
    phi: float
    ratio: float = 1.0

    def sample(self, seed: int) -> np.ndarray:
        means = self.mean * np.where(np.arange(N_COUNTS) < CHANGE, 1.0, self.ratio)
        law = (
            NegativeBinomial(means, self.dispersion)
            if self.dispersion
            else Poisson(means)
        )
        return CountProcess(law, ARMA([self.phi])).sample(N_COUNTS, seed)


DESIGNS = [
    Design(5, 0.4, 0.7),
    Design(0.5, 0, 0.5),
    Design(20, 0.1, 0.9),
    Design(10, 0.1, 0.5, 2),
    Design(5, 0, 0.5, 2),
    Design(5, 0.4, 0.7, 2),
]


def trial(design: Design, seed: int) -> dict[str, float]:
    y = design.sample(seed)
    model = CountTimeSeriesRegressor("negbin" if design.dispersion else "poisson")
    model.set_params(random_state=seed + 1)
    start = time.process_time()
    model.fit(None, y)
    fitted = time.process_time()
    found = detect_interventions(model, None, y)
    is_near = (found["kind"] == "step") & ((found["time"] - CHANGE).abs() <= 4)
    return {
        "reported": len(found) > 0,
        "step within 4": is_near.any(),
        "fit": fitted - start,
        "search": time.process_time() - fitted,
    }


def study(design: Design, n_runs: int) -> dict[str, float]:
    seeds = tqdm(range(n_runs), leave=False, disable=None)
    runs = pd.DataFrame([trial(design, seed) for seed in seeds])
    costs = runs.pop("search") / runs.pop("fit").median()
    return {**runs.mean(), "median fits": costs.median(), "most fits": costs.max()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--designs", type=int, nargs="+", default=range(len(DESIGNS)))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SklcountWarning)
    trial(DESIGNS[0], 0)  # loads the kernels
    for design in (DESIGNS[k] for k in arguments.designs):
        results = pd.Series(study(design, arguments.runs)).round(3)
        print(design, results.to_dict(), flush=True)


if __name__ == "__main__":
    main()
