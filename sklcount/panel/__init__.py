"""Many series in one long frame, each with a model of its own."""

from sklcount.panel._regressor import PerSeriesRegressor

__all__ = ["PerSeriesRegressor"]
