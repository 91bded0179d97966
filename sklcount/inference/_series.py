"""These questions are asked of one series."""

from typing import Any

from sklcount._compose import layers


def require_one_series(model: Any, question: str) -> None:
    final = layers(model)[-1]
    if hasattr(final, "series") or not hasattr(final, "next_times"):
        raise ValueError(
            f"{question} takes a count model of one series, but the model ends in "
            f"{type(final).__name__}. Use CountTimeSeriesRegressor or AutoCountRegressor "
            "on the rows of each series."
        )
