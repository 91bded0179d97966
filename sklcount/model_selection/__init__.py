"""Choose the latent order, and try a model on the past."""

from sklcount._saving import publish
from sklcount.model_selection._backtest import backtest
from sklcount.model_selection._display import OrderSearchDisplay
from sklcount.model_selection._history import SortedRows as SortedRows
from sklcount.model_selection._panel_split import PanelTimeSeriesSplit
from sklcount.model_selection._search import ARMAOrderSearchCV
from sklcount.model_selection._summary import summarize_backtest

__all__ = [
    "ARMAOrderSearchCV",
    "OrderSearchDisplay",
    "PanelTimeSeriesSplit",
    "backtest",
    "summarize_backtest",
]

publish(globals())
