"""Estimates that belong at the end of their range.

On a link's scale such an end is a plateau. A climb creeps toward it without arriving,
and once on it cannot feel that the way back has become better.
"""

from sklcount._estimation.climb import Box, Objective, Peak, climb, on_bound
from sklcount._estimation.problem import Problem
from sklcount._typing import Floats

# A coordinate that is known better than this is nowhere near a plateau.
_LOOSE_VARIANCE = 0.1
_NEGLIGIBLE = 1e-4


def reach_boundaries(
    objective: Objective, peak: Peak, problem: Problem, box: Box
) -> Peak:
    """Move each constant parameter to a limit of its family that fits as well."""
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
                point, spread = _moved(peak, j, end[j], problem)
                at_end = objective(point)
                if at_end[0] > peak.value - _NEGLIGIBLE:
                    limits = problem.tol, problem.max_iter
                    new = climb(objective, point, spread, box, *limits, at_end)
                    peak = new._replace(n_iter=peak.n_iter + new.n_iter)
    return peak


def leave_boundaries(
    objective: Objective, peak: Peak, problem: Problem, box: Box, inside: Floats
) -> Peak:
    """Climb again from `inside` with the parameters on a bound, and keep the better."""
    held = on_bound(peak.point, box)
    stuck = [j for k, j in problem.regression.constants.items() if k and held[j]]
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
    return climb(
        objective, trial.point, trial.spread, box, problem.tol, problem.max_iter
    )


def _moved(peak: Peak, j: int, value: float, problem: Problem) -> tuple[Floats, Floats]:
    """The peak's point with one coordinate set, and its spread with that forgotten."""
    point, spread = peak.point.copy(), peak.spread.copy()
    if spread[j, j] > 0:
        spread -= 0.999 * spread[:, [j]] * spread[[j]] / spread[j, j]
    point[j], spread[j], spread[:, j] = value, 0.0, 0.0
    spread[j, j] = 10.0 / len(problem.observations.counts)
    return point, spread
