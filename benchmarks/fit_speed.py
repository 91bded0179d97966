"""The four reference fits, standard errors included, beside every peer that is there.

The R peers take about half an hour in all; --no-r leaves them out.
"""

import argparse
import shutil
import subprocess
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.api import NegativeBinomial, add_constant
from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

from benchmarks.common import ReferenceFit, best_times, reference_fits
from sklcount import CountTimeSeriesRegressor

_GCMR = """gcmr::gcmr(y ~ ., data = d, marginal = gcmr::negbin.marg(link = "log"),
    cormat = gcmr::arma.cormat({p}, {q}))"""
_GCTSC = """gctsc::gctsc(formula(terms(y ~ ., data = d)), data = d,
    marginal = gctsc::negbin.marg(link = "log"), cormat = gctsc::arma.cormat({p}, {q}),
    method = "METHOD", family = "gaussian", options = gctsc::gctsc.opts(seed = 1))"""
#: The package and the call of each. Both keep the negative log-likelihood in `maximum`.
R_PEERS = {
    "gcmr": ("gcmr", _GCMR),
    "gctsc GHK": ("gctsc", _GCTSC.replace("METHOD", "GHK")),
    "gctsc TMET": ("gctsc", _GCTSC.replace("METHOD", "TMET")),
}
_R_SCRIPT = """d <- read.csv(file("stdin")); loadNamespace("{package}"); set.seed(1);
    seconds <- system.time(fit <- {call})[["elapsed"]];
    cat("", seconds, sprintf("%.4f", -abs(fit$maximum)))"""


class Result(NamedTuple):
    seconds: float
    #: NaN for a model whose likelihood is not of the counts.
    log_likelihood: float


def ours(case: ReferenceFit, method: str) -> float:
    model = CountTimeSeriesRegressor("negbin", "arma", case.order, method)
    assert np.isfinite(model.fit(case.X, case.y).standard_errors_).all()
    return model.log_likelihood_


def arima(case: ReferenceFit) -> float:
    p, q = case.order
    assert len(ARIMA(case.y, case.X, order=(p, 0, q)).fit().bse)
    return np.nan


def independent(case: ReferenceFit) -> float:
    result = NegativeBinomial(case.y, add_constant(case.X)).fit(disp=0)
    assert len(result.bse)
    return result.llf


def in_python(case: ReferenceFit) -> dict[str, Result]:
    fits = {
        "sklcount pf": partial(ours, case, "pf"),
        "sklcount ep": partial(ours, case, "ep"),
        "statsmodels ARIMA": partial(arima, case),
        "statsmodels NegativeBinomial": partial(independent, case),
    }
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")  # statsmodels' remarks on its starting values
        times = dict(zip(fits, best_times(*fits.values(), repeats=15), strict=True))
        return {name: Result(times[name], fit()) for name, fit in fits.items()}


def in_r(package: str, call: str, case: ReferenceFit) -> Result:
    p, q = case.order
    script = _R_SCRIPT.format(package=package, call=call.format(p=p, q=q))
    output = subprocess.run(
        ["Rscript", "-e", " ".join(script.split())],
        input=case.X.assign(y=case.y).to_csv(index=False),
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    return Result(*map(float, output.split()[-2:]))


def installed_r_peers() -> Iterator[tuple[str, Callable[[ReferenceFit], Result]]]:
    for name, (package, call) in R_PEERS.items():
        probe = ["Rscript", "-e", f"library({package})"]
        if shutil.which("Rscript") and not (
            subprocess.run(probe, capture_output=True).returncode
        ):
            yield name, partial(in_r, package, call)
        else:
            print(f"Skipped {name}: R does not have {package} installed.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-r", action="store_true", help="leave out the R peers")
    r_peers = {} if parser.parse_args().no_r else dict(installed_r_peers())
    seconds, errors = pd.DataFrame(), pd.DataFrame()
    for series, case in reference_fits().items():
        results = in_python(case) | {name: run(case) for name, run in r_peers.items()}
        for name, result in results.items():
            seconds.loc[name, series] = result.seconds
            errors.loc[name, series] = result.log_likelihood - case.log_likelihood

    ratios = seconds / seconds.loc["sklcount pf"]
    if r_peers:
        ratios.loc["fastest R peer"] = ratios.loc[list(r_peers)].min()
    ratios["geometric mean"] = np.exp(np.log(ratios).mean(axis=1))
    print("Milliseconds", (1000 * seconds).round(1).to_string(), sep="\n")
    print("\nTime over that of sklcount pf", ratios.round(2).to_string(), sep="\n")
    print("\nLog-likelihood less the reference", errors.round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main()
