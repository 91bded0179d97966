"""Estimates that belong at the end of their range.

On a link's scale such an end is a plateau. BFGS creeps toward it without arriving,
and once on it cannot feel that the way back has become better.
"""

import math

from sklcount._estimation.optimizer.bfgs import (
    Box,
    Objective,
    Optimum,
    maximise,
    on_bound,
)
from sklcount._estimation.problem import Problem
from sklcount._typing import Floats

# A coordinate that is known better than this is nowhere near a plateau.
_LOOSE_VARIANCE = 0.1
_NEGLIGIBLE = 1e-4
_PLATEAU_HEIGHT = 0.02
_FAR = 5.0


def reach_boundaries(
    objective: Objective, optimum: Optimum, problem: Problem, box: Box
) -> Optimum:
    """Move each constant parameter on a plateau to its end, or back up the slope."""
    regression = problem.regression
    for k, j in regression.constants.items():
        parameter = regression.family.parameters[k]
        if not optimum.converged or on_bound(optimum.point, box)[j]:
            continue
        for meaning, end in (
            (parameter.at_lower, box[0]),
            (parameter.at_upper, box[1]),
        ):
            if meaning and optimum.inverse_hessian[j, j] > _LOOSE_VARIANCE:
                start = _better_start(objective, optimum, j, end[j], problem)
                if start is not None:
                    start = start._replace(point=start.point.clip(*box))
                    new = maximise(objective, start, box, problem.tol, problem.max_iter)
                    optimum = new._replace(n_iter=optimum.n_iter + new.n_iter)
    return optimum


def _better_start(
    objective: Objective, optimum: Optimum, j: int, end: float, problem: Problem
) -> Optimum | None:
    """Coordinate j at its `end`, or off the plateau before it, if that is no lower."""
    at_end = _moved(optimum, j, end, problem)
    loss = optimum.value - objective(at_end.point)[0]
    if loss < _NEGLIGIBLE:
        return at_end
    if not loss < _PLATEAU_HEIGHT:
        return None
    # The slope leads inward, and may be too faint here for BFGS to follow.
    point, value, best = optimum.point.copy(), optimum.value, None
    while True:
        point[j] += math.copysign(1.0, optimum.point[j] - end)
        last, value = value, objective(point)[0]
        if not value > last + _NEGLIGIBLE:
            return best
        best = _moved(optimum, j, point[j], problem)


def leave_boundaries(
    objective: Objective, optimum: Optimum, problem: Problem, box: Box, inside: Floats
) -> Optimum:
    """Restart from `inside` the parameters that ran off, and keep the better fit."""
    held = on_bound(optimum.point, box)
    # Two parameters may run off together, and neither can go on to its bound alone.
    shapes = [j for k, j in problem.regression.constants.items() if k]
    stuck = [j for j in shapes if held[j] or abs(optimum.point[j] - inside[j]) > _FAR]
    if not stuck or not optimum.converged:
        return optimum
    trial = optimum
    for j in stuck:
        trial = _moved(trial, j, inside[j], problem)
    trial = maximise(objective, trial, box, _NEGLIGIBLE, problem.max_iter)
    if not trial.value > optimum.value + 10 * _NEGLIGIBLE:
        return optimum
    higher = maximise(objective, trial, box, problem.tol, problem.max_iter)
    return reach_boundaries(objective, higher, problem, box)


def _moved(optimum: Optimum, j: int, value: float, problem: Problem) -> Optimum:
    """A start with one coordinate set, and the curvature in that one forgotten."""
    point, inverse = optimum.point.copy(), optimum.inverse_hessian.copy()
    if inverse[j, j] > 0:
        inverse -= 0.999 * inverse[:, [j]] * inverse[[j]] / inverse[j, j]
    point[j], inverse[j], inverse[:, j] = value, 0.0, 0.0
    inverse[j, j] = 10.0 / len(problem.observations.counts)
    return Optimum.at(point, inverse)
