"""What attributes say of a series: its likely level, its group, and some features."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.panel._global.history import Singles

_N_FOLDS = 5
_PENALTIES = (0.3, 3.0, 30.0)
_LEAST_IN_GROUP, _MOST_GROUPS = 3, 500
_LEAST_FOR_FEATURE, _MOST_FEATURES = 8, 24
_LARGEST_VARIANCE = 3.0


@record("attributes")
class Attributes(NamedTuple):
    """The columns that are constant within a series, with a row for each series."""

    #: Of the categories, numbered across all columns; −1 for one that fit did not see.
    codes: Ints
    numbers: Floats  #: standardised; zero where missing
    n_codes: int

    def take(self, series: slice) -> "Attributes":
        return Attributes(self.codes[series], self.numbers[series], self.n_codes)

    def joined(self, other: "Attributes") -> "Attributes":
        codes = np.r_[self.codes, other.codes]
        return Attributes(codes, np.r_[self.numbers, other.numbers], self.n_codes)


@record("traits")
@dataclass(frozen=True)
class Traits:
    """One row for each series."""

    prior_rates: Floats
    groups: Ints  #: numbered from 1; 0 for a series in none
    features: Singles

    def joined(self, other: "Traits") -> "Traits":
        return Traits(
            np.r_[self.prior_rates, other.prior_rates],
            np.r_[self.groups, other.groups],
            np.r_[self.features, other.features],
        )


@record("trait model")
@dataclass(frozen=True)
class TraitModel:
    """A ridge regression of the log level on the attributes, and a choice of groups."""

    intercept: float
    coefficients: Floats  #: of each category, then of each number
    variance: float  #: of the log level about it, on series that were held out
    group_of_code: Ints  #: with a last entry for the code −1
    featured_codes: Ints

    @classmethod
    def learn(
        cls, attributes: Attributes, rates: Floats, group_of_code: Ints
    ) -> tuple["TraitModel", Traits]:
        """The model, and the traits of its training series, whose rate is 0 if unknown.

        A training series' prior comes from the other series, as a new one's will.
        """
        n_codes, known = attributes.n_codes, np.flatnonzero(rates > 0)
        design, logs = _design(attributes)[known], np.log(rates[known])
        trials = {penalty: _held_out(design, logs, penalty) for penalty in _PENALTIES}
        squares = {penalty: np.sum((logs - p) ** 2) for penalty, p in trials.items()}
        penalty = min(squares, key=squares.__getitem__)
        variance = min((squares[penalty] + 2) / (len(known) + 2), _LARGEST_VARIANCE)
        sizes = np.bincount(attributes.codes.ravel() + 1, minlength=n_codes + 1)[1:]
        common = np.argsort(-sizes, kind="stable")[:_MOST_FEATURES]
        is_telling = (sizes >= _LEAST_FOR_FEATURE) & (sizes < len(rates))
        common = common[is_telling[common]]
        model = cls(*_ridge(design, logs, penalty), variance, group_of_code, common)
        traits = model.traits(attributes)
        traits.prior_rates[known] = np.exp(trials[penalty] + variance / 2)
        return model, traits

    def traits(self, attributes: Attributes) -> Traits:
        design = _design(attributes)
        logs = self.intercept + design @ self.coefficients
        features = [design[:, self.featured_codes].toarray(), attributes.numbers]
        return Traits(
            np.exp(logs + self.variance / 2),
            self.group_of_code[attributes.codes].max(axis=1, initial=0),
            np.hstack(features, dtype=np.float32),
        )


def groupings(attributes: Attributes) -> Sequence[Ints]:
    """A `group_of_code` for each column of categories that makes groups worth a total."""
    candidates, n_codes = [], attributes.n_codes
    for column in attributes.codes.T:
        sizes = np.bincount(column[column >= 0], minlength=n_codes)
        codes = np.argsort(-sizes, kind="stable")[:_MOST_GROUPS]
        codes = codes[(sizes[codes] >= _LEAST_IN_GROUP) & (sizes[codes] < len(column))]
        if len(codes):
            candidates.append(np.zeros(n_codes + 1, np.int64))
            candidates[-1][codes] = 1 + np.arange(len(codes))
    return candidates


def _design(attributes: Attributes) -> sparse.csr_array:
    codes, numbers, n_codes = attributes
    rows, columns = np.nonzero(codes >= 0)
    entries = (np.ones(len(rows)), (rows, codes[rows, columns]))
    dummies = sparse.csr_array(entries, shape=(len(codes), n_codes))
    return sparse.csr_array(sparse.hstack([dummies, sparse.csr_array(numbers)]))


def _ridge(
    design: sparse.csr_array, logs: Floats, penalty: float
) -> tuple[float, Floats]:
    intercept = float(logs.mean())
    if not design.shape[1]:
        return intercept, np.empty(0)
    return intercept, lsqr(design, logs - intercept, damp=np.sqrt(penalty))[0]


def _held_out(design: sparse.csr_array, logs: Floats, penalty: float) -> Floats:
    """Each series' prediction by a regression on other series."""
    if len(logs) == 1:
        return logs
    # Sorted labels put like series in a regular pattern, so the folds are shuffled.
    folds = np.random.default_rng(0).permutation(len(logs)) % _N_FOLDS
    predictions = np.empty(len(logs))
    for fold in np.unique(folds):
        inside, outside = np.flatnonzero(folds == fold), np.flatnonzero(folds != fold)
        intercept, coefficients = _ridge(design[outside], logs[outside], penalty)
        predictions[inside] = intercept + design[inside] @ coefficients
    return predictions
