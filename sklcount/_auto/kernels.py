"""The two recursions of the pool: recent levels, and weights that follow scores."""

import numpy as np

from sklcount._kernels.jit import kernel
from sklcount._typing import Floats

#: After each count, this part of the weight is dealt out afresh by the long-run weights.
SHARE = 0.1
#: The long-run weights move this far toward each count's posterior.
LEARNING_RATE = 0.02
#: The part of what is dealt out that goes by the prior, so that no member dies.
STANDING = 0.07


@kernel
def follow_levels(
    counts: Floats,
    baselines: Floats,
    shares: Floats,
    gains: Floats,
    cushion: float,
    averages: Floats,
) -> Floats:
    """The level before each of n steps, and `averages` (n + 1, 2) from its first row.

    The level is 1 + shares · (averages − 1). Each average moves by its gain toward
    count / baseline, drawn toward the level by `cushion` where the baseline is tiny.
    An unobserved step has a count and a baseline of zero, and so confirms the level.
    """
    levels = np.empty(len(counts))
    rest = 1.0 - shares[0] - shares[1]
    for t in range(len(counts)):
        levels[t] = rest + shares[0] * averages[t, 0] + shares[1] * averages[t, 1]
        ratio = (counts[t] + cushion * levels[t]) / (baselines[t] + cushion)
        for j in range(2):
            averages[t + 1, j] = averages[t, j] + gains[j] * (ratio - averages[t, j])
    return levels


@kernel
def pull_back_levels(
    counts: Floats,
    baselines: Floats,
    shares: Floats,
    gains: Floats,
    cushion: float,
    averages: Floats,
    levels: Floats,
    by_level: Floats,
) -> tuple[Floats, Floats]:
    """From a gradient in the levels to that in the arguments of `follow_levels`.

    Returns it in the baselines (n,), and in the shares, gains and first averages (3, 2).
    """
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
