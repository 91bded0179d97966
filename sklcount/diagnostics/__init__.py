"""Checks of a fitted model. Functions compute, and displays draw."""

from sklcount.diagnostics._forecast_display import ForecastDisplay

__all__ = ["ForecastDisplay"]
