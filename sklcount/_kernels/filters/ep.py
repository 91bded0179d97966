"""Expectation propagation: a Gaussian site for each interval of the latent path.

The iteration runs on the cavities, not on the sites. They have the scale of the latent
series however narrow the intervals are, and move little when the bounds do, so the last
call's cavities are a good start for the next.
"""

import math
from typing import NamedTuple

import numpy as np

from sklcount._kernels.filters.kalman import (
    ANCHOR,
    MEAN,
    PRECISION,
    SLOPE,
    VARIANCE,
    StateSpace,
    sweep,
)
from sklcount._kernels.jit import kernel, stage
from sklcount._kernels.special import log
from sklcount._kernels.truncated import log_probability, moments, widen
from sklcount._kernels.vectors import clip, dot, total
from sklcount._typing import Floats

_MAX_SWEEPS = 300
_LEAST_STEP = 0.1


@stage
def _match_moments(bounds: Floats, cavity: Floats, sites: Floats) -> None:
    """Set each site so that it moves its cavity as its interval does."""
    for t in range(bounds.shape[1]):
        mean, inverse_sd = cavity[MEAN, t], 1.0 / math.sqrt(cavity[VARIANCE, t])
        shift, precision = moments(
            (bounds[0, t] - mean) * inverse_sd, (bounds[1, t] - mean) * inverse_sd
        )
        sites[PRECISION, t] = (precision - 1.0) * inverse_sd * inverse_sd
        sites[SLOPE, t] = shift * inverse_sd
        sites[ANCHOR, t] = mean + shift * inverse_sd * cavity[VARIANCE, t]


@stage
def _measure_change(cavity: Floats, proposed: Floats, change: Floats) -> None:
    """Write each cavity's move, in its own standard deviations, to `change` (2n,)."""
    n_steps = cavity.shape[1]
    for t in range(n_steps):
        variance = cavity[VARIANCE, t]
        proposed[VARIANCE, t] = clip(proposed[VARIANCE, t], 1e-14, 1.0)
        inverse = 1.0 / (variance + proposed[VARIANCE, t])
        change[t] = (proposed[MEAN, t] - cavity[MEAN, t]) * math.sqrt(2.0 * inverse)
        change[np.uint64(n_steps + t)] = (proposed[VARIANCE, t] - variance) * inverse


@kernel
def _weigh_intervals(bounds: Floats, laws: Floats, result: Floats) -> None:
    """Log probability of each interval under its law, and its two derivatives."""
    for t in range(bounds.shape[1]):
        mean, inverse_sd = laws[MEAN, t], 1.0 / math.sqrt(laws[VARIANCE, t])
        value, by_lower, by_upper = log_probability(
            (bounds[0, t] - mean) * inverse_sd, (bounds[1, t] - mean) * inverse_sd
        )
        result[0, t] = value
        result[1, t], result[2, t] = by_lower * inverse_sd, by_upper * inverse_sd


@kernel
def _propagate(
    lower: Floats,
    upper: Floats,
    ar: Floats,
    noise: Floats,
    covariance: Floats,
    decay: Floats | None,
    tolerance: float,
    cavity: Floats,
    sites: Floats,
    terms: Floats,
    gradient: Floats,
    work: Floats,
    changes: Floats,
    cross: Floats,
) -> tuple[float, float, int]:
    n_steps, size = len(lower), len(ar)
    bounds, predicted, proposed = work[0:2], work[2:4], work[4:6]
    for t in range(n_steps):
        bounds[0, t], bounds[1, t] = widen(lower[t], upper[t])

    state_mean, state_covariance = np.empty(size), np.empty((size, size))
    step, last_norm, n_sweeps = 1.0, 0.0, 0
    while True:
        for i in range(size):
            state_mean[i] = 0.0
            for j in range(size):
                state_covariance[i, j] = covariance[i, j]
        _match_moments(bounds, cavity, sites)
        sweep(
            decay,
            (ar, noise, sites, n_steps, state_mean, state_covariance, predicted, cross),
            (ar, noise, sites, predicted, cross, proposed, gradient),
        )

        change, last_change = changes[n_sweeps % 2], changes[1 - n_sweeps % 2]
        _measure_change(cavity, proposed, change)
        norm = dot(change, change)
        n_sweeps += 1
        if not norm > tolerance * tolerance * n_steps or n_sweeps == _MAX_SWEEPS:
            break
        if n_sweeps > 1:  # Aitken's rule: damp as much as the changes oscillate
            overlap = dot(change, last_change)
            step *= (last_norm - overlap) / (last_norm - 2.0 * overlap + norm + 1e-300)
            step = clip(step, _LEAST_STEP, 1.0) if step > 0.0 else 0.5
        last_norm = norm
        for row in range(2):
            for t in range(n_steps):
                cavity[row, t] += step * (proposed[row, t] - cavity[row, t])

    standard, marginal = work[4:6], work[6:9]
    for t in range(n_steps):
        standard[MEAN, t], standard[VARIANCE, t] = 0.0, 1.0
    _weigh_intervals(bounds, standard, marginal)
    _weigh_intervals(bounds, cavity, terms)
    for row in range(3):
        for t in range(n_steps):
            terms[row, t] -= marginal[row, t]

    site_scales, gaussian_terms = terms[0], changes[0, :n_steps]
    for t in range(n_steps):
        precision, slope, variance = sites[PRECISION, t], sites[SLOPE, t], cavity[1, t]
        site_scales[t] += 0.5 * (log(1.0 + precision * variance) + slope**2 * variance)
    for t in range(n_steps):
        precision, slope = sites[PRECISION, t], sites[SLOPE, t]
        offset, variance = predicted[MEAN, t] - sites[ANCHOR, t], predicted[VARIANCE, t]
        widening = 1.0 + precision * variance
        square = slope * (slope * variance + 2.0 * offset) - precision * offset * offset
        gaussian_terms[t] = 0.5 * (square / widening - log(widening))
    return total(gaussian_terms), total(site_scales), n_sweeps


class Approximation(NamedTuple):
    """The EP value of log P(box) - Σ log P(interval), the log of the copula ratio.

    The arrays belong to the `Propagation` that made them, and change at its next call.
    """

    log_ratio: float
    log_site_integral: float  #: log E[product of the sites] under the latent law
    sites: Floats  #: (3, n)
    lower_gradient: Floats  #: (n,)
    upper_gradient: Floats  #: (n,)
    system_gradient: Floats  #: (2 + size, size), laid out as in `kalman._smooth`
    n_sweeps: int
    settled: bool


class Propagation:
    """EP on series of one length, warm from call to call."""

    def __init__(self, n_steps: int) -> None:
        self.cavity = np.empty((2, n_steps))
        self.reset()
        self._sites, self._terms = np.empty((3, n_steps)), np.empty((3, n_steps))
        self._work, self._changes = np.empty((9, n_steps)), np.empty((2, 2 * n_steps))
        self._cross = np.empty((n_steps, 0))

    def reset(self) -> None:
        """Start the next call from the stationary law."""
        self.cavity[MEAN], self.cavity[VARIANCE] = 0.0, 1.0

    def __call__(
        self, lower: Floats, upper: Floats, system: StateSpace, tolerance: float = 1e-6
    ) -> Approximation:
        """Sweep until the cavities move by less than `tolerance`, root mean square."""
        size = len(system.ar)
        if self._cross.shape[1] != size:
            self._cross = np.empty((len(lower), size))
        gradient = np.empty((2 + size, size))
        log_site_integral, log_site_scales, n_sweeps = _propagate(
            lower,
            upper,
            *system,
            tolerance,
            self.cavity,
            self._sites,
            self._terms,
            gradient,
            self._work,
            self._changes,
            self._cross,
        )
        log_ratio = log_site_integral + log_site_scales
        settled = n_sweeps < _MAX_SWEEPS and math.isfinite(log_ratio)
        if not settled:
            self.reset()
        return Approximation(
            log_ratio,
            log_site_integral,
            self._sites,
            self._terms[1],
            self._terms[2],
            gradient,
            n_sweeps,
            settled,
        )
