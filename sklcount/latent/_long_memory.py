"""The state-space form of an ARMA series driven by fractional noise, and its adjoint.

The state is that of the ARMA series, then an entry for each AR(1) series of the noise,
then its level. The filters want those last entries as a chain, each feeding the one before.
"""

import numpy as np

from sklcount._kernels.filters.kalman import StateSpace
from sklcount._typing import Floats
from sklcount.latent._fractional import RATES, components

#: The entries that a long memory adds to the state.
N_ENTRIES = len(RATES) + 1

# Takes the AR(1) series to the chain, whose first entry is their sum.
_TO_CHAIN = np.cumprod(
    [np.ones(len(RATES)), *((RATES - rate) / (1 - rate) for rate in RATES)], axis=0
)
_MOST_DOUBLINGS = 64


def long_memory_state_space(ar: Floats, ma: Floats, d: float) -> StateSpace:
    """The state-space form of these coefficients, scaled to unit variance."""
    head, parts = max(len(ar), len(ma) + 1), components(d)
    theta, powers = _padded(np.r_[1.0, ma], head), _powers(head)
    psi = np.r_[1.0, powers[:-1] @ parts.weights]
    chain = _TO_CHAIN @ (parts.weights * (theta[::-1] @ powers))
    noise = np.concatenate([np.convolve(theta, psi)[:head], chain])
    decay = np.concatenate([np.zeros(head), RATES, [1.0]])
    level = _level_loadings(first_column := _padded(ar, len(noise)))
    covariance = parts.level_variance * theta.sum() ** 2 * np.outer(level, level)
    system = StateSpace(first_column, noise, covariance, decay)
    covariance[:-1, :-1] += _stationary(
        system.transition()[:-1, :-1], np.outer(noise[:-1], noise[:-1])
    )
    noise /= np.sqrt(covariance[0, 0])
    covariance /= covariance[0, 0]
    return system


def pull_back_long_memory(
    ma: Floats, d: float, system: StateSpace, gradient: Floats
) -> tuple[Floats, Floats, float]:
    """From a gradient as the smoother lays it out, those in `ar`, in `ma` and in d."""
    head, parts = len(system.ar) - N_ENTRIES, components(d)
    by_ar, by_noise, by_level = _pull_back_covariance(system, gradient)
    theta, powers = _padded(np.r_[1.0, ma], head), _powers(head)
    psi = np.r_[1.0, powers[:-1] @ parts.weights]
    by_series = by_noise[head:] @ _TO_CHAIN
    by_theta, by_psi = (
        np.convolve(by_noise[:head], other[::-1])[head - 1 :] for other in (psi, theta)
    )
    by_theta += powers[::-1] @ (by_series * parts.weights)
    by_theta += 2 * by_level * parts.level_variance * theta.sum()
    by_weight = by_psi[1:] @ powers[:-1] + by_series * (theta[::-1] @ powers)
    by_d = by_weight @ parts.weight_slopes
    return by_ar, by_theta[1:], by_d + by_level * parts.level_slope * theta.sum() ** 2


def _pull_back_covariance(
    system: StateSpace, gradient: Floats
) -> tuple[Floats, Floats, float]:
    """The gradient in `ar`, and in the noise and the level's variance before scaling."""
    ar, noise, covariance, _ = system
    by_ar, by_noise, by_covariance = gradient[0], gradient[1], gradient[2:]
    by_covariance[0, 0] -= np.vdot(by_covariance, covariance) + by_noise @ noise / 2

    level, level_variance = _level_loadings(ar), covariance[-1, -1]
    by_loading = 2 * level_variance * (by_covariance @ level)
    by_ar += (by_loading.cumsum() + by_loading @ (level - 1)) / (1 - ar.sum())

    transition = system.transition()[:-1, :-1]
    adjoint = 2 * _stationary(transition.T, by_covariance[:-1, :-1])
    moving = (covariance[0] - level_variance * level[0] * level)[:-1]
    by_ar[:-1] += adjoint @ (transition @ moving)
    by_noise[:-1] += adjoint @ noise[:-1]
    return by_ar, by_noise * noise[0], level @ by_covariance @ level * noise[0] ** 2


def _stationary(transition: Floats, added: Floats) -> Floats:
    """The solution of P = T P T' + added, by doubling the number of terms in its sum."""
    total = added.copy()
    for _ in range(_MOST_DOUBLINGS):
        total += transition.dot(total).dot(transition.T)
        transition = transition.dot(transition)
        if not np.vdot(transition, transition) > 1e-18:
            break
    return total


def _level_loadings(ar: Floats) -> Floats:
    """The state that stays as it is while the level is one."""
    return 1 + ar[::-1].cumsum()[::-1] / (1 - ar.sum())


def _powers(n: int) -> Floats:
    return RATES ** np.arange(n)[:, None]


def _padded(values: Floats, size: int) -> Floats:
    return np.concatenate([values, np.zeros(size - len(values))])
