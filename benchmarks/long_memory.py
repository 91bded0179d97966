"""latent="arfima": its error against dense matrices, the estimates of d, and the cost.

    python -m benchmarks.long_memory [acf] [likelihood] [estimates] [cost] [forecasts]

Every simulated series comes from the Cholesky factor of the exact autocorrelations.
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import linalg, special, stats

from benchmarks.common import best_times, fourier, load
from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from sklcount.latent import ARFIMA
from sklcount.marginals import NegativeBinomial

N_STEPS = 1000
MEMORIES = (0.1, 0.2, 0.3, 0.4)
LAWS = {mean: NegativeBinomial(mean, 0.4) for mean in (0.3, 5.0, 100.0)}


def exact_acf(d: float, n: int) -> np.ndarray:
    covariances = special.poch(np.arange(n) + 1 - d, 2 * d - 1)
    return covariances / covariances[0]


@cache
def exact_root(d: float) -> np.ndarray:
    return linalg.cholesky(linalg.toeplitz(exact_acf(d, N_STEPS)), lower=True)


def simulate(d: float, law: NegativeBinomial, seed: int) -> np.ndarray:
    shocks = np.random.default_rng([seed, round(100 * d) + 50]).normal(size=N_STEPS)
    return law.from_latent(exact_root(d) @ shocks)


def dense_sites(inverse: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, ...]:
    """The precisions and shifts of Gaussian factors that stand for the intervals."""
    precision, shift = np.zeros((2, len(inverse)))
    for _ in range(8):
        covariance = linalg.inv(inverse + np.diag(precision))
        variance = 1 / (1 / covariance.diagonal() - precision)
        mean = variance * (covariance @ shift / covariance.diagonal() - shift)
        a, b = np.clip((bounds - mean) / np.sqrt(variance), -30, 30)
        mass, (at_a, at_b) = special.ndtr(b) - special.ndtr(a), stats.norm.pdf([a, b])
        first = (at_a - at_b) / mass
        tilted = variance * (1 + (a * at_a - b * at_b) / mass - first**2)
        precision = 1 / tilted - 1 / variance
        shift = (mean + np.sqrt(variance) * first) / tilted - mean / variance
    return precision, shift


def dense_log_likelihood(root: np.ndarray, bounds: np.ndarray, n_paths: int) -> float:
    """Sequential importance sampling, which is unbiased whatever the sites are."""
    inverse = linalg.cho_solve((root, True), np.eye(len(root)))
    precision, shift = dense_sites(inverse, bounds)
    covariance = linalg.inv(inverse + np.diag(precision))
    centre, factor = covariance @ shift, linalg.cholesky(covariance, lower=True)
    log_weights = centre @ shift / 2 + np.log(factor.diagonal() / root.diagonal()).sum()
    generator, shocks = np.random.default_rng(0), np.empty((len(root), n_paths))
    for t, row in enumerate(factor):
        # The law of step t given the path so far, with its own site and then without.
        guided = centre[t] + row[:t] @ shocks[:t]
        sd = (row[t] ** -2 - precision[t]) ** -0.5
        mean = sd**2 * (guided / row[t] ** 2 - shift[t])
        low, high = special.ndtr((bounds[:, [t]] - mean) / sd)
        drawn = mean + sd * special.ndtri(generator.uniform(low, high))
        shocks[t] = (drawn - guided) / row[t]
        log_site = np.log(row[t] / sd) + ((guided / row[t]) ** 2 - (mean / sd) ** 2) / 2
        log_weights = log_weights + np.log(high - low) - log_site
    return special.logsumexp(log_weights) - np.log(n_paths)


def acf() -> Iterator[dict]:
    """The largest error in the autocorrelations that the filters use, up to each lag."""
    for d in (-0.4, -0.2, *MEMORIES, 0.45, 0.49):
        system = ARFIMA(d).state_space()
        transition, column, found = system.transition(), system.covariance[0], []
        for _ in range(100_001):
            found.append(column[0])
            column = transition @ column
        errors = np.maximum.accumulate(np.abs(found - exact_acf(d, len(found))))
        yield {"d": d} | {lag: errors[lag] for lag in (100, 1000, 10_000, 100_000)}


def likelihood(n_series: int = 2) -> Iterator[dict]:
    """The largest error of the log-likelihood at the true parameters."""
    for d in MEMORIES:
        for mean, law in LAWS.items():
            process, errors = CountProcess(law, ARFIMA(d)), []
            for y in (simulate(d, law, seed) for seed in range(n_series)):
                bounds = law.thresholds(np.array([y - 1, y]))
                exact = dense_log_likelihood(exact_root(d), bounds, 1000)
                found = [process.log_likelihood(y, method=m) for m in ("guided", "ep")]
                errors.append(np.abs(np.array(found) - exact))
            pf, ep = np.max(errors, axis=0)
            yield {"d": d, "mean": mean, "pf": pf, "ep": ep}


def fit(y: np.ndarray, latent: str, order: object) -> CountTimeSeriesRegressor:
    return CountTimeSeriesRegressor("negbin", latent, order).fit(None, y)


def estimates(n_series: int = 100) -> Iterator[dict]:
    """The estimates of d, and how often its 95% interval holds the true value."""
    for d in MEMORIES:
        for mean in (0.3, 5.0):
            series = (simulate(d, LAWS[mean], seed) for seed in range(n_series))
            models = [fit(y, "arfima", (0, 0)) for y in series]
            found = np.array([model.params_["d"] for model in models])
            errors = np.array([model.standard_errors_["d"] for model in models])
            yield {
                "d": d,
                "mean": mean,
                "mean estimate": found.mean(),
                "s.d.": found.std(ddof=1),
                "mean std err": np.nanmean(errors),
                "covered": np.mean(np.abs(found - d) < 1.96 * errors),
            }


def cost() -> Iterator[dict]:
    """The time of fits to three series, over that of AR(1) fits to the same."""

    def fit_all(series: list[np.ndarray], latent: str, order: object) -> None:
        for y in series:
            fit(y, latent, order)

    cases = {
        (N_STEPS, d, mean): [simulate(d, LAWS[mean], seed) for seed in range(3)]
        for d in MEMORIES
        for mean in (0.3, 5.0)
    }
    for n in (10_000, 100_000):
        cases[n, 0.3, 5.0] = [CountProcess(LAWS[5.0], ARFIMA(0.3)).sample(n, 0)]
    for (n, d, mean), series in cases.items():
        short, long = best_times(
            partial(fit_all, series, "ar", 1),
            partial(fit_all, series, "arfima", (0, 0)),
            repeats=2,
        )
        milliseconds = 1000 * long / len(series)
        yield {"n": n, "d": d, "mean": mean, "ms": milliseconds, "ratio": long / short}


def forecasts() -> Iterator[dict]:
    """The mean one-step log score on the last quarter of real series."""
    periods = {"measles": 52.18, "ehec": 52.18, "influenza": 52.18, "campy": 13}
    periods |= {"polio": 12, "asthma": 365.25}
    latents = [("ar", 1), ("arma", (1, 1)), ("arfima", (0, 0)), ("arfima", (1, 0))]
    for name, period in periods.items():
        y = load(name)["Count" if name == "asthma" else "cases"]
        X, n, row = fourier(len(y), period), 3 * len(y) // 4, {"series": name}
        for latent, order in latents:
            model = CountTimeSeriesRegressor("negbin", latent, order).fit(X[:n], y[:n])
            row[model.latent_.describe()] = model.score(X[n:], y[n:])
        yield row


def main() -> None:
    studies = {f.__name__: f for f in (acf, likelihood, estimates, cost, forecasts)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", default=list(studies))
    warnings.simplefilter("ignore", SklcountWarning)
    for name in parser.parse_args().studies:
        table = pd.DataFrame(studies[name]()).round(4).to_string(index=False)
        print(studies[name].__doc__, table, sep="\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
