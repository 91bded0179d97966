"""The standard normal law on an interval, exact however far out the interval lies.

An interval is mirrored to the right of zero, and its probability is carried as a
multiple of the density at its point nearest to zero, so that nothing underflows.
"""

from sklcount._kernels.jit import inline
from sklcount._kernels.special import LOG_SQRT_2PI, SQRT_2PI, exp, log, mills_ratio
from sklcount._kernels.vectors import clip
from sklcount._typing import Floats

#: Stands for an infinite bound, so that the arithmetic needs no special case.
FAR = 1e30


@inline
def widen(lower: float, upper: float) -> tuple[float, float]:
    """Make the bounds finite, and far enough apart for their difference to have digits.

    Kernels return a probability over the marginal probability of the same interval.
    Widening an interval to 1e-6 moves that ratio by about 1e-12.
    """
    lower, upper = clip(lower, -FAR, 1e15), clip(upper, -1e15, FAR)
    middle = 0.5 * (lower + upper)
    least_half = 5e-7 + 1e-13 * abs(middle)
    if upper - lower < 2.0 * least_half:
        return middle - least_half, middle + least_half
    return lower, upper


@inline
def _mirror(lower: float, upper: float) -> tuple[float, float, float]:
    """The sign that puts the interval's midpoint right of zero, and the new ends."""
    if lower + upper < 0.0:
        return -1.0, -upper, -lower
    return 1.0, lower, upper


@inline
def _split(near: float, far: float) -> tuple[float, float, float, float, float, float]:
    """Densities at both ends, tails beyond them, and the mass between, on one scale.

    The last item is the log of that scale. The near tail points away from zero.
    """
    peak = near if near > 0.0 else 0.0
    near_density = exp(0.5 * (peak - near) * (peak + near))
    far_density = exp(0.5 * (peak - far) * (peak + far))
    near_tail = near_density * mills_ratio(abs(near))
    far_tail = far_density * mills_ratio(far)
    mass = (near_tail if near > 0.0 else SQRT_2PI - near_tail) - far_tail
    mass = mass if mass > 1e-300 else 1e-300
    log_scale = -0.5 * peak * peak - LOG_SQRT_2PI
    return near_density, far_density, near_tail, far_tail, mass, log_scale


@inline
def log_probability(lower: float, upper: float) -> tuple[float, float, float]:
    """log P(lower < Z <= upper), and its derivatives in both bounds."""
    sign, near, far = _mirror(lower, upper)
    near_density, far_density, _, _, mass, log_scale = _split(near, far)
    at_lower = near_density if sign > 0.0 else far_density
    at_upper = far_density if sign > 0.0 else near_density
    reciprocal = 1.0 / mass
    return log(mass) + log_scale, -at_lower * reciprocal, at_upper * reciprocal


@inline
def moments(lower: float, upper: float) -> tuple[float, float]:
    """Mean and precision (inverse variance) of Z given the interval."""
    sign, near, far = _mirror(lower, upper)
    near_density, far_density, _, _, mass, _ = _split(near, far)
    reciprocal = 1.0 / mass
    mean = clip((near_density - far_density) * reciprocal, near, far)
    second = 1.0 + (near * near_density - far * far_density) * reciprocal

    # The variance cancels in a narrow or remote interval, where the law is close to
    # a uniform or an exponential one.
    width, middle = far - near, 0.5 * (near + far)
    narrow = width * (1.0 + middle) < 0.1
    slope_term = 0.4 + 0.6 * middle * middle if narrow else near * near
    limit = width * width / (12.0 + slope_term * width * width)
    variance = limit if narrow | (near > 300.0) else second - mean * mean
    return sign * mean, 1.0 / clip(variance, 1e-300, 1.0)


@inline
def locate(lower: float, upper: float, uniform: float) -> tuple[float, float, float]:
    """Find the `uniform` quantile of Z given the interval, as a tail probability.

    Returns the smaller tail beyond it (negated left of zero), the interval's mass, and
    the log of the scale of both.
    """
    sign, near, far = _mirror(lower, upper)
    _, _, near_tail, far_tail, mass, log_scale = _split(near, far)
    share = uniform if sign > 0.0 else 1.0 - uniform
    above = far_tail + (1.0 - share) * mass
    below = near_tail + share * mass
    left_of_zero = (near < 0.0) & (below < above)
    return sign * (-below if left_of_zero else above), mass, log_scale


@inline
def is_observed(lower: Floats, upper: Floats, step: int) -> bool:
    """Whether the step's interval excludes anything."""
    return (lower[step] > -FAR) | (upper[step] < FAR)
