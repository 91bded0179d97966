"""Selections and totals of the rows of a joint law."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from sklcount._checks import make_generator
from sklcount._forecasting.laws.base import JointLaw, Law
from sklcount._forecasting.laws.sampled import InterpolatedLaw
from sklcount._forecasting.laws.stacked import StackedLaw
from sklcount._forecasting.randomness import CELLS_IN_BLOCK, Blocks, Randomness, merged
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.limits import MAX_COUNT

_MOST_PATHS, _LEAST_PATHS = 2**16, 2**10
#: Between those limits, the paths of a total hold at most so many counts.
_CELLS_IN_TOTAL = 2**26


@record("summed law")
@dataclass(frozen=True, eq=False)
class SummedLaw(JointLaw):
    """Row ``targets[k]`` is a sum that has row ``sources[k]`` of `parts` as a term.

    Sums of its rows go back to the same `parts`, so that all share one joint law.
    """

    each: Law
    parts: Law
    targets: Ints
    sources: Ints

    def paths(self, randomness: Randomness) -> Blocks:
        terms = _matrix(self.targets, self.sources, self.parts.n_rows)
        yield np.arange(self.n_rows), _draw_sums(self.parts, terms, randomness).T


def selection(law: Law, rows: Ints) -> Law:
    """The joint law of these rows, which may repeat."""
    parts, terms = _terms(law, np.arange(len(rows)), rows)
    return _summed(law.margins(rows), parts, terms)


def totals(law: Law, groups: Ints, means: Callable[[], Floats]) -> Law:
    """The joint law of the sums over the groups 0, 1, ... of the rows with `means`."""
    rows, sizes = np.arange(law.n_rows), np.bincount(groups)
    if sizes.max() == 1:
        return selection(law, np.argsort(groups))
    parts, terms = _terms(law, groups, rows)
    several = np.flatnonzero(sizes > 1)
    randomness = Randomness(n_paths_for(parts.n_rows), make_generator(0))
    draws = _draw_sums(parts, terms[several], randomness)
    exact = _matrix(groups, rows, len(rows))[several] @ np.c_[means(), _support(law).T]
    each: Law = _interpolated(draws, exact[:, 0], exact[:, 1:])
    if len(alone := rows[sizes[groups] == 1]):
        each = StackedLaw([each, law.margins(alone)], [several, groups[alone]])
    return _summed(each, parts, terms)


def n_paths_for(n_rows: int) -> int:
    """The number of paths behind a total of so many rows: a power of two."""
    affordable = max(_CELLS_IN_TOTAL // n_rows, _LEAST_PATHS)
    return min(2 ** (affordable.bit_length() - 1), _MOST_PATHS)


def _terms(law: Law, targets: Ints, sources: Ints) -> tuple[Law, csr_array]:
    """The law to draw from, and how often each of its rows counts in each sum."""
    terms = _matrix(targets, sources, law.n_rows)
    if isinstance(law, SummedLaw):
        terms = terms @ _matrix(law.targets, law.sources, law.parts.n_rows)
        law = law.parts
    used, columns = np.unique(terms.indices, return_inverse=True)
    if len(used) == law.n_rows:
        return law, terms
    law, places = law.narrowed(used)
    shape = terms.shape[0], law.n_rows
    return law, csr_array((terms.data, places[columns], terms.indptr), shape)


def _matrix(targets: Ints, sources: Ints, n_sources: int) -> csr_array:
    shape = targets.max() + 1, n_sources
    return csr_array((np.ones(len(targets)), (targets, sources)), shape)


def _summed(each: Law, parts: Law, terms: csr_array) -> Law:
    cells = terms.tocoo()
    targets, sources = np.repeat([cells.row, cells.col], cells.data.astype(int), axis=1)
    return SummedLaw(each, parts, targets, sources)


def _draw_sums(parts: Law, terms: csr_array, randomness: Randomness) -> np.ndarray:
    """The sums in each path, shape (n_sums, n_paths), in as few bytes as hold them."""
    sums = np.zeros((terms.shape[0], randomness.n_paths), np.uint8)
    by_source, n_left = terms.T.tocsr(), terms.nnz
    for rows, counts in merged(parts.paths(randomness)):
        block = by_source[rows].T.tocsr()
        touched = np.flatnonzero(np.diff(block.indptr))
        grown = sums[touched] + block[touched] @ counts.T
        needed = np.min_scalar_type(int(min(grown.max(initial=0), 2**63)))
        sums = sums.astype(np.promote_types(sums.dtype, needed), copy=False)
        sums[touched] = np.minimum(grown, MAX_COUNT) if needed.itemsize == 8 else grown
        if not (n_left := n_left - block.nnz):
            break
    return sums


def _interpolated(draws: np.ndarray, means: Floats, ends: Floats) -> Law:
    step = max(CELLS_IN_BLOCK // draws.shape[1], 1)
    blocks = (slice(first, first + step) for first in range(0, len(draws), step))
    return InterpolatedLaw.join(
        [InterpolatedLaw.of(draws[some], means[some], ends[some]) for some in blocks]
    )


def _support(law: Law) -> Floats:
    """The least and the greatest possible count of each row, shape (2, n_rows)."""
    ends = np.tile([[0.0], [np.inf]], law.n_rows)
    extremes = np.tile([0.0, MAX_COUNT], (law.n_rows, 1))
    is_bounded = np.isneginf(law.log_pmf(extremes).T)
    for end, bounded, level in zip(ends, is_bounded, (1e-300, 1.0), strict=True):
        if len(rows := np.flatnonzero(bounded)):
            end[rows] = law.margins(rows).quantile(np.full((len(rows), 1), level))[:, 0]
    return ends
