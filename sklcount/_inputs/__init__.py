"""From what users bring to clean arrays. This layer knows nothing of models."""

from sklcount._inputs.absent import (
    absent_steps,
    check_absent,
    refuse_undated,
    refuse_zero_rows,
    warn_of_absent_zeros,
    warn_of_closed_times,
)
from sklcount._inputs.blank import drop_blank_rows
from sklcount._inputs.frames.columns import Column, as_array, as_floats, as_narwhals
from sklcount._inputs.frames.counts import ValueChecks, check_lengths, read_counts
from sklcount._inputs.frames.indexing import take_columns, take_rows
from sklcount._inputs.frames.table import Table, has_no_rows, is_bare_dates, is_integer
from sklcount._inputs.reader import Reading, Schema
from sklcount._inputs.rows import Rows
from sklcount._inputs.times.axis import find_axis, find_times, join_times
from sklcount._inputs.times.clocks import zone_name
from sklcount._inputs.times.dates import as_times, show_time
from sklcount._inputs.times.grid import TimeGrid
from sklcount._inputs.times.labels import warn_of_other_order
from sklcount._inputs.times.rulers import DAY, HOUR, MONTH_END
from sklcount._inputs.times.spacing import check_unique

__all__ = [
    "DAY",
    "HOUR",
    "MONTH_END",
    "Column",
    "Reading",
    "Rows",
    "Schema",
    "Table",
    "TimeGrid",
    "ValueChecks",
    "absent_steps",
    "as_array",
    "as_floats",
    "as_narwhals",
    "as_times",
    "check_absent",
    "check_lengths",
    "check_unique",
    "drop_blank_rows",
    "find_axis",
    "find_times",
    "has_no_rows",
    "is_bare_dates",
    "is_integer",
    "join_times",
    "read_counts",
    "refuse_undated",
    "refuse_zero_rows",
    "show_time",
    "take_columns",
    "take_rows",
    "warn_of_absent_zeros",
    "warn_of_closed_times",
    "warn_of_other_order",
    "zone_name",
]
