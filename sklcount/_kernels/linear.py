"""From coefficients to each row's predictors, and from the latent gradient back.

Steps that share their covariates and count share one row, which `row_of_step` gives;
an unobserved step has row -1.
"""

import numpy as np

from sklcount._kernels.jit import kernel
from sklcount._kernels.vectors import dot
from sklcount._typing import Floats, Ints


@kernel
def combine(point: Floats, basis: Floats, owners: Ints, predictors: Floats) -> None:
    """Add `point[j] * basis[j]` to the predictor `owners[j]`, for each j."""
    for j in range(len(basis)):
        weight, column, predictor = point[j], basis[j], predictors[owners[j]]
        for row in range(len(column)):
            predictor[row] += weight * column[row]


@kernel
def gather_bounds(
    lower: Floats, upper: Floats, row_of_step: Ints, bounds: Floats
) -> None:
    """Write the rows' bounds to `bounds` (2, n_steps)."""
    for t in range(len(row_of_step)):
        row = row_of_step[t]
        bounds[0, t] = lower[row] if row >= 0 else -np.inf
        bounds[1, t] = upper[row] if row >= 0 else np.inf


@kernel
def scatter_gradient(
    by_bound: Floats, row_of_step: Ints, bound_gradient: Floats, by_predictor: Floats
) -> None:
    """Add the chain rule through one bound to `by_predictor` (n_parameters, n_rows)."""
    for k in range(len(by_predictor)):
        for t in range(len(row_of_step)):
            row = row_of_step[t]
            if row >= 0:
                by_predictor[k, row] += by_bound[t] * bound_gradient[k, row]


@kernel
def project(
    by_predictor: Floats, basis: Floats, owners: Ints, gradient: Floats
) -> None:
    """The adjoint of `combine`, written to the head of `gradient`."""
    for j in range(len(basis)):
        gradient[j] = dot(basis[j], by_predictor[owners[j]])
