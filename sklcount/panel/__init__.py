"""Many series in one long frame, each with a model of its own."""

from sklcount._saving import publish
from sklcount.panel._per_series.fallback import ConstantRegressor, IndependentCounts
from sklcount.panel._per_series.regressor import PerSeriesRegressor

__all__ = ["ConstantRegressor", "IndependentCounts", "PerSeriesRegressor"]

publish(globals())
