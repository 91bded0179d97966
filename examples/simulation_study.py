"""The three simulation studies of Jia, Kechagias, Livsey, Lund and Pipiras (2023).

Series of 100, 200 and 400 counts are fitted by Gaussian pseudo-likelihood (GL), implied
Yule-Walker (IYW) and the particle likelihood (PF). The output folder gets every
estimate, a table of bias, RMSE and coverage, and one page of box plots for each study.
"""

import argparse
import warnings
import zlib
from itertools import product
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from tqdm import tqdm

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from sklcount.latent import ARMA
from sklcount.marginals import MixturePoisson, NegativeBinomial, Poisson

LENGTHS = (100, 200, 400)
COLOURS = {"GL": "#E69F00", "IYW": "#009E73", "PF": "#56B4E9"}
TITLES = {
    "poisson": "Poisson AR(1)",
    "mixpoisson": "Mixed Poisson AR(1)",
    "negbin": "Negative binomial MA(1)",
}
Z_95 = stats.norm.ppf(0.975)


class Scheme(NamedTuple):
    """One setting of a study's parameters."""

    marginal: str
    latent: str
    process: CountProcess
    truth: dict[str, float]

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value:.3g}" for name, value in self.truth.items())


def poisson(mean: float, phi: float) -> Scheme:
    process = CountProcess(Poisson(mean), ARMA(ar=[phi]))
    return Scheme("poisson", "ar", process, {"μ": mean, "φ": phi})


def mixed_poisson(high: float, phi: float) -> Scheme:
    law = MixturePoisson.from_components(means=[2, high], weights=[0.25, 0.75])
    truth = {"λ₁": 2, "λ₂": high, "p": 0.25, "φ": phi}
    return Scheme("mixpoisson", "ar", CountProcess(law, ARMA(ar=[phi])), truth)


def negative_binomial(p: float, theta: float, r: float = 3) -> Scheme:
    """The paper's r is infinite for Poisson-like samples, so k = 1 / r is reported."""
    truth = {"μ": r * p / (1 - p), "k": 1 / r, "θ": theta}
    process = CountProcess(NegativeBinomial(truth["μ"], truth["k"]), ARMA(ma=[theta]))
    return Scheme("negbin", "ma", process, truth)


def schemes(every: bool) -> list[Scheme]:
    """The six schemes that the paper draws, or all 28 that it lists, and two more.

    R and SciPy write p for the paper's 1 − p. Read their way, its p = 0.2 is our 0.8.
    """
    mirrored = [negative_binomial(0.8, theta) for theta in (0.75, -0.75)]
    if not every:
        return [
            *(poisson(2, phi) for phi in (0.75, -0.75)),
            *(mixed_poisson(high, 0.75) for high in (5, 10)),
            *(negative_binomial(0.2, theta) for theta in (0.75, -0.75)),
            *mirrored,
        ]
    strengths = (0.75, 0.25, -0.25, -0.75)
    return [
        *(poisson(*pair) for pair in product((2, 5, 10), strengths)),
        *(mixed_poisson(*pair) for pair in product((5, 10), strengths)),
        *(negative_binomial(*pair) for pair in product((0.2, 0.5), strengths)),
        *mirrored,
    ]


def intervals(model: CountTimeSeriesRegressor) -> dict[str, np.ndarray]:
    """Each estimate with the ends of its 95% interval, under the paper's names."""
    table = model.summary().table
    rows = dict(
        zip(table.index, table[["estimate", "2.5%", "97.5%"]].to_numpy(), strict=True)
    )
    names = {"dispersion": "k", "weight1": "p", "ar1": "φ", "ma1": "θ"}
    found = {names[name]: row for name, row in rows.items() if name in names}
    found["μ"] = np.exp(rows["intercept"])
    return found | (component_intervals(model) if "p" in found else {})


def component_intervals(model: CountTimeSeriesRegressor) -> dict[str, np.ndarray]:
    """The same for the two means of a mixture, by the delta method on their logs."""
    names = ["intercept", "ratio1", "weight1"]
    log_mean, ratio, weight = model.params_[names]
    share = 1 / ratio  # λ₁ / λ₂
    scale = weight * share + 1 - weight
    means = np.exp(log_mean) / scale * np.array([share, 1])
    of_high = np.array([1, weight * share**2 / scale, (1 - share) / scale])
    slopes = np.array([of_high - [0, share, 0], of_high])
    covariance = slopes @ model.covariance_.loc[names, names].to_numpy() @ slopes.T
    margins = Z_95 * np.sqrt(covariance.diagonal())
    with np.errstate(over="ignore"):  # a mean near zero may have no upper end
        low, high = means[:, None] * np.exp(np.c_[[0, 0], -margins, margins])
    return {"λ₁": low, "λ₂": high}


def replicate(scheme: Scheme, length: int, number: int, seed: int) -> list[dict]:
    """Simulate one series, and fit it by every method that applies."""
    entropy = [seed, zlib.crc32(scheme.label.encode()), length, number]
    y = scheme.process.sample(length, np.random.default_rng(entropy))
    records = []
    for method in COLOURS if scheme.latent == "ar" else ("GL", "PF"):
        model = CountTimeSeriesRegressor(
            scheme.marginal, scheme.latent, 1, method.lower()
        )
        with warnings.catch_warnings():  # short series often end on a boundary
            warnings.simplefilter("ignore", SklcountWarning)
            found = intervals(model.fit(None, y))
        for parameter, truth in scheme.truth.items():
            estimate, low, high = found[parameter]
            records.append(
                {
                    "study": scheme.marginal,
                    "scheme": scheme.label,
                    "parameter": parameter,
                    "T": length,
                    "method": method,
                    "replication": number,
                    "truth": truth,
                    "estimate": estimate,
                    "low": low,
                    "high": high,
                    "converged": model.converged_,
                }
            )
    return records


def simulate(
    chosen: list[Scheme], n_replications: int, seed: int, n_jobs: int
) -> pd.DataFrame:
    """One row for each estimate. The result does not depend on `n_jobs`."""
    tasks = list(product(chosen, LENGTHS, range(n_replications)))
    results = Parallel(n_jobs, return_as="generator")(
        delayed(replicate)(*task, seed) for task in tasks
    )
    progress = tqdm(results, total=len(tasks), unit=" series", mininterval=1)
    return pd.DataFrame([record for records in progress for record in records])


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """Bias, RMSE and coverage. A fit that gives no interval counts as a miss."""
    error = estimates["estimate"] - estimates["truth"]
    is_covered = estimates["truth"].between(estimates["low"], estimates["high"])
    measures = pd.DataFrame(
        {
            "bias": error,
            "RMSE": error**2,
            "coverage %": 100 * is_covered,
            "no interval %": 100 * estimates["low"].isna(),
        }
    )
    keys = [estimates[key] for key in ("study", "scheme", "parameter", "T", "method")]
    table = measures.groupby(keys, sort=False).mean()
    return table.assign(RMSE=np.sqrt(table["RMSE"]))


def draw_boxes(ax: plt.Axes, estimates: pd.DataFrame) -> None:
    """One parameter's estimates, by length and method, about the true value."""
    methods = estimates.groupby("method")
    for place, (method, rows) in enumerate(methods):
        ax.boxplot(
            [values for _, values in rows.groupby("T")["estimate"]],
            positions=np.arange(len(LENGTHS)) + 0.26 * (place - (len(methods) - 1) / 2),
            widths=0.22,
            patch_artist=True,
            boxprops={"facecolor": COLOURS[method], "linewidth": 0.7},
            medianprops={"color": "black"},
            flierprops={"marker": ".", "markersize": 2, "markeredgecolor": "0.4"},
        )
    hide_far_outliers(ax, estimates)
    ax.axhline(estimates["truth"].iloc[0], color="black", linestyle="--", linewidth=0.8)
    ax.set_xticks(range(len(LENGTHS)), [f"T = {length}" for length in LENGTHS])
    ax.set_title(estimates["parameter"].iloc[0])
    ax.spines[["top", "right"]].set_visible(False)


def hide_far_outliers(ax: plt.Axes, estimates: pd.DataFrame) -> None:
    """End the axis, and say so, where a few huge estimates would flatten the boxes."""
    values = estimates["estimate"]
    low, high = values.quantile([0.1, 0.9])
    top = high + 2 * (high - low)
    if values.max() > 2 * top - low:
        ax.set_ylim(values.min() - 0.05 * (top - values.min()), top)
        note = f"{(values > top).sum()} above"
        ax.set_title(note, loc="right", fontsize="small", color="0.4")


def draw_study(estimates: pd.DataFrame, title: str) -> plt.Figure:
    """A row of box plots for each scheme."""
    n_rows, n_columns = estimates[["scheme", "parameter"]].nunique()
    size = (1 + 3 * n_columns, 0.8 + 2.8 * n_rows)
    figure, axes = plt.subplots(n_rows, n_columns, figsize=size, layout="constrained")
    panels = estimates.groupby(["scheme", "parameter"], sort=False)
    for ax, ((scheme, _), rows) in zip(axes.flat, panels, strict=True):
        draw_boxes(ax, rows)
        if ax.get_subplotspec().is_first_col():
            ax.set_ylabel(scheme, fontsize="small")
    methods = sorted(set(estimates["method"]))
    patches = [plt.Rectangle((0, 0), 1, 1, color=COLOURS[name]) for name in methods]
    figure.legend(patches, methods, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(title)
    return figure


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--replications", type=int, default=200, help="series a scheme and length")
    add("--output", type=Path, default="output/simulation_study", help="a folder")
    add("--jobs", type=int, default=-1, help="workers; -1 for all cores")
    add("--seed", type=int, default=0, help="of the simulated series")
    add("--all-schemes", action="store_true", help="also those the paper only lists")
    options = parser.parse_args()
    if options.replications < 1 or options.seed < 0 or not options.jobs:
        parser.error("need --replications >= 1, --seed >= 0 and --jobs other than 0")
    return options


def main() -> None:
    options = parse_options()
    options.output.mkdir(parents=True, exist_ok=True)

    chosen = schemes(options.all_schemes)
    estimates = simulate(chosen, options.replications, options.seed, options.jobs)
    estimates.to_csv(options.output / "estimates.csv", index=False)
    table = summarise(estimates)
    table.to_csv(options.output / "summary.csv")
    for study, rows in estimates.groupby("study", sort=False):
        wide = table.loc[study].unstack("method").round(3)
        print(f"\n{TITLES[study]}\n{wide.to_string()}")
        figure = draw_study(rows, TITLES[study])
        figure.savefig(options.output / f"{study}.png", dpi=120)
        plt.close(figure)
    print(f"\nSaved the estimates, their summary and the box plots in {options.output}")


if __name__ == "__main__":
    main()
