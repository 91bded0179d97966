"""A few weighted points that stand for the predictive means of all the particles."""

import math

from sklcount._kernels.jit import keep_small, kernel
from sklcount._kernels.vectors import extremes
from sklcount._typing import Floats

MAX_BINS = 16
#: Points that `compress` may write.
MAX_POINTS = 2 * MAX_BINS
_BIN_WIDTH = 0.5  # in standard deviations of the Gaussian about each point


@kernel
def compress(
    means: Floats, weights: Floats, sd: float, sums: Floats, points: Floats
) -> int:
    """Replace each bin of `means` by the two points that keep its first three moments.

    Writes places and probabilities to `points` (2, MAX_POINTS), and returns their
    number. `sums` (MAX_BINS, 4) is scratch. The points stay within the range of
    `means`, so the mixture's tails are no heavier than the particles'.
    """
    keep_small()
    least, most = extremes(means)
    extent = (most - least) / sd
    if not extent > 1e-6:
        points[0, 0], points[1, 0] = 0.5 * (least + most), 1.0
        return 1
    n_bins = 1 + int(extent / _BIN_WIDTH) if extent < 7.5 else MAX_BINS
    width = (most - least) / n_bins * (1.0 + 1e-6)
    for b in range(n_bins):
        sums[b, 0] = sums[b, 1] = sums[b, 2] = sums[b, 3] = 0.0
    scale = 1.0 / width
    for i in range(len(means)):
        place = (means[i] - least) * scale
        b = int(place) & (MAX_BINS - 1)
        offset, weight = place - b, weights[i]
        sums[b, 0] += weight
        sums[b, 1] += weight * offset
        sums[b, 2] += weight * offset * offset
        sums[b, 3] += weight * offset * offset * offset

    n_points, whole = 0, 0.0
    for b in range(n_bins):
        whole += sums[b, 0]
    for b in range(n_bins):
        if not sums[b, 0] > 1e-290:
            continue
        mean, second = sums[b, 1] / sums[b, 0], sums[b, 2] / sums[b, 0]
        variance = second - mean * mean
        third = sums[b, 3] / sums[b, 0] - mean * (3.0 * variance + mean * mean)
        lean = 0.5 * third / variance if variance > 1e-9 else 0.0
        reach = math.sqrt(lean * lean + variance) if variance > 1e-9 else 1e-9
        for side in (-1.0, 1.0):
            points[0, n_points] = least + width * (b + mean + lean + side * reach)
            points[1, n_points] = 0.5 * (1.0 - side * lean / reach) * sums[b, 0] / whole
            n_points += 1
    return n_points
