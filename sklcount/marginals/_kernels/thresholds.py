"""From the log masses of any count law to thresholds on the latent normal scale."""

import math

import numpy as np

from sklcount._kernels.jit import inline, kernel
from sklcount._kernels.special import exp, log, mills_ratio, upper_quantile
from sklcount._typing import Floats, Ints

#: Two routes to one threshold agree within this, so nearer values count as tied.
TIE = 1e-8

_LOG_HALF = math.log(0.5)
_LOG_ZERO = -1e300  # stands in for −∞ where that would make a NaN


@kernel
def _tail_quantiles(log_tails: Floats, mills_ratios: Floats) -> None:
    """Replace each log Q(z) by z >= 0, and give Q(z) / φ(z) if there is room for it."""
    for i in range(len(log_tails)):
        log_tail = log_tails[i]
        z = upper_quantile(max(min(log_tail, _LOG_HALF), _LOG_ZERO))
        log_tails[i] = z if log_tail > _LOG_ZERO else np.inf
    for i in range(len(mills_ratios)):
        z = log_tails[i]
        mills_ratios[i] = mills_ratio(z) if z < np.inf else 0.0


@kernel
def latent_bounds(masses: Floats) -> Floats:
    """Return Φ⁻¹(P(Y < k)) and Φ⁻¹(P(Y ≤ k)), each from its smaller tail.

    `masses` has shape (3, 1 + m, n): the log masses below, at and above k, each with m
    derivatives. The result has shape (2, 1 + m, n).
    """
    _, depth, n = masses.shape
    bounds = np.empty((2, depth, n))
    shares, slopes = np.empty(n), np.empty(n if depth > 1 else 0)
    for side in range(2):
        # The bound parts the outer mass from the mass at k and the one beyond it.
        outer, at, beyond = masses[2 * side, 0], masses[1, 0], masses[2 - 2 * side, 0]
        z, sign = bounds[side, 0], 2.0 * side - 1.0
        for i in range(n):
            larger = max(max(at[i], beyond[i]), _LOG_ZERO)
            ratio = exp(max(min(at[i], beyond[i]) - larger, -700.0))
            z[i] = outer[i] if outer[i] < _LOG_HALF else larger + log(1.0 + ratio)
            shares[i] = (1.0 if at[i] > beyond[i] else ratio) / (1.0 + ratio)
        _tail_quantiles(z, slopes)
        for i in range(n):
            z[i] *= sign if outer[i] < _LOG_HALF else -sign
        for j in range(1, depth):
            d_outer, d_at = masses[2 * side, j], masses[1, j]
            d_beyond, d_z = masses[2 - 2 * side, j], bounds[side, j]
            for i in range(n):
                d_rest = d_beyond[i] + shares[i] * (d_at[i] - d_beyond[i])
                d_tail = -d_outer[i] if outer[i] < _LOG_HALF else d_rest
                d_z[i] = sign * slopes[i] * d_tail
    return bounds


@kernel
def _accumulate(log_terms: Floats, log_first: float, sums: Floats) -> None:
    """Replace log terms by the logs of their running sums, which start at `log_first`.

    Each sum is held relative to its largest term, so none underflows, and the
    exponentials and logarithms get loops of their own, which vectorise.
    """
    n, peak = len(log_terms), max(log_first, _LOG_ZERO)
    for k in range(n):
        sums[k] = log_terms[k] - peak
        peak = max(peak, log_terms[k])
        log_terms[k] = peak
    for k in range(n):
        ratio = exp(max(-abs(sums[k]), -600.0))
        sums[k] = -ratio if sums[k] > 0.0 else ratio  # negative marks a new peak
    total = 1.0
    for k in range(n):
        total = 1.0 - total * sums[k] if sums[k] < 0.0 else total + sums[k]
        sums[k] = total
    for k in range(n):
        log_terms[k] += log(sums[k])


@kernel
def table_thresholds(table: Floats, below: Floats, above: Floats) -> None:
    """Turn rows of log PMFs into thresholds, given the log masses left and right."""
    n_rows, n = table.shape
    reverse, sums = np.empty(n), np.empty(n)
    for i in range(n_rows):
        row = table[i]
        for k in range(n):
            reverse[k] = row[n - k] if k > 0 else -np.inf
        _accumulate(reverse, above[i], sums)
        n_lower = 0  # counts below the median
        while n_lower < n and reverse[n - 1 - n_lower] > _LOG_HALF:
            n_lower += 1
        _accumulate(row[:n_lower], below[i], sums)
        for k in range(n_lower, n):
            row[k] = reverse[n - 1 - k]
        _tail_quantiles(row, sums[:0])
        for k in range(n_lower):
            row[k] = -row[k]


@inline
def _first_reaching(row: Floats, z: float) -> int:
    """Return the first k with row[k] >= z, or the last k, without a branch on z."""
    start, length = 0, len(row)
    while length > 1:
        half = length >> 1
        start += half * (row[np.uint64(start + half - 1)] < z)
        length -= half
    return start


@kernel
def look_up(table: Floats, first: Floats, rows: Ints, z: Floats, out: Floats) -> None:
    """Write the counts of z[:, rows] that the table settles; leave the others alone.

    Row i of `table` holds the thresholds of the counts from first[i] on.
    """
    for chunk in range(0, len(rows), 8):  # a few tables at a time stay in the cache
        for draw in range(len(z)):
            for i in range(chunk, min(chunk + 8, len(rows))):
                value = z[draw, rows[i]]
                k = _first_reaching(table[i], value)
                floor = -np.inf if first[i] == 0.0 else np.inf
                lower = table[i, k - 1] if k > 0 else floor
                if lower + TIE < value < table[i, k] - TIE:
                    out[draw, rows[i]] = first[i] + k
