"""Week-ahead forecasts of hourly counts, beside the quantiles of past weeks.

Each of four test weeks, three weeks apart, is forecast from the eight weeks before it.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.common import load
from sklcount import AutoCountRegressor

LEVELS = np.arange(1, 10)[:, None] / 10
WEEK = pd.Timedelta(weeks=1)
#: The file and column of each series, and the Monday after its last test week.
SERIES = {
    "bikes, registered": ("bike", "registered", "2012-10-22"),
    "bikes, casual": ("bike", "casual", "2012-10-22"),
    "bank calls": ("bank_calls", "Calls", "2003-10-27"),
}


def quantile_loss(y: pd.Series, quantiles: np.ndarray) -> float:
    """Twice the pinball loss, summed over the rows and averaged over the levels."""
    misses = y.to_numpy() - quantiles
    return 2 * np.maximum(LEVELS * misses, (LEVELS - 1) * misses).mean(axis=0).sum()


def past_weeks_quantiles(past: pd.Series, times: pd.DatetimeIndex) -> np.ndarray:
    """The quantiles of the past counts at the same hour of the week."""
    by_hour = {
        hour: np.quantile(counts, LEVELS[:, 0], method="median_unbiased")
        for hour, counts in past.groupby([past.index.day_of_week, past.index.hour])
    }
    return np.transpose([by_hour[time.day_of_week, time.hour] for time in times])


def splits(y: pd.Series, end: pd.Timestamp) -> Iterator[tuple[pd.Series, pd.Series]]:
    for start in (end - (1 + 3 * k) * WEEK for k in range(4)):
        seen = y[(y.index >= start - 8 * WEEK) & (y.index < start + WEEK)].dropna()
        yield seen[seen.index < start], seen[seen.index >= start]


def weighted_losses(y: pd.Series, end: pd.Timestamp) -> dict[str, float]:
    """Each method's quantile loss over the sum of the test counts."""
    ours = plain = total = 0.0
    for past, week in splits(y, end):
        forecast = AutoCountRegressor().fit(None, past).forecast(week.to_frame()[[]])
        ours += quantile_loss(week, forecast.ppf(LEVELS))
        plain += quantile_loss(week, past_weeks_quantiles(past, week.index))
        total += week.sum()
    return {"ours": ours / total, "past weeks": plain / total, "ratio": ours / plain}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--earlier",
        type=int,
        nargs="+",
        default=[0],
        help="move the test by so many weeks",
    )
    for n_weeks in parser.parse_args().earlier:
        losses = {}
        for name, (file, column, end) in SERIES.items():
            y = load(f"hourly/{file}").set_index("date")[column].rename(pd.Timestamp)
            losses[name] = weighted_losses(y, pd.Timestamp(end) - n_weeks * WEEK)
        table = pd.DataFrame(losses).T
        print(f"\n{n_weeks} weeks earlier\n{table.round(4)}")
        print(
            f"Geometric mean of the ratios: {np.exp(np.log(table['ratio']).mean()):.3f}"
        )


if __name__ == "__main__":
    main()
