"""The log terms of the laws whose tails have no closed form and must be summed.

A law is a kind and five numbers. Its term at a real x >= 0 is the log PMF, less a
constant, with four statistics whose averages over a tail give that tail's gradient.

===================== =============================== ==============================
kind                  law                             statistics
===================== =============================== ==============================
beta-binomial         trials, α, β                    0, scores in log α, log β
beta negative binom.  r, β, α                         scores in log r, log β, log α
generalized Poisson   μ, α, 1 + αμ, log(μ / (1 + αμ)) scores in log μ, α
Conway-Maxwell-P.     μ, ν, tilt, log(μ + 1)          x − μ, U, (x − μ)², (x − μ) U
===================== =============================== ==============================

The fifth number is the top of the support. U is log x! less its tangent near μ + 1.
"""

import math

import numpy as np

from sklcount._kernels.jit import inline, kernel
from sklcount._kernels.special import log
from sklcount._typing import Floats
from sklcount.marginals._kernels.special import deviance, factorial_rest, gamma_rest

BETA_BINOMIAL, BETA_NEGATIVE_BINOMIAL, GENERALIZED_POISSON, CONWAY_MAXWELL = range(4)

Law = tuple[float, float, float, float, float]
Term = tuple[float, float, float, float, float]

_N_TABLED = 128
_LOG_FACTORIALS = np.array([math.lgamma(k + 1.0) for k in range(_N_TABLED)])


@inline
def law_at(laws: Floats, i: int) -> Law:
    """Return column i."""
    return laws[0, i], laws[1, i], laws[2, i], laws[3, i], laws[4, i]


@kernel
def _beta_term(is_binomial: bool, law: Law, x: float) -> Term:
    """Both beta laws are the probability of a two-by-two table [[x, b], [c, d]]."""
    b, c, d = law[0] - x if is_binomial else law[0], law[1], law[2]
    total = x + b + c + d
    top, bottom, left, right = x + b, c + d, (x + c) / total, (b + d) / total
    excess = (x * d - b * c) / total
    of_b = deviance(b, top * right, -excess)
    of_c = deviance(c, bottom * left, -excess)
    of_d = deviance(d, bottom * right, excess)
    rest, slope = gamma_rest(x + c)
    value = rest - factorial_rest(x) - deviance(x, top * left, excess)
    value -= of_b + of_c + of_d
    c_score, d_score = excess - of_c + slope * (c / (x + c)), -excess - of_d
    if is_binomial:
        rest, slope = gamma_rest(b + d)
        value += rest - factorial_rest(b)
        return value, 0.0, c_score, d_score + slope * (d / (b + d)), 0.0
    rest, slope = gamma_rest(top)
    total_rest, total_slope = gamma_rest(total)
    share = total_slope / total
    b_score = excess - of_b + b * (slope / top - share)
    value += rest - total_rest
    return value, b_score, c_score - c * share, d_score - d * share, 0.0


@kernel
def beta_constants(kind: int, laws: Floats) -> Floats:
    """Return what the terms of a beta law leave out of the log PMF and its scores."""
    out = np.zeros((4, laws.shape[1]))
    for i in range(laws.shape[1]):
        b, c, d = laws[0, i], laws[1, i], laws[2, i]
        out[0, i] = factorial_rest(b) if kind == BETA_BINOMIAL else 0.0
        # Each gamma function has a sign, and an argument that sums some of b, c and d.
        for sign, has_b, has_c, has_d in (
            (1.0, 0.0, 1.0, 1.0),
            (-1.0, 0.0, 1.0, 0.0),
            (-1.0, 0.0, 0.0, 1.0),
            (-1.0, 1.0, 1.0, 1.0) if kind == BETA_BINOMIAL else (1.0, 1.0, 0.0, 1.0),
            (0.0, 0.0, 0.0, 1.0) if kind == BETA_BINOMIAL else (-1.0, 1.0, 0.0, 0.0),
        ):
            argument = has_b * b + has_c * c + has_d * d
            rest, slope = gamma_rest(argument)
            out[0, i] += sign * rest
            out[1, i] += sign * slope * (has_b * b / argument)
            out[2, i] += sign * slope * (has_c * c / argument)
            out[3, i] += sign * slope * (has_d * d / argument)
    return out


@inline
def _generalized_poisson_term(law: Law, x: float) -> Term:
    """The Poisson probability of x at mean μ (1 + αx) / (1 + αμ), over 1 + αx."""
    mean, dispersion, growth, log_rate, _ = law
    spread, shrink = max(1.0 + dispersion * x, 1e-300), 1.0 / growth
    expected, excess = mean * shrink * spread, (x - mean) * shrink
    if x < _N_TABLED and x == math.floor(x):
        value = x * (log_rate + log(spread)) - expected - _LOG_FACTORIALS[int(x)]
    else:
        value = -deviance(x, expected, excess) - factorial_rest(x)
    return value - log(spread), excess * shrink, (excess**2 - x) / spread, 0.0, 0.0


@inline
def _conway_maxwell_term(law: Law, x: float) -> Term:
    mean, decay, tilt, log_centre, _ = law
    excess = x - mean
    if x < _N_TABLED and x == math.floor(x):
        bend = _LOG_FACTORIALS[int(x)] - x * log_centre + (mean + 1.0)
    else:
        bend = deviance(x, mean + 1.0, excess - 1.0) + factorial_rest(x)
    return tilt * excess - decay * bend, excess, bend, excess * excess, excess * bend


@inline
def term(kind: int, law: Law, x: float) -> Term:
    """Return the log term at x, and its statistics."""
    if kind == GENERALIZED_POISSON:
        return _generalized_poisson_term(law, x)
    if kind == CONWAY_MAXWELL:
        return _conway_maxwell_term(law, x)
    return _beta_term(kind == BETA_BINOMIAL, law, x)


@kernel
def steepness(kind: int, law: Law, x: float) -> float:
    """Return about how much the log term changes from x to x + 1, where that is small."""
    a, b, c, log_centre, _ = law
    if kind == BETA_BINOMIAL:
        rise = (a - x) * (b - 1.0) - (x + 1.0) * (c - 1.0)
        return abs(rise / ((x + 1.0) * (a - x - 1.0 + c)))
    if kind == BETA_NEGATIVE_BINOMIAL:
        rise = a * b - (a + b + c) - x * (c + 1.0)
        return abs(rise / ((x + 1.0) * (x + a + b + c)))
    if kind == GENERALIZED_POISSON:
        shortfall = (a - x) / (c * x)
        slope = math.log1p(shortfall) - a * b / c * shortfall / (1.0 + shortfall)
        return abs(slope - 0.5 / x - b / (1.0 + b * x))
    return abs(c - b * (math.log(x + 0.5) - log_centre))


@kernel
def log_pmf_terms(kind: int, laws: Floats, constants: Floats, counts: Floats) -> Floats:
    """Return the log PMF and three statistics, shape (4, n), given their constants."""
    out = np.zeros((4, len(counts)))
    for i in range(len(counts)):
        out[0, i] = -np.inf
        if counts[i] <= laws[4, i]:
            values = term(kind, law_at(laws, i), counts[i])
            for j in range(4):
                out[j, i] = values[j] + constants[j, i]
    return out
