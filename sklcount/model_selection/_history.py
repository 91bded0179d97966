"""The rows of a series or a panel in time order, as a backtest cuts them up."""

import datetime
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from sklcount._checks import check_integer
from sklcount._compose import as_rows, settings
from sklcount._inputs import ValueChecks, is_bare_dates, read_counts, take_rows
from sklcount._typing import Floats, Ints
from sklcount.model_selection._places import Places


@dataclass(frozen=True)
class SortedRows:
    """Rows sorted by their steps, and within a step by their series."""

    X: Any
    #: Indexed by any dates, so that they survive a transformer that drops them from X.
    y: pd.Series | Floats
    places: Places

    @classmethod
    def read(cls, estimator: Any, X: Any, y: Any) -> "SortedRows":
        X = as_rows(X, y)
        places = Places.of(estimator, X, y)
        X, y, places = places.with_zero_rows(estimator, *places.cut(X, y))
        times = None if places.grid is None else places.times(places.steps)
        # Checked before any slicing, so that an error names the caller's row.
        fractional = next(settings(estimator, "fractional"), "raise")
        counts = ValueChecks(times).counts(read_counts(y), fractional)
        if places.labels is None:  # a panel warns of this itself
            places.warn_of_absent_zeros(counts)
        y = pd.Series(counts, times) if is_bare_dates(times) else counts
        return cls(X, y, places).take(np.lexsort([places.codes, places.steps]))

    @property
    def counts(self) -> Floats:
        return np.asarray(self.y)

    @property
    def steps(self) -> Ints:
        return self.places.steps

    def take(self, rows: Ints) -> "SortedRows":
        X, y = take_rows(self.X, rows), take_rows(self.y, rows)
        return SortedRows(X, y, self.places.take(rows))

    def n_rows_until(self, steps: Any) -> Any:
        """The number of rows at or before each step."""
        return np.searchsorted(self.steps, steps, "right")

    def between(self, after: float, last: float) -> Ints:
        """The rows later than the step `after`, up to the step `last`."""
        return np.arange(*self.n_rows_until([after, last]))

    def starts(self, after: float) -> Ints:
        """For each row, the step of its series' first count later than `after`."""
        is_count = (self.steps > after) & ~np.isnan(self.counts)
        return self.places.starts(is_count)[self.places.codes]

    def first_origin(self, initial: Any) -> int:
        """The last of the first training times: a share, a number, or up to a date."""
        steps = np.unique(self.steps)
        if isinstance(initial, Integral):
            n_times = check_integer(initial, "initial", 1)
        elif isinstance(initial, Real):
            share = float(initial)
            # Rounded first, as 0.29 × 100 falls just short of 29.
            n_times = int(round(share * len(steps), 6)) if 0 < share < 1 else 0
        else:
            n_times = _n_times_to(self.places.times(steps), initial)
        if not 0 < n_times < len(steps):
            raise ValueError(
                f"initial={initial!r} must leave some of the {len(steps)} times to train "
                "on and some to forecast. Give a share between 0 and 1, a number of "
                "times, or a date."
            )
        return int(steps[n_times - 1])


def _n_times_to(times: pd.Index, date: Any) -> int:
    if not is_bare_dates(times):
        raise ValueError(
            f"initial={date!r} is not a number, and X has no dates to find it among. "
            "Give a share of the times, or their number."
        )
    last = date.isoformat() if type(date) is datetime.date else date  # all that day
    if isinstance(last, datetime.datetime) and last.tzinfo is None:
        zone = getattr(times, "tz", None)
        last = pd.Timestamp(last).tz_localize(zone, True, "shift_forward")
    try:
        return len(times.to_series().loc[:last])
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"initial={date!r} is not a date of this series.") from error
