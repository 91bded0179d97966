"""What each column of `X` is for, learnt in `fit` and applied to every later call."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sklcount import limits
from sklcount._inputs.absent import (
    absent_steps,
    check_absent,
    refuse_undated,
    refuse_zero_rows,
    warn_of_absent_zeros,
    zero_rows,
)
from sklcount._inputs.blank import drop_blank_rows
from sklcount._inputs.frames.counts import ValueChecks, check_lengths, read_counts
from sklcount._inputs.frames.table import Table, has_no_rows, is_integer
from sklcount._inputs.rows import Rows
from sklcount._inputs.times.axis import Axis, find_axis, join_times, names_index
from sklcount._inputs.times.grid import TimeGrid
from sklcount._inputs.times.labels import warn_of_other_order, warn_of_undated_labels
from sklcount._inputs.times.spacing import check_unique
from sklcount._saving import record
from sklcount._typing import Floats, Ints


@dataclass(frozen=True)
class Reading:
    """The rows of one call in the caller's order, sharing no memory with the caller."""

    rows: Rows
    #: The caller's times, else the index of the frame, else None.
    labels: pd.Index | None
    #: Whether the rows sit at their own times, rather than following on.
    is_dated: bool
    schema: "Schema"

    @property
    def index(self) -> pd.Index:
        """The rows' times if the model has any, else their labels, else their steps."""
        if self.labels is None or (self.schema.grid is not None and not self.is_dated):
            return self.schema.times(self.rows.steps)
        return self.labels

    def with_zeros(self, first: int) -> "Reading":
        """In time order with any zeros that absent rows imply from the step `first`."""
        if (zeros := self.schema.zeros_among(self.rows, first, self.rows.stop)) is None:
            return self
        rows = self.rows.join(zeros)
        rows = rows.take(np.argsort(rows.steps))
        return replace(self, rows=rows, labels=self.schema.times(rows.steps))


@record("schema")
@dataclass(frozen=True)
class Schema:
    """The roles of the training columns, and the training time grid, as plain data.

    Examples
    --------
    >>> X = pd.DataFrame({"year": [2020, 2021, 2023], "promo": [0, 1, 0]})
    >>> schema, reading = Schema.learn(X, [4, 9, 5], time="year")
    >>> schema.covariate_names, reading.rows.steps.tolist()
    (('promo',), [0, 1, 3])
    >>> schema.read(pd.DataFrame({"year": [2026], "promo": [1]})).rows.steps.tolist()
    [6]
    """

    covariate_names: tuple[str, ...]
    grid: TimeGrid | None
    #: Every training column, in order.
    column_names: tuple[str, ...]
    #: The column, or the level of the index, that was the time axis.
    time_name: str | None
    exposure_name: str | None
    #: A column name, or the number of trials in every row.
    trials: str | int | None
    fractional: str
    #: The column that bounds censored counts. Later rows may leave it out.
    at_most_name: str | None = None
    absent: str = "unobserved"

    @classmethod
    def learn(
        cls,
        X: Any,
        y: Any,
        *,
        time: str | int | None = None,
        exposure: str | int | None = None,
        trials: str | int | None = None,
        fractional: str = "raise",
        freq: Any = None,
        absent: str = "unobserved",
        at_most: str | int | None = None,
    ) -> tuple["Schema", Reading]:
        """Read the training data, and fix how later rows are read."""
        if fractional not in ("raise", "round"):
            raise ValueError(
                f"fractional must be 'raise' or 'round', got {fractional!r}."
            )
        if y is None:
            raise ValueError("fit requires y to be passed, but the target y is None.")
        table, counts = _read_pair(X, y, time)
        if np.isnan(counts[-1]):
            X, y = drop_blank_rows(X, y, time)
            table, counts = _read_pair(X, y, time)
        axis = find_axis(table, time)
        times = join_times(axis.times, y)
        grid, steps = _place(times, counts, freq, check_absent(absent))
        roles = _roles(table, axis, time, exposure, trials, at_most)
        schema = cls(
            covariate_names=tuple(n for n in table.names if n not in roles.values()),
            grid=grid,
            column_names=table.names,
            time_name=roles.get("time"),
            exposure_name=roles.get("exposure"),
            trials=roles.get("trials") or _number_of_trials(trials),
            fractional=fractional,
            absent=absent,
            at_most_name=roles.get("at_most"),
        )
        reading = schema._reading(table, table.names, counts, times, steps, 0, True)
        if np.isnan(counts).all():
            raise ValueError("y is NaN in every row: fit needs some observed counts.")
        warn_of_other_order(table, y)
        if grid is None:
            warn_of_undated_labels(table, y)
        elif absent == "zero":
            return schema, reading.with_zeros(0)
        elif not isinstance(freq, TimeGrid):  # else whoever read all the rows warns
            warn_of_absent_zeros(grid, reading.rows.steps, reading.rows.counts)
        return schema, reading

    def read(
        self,
        X: Any,
        y: Any = None,
        next_step: int = 0,
        *,
        allow_incomplete: bool = False,
    ) -> Reading:
        """Read later rows. Undated ones follow on from `next_step`.

        `X` may be a number of steps, or None beside `y`, if no column is needed. With
        `allow_incomplete`, a row whose count is NaN may lack its other values too.
        """
        table, counts = _read_pair(X, y, self.time_name)
        names = self._names_of(table)
        time: str | int | None = None
        if self.time_name in names:
            time = names.index(self.time_name)
        elif names_index(table, self.time_name):
            time = self.time_name
        times = join_times(find_axis(table, time).times, y)
        warn_of_other_order(table, y)
        steps = None if self.grid is None or times is None else self.grid.steps(times)
        return self._reading(
            table, names, counts, times, steps, next_step, allow_incomplete
        )

    def next_steps(self, first: int, n_steps: int) -> Ints:
        """The steps of so many undated rows from the step `first` on."""
        if self.grid is None:
            return first + np.arange(n_steps)
        return self.grid.next_steps(first, n_steps)

    def zeros_among(self, rows: Rows, first: int, stop: int) -> Rows | None:
        """The rows that `absent="zero"` implies from `first` to before `stop`."""
        if self.absent != "zero" or self.grid is None:
            return None
        steps = absent_steps(self.grid, rows.steps, first, stop)
        refuse_zero_rows(self.grid, steps, self.needed_names)
        return zero_rows(steps, rows) if len(steps) else None

    def describe_time(self, rows: Rows) -> dict[str, str]:
        """How the time of the training rows was read, as lines of a summary."""
        is_open = np.ones(rows.stop, bool)
        lines = {"Time step": "1 row (no time axis)"}
        if self.grid is not None:
            is_open, lines = (
                self.grid.is_open(np.arange(rows.stop)),
                self.grid.describe(),
            )
        n_unobserved = is_open.sum() - is_open[rows.steps[~np.isnan(rows.counts)]].sum()
        zeros = " (absent rows are zeros)" * (self.absent == "zero")
        return lines | {
            "Unobserved steps": f"{n_unobserved:,} of {is_open.sum():,}{zeros}"
        }

    def times(self, steps: Ints) -> pd.Index:
        """The times of these steps, or the steps themselves if there is no time axis."""
        return (
            pd.Index(steps, name="step")
            if self.grid is None
            else self.grid.times(steps)
        )

    @property
    def needed_names(self) -> list[str]:
        """The columns that every row needs: covariates, then exposure, then trials."""
        others = (self.exposure_name, self.trials)
        return [*self.covariate_names, *(n for n in others if isinstance(n, str))]

    def _names_of(self, table: Table) -> tuple[str, ...]:
        """The training name of each column of `table`. Two columns are optional."""
        if table.is_named and set(self.needed_names) <= set(table.names):
            return table.names
        time, at_most = self.time_name, self.at_most_name
        layouts = (
            tuple(name for name in self.column_names if name not in left_out)
            for left_out in ([], [time], [at_most], [time, at_most])
        )
        fitting = {names for names in layouts if len(names) == len(table.names)}
        if len(fitting) == 1:
            return fitting.pop()
        if fitting:
            raise ValueError(
                "X lacks either the time column or the at_most column, and has no names "
                "to tell which. Pass both, with NaN for at_most where it does not apply."
            )
        raise ValueError(
            f"X has {len(table.names)} columns, but the model needs "
            f"{self.needed_names}. Pass a row of these for each step."
        )

    def _reading(
        self,
        table: Table,
        names: tuple[str, ...],
        counts: Floats,
        times: pd.Index | None,
        steps: Ints | None,
        next_step: int,
        allow_incomplete: bool,
    ) -> Reading:
        if steps is not None:
            check_unique(steps, times)
        checks, needed = ValueChecks(times), self.needed_names
        positions = {name: position for position, name in enumerate(names)}
        values = table.numbers([positions[name] for name in needed])
        counts = checks.counts(counts, self.fractional)
        checks.finite(values, needed, np.isnan(counts) if allow_incomplete else None)
        n_covariates = len(self.covariate_names)
        exposure = trials = None
        if self.exposure_name is not None:
            exposure = values[:, n_covariates].copy()
            checks.exposure(exposure, counts)
        if self.trials is not None:
            trials = np.empty(len(counts))
            trials[:] = values[:, -1] if isinstance(self.trials, str) else self.trials
            checks.trials(trials, counts)
        at_most = None
        if self.at_most_name is not None:
            at_most = counts
            if self.at_most_name in positions:
                given = table.numbers([positions[self.at_most_name]])[:, 0]
                at_most = checks.at_most(given, counts, self.fractional)
            at_most = at_most if trials is None else np.minimum(at_most, trials)
        covariates = np.ascontiguousarray(values[:, :n_covariates])
        index = table.index if times is None else times
        labels = None if index is None else index.copy(deep=True)
        placed = self.next_steps(next_step, len(counts)) if steps is None else steps
        rows = Rows(placed, counts, covariates, exposure, trials, at_most=at_most)
        return Reading(rows, labels, steps is not None, self)


def _place(
    times: pd.Index | None, counts: Floats, freq: Any, absent: str
) -> tuple[TimeGrid | None, Ints | None]:
    if times is None:
        refuse_undated(freq, absent)
        return None, None
    grid, steps = TimeGrid.place(times, freq, absent)
    return grid if absent == "zero" else grid.observed(steps, counts), steps


def _read_pair(X: Any, y: Any, time: str | int | None) -> tuple[Table, Floats]:
    """`X` as a table and `y` as floats, of one length that is within the limits."""
    if X is None and y is None:
        raise ValueError("X is None. Pass the rows to predict, or a number of steps.")
    counts = None if y is None else read_counts(y)
    if counts is not None and has_no_rows(X):
        is_in_y = isinstance(y, pd.Series | pd.DataFrame) and time in y.index.names
        X = pd.DataFrame(index=y.index) if time and is_in_y else len(counts)
    table = Table(X)
    if table.n_rows == 0:
        raise ValueError(
            "Found 0 sample(s) in X and y, while a minimum of 1 is required."
        )
    if table.n_rows > limits.MAX_STEPS:
        raise ValueError(
            f"X has {table.n_rows:,} rows, and the limit is {limits.MAX_STEPS:,}. "
            "Shorten the series, or add it up over longer steps."
        )
    if counts is None:
        return table, np.full(table.n_rows, np.nan)
    check_lengths(table.n_rows, len(counts))
    return table, counts


def _roles(
    table: Table, axis: Axis, time: Any, exposure: Any, trials: Any, at_most: Any
) -> dict[str, str]:
    """The names of the columns that are not covariates, by the argument they serve."""
    roles = {}
    if axis.column is not None:
        roles["time"] = table.names[axis.column]
    elif time is not None:
        roles["time"] = time
    if exposure is not None:
        roles["exposure"] = table.names[table.position(exposure, "exposure")]
    if isinstance(trials, str):
        roles["trials"] = table.names[table.position(trials, "trials")]
    if at_most is not None:
        roles["at_most"] = table.names[table.position(at_most, "at_most")]
    if len(set(roles.values())) < len(roles):
        raise ValueError(f"One column of X has two roles: {roles}. Give each its own.")
    return roles


def _number_of_trials(trials: Any) -> int | None:
    if trials is None:
        return None
    if not is_integer(trials) or not 1 <= trials <= limits.MAX_COUNT:
        raise ValueError(
            f"trials must be a positive integer or a column name, got {trials!r}."
        )
    return int(trials)
