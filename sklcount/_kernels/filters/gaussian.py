"""The Gaussian log density of standardised counts, with its gradient.

Counts s and t have the correlation Σ a(s, k) a(t, k) uᵏ, where u is that of their latent
values. Cut off at any k, with ones on the diagonal, that matrix is positive definite.

Each count is conditioned on a window of those before it. This bands the inverse of the
matrix, which unlike banding the matrix itself keeps it positive definite at any width.
"""

import math

import numpy as np

from sklcount._kernels.jit import inline, kernel
from sklcount._kernels.vectors import dot
from sklcount._typing import Floats, Ints

_NEGLIGIBLE_POWER = 1e-9
_TINY = 1e-100  # smaller numbers become zero, before they turn subnormal and slow


@kernel
def fill_acf(ar: Floats, first_row: Floats, acf: Floats) -> None:
    """Write the latent autocorrelation, from the state's covariance with Z."""
    for lag in range(len(acf)):
        value = first_row[lag] if lag < len(ar) else 0.0
        for i in range(min(lag, len(ar))):
            value += ar[i] * acf[lag - 1 - i]
        acf[lag] = value if abs(value) > _TINY else 0.0


@kernel
def pull_back_acf(ar: Floats, acf: Floats, by_acf: Floats, gradient: Floats) -> None:
    """The adjoint of `fill_acf`, added to a gradient laid out as in `kalman._smooth`."""
    for lag in range(len(acf) - 1, -1, -1):
        for i in range(min(lag, len(ar))):
            gradient[0, i] += by_acf[lag] * acf[lag - 1 - i]
            by_acf[lag - 1 - i] += by_acf[lag] * ar[i]
        if lag < len(ar):
            gradient[2, lag] += 0.5 * by_acf[lag]
            gradient[2 + lag, 0] += 0.5 * by_acf[lag]


@kernel
def last_partial_above(acf: Floats, least: float, patience: int) -> int:
    """The last lag whose partial autocorrelation exceeds `least` in size.

    The search ends after `patience` smaller ones in a row.
    """
    weights, variance, last = np.empty(len(acf)), 1.0, 0
    for lag in range(1, len(acf)):
        partial = acf[lag]
        for i in range(1, lag):
            partial -= weights[i] * acf[lag - i]
        partial /= variance
        for i in range(1, lag // 2 + 1):
            first, second = weights[i], weights[lag - i]
            weights[i] = first - partial * second
            weights[lag - i] = second - partial * first
        weights[lag], variance = partial, variance * (1.0 - partial * partial)
        if not abs(partial) <= least:
            last = lag
        elif lag > last + patience:
            break
    return last


@inline
def _correlation(coefficients: Floats, one: int, other: int, u: float) -> float:
    value, power = 0.0, u
    for k in range(coefficients.shape[1]):
        value += coefficients[one, k] * coefficients[other, k] * power
        power *= u
        if abs(power) < _NEGLIGIBLE_POWER:
            break
    return value


@inline
def _pull_back_correlation(
    coefficients: Floats, one: int, other: int, u: float, weight: float, sums: Floats
) -> float:
    """Add `weight` times the derivative in the coefficients; return that in u."""
    slope, power = 0.0, 1.0
    for k in range(coefficients.shape[1]):
        first, second = coefficients[one, k], coefficients[other, k]
        slope += (k + 1) * first * second * power
        if abs(power) < _NEGLIGIBLE_POWER:
            break
        power *= u
        sums[one, k] += weight * power * second
        sums[other, k] += weight * power * first
    return weight * slope


@inline
def _drop_oldest(factor: Floats, size: int, spare: Floats) -> None:
    """Turn the upper Cholesky factor of a window into that of its later counts."""
    for j in range(1, size):
        spare[j] = factor[0, j]
    for i in range(1, size):
        pivot, extra = factor[i, i], spare[i] if abs(spare[i]) > _TINY else 0.0
        scale = 1.0 / math.sqrt(pivot * pivot + extra * extra)
        cosine, sine = pivot * scale, extra * scale
        old, new, rest = factor[i, i:size], factor[i - 1, i - 1 :], spare[i:]
        for j in range(len(old)):
            entry, carried = old[j], rest[j]
            new[j] = cosine * entry + sine * carried
            rest[j] = cosine * carried - sine * entry


@inline
def _solve_forward(factor: Floats, size: int, one: Floats, other: Floats) -> None:
    """Multiply two vectors by the inverse of the transposed factor."""
    for i in range(size):
        scale = 1.0 / factor[i, i]
        first, second = one[i] * scale, other[i] * scale
        one[i], other[i] = first, second
        row = factor[i, i + 1 : size]
        one_rest, other_rest = one[i + 1 :], other[i + 1 :]
        for j in range(len(row)):
            one_rest[j] -= first * row[j]
            other_rest[j] -= second * row[j]


@inline
def _solve_backward(factor: Floats, size: int, one: Floats, other: Floats) -> None:
    """Multiply two vectors by the inverse of the factor."""
    for i in range(size - 1, -1, -1):
        row, scale = factor[i, i + 1 : size], 1.0 / factor[i, i]
        one[i] = (one[i] - dot(row, one[i + 1 :])) * scale
        other[i] = (other[i] - dot(row, other[i + 1 :])) * scale


@inline
def _add_products(
    pairs: Floats, start: int, size: int, one: Floats, other: Floats
) -> None:
    """Add one[i] other[j] + other[i] one[j] for all j < i <= size.

    Count t has row t modulo the number of rows, which ends with its pair with t − 1.
    """
    n_rows, width = pairs.shape
    place = start % n_rows
    for i in range(1, size + 1):
        place = place + 1 if place + 1 < n_rows else 0
        row, first, second = pairs[place, width - i :], one[i], other[i]
        for j in range(len(row)):
            row[j] += first * other[j] + second * one[j]


@kernel
def conditional_terms(
    residuals: Floats,
    steps: Ints,
    laws: Ints,
    coefficients: Floats,
    acf: Floats,
    width: int,
    terms: Floats,
    by_residual: Floats,
    by_coefficient: Floats,
    by_acf: Floats,
) -> None:
    """Write each residual's log density given `width` earlier ones, but for log √(2π).

    Residual t lies at `steps[t]` and has the Hermite coefficients in row `laws[t]`. The
    latent `acf` is zero past its end. The gradient of the sum of the `terms` is added
    to the last three arrays.
    """
    n = len(residuals)
    factor, pairs = np.empty((width + 1, width + 1)), np.zeros((width + 1, width))
    weights, past = np.empty(width + 1), np.empty(width + 1)
    for t in range(n + width):
        if t < n:
            size = min(t, width)
            start = t - size
            for i in range(size):
                lag = steps[t] - steps[start + i]
                u = acf[lag] if lag < len(acf) else 0.0
                weights[i] = _correlation(coefficients, laws[t], laws[start + i], u)
                past[i] = residuals[start + i]
            _solve_forward(factor, size, weights, past)
            variance = 1.0 - dot(weights[:size], weights)
            error = residuals[t] - dot(weights[:size], past)
            pull = error / variance
            terms[t] = -0.5 * (math.log(variance) + error * pull)
            for i in range(size):
                factor[i, size] = weights[i]
            factor[size, size] = math.sqrt(variance)

            # From here on, `weights` takes the window and count t to minus the error.
            _solve_backward(factor, size, weights, past)
            weights[size], past[size] = -1.0, 0.0
            by_variance = 0.5 * (pull * pull - 1.0 / variance)
            for i in range(size + 1):
                by_residual[start + i] += pull * weights[i]
                past[i] = by_variance * weights[i] - pull * past[i]
            _add_products(pairs, start, size, weights, past)
            if size == width:
                _drop_oldest(factor, size + 1, past)

        done = t - width  # no later window holds a pair that ends with this count
        for i in range(max(width - done, 0), width):
            other, place = done - width + i, done % (width + 1)
            lag, weight = steps[done] - steps[other], pairs[place, i]
            pairs[place, i] = 0.0
            if lag < len(acf):
                by_acf[lag] += _pull_back_correlation(
                    coefficients,
                    laws[done],
                    laws[other],
                    acf[lag],
                    weight,
                    by_coefficient,
                )
