"""What each column of a long frame is for, and its rows as the model reads them.

A column that is constant within every training series is an attribute, and any other is
a covariate. Either may hold numbers or categories.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sklcount._inputs import Column, ValueChecks, as_floats
from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints
from sklcount.panel._global.baselines.traits import Attributes
from sklcount.panel._global.history import Singles
from sklcount.panel._global.reading.codings import (
    Categories,
    CategoryCoding,
    NumberCoding,
    category_effects,
)

_STEPS_IN_BLOCK = 56  # over which a series' mean is taken, to compare categories by


class LongColumns(NamedTuple):
    """The rows of a call, with its attributes and covariates as the caller gave them."""

    series: Ints
    steps: Ints
    counts: Floats
    exposure: Floats | None
    columns: Mapping[str, Column]
    labels: pd.Index  #: of all the series, which `series` numbers
    checks: ValueChecks

    def label_of(self, row: int) -> Hashable:
        return self.labels[[self.series[row]]].tolist()[0]

    def is_closed(self) -> Bools:
        """The rows whose exposure is zero, and so their count."""
        if self.exposure is None:
            return np.zeros(len(self.steps), bool)
        return self.exposure == 0

    def numbers(self, name: str) -> Floats:
        remedy = "Convert it with pandas.to_numeric, or make all of it text in fit."
        values = as_floats(self.columns[name], f"Column {name!r} of X", remedy)
        remedy = "Numbers must be finite: correct it, or use NaN if it is unknown."
        self.checks.refuse(np.isinf(values), values, f"Column {name!r} of X", remedy)
        return values

    def categories(self, name: str) -> Categories:
        return Categories.of(self.columns[name])

    def first_rows(self, is_given: Bools) -> Ints:
        """For each series, its first row that `is_given`; −1 if there is none."""
        rows, firsts = np.flatnonzero(is_given)[::-1], np.full(len(self.labels), -1)
        firsts[self.series[rows]] = rows
        return firsts

    def series_numbers(self, values: Floats) -> Floats:
        rows = self.first_rows(~np.isnan(values))
        return np.where(rows >= 0, values[rows], np.nan)

    def series_categories(self, categories: Categories) -> Categories:
        rows = self.first_rows(categories.codes >= 0)
        codes = np.where(rows >= 0, categories.codes[rows], -1)
        return Categories(codes, categories.labels)

    def label_parts(self) -> dict[str, Categories]:
        """Each part of labels such as (store, product), by series."""
        if self.labels.nlevels == 1:
            return {}
        levels = map(self.labels.get_level_values, range(self.labels.nlevels))
        return {str(level.name): Categories.of(level) for level in levels}


@record("panel columns")
@dataclass(frozen=True)
class ColumnRoles:
    """The coding of each column, by its role and its name."""

    number_attributes: dict[str, NumberCoding]
    category_attributes: dict[str, CategoryCoding]
    number_covariates: dict[str, NumberCoding]
    #: With the value that stands for each category.
    category_covariates: dict[str, tuple[CategoryCoding, Singles]]

    @classmethod
    def learn(cls, rows: LongColumns) -> "ColumnRoles":
        parts = {name: part.coding() for name, part in rows.label_parts().items()}
        roles, is_seen = cls({}, parts, {}, {}), ~np.isnan(rows.counts)
        for name, column in rows.columns.items():
            if _holds_categories(column):
                roles._learn_categories(name, rows, is_seen)
            else:
                roles._learn_numbers(name, rows, is_seen)
        return roles

    def _learn_numbers(self, name: str, rows: LongColumns, is_seen: Bools) -> None:
        values = rows.numbers(name)
        by_series, values = rows.series_numbers(values), values[is_seen]
        if np.array_equal(by_series[rows.series[is_seen]], values, equal_nan=True):
            self.number_attributes[name] = NumberCoding.learn(by_series)
        else:
            self.number_covariates[name] = NumberCoding.learn(values)

    def _learn_categories(self, name: str, rows: LongColumns, is_seen: Bools) -> None:
        categories = rows.categories(name)
        by_series, seen = rows.series_categories(categories), categories.take(is_seen)
        if np.array_equal(by_series.codes[rows.series[is_seen]], seen.codes):
            self.category_attributes[name] = by_series.coding()
            return
        coding, counts = seen.coding(), rows.counts[is_seen]
        _refuse_numbers_as_text(name, rows.columns[name], coding)
        means = _block_means(rows.series[is_seen], rows.steps[is_seen], counts)
        effects = category_effects(
            coding.codes(seen), len(coding.labels), counts, means
        )
        self.category_covariates[name] = coding, effects

    @property
    def covariate_names(self) -> list[str]:
        return [*self.number_covariates, *self.category_covariates]

    @property
    def attribute_names(self) -> list[str]:
        """In the order of the columns of `Attributes`."""
        return [*self.category_attributes, *self.number_attributes]

    def attributes(self, rows: LongColumns) -> Attributes:
        """Those of each series. One with no row has them all missing."""
        parts, n_series, n_codes = rows.label_parts(), len(rows.labels), 0
        codes, numbers = [], []
        for name, coding in self.category_attributes.items():
            part = parts.get(name) or rows.series_categories(rows.categories(name))
            own = coding.codes(part)
            codes.append(np.where(own >= 0, n_codes + own, -1))
            n_codes += len(coding.labels)
        for name, scaling in self.number_attributes.items():
            values = rows.series_numbers(rows.numbers(name))
            numbers.append(np.nan_to_num(scaling.encode(values)))

        def table(columns: list[np.ndarray], dtype: type) -> np.ndarray:
            return np.array(columns, dtype).reshape(len(columns), n_series).T

        return Attributes(table(codes, np.int64), table(numbers, float), n_codes)

    def covariates(self, rows: LongColumns) -> Iterator[Singles]:
        """One standardised value a row for each covariate, and for where one is missing."""
        for name, scaling in self.number_covariates.items():
            values = rows.numbers(name)
            yield scaling.encode(values)
            if scaling.has_missing:
                yield np.isnan(values).astype(np.float32)
                continue
            remedy = "It was never missing beside a count in fit: fill in the value."
            is_lacking = np.isnan(values) & ~np.isnan(rows.counts)
            rows.checks.refuse(is_lacking, values, f"Column {name!r} of X", remedy)
        for name, (coding, effects) in self.category_covariates.items():
            yield effects[coding.codes(rows.categories(name))]

    def far_rows(self, rows: LongColumns) -> Iterator[tuple[str, Bools]]:
        """For each covariate, the rows with a value that training says nothing about."""
        for name, scaling in self.number_covariates.items():
            values = rows.numbers(name)
            is_lacking = np.isnan(values) & (not scaling.has_missing)
            yield name, scaling.is_far(values) | is_lacking
        for name, (coding, _) in self.category_covariates.items():
            categories = rows.categories(name)
            yield name, (coding.codes(categories) < 0) & (categories.codes >= 0)

    def changed_rows(
        self, rows: LongColumns, known: Attributes
    ) -> Iterator[tuple[str, Bools]]:
        """For each attribute, the rows that give a `known` series another value."""
        is_known, n_codes = rows.series < len(known.codes), 0
        series = rows.series * is_known
        for codes, name in zip(known.codes.T, self.category_attributes, strict=True):
            coding = self.category_attributes[name]
            if name in rows.columns:
                own = coding.codes(categories := rows.categories(name))
                differs = np.where(own >= 0, n_codes + own, -1) != codes[series]
                yield name, differs & is_known & (categories.codes >= 0)
            n_codes += len(coding.labels)
        for numbers, name in zip(known.numbers.T, self.number_attributes, strict=True):
            scaling, values = self.number_attributes[name], rows.numbers(name)
            differs = np.abs(scaling.encode(values) - numbers[series]) > 0
            # A column that had one value in training codes every other as zero too.
            differs |= scaling.is_far(values) & (numbers[series] == 0)
            yield name, differs & is_known


def _holds_categories(column: Column) -> bool:
    if column.dtype.kind not in "OSUT":
        return False
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind.startswith("mixed"):
        return any(isinstance(value, str) for value in np.asarray(column, dtype=object))
    return kind in ("string", "categorical")


def _refuse_numbers_as_text(name: str, column: Column, coding: CategoryCoding) -> None:
    """One stray "n/a" turns a column of prices into text, with a category a price."""
    texts = pd.Series(
        [label for label in coding.labels if label is not None], dtype=object
    )
    is_word = pd.to_numeric(texts, errors="coerce").isna()
    is_stated = isinstance(column.dtype, pd.CategoricalDtype)
    if not is_stated and is_word.any() and is_word.mean() < 0.2:
        word = texts[is_word].iloc[0]
        raise ValueError(
            f"Column {name!r} of X holds numbers as text, and {word!r} at row "
            f"{(pd.Index(column) == word).argmax()}. Convert it with pandas.to_numeric, "
            "or with astype('category') if its values are categories."
        )


def _block_means(series: Ints, steps: Ints, counts: Floats) -> Floats:
    """For each row, the mean count of its series over the steps around it."""
    blocks = (steps - steps.min()) // _STEPS_IN_BLOCK
    keys = series * np.int64(blocks.max() + 1) + blocks
    return (np.bincount(keys, counts) / np.bincount(keys).clip(1))[keys]
