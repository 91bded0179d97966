"""Our estimators and forecasts in the forms that other forecasting tools take."""

from importlib.util import find_spec
from typing import Any

from sklcount._saving import publish
from sklcount.adapters._nixtla import to_nixtla_frame

__all__ = ["to_nixtla_frame"]

if find_spec("sktime") and find_spec("skpro"):
    from sklcount.adapters._skpro import CountDistribution
    from sklcount.adapters._sktime import SktimeForecaster

    __all__ += ["CountDistribution", "SktimeForecaster"]

publish(globals())


def __getattr__(name: str) -> Any:
    if name in ("CountDistribution", "SktimeForecaster"):
        raise ImportError(f"{name} needs sktime and skpro: pip install sktime skpro")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
