"""The cost of a `pf` fit under each marginal, relative to the negative binomial's.

Each marginal is fitted to 1,000 counts of its own kind, with two continuous covariates,
so that no two rows are alike, and a latent AR(1).
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.common import best_time, fourier
from sklcount import CountProcess, CountTimeSeriesRegressor, marginals
from sklcount.exceptions import SklcountWarning
from sklcount.latent import ARMA

N_COUNTS = 1000
LEVELS = (5, 100)
LIMIT = 10


def laws(level: int, effect: np.ndarray) -> dict[str, marginals.Marginal]:
    """A law of each name, with a mean near `level` that `effect` moves."""
    mean, prob, trials = level * np.exp(effect), expit(effect - 1), 4 * level
    poisson, negbin = marginals.Poisson(mean), marginals.NegativeBinomial(mean, 0.4)
    binomial = marginals.Binomial(prob, trials)
    beta_binomial = marginals.BetaBinomial(prob, 0.1, trials)
    return {
        "poisson": poisson,
        "negbin": negbin,
        "genpoisson": marginals.GeneralizedPoisson(mean, 1 / level),
        "binomial": binomial,
        "mixpoisson": marginals.MixturePoisson(mean=mean, ratio1=4.0, weight1=0.6),
        "cmp": marginals.ConwayMaxwellPoisson(mean, 2.0),
        "betabinomial": beta_binomial,
        "betanegbin": marginals.BetaNegativeBinomial(mean, 0.3, 0.25),
        "zip": marginals.ZeroInflated(poisson, 0.25),
        "zinb": marginals.ZeroInflated(negbin, 0.25),
        "zib": marginals.ZeroInflated(binomial, 0.25),
        "zibb": marginals.ZeroInflated(beta_binomial, 0.25),
        "hurdle_poisson": marginals.Hurdle(poisson, 0.25),
        "hurdle_negbin": marginals.Hurdle(negbin, 0.25),
    }


def fits(level: int) -> dict[str, partial]:
    """For each name, a call that fits it."""
    X = fourier(N_COUNTS, 52.18)
    calls = {}
    for name, law in laws(level, X.to_numpy() @ [0.4, -0.2]).items():
        y = CountProcess(law, ARMA([0.6])).sample(N_COUNTS, random_state=0)
        trials = 4 * level if law.needs_trials else None
        calls[name] = partial(CountTimeSeriesRegressor(name, trials=trials).fit, X, y)
    return calls


def main() -> None:
    warnings.simplefilter("ignore", SklcountWarning)
    times = pd.DataFrame(
        {
            f"mean {level}": {name: best_time(fit) for name, fit in fits(level).items()}
            for level in LEVELS
        }
    )
    ratios = times / times.loc["negbin"]
    print(f"Time of one fit on {N_COUNTS:,} counts, over that of negbin:")
    print(ratios.round(1).to_string())
    print(f"Largest ratio: {ratios.max(axis=None):.1f} (the aim is at most {LIMIT})")


if __name__ == "__main__":
    main()
