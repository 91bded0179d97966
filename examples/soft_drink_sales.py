"""The application of Jia et al. (2023): weekly sales of a soft drink, with promotions.

Prints the paper's tables, and saves them with its figures. The data are Dominick's, from
the Kilts Center at the University of Chicago, as the paper's authors publish them in
data/drinksales.csv of github.com/jlivsey/countsFun. Without that file, it analyses a
series simulated from the model that fits those data.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import dates

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.diagnostics import (
    ForecastDisplay,
    PITDisplay,
    ResidualDisplay,
    likelihood_ratio_test,
    ljung_box_test,
)
from sklcount.exceptions import SklcountWarning
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial

N_WEEKS = 104
MARGINALS = {"negbin": "Negative binomial", "genpoisson": "Generalized Poisson"}
METHODS = ("gl", "pf")
LATENTS = {"WN": ("wn", 0)} | {
    f"{kind.upper()}({order})": (kind, order)
    for kind in ("ar", "ma")
    for order in (1, 2, 3)
}
PAPER_ORDER = "AR(3)"


def read_sales(path):
    """The promotion dummy and the sales, by week."""
    table = pd.read_csv(path, usecols=["date", "MOVE", "Buy"])
    if len(table) < N_WEEKS:
        raise ValueError(f"it has {len(table)} rows, and the paper uses {N_WEEKS}")
    table.index = pd.to_datetime(table["date"], format="%d%b%Y")
    return table[["Buy"]], table["MOVE"]


def simulate_sales():
    """A stand-in for the file, from the negative binomial AR(3) fit of the real sales."""
    weeks = pd.date_range("1989-09-14", periods=N_WEEKS + 26, freq="7D", name="date")
    generator = np.random.default_rng(0)
    X = pd.DataFrame({"Buy": generator.binomial(1, 0.3, len(weeks))}, weeks)
    marginal = NegativeBinomial(np.exp(2.246 + 1.022 * X["Buy"]), dispersion=1.216)
    process = CountProcess(marginal, ARMA(ar=[-0.344, 0.219, 0.288]))
    return X, pd.Series(process.sample(len(weeks), generator), weeks, name="MOVE")


def fit_all(X, y):
    """The paper's 28 fits, by marginal, method and order."""
    fits = {}
    for marginal, method, name in product(MARGINALS, METHODS, LATENTS):
        model = CountTimeSeriesRegressor(marginal, *LATENTS[name], method)
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", SklcountWarning)
            fits[marginal, method, name] = model.fit(X, y)
        # A plain warning would not say which of the fits it is about.
        for note in notes:
            print(f"Note on {marginal} {name} by {method}: {note.message}")
    return fits


def criteria_table(fits):
    rows = {
        (marginal, method, criterion): {
            name: getattr(fits[marginal, method, name], f"{criterion.lower()}_")
            for name in LATENTS
        }
        for marginal, method, criterion in product(MARGINALS, METHODS, ("AICc", "BIC"))
    }
    table = pd.DataFrame(rows).T.rename_axis(["marginal", "method", "criterion"])
    return table.round(1).assign(best=table.idxmin(axis=1))


def estimates_table(fits, marginal):
    rows = {}
    for method in METHODS:
        model = fits[marginal, method, PAPER_ORDER]
        rows[method, "estimate"] = model.params_
        rows[method, "std err"] = model.standard_errors_
    return pd.DataFrame(rows).T.rename_axis(["method", "value"]).round(3)


def tests_table(fits):
    """Does each negative binomial order beat white noise, and is it enough?"""
    independent, rows = fits["negbin", "pf", "WN"], {}
    for name in LATENTS:
        model = fits["negbin", "pf", name]
        rows[name] = {"Ljung-Box": ljung_box_test(model, kind="latent").pvalue}
        if model is not independent:
            rows[name]["against WN"] = likelihood_ratio_test(independent, model).pvalue
    return pd.DataFrame(rows).T.rename_axis("order").round(5)


def draw_sales(X, y):
    """The series, its spread with and without a promotion, and its autocorrelations."""
    figure, (series, boxes, lags) = plt.subplots(
        1, 3, figsize=(9.5, 3), width_ratios=[2.2, 1, 1.2], layout="constrained"
    )
    is_promoted = X["Buy"] == 1
    series.plot(y, color="0.15", linewidth=0.8)
    series.plot(y[is_promoted], "o", markersize=3.5, label="Buy one, get one free")
    series.xaxis.set_major_locator(dates.MonthLocator([1, 7]))
    series.xaxis.set_major_formatter(dates.DateFormatter("%b %Y"))
    series.set(ylabel="Weekly sales", ylim=(-2, 1.15 * y.max()))
    series.legend(loc="upper right", fontsize="small", handletextpad=0, fancybox=False)

    boxes.boxplot(
        [y[~is_promoted], y[is_promoted]],
        widths=0.5,
        medianprops={"color": "C0", "linewidth": 1.6},
        flierprops={"markersize": 3.5, "markeredgewidth": 0.7},
    )
    boxes.set_xticks([1, 2], ["No", "Yes"])
    boxes.set(xlabel="Promotion", ylabel="Weekly sales", ylim=series.get_ylim())

    centred, limit = (y - y.mean()).to_numpy(), 1.96 / np.sqrt(len(y))
    products = np.correlate(centred, centred, "full")[len(y) - 1 :]
    lags.axhspan(-limit, limit, color="0.88", linewidth=0)
    lags.axhline(0, color="0.15", linewidth=0.6)
    lags.vlines(range(1, 21), 0, products[1:21] / products[0], linewidth=1.6)
    lags.set(xlabel="Lag", ylabel="ACF")
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def draw_pit(fits):
    """Both PIT histograms, within the paper's 5th and 95th percentiles."""
    figure, axes = plt.subplots(
        1, 2, figsize=(8, 3.3), sharey=True, layout="constrained"
    )
    for ax, (marginal, title) in zip(axes, MARGINALS.items(), strict=True):
        model = fits[marginal, "pf", PAPER_ORDER]
        PITDisplay.from_estimator(model, confidence=0.9, band="uniform", ax=ax)
        ax.set_title(f"{title} {PAPER_ORDER}")
        ax.label_outer()
    return figure


def draw_forecast(model, X, y):
    """Beyond the paper: the next half year, one week ahead at a time."""
    fan = ForecastDisplay.from_estimator(model, X[:26], y[:26], history=52)
    fan.ax_.set_ylabel("Weekly sales")
    return fan.figure_


def save_tables(fits, folder):
    tables = {
        "criteria": ("AICc and BIC (compare within a method)", criteria_table(fits)),
        **{
            f"{marginal}_ar3": (
                f"{title} {PAPER_ORDER}",
                estimates_table(fits, marginal),
            )
            for marginal, title in MARGINALS.items()
        },
        "tests": ("P-values of the negative binomial fits", tests_table(fits)),
    }
    for name, (title, table) in tables.items():
        print(f"\n{title}\n{table.to_string(na_rep='-')}")
        table.to_csv(folder / f"{name}.csv")


def save_figures(fits, X, y, folder, extension):
    model = fits["negbin", "pf", PAPER_ORDER]
    figures = {
        "sales": draw_sales(X[:N_WEEKS], y[:N_WEEKS]),
        "residuals": ResidualDisplay.from_estimator(model, kind="latent").figure_,
        "pit": draw_pit(fits),
    }
    if len(y) > N_WEEKS:
        figures["forecast"] = draw_forecast(model, X[N_WEEKS:], y[N_WEEKS:])
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.{extension}", dpi=150)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, nargs="?", help="the file drinksales.csv")
    parser.add_argument(
        "--output", type=Path, default="output", help="default: %(default)s"
    )
    parser.add_argument("--format", choices=["png", "pdf", "svg"], default="png")
    arguments = parser.parse_args()
    if arguments.path is None:
        print(
            "No file was given, so these are SIMULATED sales, not those of the paper."
        )
    try:
        X, y = read_sales(arguments.path) if arguments.path else simulate_sales()
    except (OSError, ValueError) as error:
        parser.error(f"cannot use {arguments.path}: {error}")
    arguments.output.mkdir(parents=True, exist_ok=True)

    fits = fit_all(X[:N_WEEKS], y[:N_WEEKS])
    save_tables(fits, arguments.output)
    save_figures(fits, X, y, arguments.output, arguments.format)
    print(f"\nSaved the tables and figures in {arguments.output}")


if __name__ == "__main__":
    main()
