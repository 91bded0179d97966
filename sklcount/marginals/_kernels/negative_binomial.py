"""Log masses of the negative binomial, and of the Poisson as its limit.

With mean μ and dispersion k, write r = 1/k and q = kμ / (1 + kμ). Then P(Y > y) is the
incomplete beta function I_q(y + 1, r), and its derivative in log μ is
(y + 1) P(Y = y + 1). A "score" below is a derivative of a logarithm in log k.
"""

import math

import numpy as np

from sklcount._kernels.jit import inline, kernel
from sklcount._kernels.special import exp, log
from sklcount._typing import Floats
from sklcount.marginals._kernels.special import (
    SMALLEST_COMPLEMENT,
    deviance,
    factorial_rest,
    gamma_rest,
)

_POISSON_DISPERSION = 1e-60
_LONGEST_RECURRENCE = 150.0
_NEARLY_NORMAL = 200.0  # shapes from which the beta density is integrated directly
_STEP = 1e-30  # of the complex-step derivative
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


@inline
def _inverse(z: complex) -> complex:
    """Return 1 / z for a z whose imaginary part is infinitesimal."""
    real = 1.0 / z.real
    return complex(real, -z.imag * real * real)


@kernel
def _beta_fraction(a: complex, b: complex, x: complex, gap: complex) -> complex:
    """Return I_x(a, b) B(a, b) / (x^a (1 − x)^b), where gap = a − (a + b) x.

    This is the continued fraction of DiDonato and Morris (1992, equation 40), which
    keeps its digits when a or b is huge. Imaginary parts carry a derivative.
    """
    inverse = _inverse(a + 1.0)
    value = step = ratio = _inverse(a * inverse * (gap + 1.0))
    n = 0.0
    while abs(step.real) + abs(step.imag) / _STEP > 1e-15 * value.real and n < 5000.0:
        common = (n + 1.0) * (b - n - 1.0) * x * inverse
        numerator = (a + n) * inverse * (a + b + n) * x * common
        n += 1.0
        inverse = _inverse(a + 2.0 * n + 1.0)
        denominator = n + common + (a + n) * inverse * (gap + 1.0 + n * (2.0 - x))
        carried = numerator * ratio
        ratio = _inverse(denominator + carried)
        step *= -carried * ratio
        value += step
    return value


@inline
def _beta_integral(count: float, mean: float, size: float, side: float) -> complex:
    """Return what `_beta_fraction` does, near the centre, where that is slow.

    The density of the logit of a beta variable is integrated outward by Gauss's rule.
    """
    q, p = mean / (size + mean), size / (size + mean)
    gap, shapes = (count - mean) * p, count + size
    deviation = 1.0 / math.sqrt(shapes * p * q)
    z = abs(gap) * deviation
    half = 0.5 * deviation * (math.sqrt(z * z + 66.0) - z)
    small, turn = (q, -side) if q < p else (p, side)
    total = score = 0.0
    for j in range(len(_NODES)):
        t = half * (_NODES[j] + 1.0)
        growth = math.expm1(turn * t)
        log_term = math.log1p(small * growth)
        term = _WEIGHTS[j] * math.exp(
            -side * gap * t - shapes * (log_term - small * turn * t)
        )
        shift = shapes * p * q * growth / (1.0 + small * growth)
        total += term
        if q < p:
            score += term * (size * log_term - shift)
        else:
            score += term * (size * (log_term - side * t) + shift)
    return half * complex(total, _STEP * score)


@inline
def _log_pmf(count: float, mean: float, size: float) -> tuple[float, float]:
    """Return the log probability of a count, and its score."""
    growth = (size + count) / (size + mean)
    excess = (count - mean) * (size / (size + mean))
    of_size = deviance(size, size * growth, -excess)
    joint_rest, joint_slope = gamma_rest(size + count)
    size_rest, size_slope = gamma_rest(size)
    value = joint_rest - size_rest - factorial_rest(count)
    value -= of_size + deviance(count, mean * growth, excess)
    return value, of_size + size_slope - joint_slope * size / (size + count)


@kernel
def _distant_row(count: float, mean: float, size: float, out: Floats, i: int) -> None:
    """Fill in a row at a cost that does not grow with its count."""
    q, p = mean / (size + mean), size / (size + mean)
    log_pmf, score = _log_pmf(count, mean, size)
    mean_score = (count - mean) * p
    # Find the tail that leads away from the centre. It ends next to `edge`.
    is_upper = mean_score + 2.0 - 3.0 * q > 0.0
    edge = count + 1.0 if is_upper else count
    side = 1.0 if is_upper else -1.0
    log_tail, tail_mean_score, tail_score = -np.inf, 0.0, 0.0
    if edge > 0.0:
        gap = (edge - mean) * p
        if min(edge, size) > _NEARLY_NORMAL and gap * gap < 9.0 * mean * p:
            factor = _beta_integral(edge, mean, size, side)
        else:
            moved_size, moved_edge = complex(size, -_STEP * size), complex(edge)
            moved_gap = side * complex(gap, -_STEP * gap * q)
            moved_x = complex(q if is_upper else p, side * _STEP * p * q)
            a, b = (moved_edge, moved_size) if is_upper else (moved_size, moved_edge)
            factor = _beta_fraction(a, b, moved_x, moved_gap)
        log_scale = math.log(factor.real * (size + count if is_upper else count))
        log_tail, tail_score = log_pmf + log_scale, score
        if is_upper:
            log_tail += math.log(mean) - math.log(size + mean)
            tail_score += count / (size + count) - q
        tail_mean_score = side / factor.real
        tail_score += factor.imag / (_STEP * factor.real)
    tail, pmf = math.exp(log_tail), math.exp(log_pmf)
    rest = 1.0 - tail - pmf
    near, far = (2, 0) if is_upper else (0, 2)
    out[1, 0, i], out[1, -1, i] = log_pmf, score
    out[near, 0, i], out[near, -1, i] = log_tail, tail_score
    out[far, 0, i], out[far, -1, i] = -np.inf, 0.0
    out[1, 1, i], out[near, 1, i], out[far, 1, i] = mean_score, tail_mean_score, 0.0
    if count > 0.0 or not is_upper:
        out[far, 0, i] = math.log(rest)
        out[far, -1, i] = -(tail * tail_score + pmf * score) / rest
        out[far, 1, i] = -(tail * tail_mean_score + pmf * mean_score) / rest


@kernel
def negative_binomial_masses(values: Floats, counts: Floats) -> Floats:
    """Return the log masses below, at and above each count, with their gradients.

    `values` holds the means and, unless the law is Poisson, the dispersions. The result
    has shape (3, 1 + len(values), n). For the Poisson, the derivative in the dispersion
    is written first and then overwritten by that in the mean.
    """
    n, is_poisson = len(counts), len(values) == 1
    out = np.empty((3, 1 + len(values), n))
    dispersions, log_zeros, zeros = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        dispersions[i] = _POISSON_DISPERSION if is_poisson else values[-1, i]
    for i in range(n):
        mean, growth = values[0, i], 1.0 + values[0, i] * dispersions[i]
        log_zeros[i] = -mean * (log(growth) / (growth - 1.0) if growth > 1.0 else 1.0)
        zeros[i] = exp(max(log_zeros[i], -700.0))
    for i in range(n):
        count, mean, dispersion = counts[i], values[0, i], dispersions[i]
        p = 1.0 / (1.0 + dispersion * mean)
        rate, q = mean * p, dispersion * mean * p
        pmf = zeros[i] if count <= _LONGEST_RECURRENCE else 0.0
        d_pmf, below, d_below, j = -pmf * (log_zeros[i] + rate), 0.0, 0.0, 0.0
        while j < count and pmf > 1e-280:
            below += pmf
            d_below += d_pmf
            spread = dispersion * j
            j += 1.0
            share = rate / j
            ratio = share * (1.0 + spread)
            d_pmf = d_pmf * ratio + pmf * share * (spread * p - q)
            pmf *= ratio
        above = 1.0 - below - pmf
        if pmf <= 1e-280 or above < SMALLEST_COMPLEMENT:
            zeros[i] = -1.0  # marks the row
        per_below, per_above = 1.0 / max(below, 1e-300), 1.0 / above
        out[0, 0, i], out[1, 0, i], out[2, 0, i] = below, pmf, above
        out[0, -1, i], out[1, -1, i] = d_below * per_below, d_pmf / pmf
        out[2, -1, i] = -(d_below + d_pmf) * per_above
        out[0, 1, i], out[1, 1, i] = -count * pmf * per_below, (count - mean) * p
        out[2, 1, i] = pmf * (rate + q * count) * per_above
    for part in range(3):
        masses = out[part, 0]
        for i in range(n):
            masses[i] = log(masses[i]) if masses[i] > 0.0 else -np.inf
    for i in range(n):
        if zeros[i] < 0.0:
            _distant_row(counts[i], values[0, i], 1.0 / dispersions[i], out, i)
    return out
