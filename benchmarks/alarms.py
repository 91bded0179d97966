"""False alarms and counterfactual intervals on simulated series, and the EHEC outbreak."""

import argparse
import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone

from benchmarks.common import fourier, load
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from sklcount.inference import alarms, counterfactual
from tests.censoring.series import demand

N_TRAINING = 300


def false_alarm_rate(mean: float, phi: float, seed: int, n_rows: int = 300) -> float:
    """The share of later rows with an alarm at level 0.01, where nothing has changed."""
    y = demand(N_TRAINING + n_rows, mean, phi, seed)
    model = CountTimeSeriesRegressor(method="ep").fit(None, y[:N_TRAINING])
    return alarms(model, None, y[N_TRAINING:])["alarm"].mean()


def covers_no_excess(seed: int, estimator: object) -> bool:
    """Whether the 95% interval for the excess of 50 rows, after 100, holds zero."""
    y = demand(150, 8.0, 0.7, seed)
    last = counterfactual(estimator, None, y, y.index[100]).iloc[-1]
    return last["cumulative_excess_low"] <= 0 <= last["cumulative_excess_high"]


def ehec_alarms(estimator: object, cases: pd.DataFrame) -> pd.DataFrame:
    """The alarms of 2011 by week, from a fit to the years before."""
    X, y, year = fourier(len(cases), 52.18), cases["cases"], cases["year"]
    model = clone(estimator).fit(X[year < 2011], y[year < 2011])
    table = alarms(model, X[year == 2011], y[year == 2011])
    return table.join(cases[["week", "cases"]]).set_index("week")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    seeds = range(parser.parse_args().runs)
    warnings.simplefilter("ignore", SklcountWarning)

    rates = {
        f"mean {mean}": {
            phi: np.mean([false_alarm_rate(mean, phi, seed) for seed in seeds])
            for phi in (0.0, 0.5, 0.7, 0.9)
        }
        for mean in (1, 8, 100)
    }
    print("False alarms in %, by phi", (100 * pd.DataFrame(rates)).round(2), sep="\n")
    for estimator in (CountTimeSeriesRegressor(), AutoCountRegressor()):
        share = np.mean(
            [covers_no_excess(seed, estimator) for seed in range(2 * len(seeds))]
        )
        print(f"{estimator}: the excess covers zero in {share:.1%}")
        weeks = ehec_alarms(estimator, load("ehec")).query("alarm").index.tolist()
        print(f"EHEC, {estimator}: alarms in the weeks {weeks}")


if __name__ == "__main__":
    main()
