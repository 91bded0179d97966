"""Sines and cosines of a seasonal period."""

import datetime
import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sklcount._checks import check_integer
from sklcount._inputs import DAY
from sklcount._typing import Floats
from sklcount.preprocessing._base import TimedRows, TimeFeatures
from sklcount.preprocessing._times import local_times, require_dates

_MAX_HARMONICS = 1_000
#: Months differ in length, so '365D' must be taken for twelve of them.
_MONTH_TOLERANCE = 0.02


class FourierFeatures(TimeFeatures):
    """A smooth seasonal pattern, as pairs of sines and cosines.

    Harmonic k gives the columns `sin{k}_{period}` and `cos{k}_{period}`, of the angle
    2πk t / period, with t = 0 at the first training row. Where k is half the period
    the sine is zero at every step, and is left out.

    Parameters
    ----------
    period : float, str or timedelta
        A number of steps, such as 52.18 for weekly rows, or a duration, such as
        `"7D"` or `"365.25D"`. A duration follows the local clock and calendar, over
        clock changes and the weekends between business days.
    n_harmonics : int, default=2
        The number of pairs: at most half the period in steps.
    time : str or int, optional
        The column that holds time. By default a dated index, else the one date column.
    freq : str or pandas offset, optional
        The step of the time grid. By default the `freq` of the index, else inferred.
    keep_input : bool, default=True
        Whether the columns of `X` come out too, before the new ones.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame(index=pd.period_range("2024Q1", periods=3, freq="Q"))
    >>> FourierFeatures(period=4, n_harmonics=2).fit_transform(X).round(9)
            sin1_4  cos1_4  cos2_4
    2024Q1     0.0     1.0     1.0
    2024Q2     1.0     0.0    -1.0
    2024Q3     0.0    -1.0     1.0
    """

    def __init__(
        self,
        period: float | str | datetime.timedelta,
        n_harmonics: int = 2,
        *,
        time: str | int | None = None,
        freq: Any = None,
        keep_input: bool = True,
    ) -> None:
        self.period = period
        self.n_harmonics = n_harmonics
        self.time = time
        self.freq = freq
        self.keep_input = keep_input

    def _learn(self, rows: TimedRows) -> list[str]:
        check_integer(self.n_harmonics, "n_harmonics", 1, _MAX_HARMONICS)
        self._period_steps, label = self._read_period()
        if not 2 <= self._period_steps < math.inf:
            raise ValueError(
                f"period={self.period!r} is {self._period_steps:g} steps of the time "
                "axis. It must be finite and at least 2 steps."
            )
        if 2 * self.n_harmonics > self._period_steps:
            raise ValueError(
                f"n_harmonics={self.n_harmonics} is too many for a period of "
                f"{self._period_steps:g} steps: faster waves repeat slower ones. Use "
                f"at most {int(self._period_steps // 2)}."
            )
        harmonics = range(1, self.n_harmonics + 1)
        names = [f"{wave}{k}_{label}" for k in harmonics for wave in ("sin", "cos")]
        if self._reaches_nyquist():
            del names[-2]
        return names

    def _reaches_nyquist(self) -> bool:
        return math.isclose(2 * self.n_harmonics, self._period_steps)

    def _is_duration(self) -> bool:
        return isinstance(self.period, str | datetime.timedelta | np.timedelta64)

    def _read_period(self) -> tuple[float, str]:
        """The period in steps, and as the column names show it."""
        if not self._is_duration() and isinstance(self.period, Real):
            return float(self.period), f"{float(self.period):g}"
        try:
            seconds = pd.Timedelta(self.period) / pd.Timedelta(seconds=1)
        except (TypeError, ValueError):
            raise ValueError(
                "period must be a number of steps or a fixed duration such as '24h', "
                f"'7D' or '365.25D', got {self.period!r}."
            ) from None
        require_dates(self._grid, f"period={self.period!r}")
        steps = seconds / self._grid.step_seconds
        is_whole = math.isclose(steps, np.rint(steps), rel_tol=_MONTH_TOLERANCE)
        if self._grid.n_months and is_whole:
            steps = float(np.rint(steps))
        label = self.period if isinstance(self.period, str) else f"{seconds / DAY:g}D"
        return steps, label

    def _compute(self, rows: TimedRows) -> Floats:
        cycles = np.mod(self._positions(rows), self._period_steps) / self._period_steps
        angles = 2 * np.pi * cycles[:, None] * np.arange(1, self.n_harmonics + 1)
        waves = np.empty((len(angles), 2 * self.n_harmonics))
        waves[:, 0::2], waves[:, 1::2] = np.sin(angles), np.cos(angles)
        return np.delete(waves, -2, axis=1) if self._reaches_nyquist() else waves

    def _positions(self, rows: TimedRows) -> np.ndarray:
        """Time since the first training row, in steps."""
        grid = self._grid
        if not self._is_duration():
            return rows.steps
        has_clock_changes = grid.clock.zone is not None and grid.step_seconds < DAY
        if not has_clock_changes and grid.mean_step_seconds == grid.step_seconds:
            return rows.steps
        elapsed = local_times(grid, rows.times) - local_times(grid, grid.times([0]))[0]
        return elapsed.to_numpy() / np.timedelta64(1, "s") / grid.step_seconds
