"""From what users bring to clean arrays. This layer knows nothing of models."""

from sklcount._inputs.axis import find_times
from sklcount._inputs.grid import TimeGrid
from sklcount._inputs.schema import Rows, Schema

__all__ = ["Rows", "Schema", "TimeGrid", "find_times"]
