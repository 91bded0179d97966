"""BFGS within a box.

SciPy's bounded method cannot start from a known curvature. Here each run inherits
one, from a smaller model or a measured Hessian, and so needs only a few steps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dger

from sklcount._typing import Bools, Floats

#: The value to maximise, -inf where it has none, and its gradient.
Objective = Callable[[Floats], tuple[float, Floats]]
Box = tuple[Floats, Floats]

# A move is limited, but that of a large coordinate only in proportion to its size.
_LONGEST_MOVE, _LARGE = 1.5, 15.0
_MAX_TRIALS = 25
#: A run that can find no higher point has converged if it expected less than this.
_NOISE = 1e-3


class Optimum(NamedTuple):
    """Where a maximisation ended, and so where another may start."""

    point: Floats
    value: float
    #: The inverse of the negative Hessian, as far as BFGS has learned it.
    inverse_hessian: Floats
    n_iter: int = 0
    converged: bool = False

    @classmethod
    def at(cls, point: Floats, inverse_hessian: Floats | None = None) -> "Optimum":
        """A start whose value is not known yet."""
        if inverse_hessian is None:
            inverse_hessian = np.eye(len(point))
        return cls(point, -math.inf, inverse_hessian)


def maximise(
    objective: Objective,
    start: Optimum,
    box: Box,
    tol: float,
    max_iter: int,
    at_start: tuple[float, Floats] | None = None,
) -> Optimum:
    """Iterate until the expected gain falls below `tol`."""
    point = start.point
    value, gradient = at_start or objective(point)
    inverse_hessian = np.array(start.inverse_hessian, order="F")
    if not math.isfinite(value) or not len(point):
        return Optimum(point, value, inverse_hessian, 1, math.isfinite(value))
    for n_iter in range(1, max_iter + 1):
        direction = newton_direction(point, gradient, inverse_hessian, box)
        gain = 0.5 * gradient.dot(direction)
        if gain < tol + 1e-14 * abs(value):
            return Optimum(point, value, inverse_hessian, n_iter, True)
        found = _search_line(objective, point, value, gradient, direction, box)
        if found is None:
            return Optimum(point, value, inverse_hessian, n_iter, gain < _NOISE)
        inverse_hessian = _update(
            inverse_hessian, found[0] - point, gradient - found[2]
        )
        point, value, gradient = found
    return Optimum(point, value, inverse_hessian, max_iter, False)


def on_bound(point: Floats, box: Box) -> Bools:
    return (point <= box[0] + 1e-7) | (point >= box[1] - 1e-7)


def newton_direction(
    point: Floats, gradient: Floats, inverse_hessian: Floats, box: Box
) -> Floats:
    """The step to the top of the quadratic model, on the face of the box it presses."""
    direction = inverse_hessian.dot(gradient)
    at_edge = on_bound(point, box)
    if not np.count_nonzero(at_edge):
        return direction
    outward = np.where(point >= box[1] - 1e-7, 1.0, -1.0) * at_edge
    held = at_edge & (outward * gradient >= 0)
    while True:
        free = np.where(held, 0.0, gradient)
        direction = inverse_hessian.dot(free)
        if held.any():
            push = np.linalg.lstsq(
                inverse_hessian[held][:, held], direction[held], None
            )[0]
            direction -= inverse_hessian[:, held] @ push
            direction[held] = 0.0
        pressing = outward * direction > 0
        if not pressing.any():
            return direction
        held |= pressing


def _search_line(
    objective: Objective,
    point: Floats,
    value: float,
    gradient: Floats,
    direction: Floats,
    box: Box,
) -> tuple[Floats, float, Floats] | None:
    """A higher point along `direction`, far enough on to show some curvature."""
    longest = _LONGEST_MOVE / max(map(abs, direction.tolist()))
    if longest < 1.0:
        relative = direction / np.hypot(1.0, point / _LARGE)
        longest = _LONGEST_MOVE / np.abs(relative).max()
    length, best, may_extend = min(1.0, longest), None, True
    is_faint = 0.5 * gradient.dot(direction) < _NOISE
    for _ in range(_MAX_TRIALS):
        trial = np.minimum(np.maximum(point + length * direction, box[0]), box[1])
        move = trial - point
        promised = gradient.dot(move)
        new_value, new_gradient = objective(trial) if promised > 0 else (-np.inf, move)
        if new_value > (best[1] if best else value + 1e-4 * promised):
            best = trial, new_value, new_gradient
            is_steep = new_gradient.dot(move) > 0.9 * promised
            if not (may_extend and is_steep and length < longest):
                return best
            length = min(4.0 * length, longest)
        elif best or 0 < promised < 1e-9:
            return best
        elif (
            is_faint
            and new_value > -math.inf
            and new_gradient.dot(move) > -0.5 * promised
        ):
            return None  # both slopes say that it rose, so the fall is EP's noise
        else:  # to the top of the parabola through both values
            shortfall = value + promised - new_value
            length *= min(max(0.5 * promised / shortfall, 0.15), 0.5)
            may_extend = False
    return best


def _update(inverse_hessian: Floats, move: Floats, drop: Floats) -> Floats:
    """The BFGS update, in place, for a `move` over which the gradient fell by `drop`."""
    curvature, expected_move = move.dot(drop), inverse_hessian.dot(drop)
    expected = drop.dot(expected_move)
    if not curvature > 1e-8 * expected or not curvature > 0:
        return inverse_hessian
    half = (0.5 * (1.0 + expected / curvature)) * move - expected_move
    inverse_hessian = dger(
        1.0 / curvature, move, half, a=inverse_hessian, overwrite_a=True
    )
    return dger(1.0 / curvature, half, move, a=inverse_hessian, overwrite_a=True)
