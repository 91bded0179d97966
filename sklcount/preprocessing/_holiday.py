"""Public holidays, counted over the days that each row covers."""

import datetime
import re
from functools import lru_cache
from typing import Any

import numpy as np

from sklcount._checks import check_choice
from sklcount._inputs import DAY, MONTH_END, TimeGrid
from sklcount._typing import Floats, Ints
from sklcount.preprocessing._base import TimedRows, TimeFeatures
from sklcount.preprocessing._times import require_dates

_FRIDAY = 4
_ONE_DAY = np.timedelta64(1, "D")
_OBSERVED = re.compile(r" \((?:observed|estimated|observed, estimated)\)$")
_IN_LIEU = re.compile(
    r"^(?:Alternative holiday|Day off) for "
    r"| \((?:in lieu|substitute day|additional holiday|substituted from [^)]*)\)$"
)


class HolidayFeatures(TimeFeatures):
    """The number of public holidays among the days that each row covers.

    That is 0 or 1 for hourly and daily rows, and may be more for weeks and months.
    Needs the `holidays` package, which also knows the years after training.

    Parameters
    ----------
    country : str
        An ISO 3166 code, such as `"US"` or `"DE"`.
    subdivision : str, optional
        A state or province, such as `"CA"` or `"BY"`.
    by_name : bool, default=False
        Whether to give each holiday of the training years its own column
        `holiday_{name}`, in place of the one column `holiday`. A day in lieu joins
        the column of its holiday, and days off that were swapped for working days
        share the column `holiday_Day off`.
    observed : bool, default=True
        Whether a day off in lieu of a holiday on a weekend counts too.
    label : {"auto", "start", "end"}, default="auto"
        Whether the date of a row of several days is the first or the last of them.
        `"auto"` takes month ends, and weeks dated Friday, Saturday or Sunday, as ends,
        and other dates as starts; monthly rows then cover whole calendar months.
        Periods carry their own span.
    time : str or int, optional
        The column that holds time. By default a dated index, else the one date column.
    freq : str or pandas offset, optional
        The step of the time grid. By default the `freq` of the index, else inferred.
    keep_input : bool, default=True
        Whether the columns of `X` come out too, before the new ones.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame(index=pd.period_range("2024-10", periods=3, freq="M"))
    >>> HolidayFeatures("DE").fit_transform(X)
             holiday
    2024-10      1.0
    2024-11      0.0
    2024-12      2.0
    """

    #: False if saved by release 0.1.0, whose days in lieu keep their own columns.
    _joins_days_in_lieu = False

    def __init__(
        self,
        country: str,
        *,
        subdivision: str | None = None,
        by_name: bool = False,
        observed: bool = True,
        label: str = "auto",
        time: str | int | None = None,
        freq: Any = None,
        keep_input: bool = True,
    ) -> None:
        self.country = country
        self.subdivision = subdivision
        self.by_name = by_name
        self.observed = observed
        self.label = label
        self.time = time
        self.freq = freq
        self.keep_input = keep_input

    def _learn(self, rows: TimedRows) -> list[str]:
        require_dates(self._grid, "HolidayFeatures")
        check_choice(self.label, "label", ("auto", "start", "end"))
        self._joins_days_in_lieu = True
        holidays = self._holidays(*_covered_days(self._grid, rows, self.label))
        if not self.by_name:
            return ["holiday"]
        self._holiday_names = sorted({name for _, name in holidays})
        return [f"holiday_{name}" for name in self._holiday_names]

    def _compute(self, rows: TimedRows) -> Floats:
        first, last = _covered_days(self._grid, rows, self.label)
        holidays = self._holidays(first, last)
        groups = [{day for day, _ in holidays}]
        if self.by_name:
            groups = [
                {day for day, name in holidays if name == wanted}
                for wanted in self._holiday_names
            ]
        counts = np.empty((len(first), len(groups)))
        for column, group in enumerate(groups):
            days = np.array(sorted(group), dtype="M8[D]")
            n_before = days.searchsorted(first)
            counts[:, column] = days.searchsorted(last, "right") - n_before
        return counts

    def _holidays(
        self, first: np.ndarray, last: np.ndarray
    ) -> list[tuple[datetime.date, str]]:
        years = range(first.min().item().year, last.max().item().year + 1)
        place = (self.country, self.subdivision, bool(self.observed))
        holidays = [holiday for year in years for holiday in _holidays_of(year, *place)]
        if not self._joins_days_in_lieu:
            return holidays
        return [(day, _IN_LIEU.sub("", name)) for day, name in holidays]


@lru_cache(maxsize=1024)
def _holidays_of(
    year: int, country: str, subdivision: str | None, observed: bool
) -> tuple[tuple[datetime.date, str], ...]:
    try:
        import holidays
    except ImportError as error:
        raise ImportError(
            "HolidayFeatures needs the holidays package: pip install holidays"
        ) from error
    try:
        # Without a language, names would follow the locale of the machine.
        calendar = holidays.country_holidays(
            country, subdivision, year, observed=observed, language="en_US"
        )
    except (NotImplementedError, TypeError) as error:
        raise ValueError(
            f"No holidays are known for country={country!r}, subdivision="
            f"{subdivision!r}. See holidays.list_supported_countries() for the codes."
        ) from error
    since = getattr(calendar, "start_year", year)
    until = getattr(calendar, "end_year", year)
    if not since <= year <= until:
        raise ValueError(
            f"The rows reach into {year}, but the holidays of country={country!r} are "
            f"known from {since} to {until} only. Leave those rows out."
        )
    return tuple(
        (day, _OBSERVED.sub("", name))
        for day in calendar
        for name in calendar.get_list(day)
    )


def _covered_days(
    grid: TimeGrid, rows: TimedRows, label: str
) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last day that each row covers."""
    days = _days(grid, rows.steps)
    if grid.kind == "periods":
        return days, rows.times.end_time.to_numpy().astype("M8[D]")
    if grid.step_seconds <= DAY:
        return days, days
    is_end = _is_dated_by_end(grid) if label == "auto" else label == "end"
    day = grid.length.day_of_month
    if day is not None and (label == "auto" or day in (1, MONTH_END)):
        stride = np.timedelta64(grid.n_months, "M")
        start = days.astype("M8[M]")
        if is_end:
            start += np.timedelta64(1, "M") - stride
        return start.astype("M8[D]"), (start + stride).astype("M8[D]") - _ONE_DAY
    if is_end:
        return _days(grid, rows.steps - 1) + _ONE_DAY, days
    return days, _days(grid, rows.steps + 1) - _ONE_DAY


def _is_dated_by_end(grid: TimeGrid) -> bool:
    if grid.length.day_of_month is not None:
        return grid.length.day_of_month == MONTH_END
    weekdays = grid.local_times(np.arange(4)).day_of_week
    return weekdays.nunique() == 1 and weekdays[0] >= _FRIDAY


def _days(grid: TimeGrid, steps: Ints) -> np.ndarray:
    return grid.local_times(steps).to_numpy().astype("M8[D]")
