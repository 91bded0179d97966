"""Reach an ARMA order through the orders nested in it.

A mixed likelihood has several modes. Each order starts from the best of those just
below it, so that it cannot end lower than any of them.
"""

import operator
from collections.abc import Callable
from itertools import product

import numpy as np

from sklcount._estimation.methods.independent import IndependentFit
from sklcount._estimation.optimizer.boundary import leave_boundaries, reach_boundaries
from sklcount._estimation.optimizer.climb import Objective, Peak, climb
from sklcount._estimation.problem import Problem
from sklcount.latent import Orders, Structure

_CLEAR_GAIN = 1e-3
_EVERY_ORDER_UP_TO = 5
_WIDEST_SPREAD = 100.0
# A slow, faint component: a mode of ARMA(1, 1) that neither smaller order leads to.
_SLOW_COMPONENT = (np.arctanh(0.95), -0.85)


def climb_nested(
    problem: Problem,
    objective_of: Callable[[Structure], Objective],
    root: IndependentFit,
) -> Peak:
    """The highest peak found for the problem's structure, from that of white noise."""
    target, peaks = problem.structure, {Orders(): root.peak}
    limits = problem.tol, problem.max_iter
    for orders in _route(target.orders):
        is_target = orders == target.orders
        structure = target if is_target else Structure(orders, target.period)
        objective, box = objective_of(structure), problem.box(structure)
        nested = [o for o in peaks if all(map(operator.le, o, orders))]
        parent = max(reversed(nested), key=lambda o: peaks[o].value)
        start = _extend(peaks[parent], parent, structure, problem)
        peak = climb(objective, start.point, start.spread, box, *limits)
        if orders == Orders(1, 1) and peak.point[-2] < _SLOW_COMPONENT[0] / 2:
            start = _extend(root.peak, Orders(), structure, problem)
            start.point[-2:] = _SLOW_COMPONENT
            other = climb(objective, start.point, start.spread, box, *limits)
            peak = other if other.value > peak.value + _CLEAR_GAIN else peak
        # Every order is finished alike, so it ends where a fit of its own would.
        peak = reach_boundaries(objective, peak, problem, box)
        peaks[orders] = peak = leave_boundaries(
            objective, peak, problem, box, root.start
        )
        problem.say(f"order {tuple(orders)}: log-likelihood {peak.value:.3f}")
    return peak


def _route(target: Orders) -> list[Orders]:
    """The orders to climb in turn: plain ones first, as seasonal ones cost far more."""
    if target.p == sum(target):  # an autoregression has one mode
        return [target]
    p, q, seasonal_p, seasonal_q = (
        sorted({*range(min(order, _EVERY_ORDER_UP_TO)), order}) for order in target
    )
    plain = [Orders(*pair) for pair in product(p, q)]
    seasonal = [Orders(*target[:2], *pair) for pair in product(seasonal_p, seasonal_q)]
    return plain[1:] + seasonal[1:]


def _extend(peak: Peak, orders: Orders, structure: Structure, problem: Problem) -> Peak:
    """The same model in a larger structure, whose further coordinates are zero."""
    first = problem.regression.size
    places = list(range(first))
    for block, order in zip(structure.slices, orders, strict=True):
        places += range(first + block.start, first + block.start + order)
    point = np.zeros(first + structure.size)
    spread = np.eye(len(point)) / len(problem.observations.counts)
    point[places], spread[np.ix_(places, places)] = peak.point, peak.spread
    if spread.diagonal().max() > _WIDEST_SPREAD:
        # Huge steps along a plateau would leave the other coordinates only tiny ones.
        excess = np.eye(len(point)) + spread / _WIDEST_SPREAD
        spread[:] = np.linalg.solve(excess, spread)
    return Peak(point, peak.value, spread)
