"""Proposals for the particle filter: the law of Z(t) given a past and all later sites.

A particle is the mean of the state given one latent path so far. The covariance about
that mean does not depend on the path, so one Kalman recursion serves all particles.
"""

from typing import NamedTuple

import numpy as np

from sklcount._kernels.filters.decay import blend_back, blend_matrix_back
from sklcount._kernels.filters.kalman import (
    ANCHOR,
    MEAN,
    PRECISION,
    SLOPE,
    VARIANCE,
    StateSpace,
    filter_sites,
)
from sklcount._kernels.jit import kernel
from sklcount._kernels.truncated import is_observed
from sklcount._typing import Floats

_EXACT = 1e200  # the precision of a step that a particle has drawn


class Guide(NamedTuple):
    """For particle x, Z(t) is proposed with mean `loadings[t] @ x + laws[MEAN, t]`."""

    sites: Floats  #: (3, n)
    loadings: Floats  #: (n, size)
    laws: Floats  #: (2, n) intercept and variance of the proposal
    gains: Floats  #: (n, size) move of the next state per unit of Z(t) - x[0]
    covariance: Floats  #: (size, size) of the state after the last step, about x
    decay: Floats | None  #: that of the series


@kernel
def _mark_drawn(lower: Floats, upper: Floats, drawn: Floats) -> None:
    for t in range(len(lower)):
        drawn[PRECISION, t] = _EXACT if is_observed(lower, upper, t) else 0.0


@kernel
def _look_ahead(
    ar: Floats,
    decay: Floats | None,
    sites: Floats,
    drawn: Floats,
    gains: Floats,
    laws: Floats,
    loadings: Floats,
    work: Floats,
) -> None:
    """Turn the unguided `laws` into proposals by one backward pass over the sites.

    The later sites integrate to exp(linear @ x - x @ quadratic @ x / 2) in the next
    particle x. `work` is zeros, shape (size + 3, size).
    """
    size = len(ar)
    quadratic, linear, bent, turned = work, work[size], work[size + 1], work[size + 2]
    for t in range(len(gains) - 1, -1, -1):
        curvature, pull = 1.0 / laws[VARIANCE, t], 0.0
        for i in range(size):
            bent[i] = 0.0
            for j in range(size):
                bent[i] += quadratic[i, j] * gains[t, j]
            curvature += bent[i] * gains[t, i]
            pull += linear[i] * gains[t, i]
        laws[MEAN, t], laws[VARIANCE, t] = pull / curvature, 1.0 / curvature
        variance = 1.0 / curvature if drawn[PRECISION, t] > 0.0 else 0.0

        # Integrate Z(t) out, and take the result back through the transition.
        first_loading, first_linear, corner = 1.0, 0.0, 0.0
        for i in range(size):
            linear[i] -= variance * pull * bent[i]
            turned[i] = 0.0
            for j in range(size):
                quadratic[i, j] -= variance * bent[i] * bent[j]
                turned[i] += quadratic[i, j] * ar[j]
            first_loading -= variance * bent[i] * ar[i]
            first_linear += linear[i] * ar[i]
            corner += turned[i] * ar[i]
        if decay is not None:
            cells = work.reshape(-1)
            blend_matrix_back(decay, size, cells)
            for row in range(size, size + 3):
                blend_back(decay, size, cells, row * size)
        for i in range(size):
            loadings[t, i] = -variance * bent[i - 1] if i else first_loading

        precision = sites[PRECISION, t]
        kept = 1.0 / (1.0 + precision * variance)
        push = kept * (sites[SLOPE, t] - precision * (laws[MEAN, t] - sites[ANCHOR, t]))
        for i in range(size - 1, -1, -1):
            linear[i] = (linear[i - 1] if i else first_linear) + push * loadings[t, i]
            weight = precision * kept * loadings[t, i]
            for j in range(1, size):
                moved = quadratic[i - 1, j - 1] if i else turned[j - 1]
                quadratic[i, j] = moved + weight * loadings[t, j]
            quadratic[i, 0] = (turned[i - 1] if i else corner) + weight * first_loading


def make_guide(
    lower: Floats,
    upper: Floats,
    system: StateSpace,
    covariance: Floats,
    sites: Floats | None = None,
) -> Guide:
    """Plan a filter that starts with this covariance. No sites give the paper's own."""
    n_steps, size = len(lower), len(system.ar)
    drawn, covariance = np.zeros((3, n_steps)), covariance.copy()
    laws, gains = np.empty((2, n_steps)), np.empty((n_steps, size))
    loadings = np.zeros((n_steps, size))
    _mark_drawn(lower, upper, drawn)
    filter_sites(system, drawn, n_steps, np.zeros(size), covariance, laws, gains)
    gains /= laws[VARIANCE, :, None]
    if sites is None:
        sites, loadings[:, 0], laws[MEAN] = np.zeros((3, n_steps)), 1.0, 0.0
    else:
        work = np.zeros((size + 3, size))
        _look_ahead(system.ar, system.decay, sites, drawn, gains, laws, loadings, work)
    return Guide(sites, loadings, laws, gains, covariance, system.decay)
