"""Probabilities under a mixture of Gaussians with a common variance, one to a row.

`points` (n, 2, M) holds each row's means and then their probabilities, as `compress`
writes them, and `sds` (n,) its standard deviation.
"""

import math

from sklcount._kernels.jit import kernel
from sklcount._kernels.special import SQRT_2PI, exp, mills_ratio
from sklcount._kernels.truncated import FAR, log_probability, widen
from sklcount._kernels.vectors import clip
from sklcount._typing import Floats


@kernel
def mixture_tails(
    points: Floats, sds: Floats, levels: Floats, below: Floats, above: Floats
) -> None:
    """Add P(Z <= level) to `below` and P(Z > level) to `above`, all of shape (n, K)."""
    for row in range(len(levels)):
        scale = 1.0 / sds[row]
        for m in range(points.shape[2]):
            mean, weight = points[row, 0, m], points[row, 1, m]
            for k in range(levels.shape[1] if weight > 0.0 else 0):
                z = (clip(levels[row, k], -FAR, FAR) - mean) * scale
                tail = weight / SQRT_2PI * exp(-0.5 * z * z) * mills_ratio(abs(z))
                below[row, k] += tail if z < 0.0 else weight - tail
                above[row, k] += weight - tail if z < 0.0 else tail


@kernel
def mixture_log_ratios(
    points: Floats, sds: Floats, lower: Floats, upper: Floats, ratios: Floats
) -> None:
    """Write log P(interval), less its log under the standard normal, shape (n, K)."""
    for row in range(len(lower)):
        scale = 1.0 / sds[row]
        for k in range(lower.shape[1]):
            low, high = widen(lower[row, k], upper[row, k])
            most, total = -1e300, 0.0
            for m in range(points.shape[2]):
                mean, weight = points[row, 0, m], points[row, 1, m]
                if weight > 0.0:
                    start, end = (low - mean) * scale, (high - mean) * scale
                    term = log_probability(start, end)[0]
                    if term > most:
                        most, total = term, total * exp(most - term)
                    total += weight * exp(term - most)
            ratios[row, k] = math.log(total) + (most - log_probability(low, high)[0])
