"""The jumps of G(z) = F⁻¹(Φ(z)), as a rule for summing over all counts.

G rises by one at each threshold Φ⁻¹(F(n)), and every quantity of this package is a sum
over n of a smooth function of the threshold. The counts are cut into panels. A short
panel is summed term by term and a long one from a few of its terms, so the cost is
logarithmic in the width of the law.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sklcount._kernels.hermite import add_hermite_sums
from sklcount._typing import Floats, Ints
from sklcount.hermite._panels import FIRST_LEVEL, nodes_of
from sklcount.marginals import Marginal

#: The error allowed to a panel or a dropped tail, in standard deviations of the count.
_TOLERANCE = 1e-7
_LAST_LEVEL = 52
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
    while panels.size:
        owners, first, level = panels
        weights, roughness, z, gradient, error = nodes_of(
            *laws.take(owners)[:3], first, level
        )
        is_rough = level > FIRST_LEVEL
        if is_rough.any():
            near = np.clip(z, -40, 40)
            probe = np.exp(near * (1j * frequency - near / 4))
            error = error + np.abs((roughness * probe).sum(axis=1))
            is_rough &= (error > allowed[owners]) & (len(owners) < budget)
        done = ~is_rough
        found.append(Jumps(owners[done], weights[done], z[done], gradient[:, done]))
        tails = _tail_panels(laws, panels, z, begin, end, len(found))
        panels = np.hstack([_halves(panels[:, is_rough]), *tails])
    *parts, gradients = zip(*found, strict=True)
    owners, weights, z = (np.concatenate(part) for part in parts)
    return Jumps(owners, weights, z, np.ascontiguousarray(np.hstack(gradients)))


# A table of panels has three rows: the law, the first count, and log₂ of the length.


def _first_panels(laws: Laws) -> tuple[Ints, Ints, Ints]:
    """Equal panels about each mean, and the counts at which they begin and end."""
    deviation = np.minimum(np.sqrt(laws.variance), 2.0 ** (_LAST_LEVEL - 2))
    level = np.maximum(np.frexp(deviation)[1].astype(np.int64) + 1, FIRST_LEVEL)
    low = np.maximum(laws.mean - 11 * deviation, 0).astype(np.int64) >> level
    high = ((laws.mean + 9 * deviation).astype(np.int64) >> level) + 1
    owners, place = np.nonzero(np.arange((high - low).max()) < (high - low)[:, None])
    first = (low[owners] + place) << level[owners]
    return np.array([owners, first, level[owners]]), low << level, high << level


def _halves(panels: Ints) -> Ints:
    owners, first, level = panels.repeat(2, axis=1)
    first[1::2] += 1 << (level[1::2] - 1)
    return np.array([owners, first, level - 1])


def _tail_panels(
    laws: Laws, panels: Ints, z: Floats, begin: Ints, end: Ints, n_above: int
) -> list[Ints]:
    """Panels for the tails that still matter. `begin` and `end` move out past them."""
    owners, first, level = panels
    past, negligible = first + (1 << level), _TOLERANCE**2 * laws.variance[owners]
    below = ndtr(z[:, 0]) * first * first > negligible
    above = ndtr(-z[:, -1]) * (past - laws.mean[owners]) ** 2 > negligible
    added = []
    if len(low := owners[below & (first == begin[owners])]):
        # All the way down to zero: one panel for each binary digit of the count.
        rows, digit = np.nonzero(begin[low, None] >> np.arange(_LAST_LEVEL + 1) & 1)
        start = begin[low[rows]] >> (digit + 1) << (digit + 1)
        added.append(np.array([low[rows], start, digit]))
        begin[low] = 0
    high = owners[above & (past == end[owners])]
    for _ in range(n_above):  # a power law needs dozens, so each round adds more
        if not len(high := high[end[high] < 2**_LAST_LEVEL]):
            break
        digits = np.frexp(end[high] - laws.mean[high])[1].astype(np.int64)
        digits = np.maximum(digits, FIRST_LEVEL)
        added.append(np.array([high, end[high], digits]))
        end[high] += 1 << digits
    return added
