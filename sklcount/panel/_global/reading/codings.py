"""How one column of `X`, of numbers or of categories, becomes what the model reads."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints
from sklcount.panel._global.history import Singles

_MARGIN = 0.5  # past the training range, as a part of it, that a number may lie
_PRIOR_COUNT = 20.0  # with which the effect of a category starts at none


@record("number coding")
@dataclass(frozen=True)
class NumberCoding:
    """Standardises a column, on the log scale if it is positive, as prices are."""

    is_log: bool
    centre: float
    scale: float
    #: The ends of what training says something about, before any transformation.
    low: float
    high: float
    has_missing: bool

    @classmethod
    def learn(cls, values: Floats) -> "NumberCoding":
        is_missing = np.isnan(values)
        if is_missing.all():
            return cls(False, 0.0, 1.0, 0.0, 0.0, True)
        values = values[~is_missing]
        is_log = bool(values.min() > 0)
        values = np.log(values) if is_log else values
        ends = np.array([values.min(), values.max()])
        scale = float(values.std()) if ends[1] > ends[0] else 1.0
        ends += _MARGIN * (ends[1] - ends[0]) * np.array([-1, 1]) + [-1e-12, 1e-12]
        low, high = np.exp(ends.clip(-700, 700)) if is_log else ends
        centre = float(values.mean())
        return cls(
            is_log, centre, scale, float(low), float(high), bool(is_missing.any())
        )

    def is_far(self, values: Floats) -> Bools:
        return (values < self.low) | (values > self.high)

    def encode(self, values: Floats) -> Singles:
        """A far value is taken as the nearest one that is not. NaN stays NaN."""
        values = values.clip(self.low, self.high)
        if self.is_log:
            np.log(values, out=values)
        values -= self.centre
        return np.divide(values, self.scale, out=values).astype(np.float32)


@record("category coding")
@dataclass(frozen=True)
class CategoryCoding:
    """Numbers the categories of a column. Missing is a category too, labelled None."""

    labels: list[Hashable]

    def codes(self, categories: "Categories") -> Ints:
        """The place of each row's category among `labels`; −1 if it is not there."""
        places = {label: place for place, label in enumerate(self.labels)}
        known = [places.get(label, -1) for label in categories.labels]
        return np.array(known, np.int64)[categories.codes]


@dataclass(frozen=True)
class Categories:
    """A column of categories. Its labels are plain values, with None for missing."""

    codes: Ints
    labels: list[Hashable]

    @classmethod
    def of(cls, column: pd.Series | pd.Index | np.ndarray) -> "Categories":
        codes, distinct = pd.factorize(column)
        labels = [_plain(label) for label in pd.Index(distinct).tolist()]
        return cls(codes.astype(np.int32), [*labels, None])  # which the code −1 finds

    def take(self, rows: Bools) -> "Categories":
        return Categories(self.codes[rows], self.labels)

    def coding(self) -> CategoryCoding:
        """Sorted, so that the order of the rows does not matter."""
        labels = self.labels if self.codes.min() < 0 else self.labels[:-1]
        return CategoryCoding(sorted(set(labels), key=repr))


def category_effects(
    codes: Ints, n_codes: int, counts: Floats, means: Floats
) -> Singles:
    """How counts in each category compare with `means`, standardised over the rows.

    The last entry, for the code −1, is that of a category with no effect.
    """
    seen, expected, sizes = (
        np.bincount(codes, weights, n_codes + 1) for weights in (counts, means, None)
    )
    effects = np.log((seen + _PRIOR_COUNT) / (expected + _PRIOR_COUNT))
    effects -= np.average(effects, weights=sizes)
    scale = np.sqrt(np.average(effects**2, weights=sizes))
    return (effects / max(scale, 1e-6)).astype(np.float32)


def _plain(label: Hashable) -> Hashable:
    return label if isinstance(label, str | int | float) else str(label)
