"""Times of the grid that have no row: unobserved steps, or counts of zero."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from sklcount._checks import check_choice
from sklcount._inputs.rows import Rows
from sklcount._inputs.times.dates import show_time
from sklcount._inputs.times.grid import TimeGrid
from sklcount._typing import Bools, Floats, Ints
from sklcount.exceptions import ExtrapolationWarning, TimeAxisWarning
from sklcount.limits import MAX_EMPTY_STEPS

#: A table seems to leave out its zeros if it lacks this share of its steps,
_SUSPECT_SHARE = 0.25
#: or this share, if it has counts of one,
_SUSPECT_SHARE_OF_SMALL_COUNTS = 0.1
#: in at least so many separate gaps.
_FEWEST_GAPS = 3


def check_absent(absent: Any) -> str:
    return check_choice(absent, "absent", ("unobserved", "zero"))


def refuse_undated(freq: Any, absent: str) -> None:
    """Refuse the arguments that mean nothing for rows without a time axis."""
    if absent == "zero" or not (freq is None or isinstance(freq, TimeGrid)):
        argument = "absent='zero'" if absent == "zero" else f"freq={freq!r}"
        raise ValueError(
            f"{argument} needs a time axis, and neither X nor y has one. Give them a "
            "date index, or name a column in time=."
        )


def absent_steps(grid: TimeGrid, steps: Ints, first: int, stop: int) -> Ints:
    """The steps from `first` to before `stop` that should have a row, and have none."""
    if stop - first - len(steps) > MAX_EMPTY_STEPS:
        raise ValueError(
            f"absent='zero' would add a row for each time up to "
            f"{show_time(grid.times([stop - 1])[0])}, and the limit is "
            f"{MAX_EMPTY_STEPS:,}. Correct that time if it is mistyped."
        )
    return np.setdiff1d(grid.steps_between(first, stop), steps)


def refuse_zero_rows(grid: TimeGrid, steps: Ints, needed: list[str]) -> None:
    """Refuse to add rows at these steps if they would need values of their own."""
    if needed and len(steps):
        raise ValueError(
            f"absent='zero' adds a row at {show_time(grid.times(steps[:1])[0])}, but the "
            f"model needs covariates or sizes there: {needed}. Add the zero rows with "
            "their values yourself, before any transformer, as in "
            "y.asfreq('D', fill_value=0)."
        )


def zero_rows(steps: Ints, like: Rows) -> Rows:
    """Exact counts of zero at these steps, with the number of trials of the others."""
    zeros = np.zeros(len(steps))
    rows = replace(like.take(np.zeros_like(steps)), steps=steps, counts=zeros)
    return rows if like.at_most is None else replace(rows, at_most=zeros)


def warn_of_absent_zeros(
    grid: TimeGrid,
    steps: Ints,
    counts: Floats,
    codes: Ints | None = None,
    remedy: str = "pass absent='zero', or forecasts will be too high",
) -> None:
    """Warn if many steps have no row and no count is zero. `codes` tell series apart."""
    if codes is None and np.ptp(steps) < len(steps) + _FEWEST_GAPS - 1:
        return
    if (smallest := np.nanmin(counts)) == 0:
        return
    first = steps.min()
    n_open = np.cumsum(grid.is_open(np.arange(first, steps.max() + 1)))
    codes = np.zeros_like(steps) if codes is None else codes
    order = np.lexsort((steps, codes))
    gaps = (np.diff(n_open[steps[order] - first]) - 1)[np.diff(codes[order]) == 0]
    n_absent = int(gaps[gaps > 0].sum())
    least = _SUSPECT_SHARE if smallest > 1 else _SUSPECT_SHARE_OF_SMALL_COUNTS
    n_steps = n_absent + len(steps)
    if np.count_nonzero(gaps > 0) >= _FEWEST_GAPS and n_absent >= least * n_steps:
        warnings.warn(
            f"{n_absent:,} of {n_steps:,} steps have no row, and no count is zero. If the "
            f"table leaves out its zeros, {remedy}. If those steps were not observed, "
            "give them rows with y of NaN.",
            TimeAxisWarning,
            stacklevel=4,
        )


def warn_of_closed_times(
    grid: TimeGrid | None, steps: Ints, is_exempt: Bools | bool = False
) -> None:
    """Warn of rows at times of the week at which training never has a count."""
    if grid is None or not grid.closed:
        return
    if (is_open := grid.is_open(steps) | is_exempt).all():
        return
    row = int(is_open.argmin())
    warnings.warn(
        f"{np.count_nonzero(~is_open):,} of {len(steps):,} rows are at times that were "
        f"never open in training, the first at row {row} "
        f"({show_time(grid.times([steps[row]])[0])}), so their forecasts are guesses. "
        f"Leave them out: the open times are {grid.describe()['Open times']}.",
        ExtrapolationWarning,
        stacklevel=4,
    )
