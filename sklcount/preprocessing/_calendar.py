"""Dummies for the hour, the day, the week, the month and the quarter."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sklcount._checks import check_choice
from sklcount._inputs import DAY, HOUR
from sklcount._typing import Floats, Ints
from sklcount.preprocessing._base import TimedRows, TimeFeatures, as_list
from sklcount.preprocessing._times import local_times, require_dates


class _Field(NamedTuple):
    levels: range
    #: Steps this long (in seconds) may skip some levels for ever.
    skipped_from: float = np.inf
    labels: Sequence[str] = ()

    def label(self, level: int) -> str:
        return self.labels[level - self.levels[0]] if self.labels else str(level)


_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_HOURS_OF_WEEK = tuple(f"{day}_{hour}" for day in _WEEKDAYS for hour in range(24))
_FIELDS = {
    "hour": _Field(range(24), HOUR),
    "hour_of_week": _Field(range(168), HOUR, _HOURS_OF_WEEK),
    "day_of_week": _Field(range(7), DAY, _WEEKDAYS),
    "day_of_month": _Field(range(1, 32)),
    "week_of_year": _Field(range(1, 54)),
    "month": _Field(range(1, 13), 30 * DAY),
    "quarter": _Field(range(1, 5), 90 * DAY),
}
#: Enough steps to meet every level that a grid ever meets.
_STEPS_IN_A_CYCLE = 168


class CalendarFeatures(TimeFeatures):
    """Dummies for the place of each row in the local calendar.

    There is a column for each level that the time grid can reach, whether or not the
    training rows do: all twelve months for daily rows, five days for business days.

    Parameters
    ----------
    fields : str or list of str, default="auto"
        From `"hour"`, `"hour_of_week"` (all 168), `"day_of_week"`, `"day_of_month"`,
        `"week_of_year"` (ISO), `"month"` and `"quarter"`. `"auto"` takes the hour and the
        day of the week for steps under a day, the day of the week for steps under a
        week, the month for steps under a quarter, and else the quarter.
    drop_first : bool, default=True
        Whether to leave out the first level of each field, for which the model's
        intercept stands.
    time : str or int, optional
        The column that holds time. By default a dated index, else the one date column.
    freq : str or pandas offset, optional
        The step of the time grid. By default the `freq` of the index, else inferred.
    keep_input : bool, default=True
        Whether the columns of `X` come out too, before the new ones.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame(index=pd.date_range("2024-01-01", periods=3, freq="QS"))
    >>> CalendarFeatures().fit_transform(X)
                quarter_2  quarter_3  quarter_4
    2024-01-01        0.0        0.0        0.0
    2024-04-01        1.0        0.0        0.0
    2024-07-01        0.0        1.0        0.0
    """

    def __init__(
        self,
        fields: str | Sequence[str] = "auto",
        *,
        drop_first: bool = True,
        time: str | int | None = None,
        freq: Any = None,
        keep_input: bool = True,
    ) -> None:
        self.fields = fields
        self.drop_first = drop_first
        self.time = time
        self.freq = freq
        self.keep_input = keep_input

    def _learn(self, rows: TimedRows) -> list[str]:
        require_dates(self._grid, "CalendarFeatures")
        fields = as_list(self.fields)
        if fields == ["auto"]:
            fields = _usual_fields(self._grid.step_seconds)
        for field in fields or [None]:
            check_choice(field, "fields", tuple(_FIELDS))
        first = 1 if self.drop_first else 0
        self._levels = {field: self._reachable(field)[first:] for field in fields}
        return [
            f"{field}_{_FIELDS[field].label(level)}"
            for field, levels in self._levels.items()
            for level in levels
        ]

    def _reachable(self, field: str) -> Ints:
        grid = self._grid
        # A clock change may move steps of a few hours to hours that they had skipped.
        may_shift = grid.clock.zone is not None and grid.step_seconds < DAY
        if may_shift or grid.step_seconds < _FIELDS[field].skipped_from:
            return np.array(_FIELDS[field].levels)
        cycle = grid.local_times(np.arange(_STEPS_IN_A_CYCLE))
        levels = np.unique(_values(field, cycle))
        if len(levels) == 1:
            raise ValueError(
                f"Every step of this time axis has the same {field}, so dummies for it "
                "say nothing. Choose other fields."
            )
        return levels

    def _compute(self, rows: TimedRows) -> Floats:
        local = local_times(self._grid, rows.times)
        dummies = [
            _values(field, local)[:, None] == levels
            for field, levels in self._levels.items()
        ]
        return np.hstack(dummies, dtype=np.float64)


def _usual_fields(step_seconds: float) -> list[str]:
    if step_seconds < DAY:
        return ["hour", "day_of_week"]
    if step_seconds < 7 * DAY:
        return ["day_of_week"]
    return ["month"] if step_seconds < 90 * DAY else ["quarter"]


def _values(field: str, local: pd.DatetimeIndex) -> Ints:
    if field == "hour_of_week":
        return 24 * _values("day_of_week", local) + _values("hour", local)
    if field == "week_of_year":
        return local.isocalendar().week.to_numpy(dtype=np.int64)
    return getattr(local, "day" if field == "day_of_month" else field).to_numpy()
