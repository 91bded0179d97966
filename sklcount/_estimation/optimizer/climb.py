"""BFGS within a box.

SciPy's bounded method cannot start from a known curvature. Here each climb inherits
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
#: A climb that can find no higher point has converged if it expected less than this.
_NOISE = 1e-3


class Peak(NamedTuple):
    """Where a climb ended."""

    point: Floats
    value: float
    #: The inverse of the negative Hessian, as far as the climb has learned it.
    spread: Floats
    n_iter: int = 0
    converged: bool = False


def climb(
    objective: Objective,
    point: Floats,
    spread: Floats,
    box: Box,
    tol: float,
    max_iter: int,
    at_start: tuple[float, Floats] | None = None,
) -> Peak:
    """Climb until the expected gain falls below `tol`."""
    value, gradient = at_start or objective(point)
    spread = np.array(spread, order="F")
    if not math.isfinite(value) or not len(point):
        return Peak(point, value, spread, 1, math.isfinite(value))
    for n_iter in range(1, max_iter + 1):
        direction = newton_direction(point, gradient, spread, box)
        gain = 0.5 * gradient.dot(direction)
        if gain < tol + 1e-14 * abs(value):
            return Peak(point, value, spread, n_iter, True)
        found = _search_line(objective, point, value, gradient, direction, box)
        if found is None:
            return Peak(point, value, spread, n_iter, gain < _NOISE)
        spread = _learn(spread, found[0] - point, gradient - found[2])
        point, value, gradient = found
    return Peak(point, value, spread, max_iter, False)


def on_bound(point: Floats, box: Box) -> Bools:
    return (point <= box[0] + 1e-7) | (point >= box[1] - 1e-7)


def newton_direction(
    point: Floats, gradient: Floats, spread: Floats, box: Box
) -> Floats:
    """The step to the top of the quadratic model, on the face of the box it presses."""
    direction = spread.dot(gradient)
    at_edge = on_bound(point, box)
    if not np.count_nonzero(at_edge):
        return direction
    outward = np.where(point >= box[1] - 1e-7, 1.0, -1.0) * at_edge
    held = at_edge & (outward * gradient >= 0)
    while True:
        free = np.where(held, 0.0, gradient)
        direction = spread.dot(free)
        if held.any():
            push = np.linalg.lstsq(spread[held][:, held], direction[held], None)[0]
            direction -= spread[:, held] @ push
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


def _learn(spread: Floats, move: Floats, drop: Floats) -> Floats:
    """The BFGS update, in place, for a `move` over which the gradient fell by `drop`."""
    curvature, expected_move = move.dot(drop), spread.dot(drop)
    expected = drop.dot(expected_move)
    if not curvature > 1e-8 * expected or not curvature > 0:
        return spread
    half = (0.5 * (1.0 + expected / curvature)) * move - expected_move
    spread = dger(1.0 / curvature, move, half, a=spread, overwrite_a=True)
    return dger(1.0 / curvature, half, move, a=spread, overwrite_a=True)
