"""What the families with compiled log masses share."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from sklcount._typing import Floats
from sklcount.marginals._base import Marginal
from sklcount.marginals._family import AT
from sklcount.marginals._kernels.beta import beta_recurrence
from sklcount.marginals._kernels.beta_series import beta_series
from sklcount.marginals._kernels.sums import summed_masses
from sklcount.marginals._kernels.terms import (
    BETA_BINOMIAL,
    beta_constants,
    log_pmf_terms,
)

_ANCHOR_SPACING = 64
# The longest recurrence from zero costs as much as what takes its place.
_LONGEST_FOR_TAILS, _LONGEST_FOR_PMF = 250.0, 40.0
_SHORT_SUM = 60.0  # up to this count, the sum down to zero beats the one upward


class RecurrentMarginal(Marginal, ABC):
    """A family whose tables follow from the ratio of neighbouring probabilities."""

    @abstractmethod
    def _log_ratio(
        self, k: Floats, predictors: Floats, trials: Floats | None
    ) -> Floats:
        """Return log P(Y = k + 1) − log P(Y = k), for a column of rows."""

    def _log_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        return self._log_masses(predictors, counts, trials, gradient)[AT]

    def _log_pmf_table(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        # Each run starts from an exact value, so rounding cannot build up.
        n_runs = -(-n_counts // _ANCHOR_SPACING)
        length = -(-n_counts // n_runs)
        k = first[:, None] + np.arange(-1.0, n_runs * length - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = self._log_ratio(
                k, predictors[:, :, None], None if trials is None else trials[:, None]
            )
        terms = self._terms(predictors, trials)
        steps[:, ::length] = terms(np.arange(len(k)), k[:, ::length] + 1)
        runs = steps.reshape(len(k), n_runs, length).cumsum(axis=2)
        return runs.reshape(k.shape)[:, :n_counts]


class BetaMixedMarginal(RecurrentMarginal):
    """A law whose probability of success is itself drawn from a beta distribution."""

    _kind: ClassVar[int]

    @abstractmethod
    def _laws(self, predictors: Floats, trials: Floats | None) -> Floats:
        """Return the five numbers of each row's law, as `count_terms` has them."""

    @abstractmethod
    def _pivots(self, laws: Floats) -> Floats:
        """Return the counts up to which the lower tail is the cheaper one to sum."""

    @abstractmethod
    def _to_predictors(self, masses: Floats, laws: Floats) -> Floats:
        """Return the masses with the kernel's scores turned into our derivatives."""

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        # Each route is dearer than the one before, and takes the rows that it leaves.
        laws, is_binomial = self._laws(predictors, trials), self._kind == BETA_BINOMIAL
        masses = beta_recurrence(is_binomial, laws, counts, _LONGEST_FOR_TAILS)
        for route in (self._by_series, self._by_blocks):
            rows = np.flatnonzero(np.isnan(masses[AT, 0]))
            if len(rows):
                masses[:, :, rows] = route(laws.take(rows, axis=1), counts[rows])
        return self._to_predictors(masses, laws)

    def _log_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        laws, is_binomial = self._laws(predictors, trials), self._kind == BETA_BINOMIAL
        masses = beta_recurrence(is_binomial, laws, counts, _LONGEST_FOR_PMF)
        rows = np.flatnonzero(np.isnan(masses[AT, 0]))
        if len(rows):
            masses[AT][:, rows] = self._pmf_terms(laws.take(rows, axis=1), counts[rows])
        return self._to_predictors(masses[AT : AT + 1], laws)[0]

    def _pmf_terms(self, laws: Floats, counts: Floats) -> Floats:
        return log_pmf_terms(self._kind, laws, beta_constants(self._kind, laws), counts)

    def _by_series(self, laws: Floats, counts: Floats) -> Floats:
        terms = self._pmf_terms(laws, counts)
        return beta_series(self._kind == BETA_BINOMIAL, laws, counts, terms)

    def _by_blocks(self, laws: Floats, counts: Floats) -> Floats:
        constants, pivots = beta_constants(self._kind, laws), self._pivots(laws)
        terms = log_pmf_terms(self._kind, laws, constants, counts)
        return summed_masses(self._kind, laws, constants, counts, pivots, terms)


class SummedMarginal(RecurrentMarginal):
    """A law whose tails are always summed term by term, or block by block."""

    _kind: ClassVar[int]

    @abstractmethod
    def _laws(
        self, predictors: Floats, gradient: bool
    ) -> tuple[Floats, Floats, Floats]:
        """Return the laws and constants of `count_terms`, and a Jacobian.

        The Jacobian, of shape (2, 2, n_rows), holds in [i, j] the weight of statistic j
        in the derivative in predictor i.
        """

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        laws, constants, jacobian = self._laws(predictors, gradient)
        terms = log_pmf_terms(self._kind, laws, constants, counts)
        pivots = np.maximum(laws[0], _SHORT_SUM)
        masses = summed_masses(self._kind, laws, constants, counts, pivots, terms)
        return _transformed(masses, jacobian)

    def _log_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        laws, constants, jacobian = self._laws(predictors, gradient)
        terms = log_pmf_terms(self._kind, laws, constants, counts)
        return _transformed(terms[None], jacobian)[0]


def _transformed(masses: Floats, jacobian: Floats) -> Floats:
    result = np.empty((len(masses), 3, masses.shape[2]))
    result[:, 0] = masses[:, 0]
    np.einsum("ijn,mjn->min", jacobian, masses[:, 1:3], out=result[:, 1:])
    return result
