"""Pieces of log probabilities that stay accurate where log-gammas would cancel.

Write log Γ(x) = x log x − x + rest(x). In a count's log probability the large terms
x log x then gather into deviances, which are never negative, and the rests are small
(Loader, "Fast and accurate computation of binomial probabilities", 2000).
"""

import math

import numpy as np

from sklcount._kernels.jit import inline, kernel
from sklcount._typing import Floats

_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)

#: From here on, Stirling's series is exact to rounding.
STIRLING_START = 10.0
#: Below this, a tail taken as one minus the other masses has lost too many digits.
SMALLEST_COMPLEMENT = 2e-4


@inline
def stirling_series(u: float) -> tuple[float, float]:
    """Return the error of Stirling's formula at x = 1 / u, and its slope in log x."""
    v = u * u
    series = 1 / 1188 - v * (691 / 360360 - v / 156)
    series = u * (1 / 12 - v * (1 / 360 - v * (1 / 1260 - v * (1 / 1680 - v * series))))
    slope = 1 / 132 - v * (691 / 32760 - v / 12)
    slope = u * (1 / 12 - v * (1 / 120 - v * (1 / 252 - v * (1 / 240 - v * slope))))
    return series, -slope


@kernel
def gamma_rest(x: float) -> tuple[float, float]:
    """Return log Γ(x) − x log x + x and its derivative in log x, for x > 0."""
    shifted, product, derivative = x, 1.0, 0.0
    while shifted < STIRLING_START:
        shifted += 1.0
        derivative = derivative * shifted + product
        product *= shifted
    u = 1.0 / shifted
    series, slope = stirling_series(u)
    log_shifted = math.log(shifted)
    value, slope = _HALF_LOG_TWO_PI - 0.5 * log_shifted + series, slope - 0.5
    if shifted == x:
        return value, slope
    log_x = math.log(x)
    value += (shifted + 1.0) * log_shifted - (x + 1.0) * log_x
    value -= shifted - x + math.log(product)
    return value, x * (
        log_shifted - log_x + (slope + 1.0) * u - derivative / product
    ) - 1


@inline
def factorial_rest(x: float) -> float:
    """Return log x! − x log x + x, for x >= 0."""
    return gamma_rest(x)[0] + math.log(x) if x > 0.0 else 0.0


@kernel
def deviance(observed: float, expected: float, excess: float) -> float:
    """Return o log(o / e) − (o − e), given the excess o − e to full accuracy."""
    ratio = excess / (observed + expected)
    if abs(ratio) < 0.1:
        v = ratio * ratio
        series = 1 / 9 + v * (1 / 11 + v * (1 / 13 + v * (1 / 15 + v / 17)))
        series = v * (1 / 3 + v * (1 / 5 + v * (1 / 7 + v * series)))
        return ratio * (excess + 2.0 * observed * series)
    if observed == 0.0:
        return expected
    quotient = observed / expected
    if 1e-300 < quotient < 1e300:
        return observed * math.log(quotient) - excess
    return observed * (math.log(observed) - math.log(expected + 5e-324)) - excess


@inline
def complete(masses: Floats, known: int, i: int) -> bool:
    """Fill in row i's other tail as the complement, unless too few digits are left."""
    tail, pmf = math.exp(masses[known, 0, i]), math.exp(masses[1, 0, i])
    rest = 1.0 - tail - pmf
    if not rest > SMALLEST_COMPLEMENT:
        return False
    masses[2 - known, 0, i] = math.log(rest)
    for j in range(1, masses.shape[1]):
        change = tail * masses[known, j, i] + pmf * masses[1, j, i]
        masses[2 - known, j, i] = -change / rest
    return True


@kernel
def chebyshev_values(coefficients: Floats, x: Floats) -> Floats:
    """Return each row's Chebyshev series at the points x, shape (n_series, len(x))."""
    out = np.zeros((len(coefficients), len(x)))
    current, previous = np.ones(len(x)), x.copy()
    for degree in range(coefficients.shape[1]):
        for series in range(len(coefficients)):
            coefficient, total = coefficients[series, degree], out[series]
            for i in range(len(x)):
                total[i] += coefficient * current[i]
        for i in range(len(x)):
            current[i], previous[i] = 2.0 * x[i] * current[i] - previous[i], current[i]
    return out
