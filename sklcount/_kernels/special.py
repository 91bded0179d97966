"""Special functions without branches or library calls, so that loops vectorise.

The C library's `exp`, `log` and `erfc` are opaque to the compiler, and one call keeps a
whole particle loop scalar. Each table below holds the coefficients, lowest power first,
of the polynomial that interpolates the stated function at Chebyshev nodes.
"""

import math
from functools import reduce
from typing import Any

import numpy as np
from numba import types

from sklcount._kernels.jit import inline, instruction

SQRT_2PI = math.sqrt(2 * math.pi)
LOG_SQRT_2PI = math.log(SQRT_2PI)

# fmt: off
# exp(x) for |x| <= 0.347
_EXP = (
    1.0, 1.0, 0.5000000000000019,
    0.1666666666666668, 0.04166666666648633, 0.008333333333319464,
    0.0013888888952784725, 0.00019841269890408497, 2.480148497989361e-05,
    2.7557240532217283e-06, 2.763282532538488e-07, 2.5110180394444085e-08,
)
# 2 atanh(s) / s in powers of s², for s² <= 0.0295
_LOG = (
    2.0, 0.6666666666666766, 0.39999999999293206,
    0.28571428762709467, 0.22222196836007319, 0.18183643672648317,
    0.15312207324389188, 0.14813061921614032,
)
# (x + 4) mills_ratio(x) in powers of (x - 4) / (x + 4), for x >= 0
_MILLS = (
    1.8932190633084853, -1.523770910819983, 0.9704095548676185,
    -0.46754096299837045, 0.15139176231101523, -0.01890045086073445,
    -0.008722295247696894, 0.004087855669592027, 0.00033424436090694754,
    -0.000579269227909388, -4.781815834111735e-06, 8.809542096224811e-05,
    1.7911870822522725e-06, -1.4842471487746988e-05, -1.5664275229520689e-06,
    2.567381170594176e-06, 6.634658051244073e-07, -3.9896597010923747e-07,
    -1.9738931713497465e-07, 4.366327169416851e-08, 4.023625296905201e-08,
    -1.0471399141324068e-09, -4.225794749133924e-09, -3.744020186309987e-10,
)
# t (t - z) in powers of log(t²) / 4 - 1, where Q(z) = exp(-t²/2) and log(t²) <= 8
_QUANTILE = (
    2.9630657982503923, 1.89218095019568, 0.114516718130358,
    -0.0639040349843765, 0.016551267999975992, -0.001805685045043466,
    0.003828166971086619, -0.0034202290520491717, -0.001197446022512112,
    0.003807448414573951, -0.002144507148463645, -0.000909597778118556,
    0.002075116624195704, -0.0009190882628991098, -0.0007203161295903298,
    0.001142942418420356, -0.000284325359275437, -0.0006381497111530357,
    0.0005814511839512615, 0.00014906408272390064, -0.00044140198854792826,
    6.511026580370281e-05, 0.0002075006239292208, -7.514747271914061e-05,
    -5.92465816900392e-05, 2.9886234982572488e-05, 7.919425125115456e-06,
    -4.7942721452157326e-06,
)
# fmt: on

_LOG2_HIGH = 0.6931471803691238  # few enough bits that integer multiples are exact
_LOG2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ONE_BITS, _SQRT_HALF_BITS = 0x3FF0000000000000, 0x3FE6A09E667F3BCD


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@instruction(lambda value: int(np.float64(value).view(np.int64)))
def _to_bits(typing_context: Any, value: Any) -> Any:
    return types.int64(types.float64), _reinterpret


@instruction(lambda bits: np.uint64(bits % 2**64).view(np.float64))
def _from_bits(typing_context: Any, bits: Any) -> Any:
    return types.float64(types.int64), _reinterpret


@instruction(lambda x, table: reduce(lambda value, term: value * x + term, table[::-1]))
def _polynomial(typing_context: Any, x: Any, table: Any) -> Any:
    """Horner's rule in four independent chains; the table's length divides by four."""

    def evaluate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def multiply_add(left: Any, right: Any, term: Any) -> Any:
            product = builder.fmul(left, right, flags=["contract"])
            return builder.fadd(product, term, flags=["contract"])

        x = arguments[0]
        square = builder.fmul(x, x)
        fourth = builder.fmul(square, square)
        terms = [builder.extract_value(arguments[1], i) for i in range(len(table))]
        for i in reversed(range(len(table) - 4)):
            terms[i] = multiply_add(terms[i + 4], fourth, terms[i])
        a, b, c, d = terms[:4]
        return multiply_add(multiply_add(d, x, c), square, multiply_add(b, x, a))

    return types.float64(types.float64, table), evaluate


@inline
def exp(x: float) -> float:
    """exp(x) for x <= 709, and zero below -700, where slow subnormals would begin."""
    shifted = x * 1.4426950408889634 + _ROUNDER
    power = shifted - _ROUNDER
    remainder = (x - power * _LOG2_HIGH) - power * _LOG2_LOW
    scale = _from_bits((_to_bits(shifted) + 1023) << 52)
    value = _polynomial(remainder, _EXP) * scale
    return 0.0 if x < -700.0 else value


@inline
def log(x: float) -> float:
    """log(x) for a positive, finite and normal x."""
    bits = _to_bits(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    # Before AVX-512 no vector instruction turns an integer into a float.
    power = _from_bits(_to_bits(_ROUNDER) | (bits >> 52) & 0x7FF) - (_ROUNDER + 1023.0)
    mantissa = _from_bits((bits & 0xFFFFFFFFFFFFF) + _SQRT_HALF_BITS)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return power * 0.6931471805599453 + ratio * _polynomial(ratio * ratio, _LOG)


@inline
def mills_ratio(x: float) -> float:
    """The normal tail probability Q(x) over the density φ(x), for finite x >= 0."""
    reciprocal = 1.0 / (x + 4.0)
    return _polynomial((x - 4.0) * reciprocal, _MILLS) * reciprocal


@inline
def upper_quantile(log_tail: float) -> float:
    """The z >= 0 with log Q(z) = log_tail, for a finite log_tail <= log(1/2)."""
    square = -2.0 * log_tail
    root = math.sqrt(square)
    reciprocal = 1.0 / root
    log_square = log(square)
    near = root - _polynomial(0.25 * log_square - 1.0, _QUANTILE) * reciprocal

    # Past z = 54, invert the asymptotic series of Q: z² = t² (1 - d).
    c, s = log_square + 2.0 * LOG_SQRT_2PI, reciprocal * reciprocal
    third = ((c * (1.0 / 3.0) - 3.5) * c + 17.0) * c - 107.0 / 3.0
    d = s * (c - s * (c - 2.0 + s * ((0.5 * c - 3.0) * c + 7.0 + s * third)))
    far = root * (1.0 - d * (0.5 + d * (0.125 + d * (0.0625 + d * 0.0390625))))
    return near if log_square < 8.0 else far
