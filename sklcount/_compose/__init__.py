"""Count models inside pipelines and searches, and their forecasts beside the counts."""

from sklcount._compose.censoring import censoring_bounds
from sklcount._compose.dates import as_rows, dated_counts, time_argument, time_axis
from sklcount._compose.grids import (
    absent_is_zero,
    stated_freq,
    with_grid,
    without_implied_zeros,
)
from sklcount._compose.nesting import (
    is_panel,
    layers,
    settings,
    take_apart,
    transformers_of,
)
from sklcount._compose.panels import series_of, steps_ending_together
from sklcount._compose.predictions import (
    Predictions,
    fill_unobserved,
    fitted_model,
    require,
)
from sklcount._compose.rolling import roll
from sklcount._compose.wrapped import forecast, keeping_dates, unwrap, update
from sklcount._compose.zeros import Filled, Span, add_zero_rows

__all__ = [
    "Filled",
    "Predictions",
    "Span",
    "absent_is_zero",
    "add_zero_rows",
    "as_rows",
    "censoring_bounds",
    "dated_counts",
    "fill_unobserved",
    "fitted_model",
    "forecast",
    "is_panel",
    "keeping_dates",
    "layers",
    "require",
    "roll",
    "series_of",
    "settings",
    "stated_freq",
    "steps_ending_together",
    "take_apart",
    "time_argument",
    "time_axis",
    "transformers_of",
    "unwrap",
    "update",
    "with_grid",
    "without_implied_zeros",
]
