"""A density on the latent scale whose logarithm is quadratic between some edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from sklcount._saving import record
from sklcount._typing import Floats, Ints

# An interval is measured at least this wide, so that its mass keeps its digits.
_LEAST_WIDTH = 1e-6


@record("piecewise normal")
@dataclass(frozen=True, eq=False)
class PiecewiseNormal:
    """For each row, a normal density times a factor in each of P pieces.

    Arguments and results have shape (n_rows, K).
    """

    edges: Floats  #: (n, P + 1), increasing
    means: Floats  #: (n, P)
    sds: Floats  #: (n, P)
    log_factors: Floats  #: (n, P)

    @classmethod
    def from_slopes(
        cls, nodes: Floats, slopes: Floats, lower: Floats, upper: Floats
    ) -> "PiecewiseNormal":
        """The law on (lower, upper] whose log density has these slopes at the nodes.

        The first and the last piece go on beyond the nodes.
        """
        # Learning of other counts cannot widen the standard normal law.
        precisions = np.maximum(-np.diff(slopes) / np.diff(nodes), 1.0)
        means = _midpoints(nodes) + _midpoints(slopes) / precisions
        sds, inner = precisions**-0.5, nodes[:, 1:-1]
        jumps = _log_density(inner, means[:, :-1], sds[:, :-1])
        jumps -= _log_density(inner, means[:, 1:], sds[:, 1:])
        factors = np.cumsum(np.pad(jumps, ((0, 0), (1, 0))), axis=1)
        lower, upper = _widened(lower, upper)
        edges = np.c_[lower, np.clip(inner, lower[:, None], upper[:, None]), upper]
        total = logsumexp(cls(edges, means, sds, factors)._log_masses, axis=1)
        return cls(edges, means, sds, factors - total[:, None])

    def take(self, rows: Ints) -> "PiecewiseNormal":
        return PiecewiseNormal(
            self.edges[rows], self.means[rows], self.sds[rows], self.log_factors[rows]
        )

    def tails(self, levels: Floats) -> tuple[Floats, Floats]:
        """P(Z <= level) and P(Z > level), each accurate when it is small."""
        levels = np.clip(levels, self.edges[:, :1], self.edges[:, -1:])
        pieces = _count_below(self.edges[:, 1:-1], levels)
        before, after = (_pick(sums, pieces) for sums in self._outer_masses)
        start, end = _pick(self.edges, pieces), _pick(self.edges, pieces + 1)
        below = before + np.exp(self._log_mass(pieces, start, levels))
        above = after + np.exp(self._log_mass(pieces, levels, end))
        is_low = below < above
        return np.where(is_low, below, 1 - above), np.where(is_low, 1 - below, above)

    def log_ratios(self, lower: Floats, upper: Floats) -> Floats:
        """log P(interval), less its log under the standard normal law."""
        lower, upper = _widened(lower, upper)
        total = np.full(lower.shape, -np.inf)
        for piece in range(self.means.shape[1]):
            edges = self.edges[:, piece, None], self.edges[:, piece + 1, None]
            ends = np.clip(lower, *edges), np.clip(upper, *edges)
            total = np.logaddexp(total, self._log_mass(np.array([[piece]]), *ends))
        with np.errstate(invalid="ignore"):
            return np.where(
                total > -np.inf, total - _log_between(lower, upper), -np.inf
            )

    def quantile(self, below: Floats, above: Floats) -> Floats:
        """The level that has these two tails, which add up to one."""
        before, after = self._outer_masses
        is_low = below < above
        pieces = np.where(
            is_low,
            _count_below(before[:, 1:], below),
            (after[:, :-1, None] >= above[:, None]).sum(axis=1),
        )
        start, end = _pick(self.edges, pieces), _pick(self.edges, pieces + 1)
        mean, sd = _pick(self.means, pieces), _pick(self.sds, pieces)
        inside = np.where(
            is_low, below - _pick(before, pieces), above - _pick(after, pieces)
        )
        # Mirrored, the mass inside the piece always lies to the right of an edge.
        sign = np.where(is_low, 1.0, -1.0)
        edge = sign * (np.where(is_low, start, end) - mean) / sd
        with np.errstate(divide="ignore"):
            log_mass = np.log(np.maximum(inside, 0)) - _pick(self.log_factors, pieces)
        return np.clip(mean + sign * sd * _move_right(edge, log_mass), start, end)

    @cached_property
    def _log_masses(self) -> Floats:
        pieces = np.arange(self.means.shape[1])[None]
        return self._log_mass(pieces, self.edges[:, :-1], self.edges[:, 1:])

    @cached_property
    def _outer_masses(self) -> tuple[Floats, Floats]:
        """The mass before each piece, and the mass after it."""
        masses = np.pad(np.exp(self._log_masses), ((0, 0), (1, 1)))
        return masses[:, :-2].cumsum(axis=1), masses[:, :1:-1].cumsum(axis=1)[:, ::-1]

    def _log_mass(self, pieces: Ints, start: Floats, end: Floats) -> Floats:
        mean, sd = _pick(self.means, pieces), _pick(self.sds, pieces)
        log_mass = _log_between((start - mean) / sd, (end - mean) / sd)
        return log_mass + _pick(self.log_factors, pieces)


def _pick(table: Floats, pieces: Ints) -> Floats:
    return np.take_along_axis(table, pieces, axis=1)


def _count_below(table: Floats, values: Floats) -> Ints:
    return (table[:, :, None] < values[:, None]).sum(axis=1)


def _midpoints(values: Floats) -> Floats:
    return (values[:, 1:] + values[:, :-1]) / 2


def _widened(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return lower, np.maximum(upper, lower + _LEAST_WIDTH)


def _log_density(z: Floats, mean: Floats, sd: Floats) -> Floats:
    return -0.5 * ((z - mean) / sd) ** 2 - np.log(sd)


def _log_between(lower: Floats, upper: Floats) -> Floats:
    """log P(lower < Z <= upper) under the standard normal law, however far out."""
    is_right = lower > -upper
    near = log_ndtr(np.where(is_right, -lower, upper))
    far = log_ndtr(np.where(is_right, -upper, lower))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(far < near, near + np.log(-np.expm1(far - near)), -np.inf)


def _move_right(start: Floats, log_mass: Floats) -> Floats:
    """The point up to which the standard normal law has this mass from `start` on."""
    below, above = np.logaddexp(log_ndtr(start), log_mass), log_ndtr(-start)
    with np.errstate(divide="ignore"):
        above = above + np.log(-np.expm1(np.minimum(log_mass - above, 0.0)))
    return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))
