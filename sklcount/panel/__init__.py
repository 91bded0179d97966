"""Many series in one long frame, with one model for all or one for each."""

from sklcount._saving import publish
from sklcount.panel._global.regressor import PanelCountRegressor
from sklcount.panel._long import Labelled as Labelled
from sklcount.panel._long import LongRows as LongRows
from sklcount.panel._long import rows_by_code as rows_by_code
from sklcount.panel._per_series.fallback import ConstantRegressor, IndependentCounts
from sklcount.panel._per_series.regressor import PerSeriesRegressor

__all__ = [
    "ConstantRegressor",
    "IndependentCounts",
    "PanelCountRegressor",
    "PerSeriesRegressor",
]

publish(globals())
