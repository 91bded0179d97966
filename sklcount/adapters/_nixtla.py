"""A forecast in the long layout of statsforecast and utilsforecast."""

from collections.abc import Hashable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from sklcount._forecasting import Forecast


def to_nixtla_frame(
    forecast: Forecast,
    level: Sequence[float] = (),
    *,
    name: str = "sklcount",
    unique_id: Hashable = 0,
) -> pd.DataFrame:
    """A forecast as the frame that Nixtla's tools return, evaluate and plot.

    Parameters
    ----------
    forecast : Forecast
        Of one series or of a panel.
    level : list of float, default=()
        The percentages that central intervals are to hold, such as ``[80, 95]``.
    name : str, default="sklcount"
        The name of the model, which its columns carry.
    unique_id : hashable, default=0
        The label of the series, if the forecast is of only one.

    Returns
    -------
    DataFrame
        The columns are `unique_id`, `ds`, the mean under `name`, and the ends of each
        interval as in ``"sklcount-lo-80"`` and ``"sklcount-hi-80"``. Several columns that
        name a series are joined by "/", and a period is dated by its start.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.adapters import to_nixtla_frame
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(None, [1, 4, 2, 5])
    >>> to_nixtla_frame(model.forecast(2), level=[80], unique_id="bolts").round(1)
      unique_id  ds  sklcount  sklcount-lo-80  sklcount-hi-80
    0     bolts   4       3.0             1.0             5.0
    1     bolts   5       3.0             1.0             5.0
    """
    if not isinstance(forecast, Forecast):
        raise ValueError(
            f"forecast must come from a model's forecast method, got {type(forecast)}."
        )
    percentages, index = _read_levels(level), forecast.index
    columns = {
        "unique_id": _series_labels(index) if index.nlevels > 1 else unique_id,
        "ds": _times(forecast),
        name: forecast.mean(),
    }
    if percentages:
        lows, highs = forecast.interval(np.array(percentages)[:, None] / 100)
        for percentage, low in reversed(list(zip(percentages, lows, strict=True))):
            columns[f"{name}-lo-{percentage}"] = low
        for percentage, high in zip(percentages, highs, strict=True):
            columns[f"{name}-hi-{percentage}"] = high
    return pd.DataFrame(columns)


def _read_levels(level: Sequence[float]) -> list[float]:
    percentages = list(level) if np.ndim(level) else [level]
    for percentage in percentages:
        if not isinstance(percentage, Real) or not 1 <= float(percentage) < 100:
            raise ValueError(
                f"level holds {percentage!r}, but it takes percentages from 1 to under "
                "100, such as [80, 95]."
            )
    return sorted(set(percentages))  # type: ignore[arg-type]


def _times(forecast: Forecast) -> pd.Index:
    times = forecast.index.get_level_values(-1)
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    if forecast.steps is None and not isinstance(times, pd.DatetimeIndex):
        raise ValueError(
            "These totals have no time to put in the column ds. Use their to_frame method."
        )
    return times


def _series_labels(index: pd.MultiIndex) -> pd.Index:
    labels = index.droplevel(-1)
    if labels.nlevels == 1:
        return labels
    return pd.Index(["/".join(map(str, label)) for label in labels])
