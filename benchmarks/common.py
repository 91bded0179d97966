"""Data and timing that the benchmarks share."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pandas as pd


def _data_folder() -> Path:
    folder = os.environ.get("SKLCOUNT_DATA")
    if not folder:
        raise SystemExit(
            "Skipped: SKLCOUNT_DATA, the folder of reference series, is unset."
        )
    return Path(folder)


def load(name: str) -> pd.DataFrame:
    """A reference series, from the folder that SKLCOUNT_DATA names."""
    return pd.read_csv(_data_folder() / f"{name.removesuffix('.csv')}.csv")


def likelihood_cases() -> list[dict]:
    """Simulated series, each with its parameters and its log-likelihood at them."""
    return json.loads((_data_folder() / "likelihood_cases.json").read_text())


def load_districts() -> pd.DataFrame:
    """Weekly campylobacter cases by district. Negative entries are marked unobserved."""
    cases = load("campylobacter_districts")
    return cases.mask(cases < 0)


def fourier(n: int, period: float) -> pd.DataFrame:
    """One sine and cosine pair at the steps 1 to n."""
    angles = 2 * np.pi * np.arange(1, n + 1) / period
    return pd.DataFrame({"sin": np.sin(angles), "cos": np.cos(angles)})


def _seconds(function: Callable[[], object]) -> float:
    start = perf_counter()
    function()
    return perf_counter() - start


def best_times(*functions: Callable[[], object], repeats: int = 5) -> list[float]:
    """The shortest of several runs of each, in seconds, after one run to warm up.

    They take turns, so that a slow spell of the machine does not fall on one alone.
    """
    times = [list(map(_seconds, functions)) for _ in range(repeats + 1)]
    return np.min(times[1:], axis=0).tolist()


def best_time(function: Callable[[], object], repeats: int = 5) -> float:
    return best_times(function, repeats=repeats)[0]


class ReferenceFit(NamedTuple):
    """A negative binomial model of a real series, and its maximum log-likelihood."""

    X: pd.DataFrame
    y: pd.Series
    order: tuple[int, int]
    log_likelihood: float


def reference_fits() -> dict[str, ReferenceFit]:
    """The four fits on which gcmr and gctsc agree."""
    drinks, polio = load("drinksales")[:104], load("polio")
    measles, asthma = load("measles"), load("asthma")
    in_polio = ["trend", "cos12", "sin12", "cos6", "sin6"]
    in_asthma = ["Sunday", "Monday", "CosAnnual", "SinAnnual", "H7", "NO2max"]
    seasons = fourier(len(measles), 52.18)
    return {
        "drinks": ReferenceFit(drinks[["Buy"]], drinks["MOVE"], (3, 0), -359.923),
        "polio": ReferenceFit(polio[in_polio], polio["cases"], (2, 1), -247.849),
        "measles": ReferenceFit(seasons, measles["cases"], (1, 1), -1323.41),
        "asthma": ReferenceFit(asthma[in_asthma], asthma["Count"], (1, 0), -2465.762),
    }
