"""Read `y`, and check the values of counts and of the columns that go with them."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.exceptions import DataConversionWarning

from sklcount._inputs.frames.columns import (
    Column,
    as_array,
    as_column,
    as_floats,
    as_narwhals,
)
from sklcount._inputs.frames.table import Table
from sklcount._inputs.times.dates import show_time
from sklcount._typing import Bools, Floats
from sklcount.limits import MAX_COUNT


def read_counts(y: Any) -> Floats:
    """A copy of `y` as floats, with NaN for unobserved steps."""
    remedy = "Convert the counts with pandas.to_numeric; leave unknown ones as NaN."
    return np.array(as_floats(_as_column(y), "y", remedy))


def check_lengths(n_rows: int, n_counts: int) -> None:
    if n_counts != n_rows:
        raise ValueError(
            "Found input variables with inconsistent numbers of samples: "
            f"X has {n_rows} rows and y has {n_counts}. Give one count a row."
        )


def _as_column(y: Any) -> Column:
    if (wrapped := as_narwhals(y, allow_series=True)) is not None:
        y = wrapped
    if isinstance(y, pd.Series | pd.Index | pd.DataFrame) or wrapped is not None:
        if len(y.shape) == 1:
            return as_column(y)
        if y.shape[1] == 1:
            return Table(y).column(0)
    if sparse.issparse(y):
        raise TypeError("Sparse data was passed for y. Use y.toarray().")
    array = as_array(y)
    if array.ndim == 2 and array.shape[1] == 1:
        warnings.warn(
            "A column-vector y was passed when a 1d array was expected. Use y.ravel().",
            DataConversionWarning,
            stacklevel=5,
        )
        return array[:, 0]
    if array.ndim != 1:
        raise ValueError(
            f"y should be a 1d array, got an array of shape {array.shape} instead. "
            "Pass one series, or fit several with PerSeriesRegressor."
        )
    return array


def _have_thousands(fractions: Floats, others: Floats) -> bool:
    """Whether the fractions could be counts with their thousands set off by a point."""
    counts = 1000 * fractions
    are_whole = np.allclose(counts, np.rint(counts), rtol=0, atol=1e-6)
    # Halves and tenths beside small counts are more likely averages.
    is_telling = (np.rint(counts) % 10).any() or (others >= 100).any()
    return bool(are_whole and is_telling and 1e3 < counts.min() <= counts.max() < 1e6)


@dataclass(frozen=True)
class ValueChecks:
    """Checks whose errors name the first bad row, and its time if it has one."""

    times: pd.Index | None

    def refuse(self, bad: Bools, values: Floats, subject: str, remedy: str) -> None:
        if not bad.any():
            return
        row = int(np.argmax(bad))
        value = "NaN" if np.isnan(values[row]) else str(values[row]).removesuffix(".0")
        when = "" if self.times is None else f" ({show_time(self.times[row])})"
        raise ValueError(f"{subject} is {value} at row {row}{when}. {remedy}")

    def counts(self, counts: Floats, fractional: str) -> Floats:
        """The counts, rounded if the caller asked for that."""
        self.refuse(
            counts < 0, counts, "y", "Counts cannot be negative: use NaN if unknown."
        )
        self.refuse(
            counts > MAX_COUNT,
            counts,
            "y",
            f"Counts must be finite and at most {MAX_COUNT:,}: use NaN if unknown.",
        )
        if fractional == "raise" and (is_part := np.floor(counts) < counts).any():
            remedy = "pass fractional='round' to round them."
            if _have_thousands(counts[is_part], counts[~is_part]):
                remedy = (
                    "if 1.273 stands for 1273, read the file with thousands='.', or with "
                    f"thousands=',' for 1,273, as read_csv allows. Else {remedy}"
                )
            self.refuse(is_part, counts, "y", f"Counts must be whole numbers: {remedy}")
        return np.rint(counts)

    def finite(self, values: Floats, names: list[str], optional: Bools | None) -> None:
        """Refuse infinity, and NaN outside the `optional` rows."""
        if np.isfinite(values).all():
            return
        bad = ~np.isfinite(values)
        remedy = "Covariates, exposure and trials must be finite: fill in the value"
        if optional is not None:
            bad[optional] = np.isinf(values[optional])
            remedy += ", or set y to NaN there to leave the step unobserved"
        column = int(np.argmax(bad)) % len(names)
        subject = f"Column {names[column]!r} of X"
        self.refuse(bad[:, column], values[:, column], subject, remedy + ".")

    def at_most(self, at_most: Floats, counts: Floats, fractional: str) -> Floats:
        """The largest count that each row may have had; NaN where it is unobserved."""
        at_most = np.where(np.isnan(at_most) | np.isnan(counts), counts, at_most)
        if fractional == "raise":
            self.refuse(
                np.floor(at_most) < at_most,
                at_most,
                "at_most",
                "It must be a whole number, infinity or NaN: pass fractional='round' "
                "to round it.",
            )
        at_most = np.where(at_most > MAX_COUNT, np.inf, np.rint(at_most))
        if (is_below := at_most < counts).any():
            self.refuse(
                is_below,
                at_most,
                "at_most",
                f"That is below its count of {counts[is_below][0]:.0f}: give the most "
                "that the true count can be, or NaN where the count is exact.",
            )
        return at_most

    def exposure(self, exposure: Floats, counts: Floats) -> None:
        self.refuse(
            exposure < 0,
            exposure,
            "exposure",
            "It cannot be negative: give the exposure itself, not its logarithm.",
        )
        self.refuse(
            (exposure == 0) & (counts > 0),
            counts,
            "y",
            "The exposure there is 0, which allows no count: correct one of them.",
        )

    def trials(self, trials: Floats, counts: Floats) -> None:
        self.refuse(
            (trials < 0) | (trials > MAX_COUNT) | (np.floor(trials) < trials),
            trials,
            "trials",
            f"It must be a whole number from 0 to {MAX_COUNT:,}.",
        )
        excess = counts > trials
        if excess.any():
            remedy = f"That is more than its {trials[excess][0]:.0f} trials"
            self.refuse(excess, counts, "y", f"{remedy}: correct one of them.")
