"""Log masses about a range of counts, which is all that is known of a censored one."""

from collections.abc import Callable

import numpy as np

from sklcount._typing import Bools, Floats, Ints

#: The log masses below, at and above some counts of some rows, with their derivatives.
Masses = Callable[[Ints, Floats], Floats]

# A difference of tails that is a smaller share of them has lost too many digits.
_LEAST_SHARE = 1e-4
_MOST_TERMS = 512


def widen_masses(
    masses: Floats, counts: Floats, at_most: Floats, masses_of: Masses
) -> None:
    """Turn the masses about each count into those about its range, in place."""
    rows = np.flatnonzero(at_most == np.inf)
    masses[1][:, rows] = _add(masses[1:, :, rows])
    masses[2][:, rows] = 0.0
    masses[2, 0, rows] = -np.inf
    if len(rows := np.flatnonzero((at_most > counts) & (at_most < np.inf))):
        first, last = masses[:, :, rows], masses_of(rows, at_most[rows])
        inside, has_cancelled = _between(first, last)
        if len(some := rows[has_cancelled]):
            inside[:, has_cancelled] = _by_terms(some, counts, at_most, masses_of)
        masses[1][:, rows], masses[2][:, rows] = inside, last[2]


def _between(first: Floats, last: Floats) -> tuple[Floats, Bools]:
    """The mass of a range as a difference of its smaller tails, and where that fails."""
    is_low = first[0, 0] < last[2, 0]
    whole = np.where(is_low, _add(last[:2]), _add(first[1:]))
    outside = np.where(is_low, first[0], last[2])
    with np.errstate(all="ignore"):
        share = -np.expm1(outside[0] - whole[0])
        inside = whole + (whole - outside) * np.where(share < 1, 1 / share - 1, 0.0)
        inside[1:] = np.where(share < 1, inside[1:], whole[1:])
        inside[0] = whole[0] + np.log(share)
    return inside, ~(share > _LEAST_SHARE)


def _by_terms(rows: Ints, counts: Floats, at_most: Floats, masses_of: Masses) -> Floats:
    """The mass of a range from its counts, or from an even sample if they are many."""
    widths = at_most[rows] - counts[rows] + 1
    n_terms = np.minimum(widths, _MOST_TERMS)
    places = np.arange(n_terms.max())[:, None]
    offsets = np.floor((np.minimum(places, n_terms - 1) + 0.5) * widths / n_terms)
    terms = masses_of(np.tile(rows, len(places)), (counts[rows] + offsets).ravel())[1]
    terms = terms.reshape(len(terms), len(places), len(rows)).swapaxes(0, 1)
    terms[:, 0] += np.where(places < n_terms, np.log(widths / n_terms), -np.inf)
    return _add(terms)


def _add(terms: Floats) -> Floats:
    """The sum of masses along the first axis. Along the second come log, derivatives."""
    total = np.logaddexp.reduce(terms[:, :1])
    with np.errstate(invalid="ignore"):
        shares = np.exp(terms[:, :1] - total)
        derivatives = np.where(shares > 0, shares * terms[:, 1:], 0.0).sum(axis=0)
    return np.concatenate([total, derivatives])
