"""How often chance gaps are taken for closing times, and how soon true ones are found.

Run with `python -m benchmarks.closing_times`.
"""

import numpy as np
import pandas as pd

from sklcount._inputs import TimeGrid

N_SERIES = 300
WEEKS = (2, 3, 4, 6, 12, 26)
#: The shares of the open times that have a row.
SHARES = (0.2, 0.5, 0.8, 0.95, 1.0)
#: The step of each calendar, and which of its times are open.
CALENDARS = {
    "days, always open": ("D", lambda t: t.hour >= 0),
    "hours, always open": ("h", lambda t: t.hour >= 0),
    "days, Mon-Sat": ("D", lambda t: t.day_of_week < 6),
    "hours, Mon-Fri 9-16": (
        "h",
        lambda t: (t.day_of_week < 5) & (abs(t.hour - 12.5) < 4),
    ),
}


def outcomes(name: str, n_weeks: int, share: float) -> tuple[float, float]:
    """The shares of series in which an open time is skipped, and all closed ones are."""
    freq, is_open = CALENDARS[name]
    end = pd.Timestamp("2024-01-01") + pd.Timedelta(weeks=n_weeks)
    times = pd.date_range("2024-01-01", end, freq=freq, inclusive="left")
    opens, rng, results = np.asarray(is_open(times)), np.random.default_rng(0), []
    for _ in range(N_SERIES if share < 1 else 1):
        try:
            grid = TimeGrid.infer(times[opens & (rng.random(len(times)) < share)])
        except ValueError:  # too sparse to tell the step
            continue
        if grid.step_seconds == (times[1] - times[0]).total_seconds():
            kept = times.isin(grid.times(grid.steps_between(-len(times), len(times))))
            results.append((not kept[opens].all(), not kept[~opens].any()))
    return tuple(np.mean(results, axis=0)) if results else (np.nan, np.nan)


if __name__ == "__main__":
    rows = [
        (name, n_weeks, share, *outcomes(name, n_weeks, share))
        for name in CALENDARS
        for n_weeks in WEEKS
        for share in SHARES
    ]
    table = pd.DataFrame(rows, columns=["calendar", "weeks", "share", "false", "found"])
    by_share = table.pivot_table(["false", "found"], ["calendar", "weeks"], "share")
    print(by_share.round(3).to_string())
    print(table.groupby("calendar")["false"].agg(["mean", "max"]).round(4))
