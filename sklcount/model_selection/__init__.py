"""Choose the latent order, and try a model on the past."""

from sklcount._saving import publish
from sklcount.model_selection._backtest import backtest
from sklcount.model_selection._display import OrderSearchDisplay
from sklcount.model_selection._search import ARMAOrderSearchCV

__all__ = ["ARMAOrderSearchCV", "OrderSearchDisplay", "backtest"]

publish(globals())
