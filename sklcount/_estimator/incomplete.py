"""Training rows that lack a covariate, which `fit` allows where there is no count."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from sklcount._inputs import Rows, show_time
from sklcount._typing import Floats
from sklcount.exceptions import ExtrapolationWarning


def interpolate_incomplete(rows: Rows, times: pd.Index) -> Rows:
    """The rows with what they lack interpolated over time, and a warning if any do."""
    if not (is_incomplete := rows.incomplete).any():
        return rows
    row = int(is_incomplete.argmax())
    warnings.warn(
        f"Training row {row} ({show_time(times[row])}) lacks a covariate, exposure or "
        f"trials, and {is_incomplete.sum() - 1:,} others do. The values were interpolated "
        "from the neighbouring rows. Fill them in, and pass the rows as X.",
        ExtrapolationWarning,
        stacklevel=3,
    )

    def filled(values: Floats) -> Floats:
        known = np.flatnonzero(~np.isnan(values))
        known = known[np.argsort(rows.steps[known])]
        return np.interp(rows.steps, rows.steps[known], values[known])

    covariates = rows.covariates.copy()
    for column in covariates.T:
        column[:] = filled(column)
    return replace(
        rows,
        covariates=covariates,
        exposure=None if rows.exposure is None else filled(rows.exposure),
        trials=None if rows.trials is None else np.rint(filled(rows.trials)),
    )
