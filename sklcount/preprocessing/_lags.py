"""Earlier values of covariates."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from sklcount import limits
from sklcount._checks import check_integer
from sklcount._inputs import check_unique, show_time
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.exceptions import TimeAxisWarning
from sklcount.preprocessing._base import TimedRows, TimeFeatures, as_list


class LagFeatures(TimeFeatures):
    """The values that columns of `X` had some steps earlier, as `{column}_lag{k}`.

    Lags are looked up by time, among the rows being transformed, the training rows
    and those given to `update`. The count regressor needs no lags of the counts: its
    latent series carries their dependence.

    Parameters
    ----------
    lags : int or list of int, default=1
        How many steps back: `3` is the third lag alone, `[1, 2, 3]` the first three.
    columns : str, int or list of them, optional
        Names or positions of the columns to lag. By default all but the time column.
    fill : "previous" or float, default="previous"
        What stands in for an absent or NaN value. `"previous"` takes the last value
        known before it, and the first value of the series for times before the series
        began, so no row ever gets a value from after its own time. A number, such as 0
        or NaN, is used as it is.
    time : str or int, optional
        The column that holds time. By default a dated index, else the one date column.
    freq : str or pandas offset, optional
        The step of the time grid. By default the `freq` of the index, else inferred.
    keep_input : bool, default=True
        Whether the columns of `X` come out too, before the new ones.

    Warns
    -----
    TimeAxisWarning
        If `fill="previous"` has to bridge steps between the known rows and new ones.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame({"week": [1, 2, 3, 4], "price": [5.0, 6.0, 7.0, 8.0]})
    >>> LagFeatures([1, 2], time="week").fit(X[:3]).transform(X[3:])
       week  price  price_lag1  price_lag2
    3     4    8.0         7.0         6.0
    """

    _histories: list["_LagHistory"]
    _last_step: int

    def __init__(
        self,
        lags: int | Sequence[int] = 1,
        *,
        columns: str | int | Sequence[str | int] | None = None,
        fill: str | float = "previous",
        time: str | int | None = None,
        freq: Any = None,
        keep_input: bool = True,
    ) -> None:
        self.lags = lags
        self.columns = columns
        self.fill = fill
        self.time = time
        self.freq = freq
        self.keep_input = keep_input

    def update(self, X: Any, y: Any = None) -> "LagFeatures":
        """Remember more rows, so that later ones can reach back to them.

        Parameters
        ----------
        X : DataFrame or array-like
            Rows with the training columns. They replace known values at the same times.
        y : ignored

        Returns
        -------
        self
        """
        rows = self._read(X)
        pairs = zip(self._histories, self._histories_of(rows), strict=True)
        self._histories = [known.joined(new) for known, new in pairs]
        self._last_step = max(self._last_step, int(rows.steps.max()))
        return self

    def _learn(self, rows: TimedRows) -> list[str]:
        lags = as_list(self.lags)
        for lag in lags or [None]:
            check_integer(lag, "lags", 1, limits.MAX_STEPS)
        if not isinstance(self.fill, Real) and self.fill != "previous":
            raise ValueError(f"fill must be 'previous' or a number, got {self.fill!r}.")
        self._lags = np.array(lags, dtype=np.int64)
        self._positions = self._find_columns(rows)
        self._histories = self._histories_of(rows)
        self._last_step = int(rows.steps.max())
        names = rows.table.names
        return [f"{names[j]}_lag{lag}" for j in self._positions for lag in lags]

    def _find_columns(self, rows: TimedRows) -> list[int]:
        table = rows.table
        if self.columns is None:
            positions = [j for j in range(len(table.names)) if j != rows.time_column]
        else:
            positions = [
                table.position(key, "columns") for key in as_list(self.columns)
            ]
        if not positions:
            raise ValueError("LagFeatures has no column to lag. Give X a covariate.")
        return positions

    def _histories_of(self, rows: TimedRows) -> list["_LagHistory"]:
        check_unique(rows.steps, rows.times)
        order = np.argsort(rows.steps, kind="stable")
        steps, columns = rows.steps[order], rows.table.numbers(self._positions)[order].T
        return [_LagHistory(steps[~np.isnan(c)], c[~np.isnan(c)]) for c in columns]

    def _compute(self, rows: TimedRows) -> Floats:
        wanted = rows.steps[:, None] - self._lags
        if self.fill == "previous":
            self._warn_of_skipped_steps(wanted, int(rows.steps.min()))
        first, last = int(wanted.min()), int(rows.steps.max())
        pairs = zip(self._histories, self._histories_of(rows), strict=True)
        histories = [known.around(first, last).joined(new) for known, new in pairs]
        return np.hstack([h.look_up(wanted, rows.steps, self.fill) for h in histories])

    def _warn_of_skipped_steps(self, wanted: Ints, first_new: int) -> None:
        skipped = wanted[(wanted > self._last_step) & (wanted < first_new)]
        if skipped.size:
            missing, known = self._grid.times([skipped.min(), self._last_step])
            warnings.warn(
                f"A lag reaches back to {show_time(missing)}, but known rows end at "
                f"{show_time(known)}, so their last values stand in. Pass the rows in "
                "between too, or give them to update.",
                TimeAxisWarning,
                stacklevel=5,
            )


@record("lag history")
@dataclass(frozen=True)
class _LagHistory:
    """The known values of one column, in order of time."""

    steps: Ints
    values: Floats

    def around(self, first: int, last: int) -> "_LagHistory":
        """The part that lookups from step `first` to `last` can need."""
        start, stop = np.searchsorted(self.steps, [first, last], "right")
        part = slice(max(start - 1, 0), stop)
        return _LagHistory(self.steps[part], self.values[part])

    def joined(self, newer: "_LagHistory") -> "_LagHistory":
        """Both histories, with `newer` deciding where they overlap."""
        steps = np.concatenate([self.steps, newer.steps])
        values = np.concatenate([self.values, newer.values])
        if (steps[1:] > steps[:-1]).all():
            return _LagHistory(steps, values)
        order = np.argsort(steps, kind="stable")
        newest = order[np.append(np.diff(steps[order]) > 0, True)]
        return _LagHistory(steps[newest], values[newest])

    def look_up(self, wanted: Ints, own: Ints, fill: str | float) -> Floats:
        """Values at steps `wanted`, shape (n, n_lags), for the rows at steps `own`."""
        default = np.nan if fill == "previous" else float(fill)
        if self.steps.size == 0:
            return np.full(wanted.shape, default)
        latest = np.maximum(np.searchsorted(self.steps, wanted, "right") - 1, 0)
        found = self.steps[latest]
        usable = found <= own[:, None] if fill == "previous" else found == wanted
        return np.where(usable, self.values[latest], default)
