"""The quadrature rule that the compiled and the Python summation share."""

import numpy as np

from sklcount._typing import Floats


def gauss_sum_rule(length: float, n_nodes: int) -> tuple[Floats, Floats]:
    """Return nodes and weights of Gauss's rule for a sum over 0, 1, ..., length − 1.

    It is exact for polynomials of degree below 2 n_nodes. The nodes are the zeros of a
    discrete Chebyshev polynomial, found from its three-term recurrence.
    """
    k = np.arange(1.0, n_nodes)
    coupling = 0.5 * k * np.sqrt((1 - (k / length) ** 2) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(coupling, -1))
    return length * nodes + (length - 1) / 2, length * vectors[0] ** 2
