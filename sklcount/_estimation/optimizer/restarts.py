"""BFGS, restarted from a measured Hessian until that changes nothing."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from sklcount._estimation.optimizer.bfgs import Box, Objective, Optimum, maximise
from sklcount._estimation.optimizer.curvature import cautious_inverse
from sklcount._estimation.problem import Problem
from sklcount._typing import Floats

#: A run that gains less moves each estimate by under a tenth of its standard error,
#: so what was measured before it still holds.
SMALL_GAIN = 0.005
_MOST_FULL_RUNS = 8


@dataclass(frozen=True)
class Expansion:
    """The Taylor expansion of an objective about a point."""

    point: Floats
    value: float
    gradient: Floats
    information: Floats
    #: The gradient of a correction to the objective, which is taken as linear.
    slope: Floats | None = None
    #: The information that BFGS is to assume where there is none.
    floor: float = 1.0
    #: Far from the maximum, the iterations after which to measure again. A run that
    #: converges sooner is the last.
    run_length: int | None = None


_Expansion = TypeVar("_Expansion", bound=Expansion)


def maximise_with_restarts(
    objective: Objective,
    expand: Callable[[Optimum], _Expansion],
    optimum: Optimum,
    box: Box,
    problem: Problem,
    small_gain: float = SMALL_GAIN,
    accept: Callable[[_Expansion, Optimum], bool] = lambda start, end: True,
) -> tuple[Optimum, list[_Expansion]]:
    """Run BFGS from an expansion about its last end, until a run gains little.

    A run that gains more is undone, and is the last, if `accept` refuses it. Returns
    the expansions too, newest first.
    """
    expansions: list[_Expansion] = []
    while True:
        expansions.insert(0, start := expand(optimum))
        n_left = problem.max_iter - optimum.n_iter
        if not math.isfinite(start.value):
            return optimum._replace(converged=False), expansions
        optimum = optimum._replace(value=start.value)
        if n_left <= 0:
            return optimum._replace(converged=False), expansions
        if not start.run_length and len(expansions) > _MOST_FULL_RUNS:
            return optimum, expansions
        allowed = min(start.run_length or n_left, n_left)
        end = _run(objective, start, box, problem.tol, allowed)
        end = end._replace(n_iter=optimum.n_iter + end.n_iter)
        if (
            start.run_length and end.converged
        ) or end.value <= start.value + small_gain:
            return end, expansions
        if not accept(start, end):
            return optimum._replace(converged=end.converged), expansions
        optimum = end


def _run(
    objective: Objective, start: Expansion, box: Box, tol: float, max_iter: int
) -> Optimum:
    slope, inverse_hessian = (
        start.slope,
        cautious_inverse(start.information, start.floor),
    )
    settings = Optimum.at(start.point, inverse_hessian), box, tol, max_iter
    if slope is None:
        return maximise(objective, *settings, (start.value, start.gradient))

    def corrected(point: Floats) -> tuple[float, Floats]:
        """A unit Gaussian about the start keeps the line from running off on a ridge."""
        (value, gradient), move = objective(point), point - start.point
        return value + move.dot(slope - 0.5 * move), gradient + slope - move

    end = maximise(corrected, *settings, (start.value, start.gradient + slope))
    move = end.point - start.point
    return end._replace(value=end.value + 0.5 * move.dot(move))
