"""The density of Z(t) given the intervals at all other steps.

Expectation propagation (EP) gives a normal law, its cavity. That misses the skew which
wide intervals nearby cause, such as those of zeros or stock-outs. But with Z(t) held at
z, the slope of the cavity's log density at z is very nearly the true slope there. So
Z(t) is held at several nodes, EP is run again at each, and the slopes are integrated.

Steps that hardly inform each other are held in the same run, which keeps the cost
linear in the length. Their slight effect on each other is measured with the sites
frozen, and taken out.

EP errs most in a long run of one-sided intervals under strong dependence, since it counts
what they have in common too often. For an AR(1) series, quadrature takes over there.
"""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np

from sklcount._forecasting.smoothing.markov import markov_slopes
from sklcount._forecasting.smoothing.piecewise import PiecewiseNormal
from sklcount._kernels.filters.cavities import cavities
from sklcount._kernels.filters.ep import Approximation, Propagation
from sklcount._kernels.filters.kalman import (
    ANCHOR,
    MEAN,
    PRECISION,
    SLOPE,
    VARIANCE,
    StateSpace,
)
from sklcount._typing import Floats, Ints
from sklcount.exceptions import ConvergenceWarning

#: In standard deviations of the cavity. Quadrature can afford the finer ones.
_NODES, _FINE_NODES = (np.sinh(np.linspace(-2.5, 2.5, n)) for n in (17, 33))
#: The share of a step's variance that the others of its group may explain.
_MOST_EXPLAINED = 0.005
#: Holding a step slackens or tightens the site of a one-sided interval nearby.
_ONE_SIDED_FACTORS = (0.0, 1.0, 10.0)
_TOLERANCE = 1e-4
_HELD = 1e12  # the precision of a step that is held
#: Below this range EP is as good, and above it the nodes would be too many.
_QUADRATURE_PERSISTENCE = (0.8, 0.998)


class LatentSmoother:
    """EP on the `bounds` (2, n) of consecutive steps."""

    def __init__(self, bounds: Floats, system: StateSpace) -> None:
        self.bounds, self.system, self._settled = bounds, system, True
        self._propagation = Propagation(bounds.shape[1])
        self.sites = self._propagate(bounds, 1).sites.copy()
        self.cavity = cavities(system, self.sites)

    def densities(self, steps: Ints, lower: Floats, upper: Floats) -> PiecewiseNormal:
        """The law of Z at distinct steps, each within this interval in place of its own."""
        by_quadrature = self._needs_quadrature()
        offsets = _FINE_NODES if by_quadrature else _NODES
        nodes, slopes = np.empty((2, len(steps), len(offsets)))
        groups = list(self._groups(steps, np.argsort(steps)))
        for group in groups:
            mean, variance = self._refitted(steps[group], -np.inf, np.inf)
            centre = np.clip(mean, lower[group], upper[group])
            nodes[group] = centre[:, None] + np.sqrt(variance)[:, None] * offsets
        if by_quadrature:
            phi, expected = float(self.system.ar[0]), self.cavity[MEAN]
            slopes = markov_slopes(phi, self.bounds, expected, steps, nodes)
        else:
            for group, j in product(groups, range(len(offsets))):
                slopes[group, j] = self._slopes(steps[group], nodes[group, j])
        if not self._settled:
            warnings.warn(
                "Expectation propagation did not settle, so the smoothed distributions "
                "may be off. Try a lower order of the latent series.",
                ConvergenceWarning,
                stacklevel=5,
            )
        return PiecewiseNormal.from_slopes(nodes, slopes, lower, upper)

    def _needs_quadrature(self) -> bool:
        ar, is_one_sided = self.system.ar, np.isfinite(self.bounds).sum(axis=0) == 1
        least, most = _QUADRATURE_PERSISTENCE
        return len(ar) == 1 and least < abs(ar[0]) < most and bool(is_one_sided.any())

    def _groups(self, steps: Ints, places: Ints) -> Iterator[Ints]:
        """Thin out the `places` in `steps` until a group is nearly independent."""
        if len(places) == 1 or self._are_apart(steps[places]):
            yield places
        else:
            yield from self._groups(steps, places[::2])
            yield from self._groups(steps, places[1::2])

    def _are_apart(self, steps: Ints) -> bool:
        """Whether these steps hardly inform each other, wherever they are held."""
        is_bounded = np.isfinite(self.bounds).all(axis=0)
        for factor in _ONE_SIDED_FACTORS:
            sites = self.sites * np.where(is_bounded, 1.0, factor)
            held, free = (
                self._frozen(sites, steps, p, 0.0)[VARIANCE] for p in (_HELD, 0.0)
            )
            if np.any(held < (1 - _MOST_EXPLAINED) * free):
                return False
        return True

    def _slopes(self, steps: Ints, values: Floats) -> Floats:
        """The slope of each step's log density at its value."""
        laws = (
            self.cavity[:, steps],
            self._refitted(steps, values, values),
            self._frozen(self.sites, steps, _HELD, values),
        )
        plain, refitted, frozen = (
            (mean - values) / variance for mean, variance in laws
        )
        return plain + (refitted - frozen)

    def _refitted(
        self, steps: Ints, lower: Floats | float, upper: Floats | float
    ) -> Floats:
        """The cavities of some steps, after EP has run with other intervals there."""
        bounds = self.bounds.copy()
        bounds[0, steps], bounds[1, steps] = lower, upper
        return cavities(self.system, self._propagate(bounds, len(steps)).sites)[
            :, steps
        ]

    def _frozen(
        self, sites: Floats, steps: Ints, precision: float, values: Floats | float
    ) -> Floats:
        """The cavities of some steps that have new sites, while the others keep theirs."""
        sites = sites.copy()
        sites[PRECISION, steps], sites[SLOPE, steps] = precision, 0.0
        sites[ANCHOR, steps] = values
        return cavities(self.system, sites)[:, steps]

    def _propagate(self, bounds: Floats, n_moved: int) -> Approximation:
        # EP averages its change over all steps, though it may lie about just a few.
        tolerance = _TOLERANCE * np.sqrt(n_moved / bounds.shape[1])
        result = self._propagation(bounds[0], bounds[1], self.system, tolerance)
        self._settled &= result.settled
        return result
