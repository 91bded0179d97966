"""Small loops over vectors. NumPy's own versions take numba far longer to compile."""

from sklcount._kernels.jit import inline, reduction
from sklcount._typing import Floats


@reduction
def dot(left: Floats, right: Floats) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@reduction
def total(values: Floats) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@reduction
def extremes(values: Floats) -> tuple[float, float]:
    least = most = values[0]
    for i in range(len(values)):
        least = values[i] if values[i] < least else least
        most = values[i] if values[i] > most else most
    return least, most


@inline
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else (high if value > high else value)
