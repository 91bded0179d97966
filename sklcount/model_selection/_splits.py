"""The folds of an order search, which must respect time."""

import warnings
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import TimeSeriesSplit, check_cv

from sklcount._checks import check_integer
from sklcount._inputs import read_counts, show_time
from sklcount._typing import Bools, Ints
from sklcount.exceptions import TimeAxisWarning
from sklcount.model_selection._panel_split import PanelTimeSeriesSplit
from sklcount.model_selection._places import Places

Split = tuple[Ints, Ints]


class Folds(NamedTuple):
    """Rows, with any zeros that absent ones imply, and how they are split."""

    X: Any
    y: Any
    splits: list[Split]


def forward_folds(
    estimator: Any, cv: Any, X: Any, y: Any, groups: Any, given: Places
) -> Folds:
    """The folds of `cv`, each of which must test only on rows later than it trains on."""
    if cv is None or isinstance(cv, Integral):
        cv = TimeSeriesSplit(5 if cv is None else check_integer(cv, "cv", 2))
    all_X, all_y, places = given.with_zero_rows(estimator, X, y)
    if isinstance(cv, TimeSeriesSplit):
        splits = _split_by_time(cv, places.steps)
    elif isinstance(cv, PanelTimeSeriesSplit):
        splits = list(cv.split(all_X, all_y))
    else:
        splits = _split_given_rows(check_cv(cv).split(X, y, groups), places, len(y))
    if not splits or not all(len(part) for split in splits for part in split):
        raise ValueError("cv must give some folds, each with training and test rows.")
    for fold, split in enumerate(splits):
        _refuse_look_ahead(fold, split, places)
    if places.grid is None and not all(_is_consecutive(s, places) for s in splits):
        warnings.warn(
            "cv skips rows, but X has no time axis, so the rows of each fold are taken "
            "as consecutive steps. Give X a date index, or a column named in time=.",
            TimeAxisWarning,
            stacklevel=4,
        )
    is_observed = ~np.isnan(read_counts(all_y))
    splits = [
        (train, test[places.is_of_series_in(train[is_observed[train]])[test]])
        for train, test in splits
    ]
    return Folds(all_X, all_y, _with_counts(splits, is_observed))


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


def _split_by_time(cv: TimeSeriesSplit, steps: Ints) -> list[Split]:
    """Split the distinct times, so that rows may come in any order or share a time."""
    order = np.argsort(steps, kind="stable")
    times, moments = np.unique(steps[order], return_inverse=True)
    return [
        (order[np.isin(moments, train)], order[np.isin(moments, test)])
        for train, test in cv.split(times)
    ]


def _split_given_rows(splits: Any, places: Places, n_given: int) -> list[Split]:
    """Folds of the caller's rows, each part with the added rows that lie in its span."""
    given, added = np.split(np.arange(len(places.steps)), [n_given])

    def spanned(part: Any) -> Ints:
        if not len(rows := given[part]):
            return rows
        own, steps = places.steps[rows], places.steps[added]
        return np.r_[rows, added[(steps >= own.min()) & (steps <= own.max())]]

    return [(spanned(train), spanned(test)) for train, test in splits]


def _refuse_look_ahead(fold: int, split: Split, places: Places) -> None:
    def show(row: int) -> str:
        time = show_time(places.times([steps[row]])[0])
        return f"row {row}" if places.grid is None else f"row {row} ({time})"

    (train, test), steps = split, places.steps
    last, first = train[steps[train].argmax()], test[steps[test].argmin()]
    if steps[last] >= steps[first]:
        raise ValueError(
            f"cv trains on the future: fold {fold} trains on {show(last)} and tests on "
            f"{show(first)}. Use TimeSeriesSplit, or any folds that test only on later "
            "times."
        )


def _is_consecutive(split: Split, places: Places) -> bool:
    rows = np.concatenate(split)
    rows = rows[np.argsort(places.codes[rows], kind="stable")]
    is_within = np.diff(places.codes[rows]) == 0
    return bool(np.all(np.diff(places.steps[rows])[is_within] == 1))
