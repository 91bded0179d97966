"""One series in time order, as a backtest cuts it up."""

import datetime
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from sklcount._checks import check_integer
from sklcount._compose import as_rows, layers, time_axis
from sklcount._inputs import TimeGrid, ValueChecks, check_unique, read_counts, take_rows
from sklcount._typing import Floats, Ints


@dataclass(frozen=True)
class SortedSeries:
    """Rows sorted by their steps. Without a time axis, steps are row numbers."""

    X: Any
    #: Indexed by any dates, so that they survive a transformer that drops them from X.
    y: pd.Series | Floats
    steps: Ints
    grid: TimeGrid | None

    @classmethod
    def read(cls, estimator: Any, X: Any, y: Any) -> "SortedSeries":
        X, counts = as_rows(X, y), read_counts(y)
        times, model = time_axis(estimator, X, y), layers(estimator)[-1]
        if hasattr(model, "series"):
            raise ValueError(
                "backtest takes one series. Run it on the rows of each, with the "
                f"estimator inside the {type(model).__name__}."
            )
        # Checked before any slicing, so that an error names the caller's row.
        counts = ValueChecks(times).counts(
            counts, getattr(model, "fractional", "raise")
        )
        if times is None:
            return cls(X, counts, np.arange(len(counts)), None)
        grid, steps = TimeGrid.place(times)
        check_unique(steps, times)
        y = counts if grid.kind == "integers" else pd.Series(counts, times)
        return cls(X, y, steps, grid)._take(np.argsort(steps))

    @property
    def counts(self) -> Floats:
        return np.asarray(self.y)

    def n_rows_until(self, steps: Any) -> Any:
        """The number of rows at or before each step."""
        return np.searchsorted(self.steps, steps, "right")

    def between(self, after: float, last: float) -> "SortedSeries":
        """The rows later than the step `after`, up to the step `last`."""
        return self._take(np.arange(*self.n_rows_until([after, last])))

    def times(self, steps: Any) -> pd.Index:
        return pd.Index(steps) if self.grid is None else self.grid.times(steps)

    def first_origin(self, initial: Any) -> int:
        """The last step of the first training rows: a share, a number, or up to a date."""
        if isinstance(initial, Integral):
            n_rows = check_integer(initial, "initial", 1)
        elif isinstance(initial, Real):
            share = float(initial)
            # Rounded first, as 0.29 × 100 falls just short of 29.
            n_rows = int(round(share * len(self.steps), 6)) if 0 < share < 1 else 0
        else:
            n_rows = self._n_rows_to_date(initial)
        if not 0 < n_rows < len(self.steps):
            raise ValueError(
                f"initial={initial!r} must leave some of the {len(self.steps)} rows to "
                "train on and some to forecast. Give a share between 0 and 1, a number "
                "of rows, or a date."
            )
        return int(self.steps[n_rows - 1])

    def _n_rows_to_date(self, date: Any) -> int:
        if not isinstance(self.y, pd.Series):
            raise ValueError(
                f"initial={date!r} is not a number, and X has no dates to find it among. "
                "Give a share of the rows, or their number."
            )
        last = date.isoformat() if type(date) is datetime.date else date  # all that day
        zone = getattr(self.y.index, "tz", None)
        if isinstance(last, datetime.datetime) and last.tzinfo is None:
            last = pd.Timestamp(last).tz_localize(zone, True, "shift_forward")
        try:
            return len(self.y.loc[:last])
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"initial={date!r} is not a date of this series."
            ) from error

    def _take(self, rows: Ints) -> "SortedSeries":
        X, y = take_rows(self.X, rows), take_rows(self.y, rows)
        return SortedSeries(X, y, self.steps[rows], self.grid)
