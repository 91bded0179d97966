"""The jumps of G(z) = F⁻¹(Φ(z)), as a rule for summing over all counts.

G rises by one at each threshold Φ⁻¹(F(n)), and every quantity of this package is a sum
over n of a smooth function of the threshold.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sklcount._kernels.hermite import add_hermite_sums
from sklcount._kernels.special import SQRT_2PI
from sklcount._summation import FIRST_LEVEL, Panels, refine
from sklcount._typing import Bools, Floats, Ints
from sklcount.marginals import ABOVE, BELOW, Marginal

#: The error allowed to a panel or a dropped tail, in standard deviations of the count.
_TOLERANCE = 1e-7
_LAST_COUNT = 2.0**52
_LEAST_TAIL = 1e-290
_PANELS_PER_FREQUENCY = 16  # rounding noise must not split panels for ever


class Laws(NamedTuple):
    """Distributions of one family, with a finite and positive variance."""

    family: Marginal
    predictors: Floats  #: (n_parameters, n_laws)
    trials: Floats | None
    mean: Floats
    variance: Floats

    @classmethod
    def at(cls, family: Marginal, predictors: Floats, trials: Floats | None) -> "Laws":
        moments = family._moments(family._clip(predictors), trials)
        mean, variance = (np.full(predictors.shape[1], m) for m in moments)
        return cls(family, predictors, trials, mean, variance)

    def take(self, rows: Ints) -> "Laws":
        trials = None if self.trials is None else self.trials[rows]
        predictors = self.predictors.take(rows, axis=1)
        return Laws(
            self.family, predictors, trials, self.mean[rows], self.variance[rows]
        )


class Jumps(NamedTuple):
    """The sum of f(threshold) over a law's counts is that of weights × f(thresholds)."""

    laws: Ints  #: (n_panels,) the law that each panel belongs to
    weights: Floats  #: (n_panels, n_nodes)
    thresholds: Floats
    gradient: Floats  #: (n_parameters, n_panels, n_nodes), of the thresholds


def standard_coefficients(laws: Laws, n_terms: int) -> Floats:
    """√(k!) g(k) over the standard deviation, for k = 1 to `n_terms`.

    The shape is (n_laws, 1 + n_parameters, n_terms). After the values come the
    derivatives of √(k!) g(k) in each predictor, over the same deviation.
    """
    sums = np.zeros((len(laws.mean), 1 + len(laws.predictors), n_terms))
    add_hermite_sums(*find_jumps(laws, math.sqrt(n_terms) + 1), sums)
    return sums / np.sqrt(laws.variance)[:, None, None]


def find_jumps(laws: Laws, frequency: float) -> Jumps:
    """A rule for functions of the threshold that oscillate at up to this frequency."""
    panels, begin, end = _first_panels(laws)
    allowed = _TOLERANCE * np.sqrt(laws.variance)
    budget = _PANELS_PER_FREQUENCY * frequency * len(allowed)
    found: list[Jumps] = []

    def examine(panels: Panels) -> tuple[Bools, Panels]:
        rows, (counts, weights, roughness) = panels.rows, panels.rule()
        below, above, error = _tails(laws.take(rows), panels, counts, roughness)
        z, gradient = _thresholds(below, above)
        is_rough = panels.level > FIRST_LEVEL
        if is_rough.any():
            near = np.clip(z, -40, 40)
            probe = np.exp(near * (1j * frequency - near / 4))
            error = error + np.abs((roughness * probe).sum(axis=1))
            is_rough &= (error > allowed[rows]) & (len(rows) < budget)
        done = ~is_rough
        found.append(Jumps(rows[done], weights[done], z[done], gradient[:, done]))
        # A power law needs dozens of panels, so each round adds more.
        return is_rough, _outer_panels(laws, panels, z, begin, end, len(found))

    refine(panels, examine)
    *parts, gradients = zip(*found, strict=True)
    rows, weights, z = (np.concatenate(part) for part in parts)
    return Jumps(rows, weights, z, np.ascontiguousarray(np.hstack(gradients)))


def _first_panels(laws: Laws) -> tuple[Panels, Floats, Floats]:
    """Equal panels about each mean, and the counts at which they begin and end."""
    deviation = np.minimum(np.sqrt(laws.variance), _LAST_COUNT / 4)
    level = np.maximum(np.frexp(deviation)[1] + 1, FIRST_LEVEL)
    length = 2.0**level
    low = np.maximum(laws.mean - 11 * deviation, 0) // length
    high = (laws.mean + 9 * deviation) // length + 1
    rows, place = np.nonzero(np.arange((high - low).max()) < (high - low)[:, None])
    first = (low[rows] + place) * length[rows]
    return Panels(rows, first, level[rows]), low * length, high * length


def _outer_panels(
    laws: Laws, panels: Panels, z: Floats, begin: Floats, end: Floats, n_above: int
) -> Panels:
    """Panels for the tails that still matter. `begin` and `end` move out past them."""
    rows, first, stop = panels.rows, panels.first, panels.stop
    negligible = _TOLERANCE**2 * laws.variance[rows]
    below = ndtr(z[:, 0]) * first * first > negligible
    above = ndtr(-z[:, -1]) * (stop - laws.mean[rows]) ** 2 > negligible
    high = rows[above & (stop == end[rows]) & (stop < _LAST_COUNT)]
    added = Panels.beyond(high, end, laws.mean, n_above)
    if len(low := rows[below & (first == begin[rows])]):
        added = Panels.join(Panels.between(low, np.zeros(len(low)), begin[low]), added)
        begin[low] = 0
    return added


def _tails(
    laws: Laws, panels: Panels, counts: Floats, roughness: Floats
) -> tuple[Floats, Floats, Floats]:
    """P(Y ≤ count) and P(Y > count) with their derivatives, and each panel's error.

    A tail may itself be a long sum. So it is taken only at the two ends of a panel, and
    carried to the other nodes by sums of the probabilities there.
    """
    family, running = laws.family, panels.running_weights()

    def at(chosen: Floats) -> tuple[Floats, Floats, Floats | None, bool]:
        n = chosen.shape[1]
        trials = None if laws.trials is None else laws.trials.repeat(n)
        predictors = family._clip(laws.predictors).repeat(n, axis=1)
        return predictors, chosen.ravel(), trials, True

    pmf = _masses(family._log_pmf(*at(counts)), len(counts))
    ends = family._log_masses(*at(counts[:, [0, -1]]))
    before = _masses(ends[BELOW], len(counts))[..., :1]
    after = _masses(ends[ABOVE], len(counts))[..., 1:]
    below = before + np.einsum("pij,mpj->mpi", running, pmf)
    above = after + np.einsum("pij,mpj->mpi", running[:, -1:] - running, pmf)

    # The second term finds a mode that lies between the nodes.
    misfit = np.abs((roughness * pmf[0]).sum(axis=1))
    misfit += np.maximum(np.abs(below[0, :, -1] + after[0, :, 0] - 1) - 1e-10, 0.0)
    tail = np.minimum(1 - before[0, :, 0], 1 - after[0, :, 0]).clip(1e-16)
    return below, above, misfit * (counts[:, -1] - counts[:, 0]) / np.sqrt(tail)


def _masses(logs: Floats, n_panels: int) -> Floats:
    """Probabilities and then their derivatives, from the logs and theirs."""
    masses = np.exp(logs[0])
    slopes = np.where(masses > 0, logs[1:], 0.0) * masses
    return np.vstack([masses, slopes]).reshape(len(logs), n_panels, -1)


def _thresholds(below: Floats, above: Floats) -> tuple[Floats, Floats]:
    """The thresholds and their gradient, each from the smaller tail."""
    is_low = below[0] < above[0]
    tail, sign = np.where(is_low, below, above), np.where(is_low, 1.0, -1.0)
    is_finite = tail[0] > _LEAST_TAIL
    z = ndtri(np.clip(tail[0], _LEAST_TAIL, 1 - 1e-9))
    gradient = tail[1:] * (is_finite * sign * SQRT_2PI * np.exp(0.5 * z * z))
    return sign * np.where(is_finite, z, -np.inf), gradient
