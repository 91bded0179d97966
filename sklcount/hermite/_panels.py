"""The thresholds Φ⁻¹(F(n)) at the nodes of panels, which are runs of 2**level counts.

A tail probability may itself be a long sum. So the tails are taken only at the two ends
of a panel, and carried to its other nodes by sums of the probabilities at the nodes.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import ndtri

from sklcount._kernels.special import SQRT_2PI
from sklcount._typing import Floats, Ints
from sklcount.marginals import ABOVE, BELOW, Marginal, gauss_sum_rule

FIRST_LEVEL = 5  # a panel of this level has every count as a node
_N_NODES = 2**FIRST_LEVEL
_LEAST_TAIL = 1e-290


class Rule(NamedTuple):
    """Sums over a panel from the terms at its nodes, exact for polynomials."""

    offsets: Floats  #: (n_nodes,) of the nodes from the first count
    running: Floats  #: (n_nodes, n_nodes); row i sums the terms up to node i
    roughness: Floats  #: (n_nodes,) gives about the error of a sum


class Nodes(NamedTuple):
    """The nodes of some panels."""

    weights: Floats  #: (n_panels, n_nodes)
    roughness: Floats
    thresholds: Floats
    gradient: Floats  #: (n_parameters, n_panels, n_nodes), of the thresholds
    #: (n_panels,) about the error that the thresholds bring to a sum of Hermite functions
    error: Floats


def nodes_of(
    family: Marginal,
    predictors: Floats,
    trials: Floats | None,
    first: Ints,
    level: Ints,
) -> Nodes:
    """The nodes of panels that each have their own column of `predictors`."""
    offsets, running, roughness = (part[level - FIRST_LEVEL] for part in _rules(level))
    weights, counts = running[:, -1], first[:, None] + offsets

    def rows(chosen: Floats) -> tuple[Floats, Floats, Floats | None, bool]:
        n = chosen.shape[1]
        repeated = None if trials is None else trials.repeat(n)
        return (
            family._clip(predictors).repeat(n, axis=1),
            chosen.ravel(),
            repeated,
            True,
        )

    pmf = _masses(family._log_pmf(*rows(counts)), len(first))
    ends = family._log_masses(*rows(counts[:, [0, -1]]))
    before = _masses(ends[BELOW], len(first))[..., :1]
    after = _masses(ends[ABOVE], len(first))[..., 1:]
    below = before + np.einsum("pij,mpj->mpi", running, pmf)
    above = after + np.einsum("pij,mpj->mpi", weights[:, None] - running, pmf)

    # The second term finds a peak that lies between the nodes.
    misfit = np.abs((roughness * pmf[0]).sum(axis=1))
    misfit += np.maximum(np.abs(below[0, :, -1] + after[0, :, 0] - 1) - 1e-10, 0.0)
    tail = np.minimum(1 - before[0, :, 0], 1 - after[0, :, 0]).clip(1e-16)
    error = misfit * offsets[:, -1] / np.sqrt(tail)
    return Nodes(weights, roughness, *_thresholds(below, above), error)


def _masses(logs: Floats, n_panels: int) -> Floats:
    """Probabilities and then their derivatives, from the logs and theirs."""
    masses = np.exp(logs[0])
    slopes = np.where(masses > 0, logs[1:], 0.0) * masses
    return np.vstack([masses, slopes]).reshape(len(logs), n_panels, -1)


def _thresholds(below: Floats, above: Floats) -> tuple[Floats, Floats]:
    """The thresholds and their gradient, each from the smaller tail."""
    is_low = below[0] < above[0]
    tail, sign = np.where(is_low, below, above), np.where(is_low, 1.0, -1.0)
    is_finite = tail[0] > _LEAST_TAIL
    z = ndtri(np.clip(tail[0], _LEAST_TAIL, 1 - 1e-9))
    gradient = tail[1:] * (is_finite * sign * SQRT_2PI * np.exp(0.5 * z * z))
    return sign * np.where(is_finite, z, -np.inf), gradient


def _rules(levels: Ints) -> list[Floats]:
    """The parts of every `Rule` up to the highest of these levels, stacked."""
    rules = map(_rule, range(FIRST_LEVEL, int(levels.max()) + 1))
    return [np.array(part) for part in zip(*rules, strict=True)]


@cache
def _rule(level: int) -> Rule:
    length, index = 2.0**level, np.arange(float(_N_NODES))
    if level == FIRST_LEVEL:
        return Rule(index, np.tri(_N_NODES), np.zeros(_N_NODES))

    def polynomials(offsets: Floats) -> Floats:
        centred = 2 * offsets / (length - 1) - 1
        return np.asarray(chebvander(centred, _N_NODES - 1), float)

    # Whole numbers, spread like Chebyshev points: a PMF need not exist in between.
    spread = (1 - np.cos(np.pi * index / (_N_NODES - 1))) / 2
    offsets = index + np.round(spread * (length - _N_NODES))
    to_coefficients = np.linalg.inv(polynomials(offsets))
    gauss = (gauss_sum_rule(n, int(min(n, _N_NODES / 2))) for n in offsets + 1)
    sums = np.array([weights @ polynomials(nodes) for nodes, weights in gauss])
    roughness = length / _N_NODES * to_coefficients[-2:].sum(axis=0)
    return Rule(offsets, sums @ to_coefficients, roughness)
