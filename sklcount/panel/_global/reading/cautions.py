"""Warnings of rows that the model cannot take at their word."""

from collections.abc import Iterator

import numpy as np

from sklcount._estimator import Extrapolation
from sklcount._typing import Bools
from sklcount.panel._global.baselines.traits import Attributes
from sklcount.panel._global.reading.columns import ColumnRoles, LongColumns


def extrapolations(
    rows: LongColumns, roles: ColumnRoles, known: Attributes, may_lack: Bools
) -> Iterator[Extrapolation]:
    """Rows with a covariate unlike any in training, or with a changed attribute."""
    if not rows.columns:
        return
    for name, is_far in roles.far_rows(rows):
        if (is_far := is_far & ~may_lack).any():
            value = np.asarray(rows.columns[name], dtype=object)[is_far.argmax()]
            yield Extrapolation(
                is_far,
                f"Its column {name!r} is {value}, unlike any value in training, and is "
                "given the effect of a familiar one. Check it, or fit on rows like it.",
            )
    for name, has_changed in roles.changed_rows(rows, known):
        if has_changed.any():
            yield Extrapolation(
                has_changed,
                f"Its column {name!r} has changed, but never changed within a series in "
                "training, so the change has no effect. Fit on rows in which it varies.",
            )
