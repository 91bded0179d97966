"""The recursion of the weights. Pools saved by 0.1.0 rely on its constants too."""

from sklcount._kernels.jit import kernel
from sklcount._typing import Floats

#: After each count, this part of the weight is shared out again by the long-run weights.
SHARE = 0.08
#: The long-run weights move this far toward each count's posterior.
LEARNING_RATE = 0.03
#: The part of what is shared out that goes by the prior, so that no weight reaches zero.
STANDING = 0.07


@kernel
def follow_scores(likelihoods: Floats, prior: Floats, path: Floats) -> None:
    """Fill `path` (n + 1, 2, m), the long-run and current weights, from its first row.

    `likelihoods` (n, m) holds each member's probability of each count, on any scale.
    This is Bayes' rule with mixing of past posteriors.
    """
    for t in range(len(likelihoods)):
        total = 0.0
        for j in range(len(prior)):
            total += path[t, 1, j] * likelihoods[t, j]
        for j in range(len(prior)):
            posterior = path[t, 1, j] * likelihoods[t, j] / total
            long_run = path[t, 0, j] + LEARNING_RATE * (posterior - path[t, 0, j])
            fresh = (1.0 - STANDING) * long_run + STANDING * prior[j]
            path[t + 1, 0, j] = long_run
            path[t + 1, 1, j] = (1.0 - SHARE) * posterior + SHARE * fresh
