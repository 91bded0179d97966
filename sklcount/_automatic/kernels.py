"""The recursions of the pool: recent levels, and weights that follow scores."""

from typing import NamedTuple

import numpy as np

from sklcount._kernels.jit import kernel
from sklcount._typing import Floats

#: After each count, this part of the weight is dealt out afresh by the long-run weights.
SHARE = 0.08
#: The long-run weights move this far toward each count's posterior.
LEARNING_RATE = 0.03
#: The part of what is dealt out that goes by the prior, so that no member dies.
STANDING = 0.07
#: The part of its evidence that a seasonal factor keeps from one cycle to the next.
CYCLE_MEMORY = 0.9
#: A count moves its seasonal factor no more than one of about this many times its mean.
OUTLIER_RATIO = 3.0


class Smoother(NamedTuple):
    """How a level follows the ratios of counts to their baselines.

    The level is 1 + shares · (averages − 1). Each of the two averages moves by its gain
    toward the ratio, which is drawn toward the level where the baseline is tiny.
    """

    shares: Floats
    gains: Floats
    cushion: float  #: the size of a tiny baseline


class Profile(NamedTuple):
    """How a factor for each step of a cycle follows the counts at that step."""

    period: float = 1.0
    #: The prior precision of a factor about one. Infinity holds them all there.
    stiffness: float = np.inf


class Noise(NamedTuple):
    """A count of mean μ has the variance (1 + excess) μ + dispersion μ²."""

    dispersion: float
    excess: float


@kernel
def follow_levels(
    counts: Floats,
    baselines: Floats,
    first_step: int,
    smoother: Smoother,
    profile: Profile,
    noise: Noise,
    averages: Floats,
    totals: Floats,
) -> tuple[Floats, Floats]:
    """The level and the seasonal factor before each of n consecutive steps.

    It fills `averages` (n + 1, 2) from its first row, and moves `totals` along: the
    weighted sums of counts and of unseasonal means at each step of the cycle, (m, 2).
    An unobserved step has a count and a baseline of zero, and so confirms the level.
    """
    (shares, gains, cushion), n = smoother, len(counts)
    levels, factors = np.empty(n), np.empty(n)
    rest = 1.0 - shares[0] - shares[1]
    for t in range(n):
        levels[t] = rest + shares[0] * averages[t, 0] + shares[1] * averages[t, 1]
        phase = int((first_step + t + 0.5) % profile.period)
        seen, expected = totals[phase, 0], totals[phase, 1]
        factors[t] = 1.0 + (seen - expected) / (expected + profile.stiffness)
        ratio = (counts[t] + cushion * levels[t]) / (
            baselines[t] * factors[t] + cushion
        )
        for j in range(2):
            averages[t + 1, j] = averages[t, j] + gains[j] * (ratio - averages[t, j])
        if baselines[t] > 0:
            mean = baselines[t] * levels[t]
            weight = 1.0 / (1.0 + noise.excess + noise.dispersion * mean)
            count = min(counts[t], OUTLIER_RATIO * (mean * factors[t] + 2.0))
            totals[phase, 0] = CYCLE_MEMORY * seen + weight * count
            totals[phase, 1] = CYCLE_MEMORY * expected + weight * mean
    return levels, factors


@kernel
def pull_back_levels(
    counts: Floats,
    baselines: Floats,
    smoother: Smoother,
    averages: Floats,
    levels: Floats,
    by_level: Floats,
) -> tuple[Floats, Floats]:
    """From a gradient in the levels to that in the arguments of `follow_levels`.

    Returns it in the baselines (n,), and in the shares, gains and first averages (3, 2).
    The profile must be flat.
    """
    shares, gains, cushion = smoother
    by_baseline, by_pair = np.empty(len(counts)), np.zeros((3, 2))
    for t in range(len(counts) - 1, -1, -1):
        scale = 1.0 / (baselines[t] + cushion)
        ratio = (counts[t] + cushion * levels[t]) * scale
        by_ratio = gains[0] * by_pair[2, 0] + gains[1] * by_pair[2, 1]
        by_baseline[t] = -by_ratio * ratio * scale
        total = by_level[t] + by_ratio * cushion * scale
        for j in range(2):
            by_pair[0, j] += total * (averages[t, j] - 1.0)
            by_pair[1, j] += by_pair[2, j] * (ratio - averages[t, j])
            by_pair[2, j] = (1.0 - gains[j]) * by_pair[2, j] + total * shares[j]
    return by_baseline, by_pair


@kernel
def follow_scores(
    likelihoods: Floats, prior: Floats, long_run: Floats, weights: Floats
) -> None:
    """Fill `weights` (n + 1, m) from its first row, and move `long_run` (m,) along.

    `likelihoods` (n, m) holds each member's probability of each count, on any scale.
    This is Bayes' rule with mixing of past posteriors.
    """
    for t in range(len(likelihoods)):
        total = 0.0
        for j in range(len(prior)):
            total += weights[t, j] * likelihoods[t, j]
        for j in range(len(prior)):
            posterior = weights[t, j] * likelihoods[t, j] / total
            long_run[j] += LEARNING_RATE * (posterior - long_run[j])
            fresh = (1.0 - STANDING) * long_run[j] + STANDING * prior[j]
            weights[t + 1, j] = (1.0 - SHARE) * posterior + SHARE * fresh
