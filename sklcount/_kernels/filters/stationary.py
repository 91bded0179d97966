"""From partial autocorrelations to a unit-variance state-space form, and back."""

import math

import numpy as np

from sklcount._kernels.jit import keep_small, kernel
from sklcount._typing import Floats


@kernel
def levinson(
    point: Floats, start: int, stop: int, is_ar: bool, values: Floats, jacobian: Floats
) -> None:
    """Write one factor's coefficients and their Jacobian, at places `start:stop`.

    The partial autocorrelations are tanh(point) for AR, and -point for MA.
    """
    keep_small()
    sign = 1.0 if is_ar else -1.0
    for k in range(start, stop):
        last = math.tanh(point[k]) if is_ar else point[k]
        rate = 1.0 - last * last if is_ar else 1.0
        partial = sign * last
        for i in range(start, (start + k + 1) // 2):
            twin = start + k - 1 - i
            for j in range(start, k):
                first, second = jacobian[i, j], jacobian[twin, j]
                jacobian[i, j] = first - partial * second
                jacobian[twin, j] = second - partial * first
            first, second = values[i], values[twin]
            jacobian[i, k] = -sign * rate * second
            jacobian[twin, k] = -sign * rate * first
            values[i], values[twin] = first - partial * second, second - partial * first
        values[k], jacobian[k, k] = last, rate


@kernel
def _factor_moment_equations(ar: Floats) -> tuple[Floats, Floats]:
    """LU factors of the equations for the first row of the stationary covariance.

    P = T P T' + Q fixes P[i, j] from P[i+1, j+1] and the first row; summed down each
    diagonal, that leaves `size` equations. The second array holds the pivot rows.
    """
    keep_small()
    size = len(ar)
    matrix, pivots = np.empty((size, size)), np.empty(size)
    for j in range(size):
        for k in range(size):
            matrix[j, k] = 1.0 if j == k else 0.0
        for i in range(size - j):
            matrix[j, 0] -= ar[i] * ar[i + j]
            if i + j + 1 < size:
                matrix[j, i + j + 1] -= ar[i]
            if i + 1 < size:
                matrix[j, i + 1] -= ar[i + j]
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        pivots[k] = pivot
        for j in range(size):
            matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
        for i in range(k + 1, size):
            matrix[i, k] /= matrix[k, k]
            for j in range(k + 1, size):
                matrix[i, j] -= matrix[i, k] * matrix[k, j]
    return matrix, pivots


@kernel
def normalize(ar: Floats, noise: Floats, covariance: Floats) -> None:
    """Scale `noise` in place so that Z has variance one, and write the covariance."""
    keep_small()
    size = len(ar)
    matrix, pivots = _factor_moment_equations(ar)
    row = np.empty(size + 1)
    for j in range(size + 1):
        row[j] = 0.0
        for i in range(size - j):
            row[j] += noise[i] * noise[i + j]
    for k in range(size):
        row[k], row[int(pivots[k])] = row[int(pivots[k])], row[k]
        for j in range(k):
            row[k] -= matrix[k, j] * row[j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            row[k] -= matrix[k, j] * row[j]
        row[k] /= matrix[k, k]

    variance = row[0]
    for i in range(size):
        noise[i] /= math.sqrt(variance)
        row[i] /= variance
    for i in range(size - 1, -1, -1):
        for j in range(i, size):
            value = ar[i] * (ar[j] + row[j + 1]) + ar[j] * row[i + 1]
            value += covariance[i + 1, j + 1] if j + 1 < size else 0.0
            covariance[i, j] = covariance[j, i] = value + noise[i] * noise[j]


@kernel
def pull_back(ar: Floats, noise: Floats, covariance: Floats, gradient: Floats) -> None:
    """The adjoint of `normalize`, in place on a gradient as the smoother lays it out.

    Its first two rows become the derivatives in `ar` and in the unscaled `noise`, whose
    first entry is one.
    """
    keep_small()
    size = len(ar)
    by_row, scaling = np.empty(size + 1), 0.0
    for i in range(size + 1):
        by_row[i] = 0.0
    # Undo the fill of the covariance from its first row, last entry first.
    for i in range(size):
        for j in range(size):
            gradient[2 + i, j] += gradient[1 + i, j - 1] if i > 0 and j > 0 else 0.0
            weight = 2.0 * gradient[2 + i, j]
            shifted = covariance[0, j + 1] if j + 1 < size else 0.0
            gradient[0, i] += weight * (ar[j] + shifted)
            gradient[1, i] += weight * noise[j]
            by_row[i + 1] += weight * ar[j]
    for i in range(size):
        scaling += 0.5 * gradient[1, i] * noise[i] + by_row[i] * covariance[0, i]
    by_row[0] -= scaling

    matrix, pivots = _factor_moment_equations(ar)
    for k in range(size):
        for j in range(k):
            by_row[k] -= matrix[j, k] * by_row[j]
        by_row[k] /= matrix[k, k]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            by_row[k] -= matrix[j, k] * by_row[j]
    for k in range(size - 1, -1, -1):
        by_row[k], by_row[int(pivots[k])] = by_row[int(pivots[k])], by_row[k]

    for i in range(size):
        for j in range(size):
            weight = by_row[abs(i - j)] * (2.0 if i == j else 1.0)
            shifted = covariance[0, j + 1] if j + 1 < size else 0.0
            gradient[0, i] += weight * (ar[j] + shifted)
            gradient[1, i] += weight * noise[j]
        gradient[1, i] *= noise[0]
