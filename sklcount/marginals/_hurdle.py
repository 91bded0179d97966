"""The hurdle form of any family."""

from dataclasses import replace

import numpy as np

from sklcount._typing import Bools, Floats
from sklcount.marginals._family import ABOVE, AT, BELOW
from sklcount.marginals._kernels.mixture import drop_zeros
from sklcount.marginals._parameters import LOGIT, Parameter
from sklcount.marginals._zero_modified import ZeroModified


class Hurdle(ZeroModified):
    """A zero with probability π, and otherwise a positive count from the base.

    P(Y = 0) = π, and P(Y = k) = (1 − π) f(k) / (1 − f(0)) for k > 0, so zeros may be more
    or less common than in the base. The parameters of the base keep their names, so
    `mean` is the base's μ, and the mean of the counts is (1 − π)μ / (1 − f(0)). Where the
    base gives only zeros, as with no exposure or no trials, so does this law.

    Parameters
    ----------
    base : Marginal
        The law f: a family, or with `zero_prob` a distribution.
    zero_prob : float or array-like, optional
        π. Without values, this is a family to be fitted.

    Examples
    --------
    >>> from sklcount.marginals import Hurdle, Poisson
    >>> Hurdle(Poisson(mean=1.0), zero_prob=0.1).pmf([0, 1]).round(3)
    array([0.1  , 0.524])
    """

    _zero_prob = Parameter(
        "zero_prob",
        LOGIT,
        bounds=(-30.0, 30.0),
        at_lower="no count is zero",
        at_upper="the counts are all zero",
    )

    def start(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Start the base from the positive counts, and π from the share of zeros."""
        logit = np.log((np.sum(counts == 0) + 0.5) / (np.sum(counts > 0) + 0.5))
        return [
            np.append(s, logit) for s in self._base_starts(counts, trials, exposure)
        ]

    def _at_zero(
        self, predictors: Floats, trials: Floats | None, gradient: bool
    ) -> tuple[Floats, Bools]:
        """Return the base's log masses at zero, and the rows that give only zeros."""
        zeros = np.zeros(predictors.shape[1])
        masses = self._family._log_masses(predictors, zeros, trials, gradient)
        is_void = (masses[ABOVE, 0] == -np.inf) | (predictors[0] <= self._limits[0][0])
        masses[ABOVE, 0, is_void] = 0.0
        return masses, is_void

    def _part_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        zero, is_void = self._at_zero(predictors, trials, gradient)
        masses = self._family._log_masses(predictors, counts, trials, gradient)
        return _voided(drop_zeros(masses, zero, counts), counts, is_void)

    def _part_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        zero, is_void = self._at_zero(predictors, trials, gradient)
        terms = self._family._log_pmf(predictors, counts, trials, gradient)
        depth = min(len(terms), zero.shape[1])
        terms = terms[:depth] - zero[ABOVE, :depth]
        terms[0, counts == 0] = -np.inf
        return _voided(np.array([terms] * 3), counts, is_void)[AT]

    def _part_table(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        zero, is_void = self._at_zero(predictors, trials, False)
        table = self._family._log_pmf_table(predictors, first, n_counts, trials)
        table -= np.where(is_void, np.inf, zero[ABOVE, 0])[:, None]
        table[first == 0, 0] = np.where(is_void, 0.0, -np.inf)[first == 0]
        return table

    def _part_moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        zero, is_void = self._at_zero(predictors, trials, False)
        mean, variance = self._family._moments(predictors, trials)
        positive = np.exp(zero[ABOVE, 0])
        shifted = mean / positive
        variance = variance / positive - np.exp(zero[AT, 0]) * shifted**2
        return np.where(is_void, 0.0, shifted), np.where(is_void, 0.0, variance.clip(0))

    def _reworded(self, parameter: Parameter) -> Parameter:
        if parameter is self._family.parameters[0]:
            return replace(parameter, at_lower="no count is above one")
        return super()._reworded(parameter)


def _voided(masses: Floats, counts: Floats, is_void: Bools) -> Floats:
    """Put all the mass of some rows on zero."""
    if is_void.any():
        is_zero = counts[is_void] == 0
        masses[:, :, is_void] = 0.0
        masses[BELOW, 0, is_void] = np.where(is_zero, -np.inf, 0.0)
        masses[AT, 0, is_void] = np.where(is_zero, 0.0, -np.inf)
        masses[ABOVE, 0, is_void] = -np.inf
    return masses
