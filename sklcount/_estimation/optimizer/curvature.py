"""The information matrix by differences of a gradient, and what follows from it."""

from collections.abc import Callable

import numpy as np

from sklcount._estimation.optimizer.bfgs import Box, Optimum, on_bound
from sklcount._typing import Bools, Floats

_STEP_IN_STANDARD_ERRORS = 0.005
# Less information than this means a standard error of 10 or more on a link's scale.
_LEAST_INFORMATION = 1e-2


def differences(
    function: Callable[[Floats], Floats],
    at_centre: Floats,
    optimum: Optimum,
    box: Box,
    held: Bools | None = None,
) -> Floats:
    """Row j is the derivative of `function` in coordinate j, or zero if that is `held`.

    By default the coordinates on a bound are held.
    """
    held = on_bound(optimum.point, box) if held is None else held
    sizes = _STEP_IN_STANDARD_ERRORS * np.sqrt(
        np.abs(optimum.inverse_hessian.diagonal())
    )
    sizes = np.clip(sizes, 1e-12, 1e-3)
    jacobian = np.zeros((len(optimum.point), len(at_centre)))
    for j in np.flatnonzero(~held):
        # Toward the middle of the box, unless the function has no value there.
        inward = sizes[j] if optimum.point[j] + sizes[j] <= box[1][j] else -sizes[j]
        for step in (inward, -inward):
            moved = optimum.point.copy()
            moved[j] += step
            result = function(moved)
            if np.isfinite(result).all():
                jacobian[j] = (result - at_centre) / step
                break
    return jacobian


def information_from(jacobian: Floats, held: Bools) -> Floats:
    """The symmetric negative Hessian, with the `held` coordinates cut loose."""
    information = -0.5 * (jacobian + jacobian.T)
    information[held] = information[:, held] = 0.0
    return information


def cautious_inverse(information: Floats, floor: float = 1.0) -> Floats:
    """A positive definite inverse for BFGS, even at a saddle or on a plateau."""
    values, axes = np.linalg.eigh(information)
    least = floor + 1e-15 * np.abs(values).max(initial=0.0)
    return (axes / (np.abs(values) + least)) @ axes.T


def covariance_from(information: Floats) -> Floats:
    """The inverse, with NaN variance for coordinates that it does not determine."""
    scales = np.sqrt(np.maximum(information.diagonal(), 1.0))
    values, axes = np.linalg.eigh(information / np.outer(scales, scales))
    axes = axes / scales[:, None]
    lengths = np.linalg.norm(axes, axis=0)
    flat = values < _LEAST_INFORMATION * lengths**2
    covariance = (axes[:, ~flat] / values[~flat]) @ axes[:, ~flat].T
    unknown = ((axes[:, flat] / lengths[flat]) ** 2).sum(axis=1) > 0.01
    covariance[unknown] = covariance[:, unknown] = 0.0
    covariance[unknown, unknown] = np.nan
    return covariance
