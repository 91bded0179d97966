"""The time of each row, and folds that respect it."""

import warnings
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import TimeSeriesSplit, check_cv

from sklcount._checks import check_integer
from sklcount._inputs import read_counts, show_time
from sklcount._typing import Bools, Ints
from sklcount.exceptions import TimeAxisWarning

Split = tuple[Ints, Ints]


def forward_splits(
    cv: Any, X: Any, y: Any, groups: Any, times: pd.Index | None
) -> list[Split]:
    """The folds of `cv`, each of which must test only on rows later than it trains on."""
    if cv is None or isinstance(cv, Integral):
        cv = TimeSeriesSplit(5 if cv is None else check_integer(cv, "cv", 2))
    moments = np.arange(len(y)) if times is None else times.factorize(sort=True)[0]
    if isinstance(cv, TimeSeriesSplit):
        splits = _split_by_time(cv, moments)
    else:
        rows = np.arange(len(y))
        splits = [(rows[a], rows[b]) for a, b in check_cv(cv).split(X, y, groups)]
    if not splits or not all(len(part) for split in splits for part in split):
        raise ValueError("cv must give some folds, each with training and test rows.")
    for fold, split in enumerate(splits):
        _refuse_look_ahead(fold, split, moments, times)
    if times is None and not all(map(_is_consecutive, splits)):
        warnings.warn(
            "cv skips rows, but X has no time axis, so the rows of each fold are taken "
            "as consecutive steps. Give X a date index, or a column named in time=.",
            TimeAxisWarning,
            stacklevel=4,
        )
    return _with_counts(splits, ~np.isnan(read_counts(y)))


def _with_counts(splits: list[Split], is_observed: Bools) -> list[Split]:
    """The folds that have some count to train on, and some to test on."""
    kept = [split for split in splits if all(is_observed[part].any() for part in split)]
    if not kept:
        raise ValueError(
            "No fold of cv has observed counts in both its training and its test rows. "
            "Drop the rows where y is NaN."
        )
    if len(kept) < len(splits):
        warnings.warn(
            f"{len(splits) - len(kept)} of {len(splits)} folds are left out, since y is "
            "NaN in all their training or test rows. Drop those rows to use every fold.",
            FitFailedWarning,
            stacklevel=5,
        )
    return kept


def _split_by_time(cv: TimeSeriesSplit, moments: Ints) -> list[Split]:
    """Split the distinct times, so that rows may come in any order or share a time."""
    order = np.argsort(moments, kind="stable")
    return [
        (order[np.isin(moments[order], train)], order[np.isin(moments[order], test)])
        for train, test in cv.split(np.arange(moments.max() + 1))
    ]


def _refuse_look_ahead(
    fold: int, split: Split, moments: Ints, times: pd.Index | None
) -> None:
    def show(row: int) -> str:
        return f"row {row}" if times is None else f"row {row} ({show_time(times[row])})"

    train, test = split
    last, first = train[moments[train].argmax()], test[moments[test].argmin()]
    if moments[last] >= moments[first]:
        raise ValueError(
            f"cv trains on the future: fold {fold} trains on {show(last)} and tests on "
            f"{show(first)}. Use TimeSeriesSplit, or any folds that test only on later "
            "times."
        )


def _is_consecutive(split: Split) -> bool:
    return bool(np.all(np.diff(np.concatenate(split)) == 1))
