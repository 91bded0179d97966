"""Estimates that belong at the end of their range.

On a link's scale such an end is a plateau. A climb creeps toward it without arriving,
and once on it cannot feel that the way back has become better.
"""

import math

from sklcount._estimation.optimizer.climb import Box, Objective, Peak, climb, on_bound
from sklcount._estimation.problem import Problem
from sklcount._typing import Floats

# A coordinate that is known better than this is nowhere near a plateau.
_LOOSE_VARIANCE = 0.1
_NEGLIGIBLE = 1e-4
_PLATEAU_HEIGHT = 0.02
_FAR = 5.0


def reach_boundaries(
    objective: Objective, peak: Peak, problem: Problem, box: Box
) -> Peak:
    """Move each constant parameter on a plateau to its end, or back up the slope."""
    regression = problem.regression
    for k, j in regression.constants.items():
        parameter = regression.family.parameters[k]
        if not peak.converged or on_bound(peak.point, box)[j]:
            continue
        for meaning, end in (
            (parameter.at_lower, box[0]),
            (parameter.at_upper, box[1]),
        ):
            if meaning and peak.spread[j, j] > _LOOSE_VARIANCE:
                start = _better_start(objective, peak, j, end[j], problem)
                if start is not None:
                    point, spread = start[0].clip(*box), start[1]
                    limits = problem.tol, problem.max_iter
                    new = climb(objective, point, spread, box, *limits)
                    peak = new._replace(n_iter=peak.n_iter + new.n_iter)
    return peak


def _better_start(
    objective: Objective, peak: Peak, j: int, end: float, problem: Problem
) -> tuple[Floats, Floats] | None:
    """Coordinate j at its `end`, or off the plateau before it, if that is no lower."""
    at_end = _moved(peak, j, end, problem)
    loss = peak.value - objective(at_end[0])[0]
    if loss < _NEGLIGIBLE:
        return at_end
    if not loss < _PLATEAU_HEIGHT:
        return None
    # The slope leads inward, and may be too faint here for a climb to follow.
    point, value, best = peak.point.copy(), peak.value, None
    while True:
        point[j] += math.copysign(1.0, peak.point[j] - end)
        last, value = value, objective(point)[0]
        if not value > last + _NEGLIGIBLE:
            return best
        best = _moved(peak, j, point[j], problem)


def leave_boundaries(
    objective: Objective, peak: Peak, problem: Problem, box: Box, inside: Floats
) -> Peak:
    """Climb again from `inside` with the parameters that ran off, and keep the better."""
    held = on_bound(peak.point, box)
    # Two parameters may run off together, and neither can go on to its bound alone.
    shapes = [j for k, j in problem.regression.constants.items() if k]
    stuck = [j for j in shapes if held[j] or abs(peak.point[j] - inside[j]) > _FAR]
    if not stuck or not peak.converged:
        return peak
    trial = peak
    for j in stuck:
        point, spread = _moved(trial, j, inside[j], problem)
        trial = Peak(point, trial.value, spread)
    trial = climb(
        objective, trial.point, trial.spread, box, _NEGLIGIBLE, problem.max_iter
    )
    if not trial.value > peak.value + 10 * _NEGLIGIBLE:
        return peak
    limits = problem.tol, problem.max_iter
    higher = climb(objective, trial.point, trial.spread, box, *limits)
    return reach_boundaries(objective, higher, problem, box)


def _moved(peak: Peak, j: int, value: float, problem: Problem) -> tuple[Floats, Floats]:
    """The peak's point with one coordinate set, and its spread with that forgotten."""
    point, spread = peak.point.copy(), peak.spread.copy()
    if spread[j, j] > 0:
        spread -= 0.999 * spread[:, [j]] * spread[[j]] / spread[j, j]
    point[j], spread[j], spread[:, j] = value, 0.0, 0.0
    spread[j, j] = 10.0 / len(problem.observations.counts)
    return point, spread
