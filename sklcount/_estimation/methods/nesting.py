"""Reach a latent order through the orders nested in it.

A mixed likelihood has several modes. Each order starts from the best of those just
below it, so that it cannot end lower than any of them.
"""

import operator
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from sklcount._estimation.methods.independent import IndependentFit
from sklcount._estimation.optimizer.bfgs import Objective, Optimum, maximise
from sklcount._estimation.optimizer.boundary import leave_boundaries, reach_boundaries
from sklcount._estimation.problem import Problem
from sklcount.latent import Orders, Structure

_CLEAR_GAIN = 1e-3
_EVERY_ORDER_UP_TO = 5
_MOST_VARIANCE = 100.0
# A slow, faint component: a mode of ARMA(1, 1) that neither smaller order leads to.
_SLOW_COMPONENT = (np.arctanh(0.95), -0.85)


def maximise_nested(
    problem: Problem,
    objective_of: Callable[[Structure], Objective],
    root: IndependentFit,
) -> Optimum:
    """The highest maximum found for the problem's structure, from that of white noise."""
    target, optima = problem.structure, {Orders(): root.optimum}
    limits = problem.tol, problem.max_iter
    for orders in _route(target.orders):
        is_target = orders == target.orders
        structure = target if is_target else Structure(orders, target.period)
        objective, box = objective_of(structure), problem.box(structure)
        starts = (
            _extend(optima[parent], parent, structure, problem)
            for parent in _parents(orders, optima)
        )
        ends = (maximise(objective, start, box, *limits) for start in starts)
        optimum = max(ends, key=lambda end: end.value)
        if orders == Orders(1, 1) and optimum.point[-2] < _SLOW_COMPONENT[0] / 2:
            start = _extend(root.optimum, Orders(), structure, problem)
            start.point[-2:] = _SLOW_COMPONENT
            other = maximise(objective, start, box, *limits)
            optimum = other if other.value > optimum.value + _CLEAR_GAIN else optimum
        # Every order is finished alike, so it ends where a fit of its own would.
        optimum = reach_boundaries(objective, optimum, problem, box)
        optima[orders] = optimum = leave_boundaries(
            objective, optimum, problem, box, root.start
        )
        problem.say(
            f"order {orders[: 4 + orders.fractional]}: log-likelihood {optimum.value:.3f}"
        )
    return optimum


def _parents(orders: Orders, optima: dict[Orders, Optimum]) -> Iterator[Orders]:
    """The best nested order with a short memory, and the best with a long one.

    Either d or the autoregression may explain the persistence, and each has its mode.
    """
    nested = [o for o in reversed(optima) if all(map(operator.le, o, orders))]
    for fractional in (0, 1):
        if alike := [o for o in nested if o.fractional == fractional]:
            yield max(alike, key=lambda o: optima[o].value)


def _route(target: Orders) -> list[Orders]:
    """The orders to fit in turn: plain ones first, as seasonal ones cost far more."""
    if target.p == sum(target):  # an autoregression has one mode
        return [target]
    p, q, seasonal_p, seasonal_q = (
        sorted({*range(min(order, _EVERY_ORDER_UP_TO)), order}) for order in target[:4]
    )
    plain = [Orders(*pair) for pair in product(p, q)]
    seasonal = [Orders(*target[:2], *pair) for pair in product(seasonal_p, seasonal_q)]
    short = plain + seasonal[1:]
    long = [orders._replace(fractional=1) for orders in short if target.fractional]
    return short[1:] + long


def _extend(
    optimum: Optimum, orders: Orders, structure: Structure, problem: Problem
) -> Optimum:
    """The same model in a larger structure, whose further coordinates are zero."""
    first = problem.regression.size
    places = list(range(first))
    for block, order in zip(structure.slices, orders[:4], strict=True):
        places += range(first + block.start, first + block.start + order)
    places += [-1] * orders.fractional
    point = np.zeros(first + structure.size)
    inverse = np.eye(len(point)) / len(problem.observations.counts)
    point[places] = optimum.point
    inverse[np.ix_(places, places)] = optimum.inverse_hessian
    if inverse.diagonal().max() > _MOST_VARIANCE:
        # Huge steps along a plateau would leave the other coordinates only tiny ones.
        inverse[:] = np.linalg.solve(
            np.eye(len(point)) + inverse / _MOST_VARIANCE, inverse
        )
    return Optimum.at(point, inverse)
