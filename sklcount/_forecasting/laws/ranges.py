"""The probability of a range of counts, which is how a censored count is scored."""

import numpy as np
from scipy.special import logsumexp

from sklcount._forecasting.laws.base import Law
from sklcount._typing import Floats

# A difference of tails has lost its digits below this share of them, or this size.
_LEAST_SHARE, _UNDERFLOW = 1e-6, 1e-290
_TERMS_AT_EACH_END = 64


def log_range(law: Law, least: Floats, most: Floats) -> Floats:
    """log P(least <= Y <= most) for whole numbers of shape (n_rows, K)."""
    if not np.any(most > least):
        return law.log_pmf(least)
    (before, onward), (through, beyond) = law.tails(least - 1), law.tails(most)
    whole = np.minimum(through, onward)
    inside = whole - np.where(through < onward, before, beyond)
    is_sound = (inside > _LEAST_SHARE * whole + _UNDERFLOW) & (most > least)
    result = np.where(is_sound, np.log(np.fmax(inside, _UNDERFLOW)), law.log_pmf(least))
    if (is_lost := ~is_sound & (most > least)).any():
        result = np.where(is_lost, _from_the_ends(law, least, most), result)
    return result


def _from_the_ends(law: Law, least: Floats, most: Floats) -> Floats:
    """Add up the counts near the ends, where a remote range has nearly all its mass."""
    offsets, least, most = (
        np.arange(_TERMS_AT_EACH_END),
        least[..., None],
        most[..., None],
    )
    rising, falling = least + offsets, most - offsets
    counts = np.concatenate([rising, falling], axis=-1)
    is_inside = np.concatenate([rising <= most, falling > rising[..., -1:]], axis=-1)
    counts = np.where(is_inside & (counts < 2.0**53), counts, -1.0)
    terms = law.log_pmf(counts.reshape(len(counts), -1)).reshape(counts.shape)
    with np.errstate(divide="ignore"):
        return logsumexp(np.where(counts < 0, -np.inf, terms), axis=-1)
