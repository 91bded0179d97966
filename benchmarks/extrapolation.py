"""How often `ExtrapolationWarning` fires in time-series splits of real series.

A fold is absurd if a forecast mean is over five times the series' largest count.
"""

import warnings
from collections.abc import Iterator

import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline

from benchmarks.common import load
from benchmarks.forecast_quality import reference_series
from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import ExtrapolationWarning
from sklcount.preprocessing import CalendarFeatures, FourierFeatures, TrendFeatures

N_ITEMS = 12


def dated(name: str) -> pd.DataFrame:
    frame = load(name)
    frame = frame.set_index(pd.to_datetime(frame.pop("date")))
    return frame.iloc[:, :: frame.shape[1] // N_ITEMS]


def cases() -> Iterator[tuple[str, list, pd.DataFrame, pd.Series]]:
    """A label, the transformers, and the rows."""
    for series in reference_series().values():
        yield "13 series", [], series.X, series.y
        yield "13 series, trend", [], series.X.assign(t=series.X.index), series.y
    yearly = [TrendFeatures(), FourierFeatures("365.25D")]
    for _, y in dated("panels/hospital").items():
        yield "hospital: trend, year", yearly, y.to_frame()[[]], y
    weekly = [*yearly, CalendarFeatures("day_of_week")]
    promotions = dated("panels/pasta_promo").fillna(0)
    for name, y in dated("panels/pasta").items():
        yield "pasta: trend, year, week, promotion", weekly, promotions[[name]], y
    prices = dated("panels/m5_price")
    for name, y in dated("panels/m5").items():
        price = prices[[name]].dropna()
        yield "m5: week, price", weekly[2:], price, y[price.index]


def folds(pipeline: Pipeline, X: pd.DataFrame, y: pd.Series) -> Iterator[dict]:
    for fold, (train, test) in enumerate(TimeSeriesSplit().split(X)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = clone(pipeline).fit(X.iloc[train], y.iloc[train])
            means = model.predict(X.iloc[test])
        warned = any(item.category is ExtrapolationWarning for item in caught)
        is_absurd = means.max() > 5 * y.max()
        yield {
            "folds": 1,
            "warned": warned,
            "warned in the first fold": warned and not fold,
            "absurd": is_absurd,
            "absurd and silent": is_absurd and not warned,
        }


def main() -> None:
    model = CountTimeSeriesRegressor(method="ep")
    rows = [
        {"case": label, **fold}
        for label, steps, X, y in cases()
        for fold in folds(make_pipeline(*steps, model), X, y)
    ]
    print(pd.DataFrame(rows).groupby("case", sort=False).sum().to_string())


if __name__ == "__main__":
    main()
