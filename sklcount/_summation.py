"""Sums of very many terms, from a few hundred of them.

The counts are cut into panels of 2**level terms. A panel is summed from 32 of its terms
by the rule that is exact for polynomials, and is halved if they are not smooth. So the
cost of a wide law, or of a power-law tail, is logarithmic in its reach.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from sklcount._kernels.gauss import gauss_sum_rule
from sklcount._typing import Bools, Floats, Ints

#: Maps rows, and counts of shape (len(rows), n), to terms of that shape.
Terms = Callable[[Ints, Floats], Floats]

FIRST_LEVEL = 5  # a panel of this level has every count as a node
N_NODES = 2**FIRST_LEVEL
_LAST_COUNT = 2.0**200
# An error, or the rest of an endless sum, is negligible below this share of the sum.
_LOG_NEGLIGIBLE_ERROR, _LOG_NEGLIGIBLE_REST = np.log(1e-12), np.log(1e-15)


class Panels(NamedTuple):
    """Runs of 2**level counts from `first`, each a part of the sum of one row."""

    rows: Ints
    first: Floats
    level: Ints

    @classmethod
    def none(cls) -> "Panels":
        return cls(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))

    @classmethod
    def between(cls, rows: Ints, first: Floats, stop: Floats) -> "Panels":
        """A panel for each binary digit of the distance. The last may pass `stop`."""
        length = np.maximum(stop - first, 0)[:, None]
        levels = np.arange(FIRST_LEVEL - 1, np.frexp(length.max(initial=N_NODES))[1])
        left = length % 2.0 ** (levels + 1)
        chosen, k = np.nonzero(left >= np.where(levels < FIRST_LEVEL, 1, 2.0**levels))
        start = first[chosen] + (length - left)[chosen, k]
        return cls(rows[chosen], start, np.maximum(levels[k], FIRST_LEVEL))

    @classmethod
    def beyond(cls, rows: Ints, end: Floats, centre: Floats, n: int) -> "Panels":
        """`n` panels a row that each double the way from `centre`. `end` moves on."""
        if not len(rows):
            return cls.none()
        parts = []
        for _ in range(n):
            level = np.maximum(np.frexp(end[rows] - centre[rows])[1], FIRST_LEVEL)
            parts.append(cls(rows, end[rows], level))
            end[rows] += 2.0**level
        return cls.join(*parts)

    @classmethod
    def join(cls, *parts: "Panels") -> "Panels":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def stop(self) -> Floats:
        return self.first + 2.0**self.level

    def halves(self, chosen: Bools) -> "Panels":
        twice = np.flatnonzero(chosen).repeat(2)
        first, level = self.first[twice], self.level[twice]
        first[1::2] += 2.0 ** (level[1::2] - 1)
        return Panels(self.rows[twice], first, level - 1)

    def rule(self) -> tuple[Floats, Floats, Floats]:
        """The nodes, their weights, and weights that give about the error of the sum."""
        offsets, weights, roughness = self._by_level(_rule).transpose(1, 0, 2)
        return self.first[:, None] + offsets, weights, roughness

    def running_weights(self) -> Floats:
        """Shape (n_panels, n_nodes, n_nodes); row i sums the terms up to node i."""
        return self._by_level(_running_weights)

    def _by_level(self, table: Callable[[int], Floats]) -> Floats:
        levels = np.flatnonzero(np.bincount(self.level))
        tables = np.array([table(level) for level in levels.tolist()])
        return tables[levels.searchsorted(self.level)]


def refine(panels: Panels, examine: Callable[[Panels], tuple[Bools, Panels]]) -> None:
    """Halve panels until none is rough. `examine` says which are, and may add others."""
    while len(panels.rows):
        is_rough, added = examine(panels)
        panels = Panels.join(panels.halves(is_rough), added)


def log_sums(
    log_terms: Terms,
    panels: Panels,
    endless_from: Floats,
    tolerance: Callable[[Floats], Floats | float],
) -> Floats:
    """The logs of Σ f(k) and of Σ k f(k) over each row's panels, shape (2, n_rows).

    A row's sum goes on from `endless_from`, unless that is NaN, until its terms have
    died away. `tolerance` maps a panel's last count to the relative error allowed.
    """
    sums, end = np.full((2, len(endless_from)), -np.inf), endless_from.copy()
    largest = sums[0].copy()  # each row's largest term or sum so far

    def examine(panels: Panels) -> tuple[Bools, Panels]:
        rows, (counts, weights, roughness) = panels.rows, panels.rule()
        logs = log_terms(rows, counts)
        scale = np.maximum(logs.max(axis=1), -1e300)
        np.maximum.at(largest, rows, np.maximum(scale, sums[0, rows]))
        terms, log_share = np.exp(logs - scale[:, None]), scale - largest[rows]
        parts = np.einsum("pn,kpn->kp", weights, [terms, counts * terms]).clip(0)
        rounding = 1e-15 * np.abs(scale)
        error = np.abs((roughness * terms).sum(axis=1))
        is_rough = error > (tolerance(counts[:, -1]) + rounding) * parts[0]
        # However large the sum, a step in terms of ordinary size may hide a peak.
        log_size = np.minimum(largest[rows], panels.level * np.log(2))
        is_rough &= np.log(error) + scale - log_size > _LOG_NEGLIGIBLE_ERROR
        np.logaddexp.at(sums.T, rows[~is_rough], (scale + np.log(parts)).T[~is_rough])

        goes_on = panels.level * np.log(2) + log_share > _LOG_NEGLIGIBLE_REST
        goes_on = (goes_on & (scale > -1e300)) | (logs[:, -1] > logs[:, 0])
        goes_on &= (panels.stop == end[rows]) & (end[rows] < _LAST_COUNT)
        return is_rough, Panels.beyond(rows[goes_on], end, endless_from, 2)

    first = Panels.beyond(np.flatnonzero(~np.isnan(end)), end, endless_from, 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        refine(Panels.join(panels, first), examine)
    return sums


def tail_sums(terms: Terms, lengths: Floats) -> Floats:
    """Σ f(j) and Σ (2j + 1) f(j) over j = 0, 1, ..., shape (2, n_rows).

    `terms(rows, j)` gives each row's f, a probability that is negligible from
    `lengths` on.
    """
    rows = np.flatnonzero(lengths > 0)
    level = np.maximum(np.frexp(lengths[rows] - 1)[1], FIRST_LEVEL)
    panels = Panels(rows, np.zeros(len(rows)), level)
    never = np.full(len(lengths), np.nan)

    def log_terms(rows: Ints, counts: Floats) -> Floats:
        return np.log(np.maximum(terms(rows, counts), 0.0))

    plain, weighted = np.exp(log_sums(log_terms, panels, never, lambda last: 1e-8))
    return np.array([plain, plain + 2 * weighted])


@cache
def _rule(level: int) -> Floats:
    length, index = 2.0**level, np.arange(float(N_NODES))
    if level == FIRST_LEVEL:
        return np.array([index, np.ones(N_NODES), np.zeros(N_NODES)])
    # Whole numbers, spaced like Chebyshev points: a PMF need not exist in between.
    places = (1 - np.cos(np.pi * index / (N_NODES - 1))) / 2
    offsets = index + np.round(places * (length - N_NODES))
    to_coefficients = np.linalg.inv(_polynomials(offsets, length))
    roughness = length / N_NODES * to_coefficients[-2:].sum(axis=0)
    return np.array(
        [offsets, _polynomial_sums(length, length) @ to_coefficients, roughness]
    )


@cache
def _running_weights(level: int) -> Floats:
    if level == FIRST_LEVEL:
        return np.tri(N_NODES)
    offsets, length = _rule(level)[0], 2.0**level
    sums = np.array([_polynomial_sums(n, length) for n in offsets + 1])
    return sums @ np.linalg.inv(_polynomials(offsets, length))


def _polynomials(offsets: Floats, length: float) -> Floats:
    """The Chebyshev polynomials of a panel, at these offsets from its first count."""
    return np.asarray(chebvander(2 * offsets / (length - 1) - 1, N_NODES - 1), float)


def _polynomial_sums(n_terms: float, length: float) -> Floats:
    """The sum of each of them over the first `n_terms` counts."""
    nodes, weights = gauss_sum_rule(n_terms, int(min(n_terms, N_NODES / 2)))
    return weights @ _polynomials(nodes, length)
