"""The exact slope of Z(t)'s log density given the other intervals, for a latent AR(1).

The series is Markov and reversible. So that density is the product of what a forward and
a backward filter predict, over the standard normal law. Each filter holds its law on
Gauss-Legendre nodes in the latest interval.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import roots_legendre

from sklcount._typing import Floats, Ints

#: A one-sided interval is cut off so far beyond its end, zero and the expected value.
_REACH = 7.0
#: Nodes for each standard deviation of an innovation that an interval spans, and besides.
_DENSITY, _LEAST_NODES = 1.5, 6


def markov_slopes(
    phi: float, bounds: Floats, expected: Floats, steps: Ints, values: Floats
) -> Floats:
    """The slopes at `values` (len(steps), K), from the `bounds` (2, n) of all steps.

    `expected` (n,) is roughly where the other intervals put each step.
    """
    lower, upper = bounds
    seen = np.flatnonzero(np.isfinite(bounds).any(axis=0))
    lowest = np.minimum(np.minimum(upper, expected), 0.0) - _REACH
    highest = np.maximum(np.maximum(lower, expected), 0.0) + _REACH
    ends = np.c_[np.maximum(lower, lowest), np.minimum(upper, highest)][seen]
    forward = _predicted_slopes(phi, seen, ends, steps, values)
    backward = _predicted_slopes(phi, -seen[::-1], ends[::-1], -steps, values)
    return forward + backward + values


def _predicted_slopes(
    phi: float, seen: Ints, ends: Floats, steps: Ints, values: Floats
) -> Floats:
    """The same given only the intervals before each step."""
    slopes, order = -values, np.argsort(steps)
    # The rows after each interval, up to and with the step of the next.
    followers = np.split(order, np.searchsorted(steps[order], seen, "right"))[1:]
    laws = _filter(phi, seen, ends)
    for step, rows, (nodes, log_weights) in zip(seen, followers, laws, strict=True):
        for row in rows:
            rho = phi ** (steps[row] - step)
            mean = _step_back(nodes, log_weights, rho, values[row])[1]
            slopes[row] = (rho * mean - values[row]) / (1 - rho**2)
    return slopes


def _filter(phi: float, seen: Ints, ends: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The nodes and log weights of Z in each interval, given that and the earlier ones."""
    nodes, log_weights = np.zeros((2, 1))
    correlations = np.r_[0.0, phi ** np.diff(seen)]
    for rho, (low, high) in zip(correlations, ends, strict=True):
        n_nodes = _LEAST_NODES + int(_DENSITY * (high - low) / np.sqrt(1 - phi**2))
        shares, log_rule = _rule(n_nodes)
        later = low + (high - low) * shares
        log_weights = _step_back(nodes, log_weights, rho, later)[0] + log_rule
        nodes, log_weights = later, log_weights - log_weights.max()
        yield nodes, log_weights


def _step_back(
    nodes: Floats, log_weights: Floats, rho: float, values: Floats
) -> tuple[Floats, Floats]:
    """For each later value: its log density but for a constant, and the earlier mean."""
    terms = log_weights - 0.5 * (values[:, None] - rho * nodes) ** 2 / (1 - rho**2)
    top = terms.max(axis=1)
    masses = np.exp(terms - top[:, None])
    total = masses.sum(axis=1)
    return top + np.log(total), masses @ nodes / total


@cache
def _rule(n_nodes: int) -> tuple[Floats, Floats]:
    """Nodes on (0, 1), and their log weights but for a constant."""
    nodes, weights = roots_legendre(n_nodes)
    return (nodes + 1) / 2, np.log(weights)
