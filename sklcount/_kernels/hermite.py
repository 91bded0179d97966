"""Sums of Hermite functions over the thresholds of count laws."""

import math

import numpy as np

from sklcount._kernels.jit import kernel
from sklcount._kernels.special import SQRT_2PI
from sklcount._kernels.vectors import dot, total
from sklcount._typing import Floats, Ints

_REACH = 30.0  # beyond it every term is below 1e-97


@kernel
def add_hermite_sums(
    laws: Ints, weights: Floats, thresholds: Floats, gradient: Floats, sums: Floats
) -> None:
    """Add each panel's share of √(k!) g(k), k = 1, 2, .., to `sums[law, 0]`.

    `weights` and `thresholds` have shape (n_panels, n_nodes). `gradient`, of shape
    (m, n_panels, n_nodes), gives the derivatives in `sums` (n_laws, 1 + m, n_terms).
    The recurrence is that of φ(z) H(k, z) / √(k!), which never exceeds 0.44.
    """
    n_nodes = weights.shape[1]
    z, last, current = np.empty(n_nodes), np.empty(n_nodes), np.empty(n_nodes)
    slopes = np.empty((len(gradient), n_nodes))
    for panel in range(len(laws)):
        for i in range(n_nodes):
            is_near = abs(thresholds[panel, i]) < _REACH
            z[i] = thresholds[panel, i] if is_near else 0.0
            density = math.exp(-0.5 * z[i] * z[i]) / SQRT_2PI if is_near else 0.0
            last[i], current[i] = 0.0, weights[panel, i] * density
            for j in range(len(gradient)):
                slopes[j, i] = gradient[j, panel, i] if is_near else 0.0
        for k in range(sums.shape[2]):
            root, scale = math.sqrt(k), 1.0 / math.sqrt(k + 1)
            sums[laws[panel], 0, k] += scale * total(current)
            for i in range(n_nodes):
                following = scale * (z[i] * current[i] - root * last[i])
                last[i], current[i] = current[i], following
            for j in range(len(gradient)):
                sums[laws[panel], 1 + j, k] -= dot(slopes[j], current)
