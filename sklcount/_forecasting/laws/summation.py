"""Sums of a monotone sequence with up to 2**53 terms, from a few hundred of them."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from sklcount._typing import Floats, Ints

_N_NODES = 16
_LONGEST_EXACT = 5  # panels of up to 2**5 terms are added term by term


def tail_sums(terms: Callable[[Ints, Floats], Floats], lengths: Floats) -> Floats:
    """Σ f(j) and Σ (2j + 1) f(j) over j = 0, 1, ..., shape (2, n_rows).

    `terms(rows, j)` gives each row's f, a probability that is negligible from
    `lengths` on. A panel of terms is summed through its interpolating polynomial, or
    halved if the polynomial has not converged.
    """
    sums = np.zeros((2, len(lengths)))
    levels = np.where(lengths > 0, np.ceil(np.log2(np.maximum(lengths, 1))), -1)
    rows, starts = np.empty(0, np.int64), np.empty(0)
    for level in range(int(levels.max(initial=-1)), -1, -1):
        entering = np.flatnonzero(levels == level)
        rows = np.concatenate((rows, entering))
        starts = np.concatenate((starts, np.zeros(len(entering))))
        if not len(rows):
            continue
        nodes, weights = _rule(level)
        values = terms(rows, starts[:, None] + nodes)
        plain, weighted, *last_coefficients = np.einsum("nj,kj->kn", values, weights)
        error = np.abs(last_coefficients).sum(axis=0)
        done = ~(error > 1e-7 * values.max(axis=1) + 1e-14)
        np.add.at(sums[0], rows[done], plain[done])
        np.add.at(sums[1], rows[done], ((2 * starts + 1) * plain + 2 * weighted)[done])
        rows, starts = rows[~done], starts[~done]
        rows = np.concatenate((rows, rows))
        starts = np.concatenate((starts, starts + 2.0 ** (level - 1)))
        rows, starts = rows[starts < lengths[rows]], starts[starts < lengths[rows]]
    return sums


@cache
def _rule(level: int) -> tuple[Floats, Floats]:
    """Whole nodes in a panel of 2**level terms, and four rows of weights on them.

    They give Σ f(j), Σ j f(j), and the last two Chebyshev coefficients of f.
    """
    length = 2.0**level
    if level <= _LONGEST_EXACT:
        nodes = np.arange(length)
        return nodes, np.array([np.ones_like(nodes), nodes, 0 * nodes, 0 * nodes])
    half = (length - 1) / 2
    nodes = np.round(half * (1 - np.cos(np.linspace(0, np.pi, _N_NODES))))
    to_coefficients = np.linalg.inv(chebvander(nodes / half - 1, _N_NODES - 1))
    # Gauss's rule for equally spaced points sums the polynomial exactly.
    k = np.arange(1.0, _N_NODES)
    recurrence = np.sqrt(k**2 * (length**2 - k**2) / (16 * k**2 - 4)) / half
    places, vectors = np.linalg.eigh(np.diag(recurrence, -1))
    at_places = chebvander(places, _N_NODES - 1) @ to_coefficients
    masses = length * vectors[0] ** 2
    sums = np.array([masses, masses * half * (places + 1)]) @ at_places
    return nodes, np.vstack([sums, to_coefficients[-2:]])
