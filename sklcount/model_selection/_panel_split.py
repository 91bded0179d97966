"""A splitter that cuts a long frame by time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from sklcount._checks import check_integer
from sklcount._inputs import read_counts, show_time
from sklcount._saving import Saved
from sklcount._typing import Ints
from sklcount.model_selection._places import Places


class PanelTimeSeriesSplit(Saved, BaseCrossValidator):
    """Folds that train on all series up to some time, and test on the steps after it.

    It is scikit-learn's `TimeSeriesSplit`, applied to steps of time instead of rows. So
    dated rows may come in any order, and series may start late, end early or have gaps.
    Times that are always closed, such as a shop's nights, do not count as steps.

    Parameters
    ----------
    series : str, int, list of them, or None
        The columns of `X`, or levels of its index, that name each row's series. None
        stands for a single series. Series without a time axis are taken to end together.
    n_splits : int, default=5
        The number of folds.
    test_size : int, optional
        The steps in each test set. The last set ends with the last row. By default the
        steps are cut into ``n_splits + 1`` equal parts.
    gap : int, default=0
        The steps to leave out between training and test.
    max_train_size : int, optional
        The most steps to train on.
    time : str or int, optional
        The column that holds time. By default a dated index, or the one column of dates.
    freq : str or pandas offset, optional
        The step of the time grid. By default it is inferred from all the series.
    new_series : bool, default=False
        Whether to test on series that have no training count in the fold.
        `PanelCountRegressor` can forecast those, and `PerSeriesRegressor` cannot.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklcount.model_selection import PanelTimeSeriesSplit
    >>> X = pd.DataFrame({"shop": list("aaaabbb"), "year": [1, 2, 3, 4, 4, 3, 2]})
    >>> for train, test in PanelTimeSeriesSplit("shop", 2, time="year").split(X):
    ...     print(train, test)
    [0 1 6] [2 5]
    [0 1 2 5 6] [3 4]
    """

    def __init__(
        self,
        series: Any,
        n_splits: int = 5,
        *,
        test_size: int | None = None,
        gap: int = 0,
        max_train_size: int | None = None,
        time: str | int | None = None,
        freq: Any = None,
        new_series: bool = False,
    ) -> None:
        self.series = series
        self.n_splits = n_splits
        self.test_size = test_size
        self.gap = gap
        self.max_train_size = max_train_size
        self.time = time
        self.freq = freq
        self.new_series = new_series

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of folds."""
        return check_integer(self.n_splits, "n_splits", 1)

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[Ints, Ints]]:
        """The positions of the training and the test rows of each fold, earliest first.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_features), or None
            The rows of all the series. None will do if the index of `y` names them.
        y : array-like of shape (n_rows,), optional
            The counts. A series whose training counts are all NaN is a new one.
        groups : None
            Ignored.

        Yields
        ------
        train, test : ndarray of int
        """
        places = Places.read(X, y, self.series, self.time, self.freq)
        is_observed = np.ones(len(places.steps), bool)
        if y is not None:
            counts = read_counts(y)[: len(places.steps)]
            is_observed = ~np.isnan(counts)
            remedy = (
                "add them as rows, or the folds will test on the other counts alone"
            )
            places.warn_of_absent_zeros(counts, remedy=remedy)
        for fold, (first, stop, start, end) in enumerate(self._spans(places)):
            train = (places.steps >= first) & (places.steps < stop)
            test = (places.steps >= start) & (places.steps < end)
            if not self.new_series:
                test &= places.is_of_series_in(train & is_observed)
            if not train.any() or not test.any():
                when = " to ".join(map(show_time, places.times([start, end - 1])))
                raise ValueError(
                    f"Fold {fold} tests on {when}, but no series has rows both there and "
                    "in its training steps. Raise test_size, or lower n_splits."
                )
            yield np.flatnonzero(train), np.flatnonzero(test)

    def _spans(self, places: Places) -> Iterator[tuple[int, int, int, int]]:
        """The first step and the stop of training, and then of the test, in each fold."""
        n_splits, n_steps = self.get_n_splits(), int(places.steps.max()) + 1
        gap = check_integer(self.gap, "gap", 0)
        size = _size(self.test_size, "test_size", max(n_steps // (n_splits + 1), 1))
        longest = _size(self.max_train_size, "max_train_size", n_steps)
        if n_splits * size + gap >= n_steps:
            raise ValueError(
                f"n_splits={n_splits} test sets of {size} steps and gap={gap} leave none "
                f"of the {n_steps} steps to train on. Lower n_splits or test_size."
            )
        for start in range(n_steps - n_splits * size, n_steps, size):
            yield start - gap - longest, start - gap, start, start + size


def _size(value: int | None, name: str, default: int) -> int:
    return default if value is None else check_integer(value, name, 1)
