"""Polynomial and piecewise-linear trend."""

from typing import Any

import numpy as np

from sklcount._checks import check_integer
from sklcount._inputs import is_integer
from sklcount._typing import Floats
from sklcount.preprocessing._base import TimedRows, TimeFeatures, as_list
from sklcount.preprocessing._times import first_step_from

_MAX_DEGREE = 10
_MAX_KNOTS = 1_000


class TrendFeatures(TimeFeatures):
    """Powers of time, and changes of slope at knots.

    Time runs from 0 at the first training row to 1 at the last, and on beyond them.

    Parameters
    ----------
    degree : int, default=1
        The highest power. The columns are `trend`, `trend_2`, and so on.
    knots : int or list of times, optional
        Where the slope may change: these times, or this many spread evenly over the
        training span. Each adds a column `trend_knot_1`, `trend_knot_2`, ... that is 0
        up to the knot and then rises as `trend` does.
    time : str or int, optional
        The column that holds time. By default a dated index, else the one date column.
    freq : str or pandas offset, optional
        The step of the time grid. By default the `freq` of the index, else inferred.
    keep_input : bool, default=True
        Whether the columns of `X` come out too, before the new ones.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame(index=pd.date_range("2024-01-01", periods=4))
    >>> TrendFeatures(knots=["2024-01-02"]).fit(X[:3]).transform(X)
                trend  trend_knot_1
    2024-01-01    0.0           0.0
    2024-01-02    0.5           0.0
    2024-01-03    1.0           0.5
    2024-01-04    1.5           1.0
    """

    def __init__(
        self,
        degree: int = 1,
        *,
        knots: Any = None,
        time: str | int | None = None,
        freq: Any = None,
        keep_input: bool = True,
    ) -> None:
        self.degree = degree
        self.knots = knots
        self.time = time
        self.freq = freq
        self.keep_input = keep_input

    def _learn(self, rows: TimedRows) -> list[str]:
        check_integer(self.degree, "degree", 1, _MAX_DEGREE)
        self._span = max(int(rows.steps.max()), 1)
        self._knot_steps = self._place_knots()
        powers = [f"trend_{power}" for power in range(2, self.degree + 1)]
        knots = [f"trend_knot_{knot + 1}" for knot in range(len(self._knot_steps))]
        return ["trend", *powers, *knots]

    def _place_knots(self) -> Floats:
        if is_integer(self.knots):
            check_integer(self.knots, "knots", 0, _MAX_KNOTS)
            return np.linspace(0, self._span, self.knots + 2)[1:-1]
        knots = [] if self.knots is None else as_list(self.knots)
        return np.array([first_step_from(self._grid, knot, "knots") for knot in knots])

    def _compute(self, rows: TimedRows) -> Floats:
        steps = rows.steps[:, None]
        powers = (steps / self._span) ** np.arange(1, self.degree + 1)
        return np.hstack([powers, np.maximum(steps - self._knot_steps, 0) / self._span])
