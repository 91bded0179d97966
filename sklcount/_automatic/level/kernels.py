"""Filters of a level that is the sum of a fast AR(1), a slow AR(1) and a random walk.

A state has shape (4, 3): the means of the three parts, then their covariance. The level
is on the log scale, or on the logit scale where there are trials.
"""

import math
from typing import NamedTuple

import numpy as np

from sklcount._kernels.jit import inline, keep_small, kernel
from sklcount._typing import Floats, Ints

#: Predictors are held within this of zero, so that no mean is zero or infinite.
LARGEST_PREDICTOR = 100.0


class Dynamics(NamedTuple):
    """How the level drifts, and how counts scatter about it.

    Given the level, a count of mean μ has the variance (1 + excess) μ + dispersion μ².
    """

    dispersion: float
    excess: float
    #: The stationary variance of an AR(1), and the steps in which it decays by 1 / e.
    fast_variance: float
    fast_time: float
    slow_variance: float
    slow_time: float
    #: The variance of one step of the random walk.
    walk_variance: float


@inline
def _decays(dynamics: Dynamics, gap: int) -> tuple[float, float, float]:
    return math.exp(-gap / dynamics.fast_time), math.exp(-gap / dynamics.slow_time), 1.0


@kernel
def _advance(
    state: Floats, dynamics: Dynamics, gap: int, convexity: float, later: Floats
) -> tuple[float, float]:
    """Put the state `gap` steps on in `later`, and give the level's mean and variance.

    With a `convexity` of one half, the mean is the log of that of exp(level), which the
    random walk then leaves unchanged.
    """
    keep_small()
    decays = _decays(dynamics, gap)
    added = (
        dynamics.fast_variance * (1.0 - decays[0] * decays[0]),
        dynamics.slow_variance * (1.0 - decays[1] * decays[1]),
        dynamics.walk_variance * gap,
    )
    mean = variance = 0.0
    for i in range(3):
        later[0, i] = state[0, i] * decays[i] - (i == 2) * convexity * added[i]
        mean += later[0, i]
        for j in range(3):
            later[1 + i, j] = (
                state[1 + i, j] * decays[i] * decays[j] + (i == j) * added[i]
            )
            variance += later[1 + i, j]
    variance = max(variance, 1e-18)
    return mean + convexity * variance, variance


@kernel
def _absorb(
    state: Floats, shift: float, shrinkage: float
) -> tuple[float, float, float]:
    """Add `shift` times each part's covariance with the level to its mean.

    The covariance loses `shrinkage` times their products. Returns those covariances.
    """
    keep_small()
    cross = (
        state[1, 0] + state[1, 1] + state[1, 2],
        state[2, 0] + state[2, 1] + state[2, 2],
        state[3, 0] + state[3, 1] + state[3, 2],
    )
    for i in range(3):
        state[0, i] += shift * cross[i]
        for j in range(3):
            state[1 + i, j] -= shrinkage * (cross[i] * cross[j])
    return cross


@kernel
def follow_counts(
    gaps: Ints,
    table: Floats,
    dynamics: Dynamics,
    most_sds: float,
    states: Floats,
    levels: Floats,
) -> None:
    """Fill `states` (n + 1, 4, 3) from its first, and each count's prior `levels` (2, n).

    `table` (4, n) holds the counts, their trials or else zeros, their baselines, and
    the variances of those. Each count updates a gamma or beta law with the level's mean
    and variance, as in a dynamic generalised linear model. The level moves no further
    than for a count that is `most_sds` standard deviations from its forecast.
    """
    keep_small()
    for t in range(len(gaps)):
        count, trials = table[0, t], table[1, t]
        convexity = 0.0 if trials else 0.5
        level, variance = _advance(
            states[t], dynamics, gaps[t], convexity, states[t + 1]
        )
        levels[0, t], levels[1, t] = level, variance
        predictor = min(max(table[2, t] + level, -LARGEST_PREDICTOR), LARGEST_PREDICTOR)
        odds, dispersion = math.exp(predictor), dynamics.dispersion + table[3, t]
        if trials:
            success, failure = odds / (1.0 + odds), 1.0 / (1.0 + odds)
            correlation = dispersion * success * failure + dynamics.excess / trials
            worth = variance / (1.0 + (trials - 1.0) * min(correlation, 1.0))
            up, down = (
                1.0 + worth * count * failure,
                1.0 + worth * (trials - count) * success,
            )
            shift = math.log(up / down)
            remaining = variance * (failure / up + success / down)
            strength = worth * trials * success * failure
        else:
            worth = variance / (1.0 + dynamics.excess + dispersion * odds)
            remaining = variance / (1.0 + worth * count)
            shift = math.log((1.0 + worth * count) / (1.0 + worth * odds))
            strength = worth * odds
        fall = max(variance - remaining, variance * strength / (1.0 + strength))
        limit = most_sds * math.sqrt(fall)
        shift = min(max(shift, -limit), limit)
        shift += convexity * (variance - remaining)
        _absorb(states[t + 1], shift / variance, (variance - remaining) / variance**2)


@kernel
def look_ahead(
    states: Floats, origins: Ints, gaps: Ints, dynamics: Dynamics, convexity: float
) -> Floats:
    """The level's mean and variance (2, n), `gaps` steps after the states `origins`."""
    keep_small()
    levels, later = np.empty((2, len(gaps))), np.empty((4, 3))
    for t in range(len(gaps)):
        levels[0, t], levels[1, t] = _advance(
            states[origins[t]], dynamics, gaps[t], convexity, later
        )
    return levels


@kernel
def kalman_gains(
    gaps: Ints, noises: Floats, dynamics: Dynamics, state: Floats, filtered: Floats
) -> None:
    """The Kalman filter of the level plus Gaussian noise of these variances.

    It moves `state` along, and fills `filtered` (n, 3, 3) with each row's decays, its
    gains, and the variances of its innovation and of its level before the update.
    """
    keep_small()
    for t in range(len(gaps)):
        variance = _advance(state, dynamics, gaps[t], 0.0, state)[1]
        total, decays = variance + noises[t], _decays(dynamics, gaps[t])
        cross = _absorb(state, 0.0, 1.0 / total)
        for i in range(3):
            filtered[t, 0, i], filtered[t, 1, i] = decays[i], cross[i] / total
        filtered[t, 2, 0], filtered[t, 2, 1] = total, variance


@kernel
def apply_precision(filtered: Floats, columns: Floats) -> None:
    """Multiply `columns` (n, m) in place by the filtered rows' inverse covariance."""
    n, m = columns.shape
    fast, slow, walk = np.zeros(m), np.zeros(m), np.zeros(m)
    for t in range(n):
        row, decays, gains = columns[t], filtered[t, 0], filtered[t, 1]
        keep_fast, keep_slow, precision = decays[0], decays[1], 1.0 / filtered[t, 2, 0]
        to_fast, to_slow, to_walk = gains[0], gains[1], gains[2]
        for j in range(m):
            innovation = row[j] - keep_fast * fast[j] - keep_slow * slow[j] - walk[j]
            fast[j] = keep_fast * fast[j] + to_fast * innovation
            slow[j] = keep_slow * slow[j] + to_slow * innovation
            walk[j] += to_walk * innovation
            row[j] = innovation * precision
    fast, slow, walk = np.zeros(m), np.zeros(m), np.zeros(m)
    for t in range(n - 1, -1, -1):
        row, decays, gains = columns[t], filtered[t, 0], filtered[t, 1]
        keep_fast, keep_slow = decays[0], decays[1]
        to_fast, to_slow, to_walk = gains[0], gains[1], gains[2]
        for j in range(m):
            value = row[j] - to_fast * fast[j] - to_slow * slow[j] - to_walk * walk[j]
            fast[j] = keep_fast * (fast[j] + value)
            slow[j] = keep_slow * (slow[j] + value)
            walk[j] += value
            row[j] = value


@kernel
def precision_diagonal(filtered: Floats) -> Floats:
    """The diagonal of that inverse covariance, by the disturbance smoother."""
    keep_small()
    diagonal, later, cross = np.empty(len(filtered)), np.zeros((3, 3)), np.empty(3)
    for t in range(len(filtered) - 1, -1, -1):
        decays, gains = filtered[t, 0], filtered[t, 1]
        diagonal[t] = 1.0 / filtered[t, 2, 0]
        for i in range(3):
            cross[i] = (
                later[i, 0] * gains[0] + later[i, 1] * gains[1] + later[i, 2] * gains[2]
            )
            diagonal[t] += gains[i] * cross[i]
        for i in range(3):
            for j in range(3):
                entry = later[i, j] - cross[i] - cross[j] + diagonal[t]
                later[i, j] = decays[i] * decays[j] * entry
    return diagonal
