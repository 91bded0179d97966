"""The rows of a panel's forecast, whose index names the series and then the time."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs import TimeGrid
from sklcount._typing import Ints


def series_of(index: pd.Index, n_levels: int | None = None) -> tuple[Ints, pd.Index]:
    """Each row's position among the sorted labels, by default all levels but the last."""
    n_levels = n_levels or index.nlevels - 1
    rows = index.droplevel(list(range(n_levels, index.nlevels)))
    codes, labels = rows.factorize(sort=True)
    return codes, labels.set_names(rows.names)


def steps_of_dates(dates: pd.Index, freq: Any = None) -> Ints:
    """The step of each date, on the grid of them all."""
    places, distinct = dates.factorize(sort=True)
    return TimeGrid.place(distinct, freq)[1][places] if len(distinct) > 1 else places


def common_steps(own: Ints, dates: pd.Index, codes: Ints, freq: Any) -> Ints:
    """Each series' `own` steps, shifted so that equal dates agree, if they can."""
    with suppress(ValueError):  # series with different steps may have no grid together
        common = steps_of_dates(dates, freq)
        firsts = np.unique(codes, return_index=True)[1]
        if np.array_equal(shifts := common - own, shifts[firsts][codes]):
            return common
    return own


def steps_ending_together(codes: Ints) -> Ints:
    """Steps for rows with no time: those of each series in turn, up to a common end."""
    sizes, ranks = np.bincount(codes), np.empty(len(codes), np.int64)
    ranks[np.argsort(codes, kind="stable")] = np.arange(len(codes))
    return ranks - sizes.cumsum()[codes] + sizes.max()
