"""Refuse steps that are too close together or too far apart."""

import numpy as np
import pandas as pd

from sklcount import limits
from sklcount._inputs.times.dates import show_time
from sklcount._inputs.times.inference import distinct
from sklcount._typing import Ints

#: One time is taken for a typing error when it is this many steps from all others,
_LONE_GAP = 3_000
#: and this many times as far as they are from each other.
_LONE_GAP_RATIO = 10


def check_span(steps: Ints, times: pd.Index) -> None:
    """Refuse a mistyped time, and a series past the limits."""
    span = int(steps.max()) - int(steps.min()) + 1
    if span - len(steps) > min(_LONE_GAP, limits.MAX_EMPTY_STEPS):
        _check_longest_gap(steps, times, span)
    if span > limits.MAX_STEPS:
        raise ValueError(
            f"The series spans {span:,} steps up to {show_time(times.max())}, and the "
            f"limit is {limits.MAX_STEPS:,}. Shorten it, or resample to a longer step."
        )


def _check_longest_gap(steps: Ints, times: pd.Index, span: int) -> None:
    order = np.argsort(steps, kind="stable")
    n_before = int(np.argmax(np.diff(steps[order]))) + 1
    n_after = len(steps) - n_before
    # The side of the gap that has fewer rows is the likelier mistake.
    stray, neighbour = order[n_before - 1], order[n_before]
    if n_after <= n_before:
        stray, neighbour = neighbour, stray
    gap = abs(int(steps[stray]) - int(steps[neighbour]))
    is_alone = min(n_before, n_after) == 1 and gap > _LONE_GAP_RATIO * (span - gap)
    if is_alone or span - len(steps) > limits.MAX_EMPTY_STEPS:
        raise ValueError(
            f"The time {show_time(times[stray])} at row {stray} is {gap:,} steps from "
            f"its neighbour {show_time(times[neighbour])}. Correct it if it is "
            "mistyped; else drop it or resample to a longer step. The limit for a "
            f"series is {limits.MAX_EMPTY_STEPS:,} empty steps, and this one has "
            f"{span - len(steps):,}."
        )


def check_unique(steps: Ints, times: pd.Index) -> None:
    """Refuse two rows at one time."""
    if len(distinct(steps)) == len(steps):
        return
    row = int(np.argmax(pd.Index(steps).duplicated()))
    raise ValueError(
        f"The time {show_time(times[row])} occurs twice, at rows "
        f"{np.argmax(steps == steps[row])} and {row}. Add up duplicate rows, fit "
        "several series with PerSeriesRegressor, or use tz_localize if the clocks "
        "went back."
    )
