"""From what users bring to clean arrays. This layer knows nothing of models."""

from sklcount._inputs.frames.counts import ValueChecks, read_counts
from sklcount._inputs.frames.indexing import take_columns, take_rows
from sklcount._inputs.frames.table import (
    Column,
    Table,
    as_array,
    is_bare_dates,
    is_integer,
)
from sklcount._inputs.reader import Reading, Schema
from sklcount._inputs.rows import Rows
from sklcount._inputs.times.axis import find_axis, find_times, join_times
from sklcount._inputs.times.clocks import read_clock
from sklcount._inputs.times.dates import as_times, show_time
from sklcount._inputs.times.grid import TimeGrid
from sklcount._inputs.times.rulers import DAY, HOUR, MONTH_END, Months, Weekdays
from sklcount._inputs.times.spacing import check_unique

__all__ = [
    "DAY",
    "HOUR",
    "MONTH_END",
    "Column",
    "Months",
    "Reading",
    "Rows",
    "Schema",
    "Table",
    "TimeGrid",
    "ValueChecks",
    "Weekdays",
    "as_array",
    "as_times",
    "check_unique",
    "find_axis",
    "find_times",
    "is_bare_dates",
    "is_integer",
    "join_times",
    "read_clock",
    "read_counts",
    "show_time",
    "take_columns",
    "take_rows",
]
