"""Count models inside pipelines and searches."""

from sklcount._compose.rolling import roll
from sklcount._compose.wrapped import (
    dated_counts,
    forecast,
    layers,
    take_apart,
    time_axis,
    unwrap,
    update,
)

__all__ = [
    "dated_counts",
    "forecast",
    "layers",
    "roll",
    "take_apart",
    "time_axis",
    "unwrap",
    "update",
]
