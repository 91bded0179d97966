"""Counts as Gaussian responses about a fit, for iteratively reweighted least squares.

Their covariance V is that of the drifting level plus noise, and the Kalman filter applies
its inverse. So a drift is not mistaken for a season or for the effect of a covariate.
"""

from typing import NamedTuple

import numpy as np

from sklcount._automatic.level.kernels import Dynamics, apply_precision, kalman_gains
from sklcount._automatic.level.laws import information, link, rates_at, sizes_of
from sklcount._automatic.level.member import first_state, gaps_between
from sklcount._inputs import Rows
from sklcount._typing import Floats

_LONGEST_MOVE = 2.0  # of a predictor in one pass
_INTERCEPT_VARIANCE = 30.0
#: A count pulls no harder than one that lies so many standard deviations above its mean.
_MOST_SDS = 3.5
#: Beyond so many robust standard deviations from its baseline, a row counts for less.
_USUAL_SDS = 1.5
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal


def constant_predictor(evidence: Rows) -> float:
    """The predictor of the average count, with half a count more if there is none."""
    total, size = evidence.counts.sum(), sizes_of(evidence).sum()
    most = np.inf if evidence.trials is None else size - 0.5
    return float(link(np.clip(total, 0.5, most) / size, evidence))


class WorkingRows(NamedTuple):
    """The responses z, the variances of their noise, and the filter of V."""

    responses: Floats
    noises: Floats
    filtered: Floats

    def solve(self, columns: Floats) -> Floats:
        """V⁻¹ times a vector or a matrix."""
        solved = np.array(columns.reshape(len(columns), -1), order="C")
        apply_precision(self.filtered, solved)
        return solved.reshape(columns.shape)


class Linearisation(NamedTuple):
    """Each row's baseline plus level, as a difference from the constant predictor."""

    evidence: Rows
    constant: float
    fitted: Floats
    #: More noise for rows far from their baseline, so that it follows the usual days.
    oddness: Floats | float = 0.0

    @classmethod
    def at_counts(cls, evidence: Rows) -> "Linearisation":
        """Starting from the counts themselves lets a sharp peak be seen at once."""
        constant, sizes = constant_predictor(evidence), sizes_of(evidence)
        rate = rates_at(np.array(constant), evidence)
        extra = 0.5 * np.minimum(sizes, 1 / rate)  # worth at most half a count
        totals = sizes if evidence.trials is None else sizes + extra
        predictors = link((evidence.counts + extra * rate) / totals, evidence)
        return cls(evidence, constant, predictors - constant)

    def working_rows(self, dynamics: Dynamics) -> WorkingRows:
        evidence, counts = self.evidence, self.evidence.counts
        rates = rates_at(self.constant + self.fitted, evidence)
        means, weights = rates * sizes_of(evidence), information(rates, evidence)
        if evidence.trials is None:
            counts = _winsorized(counts, means, dynamics)
        noises = (1 + dynamics.excess) / weights + dynamics.dispersion + self.oddness
        state, filtered = first_state(dynamics, evidence), np.empty((len(rates), 3, 3))
        state[3, 2] = _INTERCEPT_VARIANCE
        gaps = gaps_between(evidence.steps, evidence.steps[0])
        kalman_gains(gaps, noises, dynamics, state, filtered)
        return WorkingRows(self.fitted + (counts - means) / weights, noises, filtered)

    def toward(self, fitted: Floats, effects: Floats) -> "Linearisation":
        """The next one, from a new fit and the part of it that is the baseline."""
        fitted = np.clip(
            fitted, self.fitted - _LONGEST_MOVE, self.fitted + _LONGEST_MOVE
        )
        misses = np.square(fitted - effects - np.median(fitted - effects))
        usual = _USUAL_SDS**2 * np.median(misses) / _MEDIAN_OF_SQUARE
        return self._replace(fitted=fitted, oddness=np.maximum(misses - usual, 0.0))


def _winsorized(counts: Floats, means: Floats, dynamics: Dynamics) -> Floats:
    """The counts, drawn in so that one odd day does not become a season."""
    cushion = 1 + dynamics.excess
    variances = cushion / (means + cushion) + dynamics.dispersion
    ratios = np.exp(np.minimum(_MOST_SDS * np.sqrt(variances), 20.0))
    return np.minimum(counts, (means + cushion) * ratios - cushion)
