"""Held-out forecasts of 13 real series, beside four R models and Python's usual picks.

Every model is fitted on the first three quarters of a series, and then frozen.
"""

import argparse

import numpy as np
import pandas as pd
from tqdm import tqdm

from benchmarks.common import fourier, load, load_districts
from benchmarks.forecasters import HAS_STATSFORECAST, HORIZONS, Series, forecasters

OURS = "AutoCountRegressor"
DISTRICTS = ("X6", "X73", "X140", "X207", "X274", "X341")
IN_ASTHMA = ["Sunday", "Monday", "CosAnnual", "SinAnnual", "H7", "NO2max"]


def seasonal(y: pd.Series, period: float) -> Series:
    return Series(fourier(len(y), period), y, round(period))


def reference_series() -> dict[str, Series]:
    """The series and covariates on which the R models were scored."""
    asthma, drinks, cases = load("asthma"), load("drinksales"), load_districts()[:936]
    periods = {
        "campy": 13,
        "polio": 12,
        "ehec": 52.18,
        "influenza": 52.18,
        "measles": 52.18,
    }
    return {
        "asthma": Series(asthma[IN_ASTHMA], asthma["Count"], 7),
        "drinks": Series(drinks[["Buy"]], drinks["MOVE"], 52),
        **{name: seasonal(load(name)["cases"], p) for name, p in periods.items()},
        **{f"campylobacter_{name}": seasonal(cases[name], 52) for name in DISTRICTS},
    }


def run(all_series: dict[str, Series]) -> pd.DataFrame:
    """One row for each forecast of an observed count."""
    frames = [
        frame.assign(series=name, model=model, horizon=horizon)
        for name, series in tqdm(all_series.items(), leave=False, disable=None)
        for model, forecaster in forecasters().items()
        for horizon, frame in zip(HORIZONS, forecaster(series), strict=True)
    ]
    rows = pd.concat(frames, ignore_index=True).dropna(subset="y")
    draws = np.random.default_rng(0).random(len(rows))
    pit = rows["below"] + draws * (rows["up_to"] - rows["below"])
    return rows.assign(
        squared_error=(rows["mean"] - rows["y"]) ** 2,
        covered=rows["covered"].astype(float),
        central=pit.between(0.05, 0.95).astype(float).where(pit.notna()),
    )


def by_series(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The mean of a column, with a row for each series and a column for each model."""
    means = rows.groupby(["series", "model"])[column].mean().unstack()
    return means.loc[rows["series"].unique(), rows["model"].unique()]


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each model. Scores that scale with the counts are relative to ours."""
    log_scores = by_series(rows, "log_score")
    losses = {
        "RPS": by_series(rows, "rps"),
        "RMSE": by_series(rows, "squared_error") ** 0.5,
    }
    columns = {"log score": log_scores.mean(), "we win": _wins(-log_scores)}
    for name, loss in losses.items():
        columns[f"{name} ratio"] = np.exp(np.log(loss.div(loss[OURS], axis=0)).mean())
        columns[f"we win {name}"] = _wins(loss)
    pooled = 100 * rows.groupby("model", sort=False)[["covered", "central"]].mean()
    columns |= {"% in interval": pooled["covered"], "% central PIT": pooled["central"]}
    return pd.DataFrame(columns).rename_axis(None)


def _wins(losses: pd.DataFrame) -> pd.Series:
    """On how many series our loss is the smaller."""
    rivals = losses.drop(columns=OURS).dropna(axis=1)
    return rivals.gt(losses[OURS], axis=0).sum()


def beside_the_peers(rows: pd.DataFrame) -> None:
    peers = load("peer_log_scores").set_index("series")
    table = by_series(rows[rows["horizon"] == 1], "log_score")[[OURS]].join(peers)
    show(
        "One-step log score beside the R models",
        pd.concat([table, table.mean().to_frame("mean").T]),
    )
    print(f"We beat each on: {_wins(-table).to_dict()}")
    n_best = (table.idxmax(axis=1) == OURS).sum()
    print(f"We beat all four at once on {n_best} of {len(table)}")


def show(title: str, table: pd.DataFrame) -> None:
    text = table.to_string(float_format=lambda x: f"{round(x, 3):g}", na_rep="-")
    print(f"\n{title}\n{text}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--by-series", action="store_true", help="show every score of every series"
    )
    arguments = parser.parse_args()
    if not HAS_STATSFORECAST:
        print("AutoETS and Croston are left out: statsforecast is not installed.")
    rows = run(reference_series())
    beside_the_peers(rows)
    for horizon, due in rows.groupby("horizon"):
        show(f"{horizon} step(s) ahead", summarize(due))
        for column in (
            "log_score",
            "rps",
            "squared_error",
            "covered",
        ) * arguments.by_series:
            show(f"Mean {column} at {horizon} step(s)", by_series(due, column))


if __name__ == "__main__":
    main()
