"""The Kalman smoother by itself, for sites that are already chosen."""

import numpy as np

from sklcount._kernels.filters.kalman import StateSpace, _smooth, filter_sites
from sklcount._kernels.jit import kernel
from sklcount._typing import Floats


@kernel
def _run_backward(
    work: Floats,
    decay: Floats | None,
    ar: Floats,
    noise: Floats,
    sites: Floats,
    predicted: Floats,
    cross: Floats,
    cavity: Floats,
    gradient: Floats,
) -> None:
    _smooth(len(ar), work, decay, ar, noise, sites, predicted, cross, cavity, gradient)


def cavities(system: StateSpace, sites: Floats) -> Floats:
    """The mean and variance (2, n) of each Z(t) given every site but its own."""
    ar, noise, covariance, decay = system
    size, n_steps = len(ar), sites.shape[1]
    predicted, cross = np.empty((2, n_steps)), np.empty((n_steps, size))
    start = np.zeros(size), covariance.copy()
    filter_sites(system, sites, n_steps, *start, predicted, cross)
    work, gradient = np.empty(size * (size + 6)), np.empty((2 + size, size))
    cavity = np.empty((2, n_steps))
    _run_backward(work, decay, ar, noise, sites, predicted, cross, cavity, gradient)
    return cavity
