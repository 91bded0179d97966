"""Series that once broke automatic forecasts, over many seeds, and the bound on means.

Each case draws a series from its seed, and returns figures with the range each must be in.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from tqdm import tqdm

from benchmarks.common import load
from benchmarks.hourly import LEVELS, past_weeks_quantiles, quantile_loss
from sklcount import AutoCountRegressor
from sklcount.exceptions import ExtrapolationWarning, SklcountWarning

Random = np.random.Generator
#: No mean may pass so many times the largest count, or so much where that is more.
BOUND = 5.0
PANEL_STEPS = {"carparts": 24, "hospital": 24, "raf": 24, "pasta": 365, "m5": 365}


class Figure(NamedTuple):
    name: str
    value: float
    least: float
    most: float

    @property
    def holds(self) -> bool:
        return self.least <= self.value <= self.most


def _fit(random: Random, rates: Any, times: pd.Index, X: Any = None) -> Any:
    y = pd.Series(random.poisson(rates, len(times)), times)
    return AutoCountRegressor().fit(X, y)


def _means(model: AutoCountRegressor, n_steps: int) -> pd.Series:
    return pd.Series(model.predict(n_steps), model.next_times(n_steps))


def _warned(
    model: AutoCountRegressor, X: pd.DataFrame, *words: str
) -> tuple[Any, Figure]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        means = model.predict(X)
    messages = [str(w.message) for w in caught if w.category is ExtrapolationWarning]
    n_warnings = sum(all(word in message for word in words) for message in messages)
    return means, Figure("warnings", n_warnings, 1, 1)


def summer_item(random: Random) -> Iterator[Figure]:
    days = pd.date_range("2021-01-01", periods=1095)
    means = _means(_fit(random, 40 * days.month.isin([6, 7, 8]), days), 366)
    is_summer = means.index.month.isin([6, 7, 8])
    yield Figure("largest out of season", means[~is_summer].max(), 0, 1)
    yield Figure("least in season", means[is_summer].min(), 32, 48)
    yield Figure("largest in season", means[is_summer].max(), 32, 48)


def weekly_item_sold_from_mid_may(random: Random) -> Iterator[Figure]:
    weeks = pd.date_range("2020-01-05", periods=208, freq="W")
    rates = 25 * ((weeks.day_of_year > 135) & (weeks.day_of_year < 255))
    means = _means(_fit(random, rates, weeks), 52)
    yield Figure("largest out of season", np.r_[means[:17], means[39:]].max(), 0, 1)
    yield Figure("mean in season", means[21:34].mean(), 20, 30)


def december_item(random: Random) -> Iterator[Figure]:
    for n_years in (3, 4, 5):
        months = pd.date_range("2020-01-01", periods=12 * n_years, freq="MS")
        means = _fit(random, np.where(months.month == 12, 100, 1), months).predict(12)
        yield Figure(f"December after {n_years} years", means[11], 75, 130)
        yield Figure(f"other months after {n_years} years", means[:11].max(), 0, 4)


def hours_of_a_week(random: Random) -> Iterator[Figure]:
    hours = pd.date_range("2024-01-01", periods=168 * 9, freq="h")
    commute = 30 * np.isin(hours.hour, [8, 17]) + 8 * (hours.hour > 6)
    leisure = 25 * np.exp(-(((hours.hour - 14) / 4) ** 2))
    rates = 1 + np.where(hours.day_of_week < 5, commute, leisure)
    y = pd.Series(random.poisson(rates), hours)
    past, week = y[:-168], y[-168:]
    ours = AutoCountRegressor().fit(None, past).forecast(168).ppf(LEVELS)
    plain = past_weeks_quantiles(past, week.index)
    ratio = quantile_loss(week, ours) / quantile_loss(week, plain)
    yield Figure("loss over that of past weeks' quantiles", ratio, 0, 1)


def rush_hour_after_a_clock_change(random: Random) -> Iterator[Figure]:
    hours = pd.date_range("2024-02-03", periods=24 * 56, freq="h", tz="Europe/Berlin")
    rates = 3 + 40 * (hours.hour == 8) + 25 * (hours.hour == 17)
    means = _means(_fit(random, rates, hours), 96)[30:]
    yield Figure("at 08:00", means[means.index.hour == 8].mean(), 37, 49)
    yield Figure("at 09:00", means[means.index.hour == 9].mean(), 2, 4.5)


def short_weeks(random: Random) -> Iterator[Figure]:
    for n_days in (5, 6):
        rates = np.array([10, 8, 9, 12, 20, 35])[-n_days:]
        days = pd.date_range("2024-01-01", periods=7 * 26)
        days = days[days.day_of_week < n_days]
        means = _fit(random, rates[days.day_of_week], days).predict(n_days)
        yield Figure(f"error in {n_days} days", np.abs(means / rates - 1).max(), 0, 0.3)


def hours_never_observed(random: Random) -> Iterator[Figure]:
    hours = pd.date_range("2024-01-01", periods=24 * 56, freq="h")
    rates = 4 + 20 * np.exp(-((hours.hour - 12.5) ** 2) / 4) + 10 * (hours.hour == 7)
    is_open = (hours.hour >= 7) & (hours.hour <= 17)
    y = pd.Series(random.poisson(rates), hours)
    night = pd.DataFrame(index=pd.date_range("2024-02-26 18:00", periods=12, freq="h"))
    for name, counts in {"absent": y[is_open], "NaN": y.where(is_open)}.items():
        model = AutoCountRegressor().fit(None, counts)
        means, warned = _warned(model, night, "row 0", "18:00")
        yield warned
        yield Figure(f"least, if {name}", means.min(), 2, 30)
        yield Figure(f"largest, if {name}", means.max(), 2, 30)


def months_never_observed(random: Random) -> Iterator[Figure]:
    days = pd.date_range("2021-04-01", "2023-09-30")
    days = days[(days.month >= 4) & (days.month <= 9)]
    model = _fit(random, 5 + 25 * np.exp(-(((days.day_of_year - 190) / 40) ** 2)), days)
    winter = pd.DataFrame(index=pd.date_range("2023-10-01", "2024-03-31"))
    means, warned = _warned(model, winter, "row 0", "month", "October")
    yield warned
    yield Figure("least", means.min(), 2.5, 36)
    yield Figure("largest", means.max(), 2.5, 36)


def price_far_outside_its_range(random: Random) -> Iterator[Figure]:
    days = pd.date_range("2023-01-02", periods=202)
    X = pd.DataFrame({"price": 49.9}, days)
    X.iloc[[20, 80, 150], 0], X.iloc[200:, 0] = 49.8, [65.9, 1.0]
    means, warned = _warned(_fit(random, 10, days[:200], X[:200]), X[200:], "'price'")
    yield warned
    yield Figure("least, with no effect", means.min(), 3, 22)
    yield Figure("largest, with no effect", means.max(), 3, 22)
    X["price"] = np.r_[random.uniform(4, 6, 200), 500, -500]
    model = _fit(random, 10 * np.exp(5 - X["price"][:200]), days[:200], X[:200])
    means, warned = _warned(model, X[200:], "row 0", "'price'")
    yield warned
    yield Figure("dear, where means ran from 3.7", means[0], 1.4, 4)
    yield Figure("cheap, where means ran to 27", means[1], 25, 70)


CASES: tuple[Callable[[Random], Iterator[Figure]], ...] = (
    summer_item,
    weekly_item_sold_from_mid_may,
    december_item,
    hours_of_a_week,
    rush_hour_after_a_clock_change,
    short_weeks,
    hours_never_observed,
    months_never_observed,
    price_far_outside_its_range,
)


def awkward_series(random: Random, longest: int = 900) -> pd.Series:
    """A series that is by chance sharp, sparse, gappy, short, bursty or all of these."""
    freq, period = [("MS", 12), ("W", 52), ("D", 7), ("D", 365), ("h", 24)][
        random.integers(5)
    ]
    n = int(np.clip(period * np.exp(random.uniform(-1, 2.2)), 3, longest))
    width = np.exp(random.uniform(np.log(0.5), np.log(period)))
    is_in_season = (np.arange(n) + random.integers(period)) % period < width
    rates = np.where(is_in_season, 1.0, random.choice([0, 0.01, 0.3, 1]))
    rates *= 10 ** random.uniform(-1.5, 3)
    dispersion = random.choice([0.001, 0.3, 5])
    y = random.poisson(rates * random.gamma(1 / dispersion, dispersion, n)).astype(
        float
    )
    if random.random() < 0.3:  # a burst, perhaps out of season and at the very end
        y[-random.integers(1, n + 1) if random.random() < 0.5 else -2 :][:3] += (
            y.max() + 1
        )
    is_seen = random.random(n) >= random.choice([0, 0, 0.2, 0.7])
    if random.random() < 0.3:
        is_seen &= (np.arange(n) + random.integers(period)) % period < period / 2
    is_seen[random.choice(n, 2, replace=False)] = True
    times = pd.date_range("2020-01-01", periods=n, freq=freq)
    return pd.Series(np.where(is_seen, y, np.nan), times)


def largest_mean_ratio(y: pd.Series, n_steps: int) -> float:
    """The largest forecast mean, over the largest count or one if that is more."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SklcountWarning)
        means = AutoCountRegressor().fit(None, y).predict(n_steps)
    return float(means.max() / max(y.max(), 1))


def run_cases(n_seeds: int) -> None:
    warnings.simplefilter("error", SklcountWarning)
    for case in CASES:
        runs = [list(case(np.random.default_rng(seed))) for seed in range(n_seeds)]
        print(case.__name__.replace("_", " "))
        for figures in zip(*runs, strict=True):
            (name, _, least, most), values = figures[0], [f.value for f in figures]
            print(
                f"  {name:42} {min(values):8.3g} to {max(values):<8.3g} in "
                f"[{least:g}, {most:g}] for {sum(f.holds for f in figures)} of {n_seeds}"
            )


def run_bound(name: str, all_series: list[pd.Series], n_steps: int) -> None:
    progress = tqdm(all_series, name, leave=False, disable=None)
    ratios = np.array([largest_mean_ratio(y, n_steps) for y in progress])
    print(
        f"{name:10} largest mean / largest count: at most {ratios.max():.2f}, and not "
        f"within {BOUND:g} in {np.sum(~(ratios <= BOUND))} of {len(ratios)} series"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["cases", "simulated", "panels"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--every", type=int, default=1, help="take every nth series")
    arguments = parser.parse_args()
    if arguments.part == "cases":
        run_cases(arguments.seeds)
    elif arguments.part == "simulated":
        generators = map(np.random.default_rng, range(50 * arguments.seeds))
        run_bound("simulated", list(map(awkward_series, generators)), 400)
    else:
        for name, n_steps in PANEL_STEPS.items():
            panel = load(f"panels/{name}").set_index("date").rename(pd.Timestamp)
            columns = panel.columns[:: arguments.every]
            run_bound(name, [panel[column] for column in columns], n_steps)


if __name__ == "__main__":
    main()
