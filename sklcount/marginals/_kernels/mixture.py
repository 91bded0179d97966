"""Log masses of mixtures: of Poisson laws, and of any law with a point mass at zero."""

import numpy as np

from sklcount._kernels.jit import kernel
from sklcount._kernels.special import exp, log
from sklcount._typing import Floats


@kernel
def mixture_components(predictors: Floats) -> Floats:
    """Return the components of a Poisson mixture, shape (5, n_components, n).

    The five are the means; the weights; each component's share of the overall mean; and
    for each but the last, the slope of the log ratio of the next mean to its own in its
    predictor, and its share of the weight that is left.
    """
    n, size = predictors.shape[1], (len(predictors) + 1) // 2
    out = np.zeros((5, size, n))
    means, weights, shares, slopes, breaks = out[0], out[1], out[2], out[3], out[4]
    total = np.zeros(n)
    for i in range(n):
        means[0, i] = weights[0, i] = 1.0
    for j in range(size - 1):
        for i in range(n):
            gap, odds = exp(predictors[1 + j, i]), exp(predictors[size + j, i])
            slopes[j, i], breaks[j, i] = gap / (1.0 + gap), odds / (1.0 + odds)
            means[j + 1, i] = means[j, i] * (1.0 + gap)
            weights[j + 1, i] = weights[j, i] / (1.0 + odds)
            weights[j, i] *= breaks[j, i]
    for j in range(size):
        for i in range(n):
            total[i] += weights[j, i] * means[j, i]
    for j in range(size):
        for i in range(n):
            relative = means[j, i] / total[i]
            shares[j, i] = weights[j, i] * relative
            means[j, i] = min(max(exp(predictors[0, i]) * relative, 1e-300), 1e40)
    return out


@kernel
def mix(masses: Floats, components: Floats) -> Floats:
    """Return a Poisson mixture's log masses, from those of shape (3, 2, size, n)."""
    _, _, size, n = masses.shape
    weights, shares = components[1], components[2]
    slopes, breaks = components[3], components[4]
    out = np.zeros((3, 2 * size, n))
    posterior, later = np.empty((size, n)), np.empty((4, n))
    for part in range(3):
        logs, scores, result = masses[part, 0], masses[part, 1], out[part]
        peak, total = np.full(n, -1e300), np.zeros(n)
        for j in range(size):
            for i in range(n):
                peak[i] = max(peak[i], logs[j, i])
        for j in range(size):
            for i in range(n):
                posterior[j, i] = weights[j, i] * exp(logs[j, i] - peak[i])
                total[i] += posterior[j, i]
        for i in range(n):
            result[0, i] = peak[i] + log(total[i]) if total[i] > 0.0 else -np.inf
            later[0, i] = later[1, i] = 0.0
        for j in range(size):
            for i in range(n):
                posterior[j, i] /= max(total[i], 1e-300)
                result[1, i] += posterior[j, i] * scores[j, i]
        # Raising a component's mean or weight lowers all means, to keep the overall one.
        for j in range(size - 1, -1, -1):
            for i in range(n):
                of_mean = posterior[j, i] * scores[j, i] - shares[j, i] * result[1, i]
                of_weight = posterior[j, i] - shares[j, i] * result[1, i]
                later[2, i], later[3, i] = of_mean, of_weight
            if j < size - 1:
                for i in range(n):
                    result[2 + j, i] = slopes[j, i] * later[0, i]
                    both = later[3, i] + later[1, i]
                    result[size + 1 + j, i] = later[3, i] - breaks[j, i] * both
            for i in range(n):
                later[0, i] += later[2, i]
                later[1, i] += later[3, i]
    return out


@kernel
def add_zeros(masses: Floats, logits: Floats, counts: Floats) -> Floats:
    """Return log masses mixed with a point mass at zero, whose weight has these logits.

    The derivative in the logit follows those that `masses` has.
    """
    _, depth, n = masses.shape
    out = np.empty((3, depth + 1, n))
    probs, log_rests, kept = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        odds = exp(logits[i])
        probs[i], log_rests[i] = odds / (1.0 + odds), -log(1.0 + odds)
    for part in range(3):
        logs, result, slopes = masses[part, 0], out[part, 0], out[part, depth]
        for i in range(n):
            holds_zero = part == (1 if counts[i] == 0.0 else 0)
            extra = logits[i] if holds_zero else -1e300
            ratio = exp(-abs(logs[i] - extra))
            mixed = max(logs[i], extra) + log(1.0 + ratio)
            result[i] = (mixed if holds_zero else logs[i]) + log_rests[i]
            kept[i] = (1.0 if logs[i] > extra else ratio) / (1.0 + ratio)
            slopes[i] = 1.0 - kept[i] - probs[i]
        for j in range(1, depth):
            source, target = masses[part, j], out[part, j]
            for i in range(n):
                target[i] = kept[i] * source[i]
    return out


@kernel
def drop_zeros(masses: Floats, at_zero: Floats, counts: Floats) -> Floats:
    """Return log masses given that the count is positive, from those at zero too."""
    _, depth, n = masses.shape
    out = np.zeros((3, depth, n))
    for i in range(n):
        if counts[i] == 0.0:
            out[0, 0, i] = out[1, 0, i] = -np.inf
            continue
        for part in range(3):
            for j in range(depth):
                out[part, j, i] = masses[part, j, i] - at_zero[2, j, i]
        # P(0 < Y < k) is a difference: take the one whose terms are the smaller.
        below = zero = at = above = 0.0
        if at_zero[1, 0, i] < at_zero[2, 0, i]:
            below, zero = exp(out[0, 0, i]), exp(at_zero[1, 0, i] - at_zero[2, 0, i])
            between = below - zero
        else:
            at, above = exp(out[1, 0, i]), exp(out[2, 0, i])
            between = 1.0 - at - above
        is_empty = counts[i] == 1.0 or between < 1e-290
        out[0, 0, i] = -np.inf if is_empty else log(between)
        for j in range(1, depth):
            change = below * out[0, j, i] - zero * (at_zero[1, j, i] - at_zero[2, j, i])
            change -= at * out[1, j, i] + above * out[2, j, i]
            out[0, j, i] = 0.0 if is_empty else change / between
    return out
