"""Entries of the state that keep a share of themselves, and so give it a long memory.

Entry i moves to decay[i] x[i] + (1 − decay[i]) x[i + 1], where an ARMA series takes
x[i + 1] alone. So the filters blend neighbouring entries here, and then shift as usual.
The first entry has no decay. Matrices are flat, with rows `width` apart.
"""

import numpy as np

from sklcount._kernels.jit import inline
from sklcount._typing import Floats


@inline
def blend(
    decay: Floats, size: int | np.int64, cells: Floats, at: int | np.int64
) -> None:
    """Write to place i + 1 of the vector `at` what moves into entry i."""
    cells[np.uint64(at + size)] = decay[size - 1] * cells[np.uint64(at + size - 1)]
    for i in range(size - 2, 0, -1):
        own, following = np.uint64(at + i), np.uint64(at + i + 1)
        cells[following] += decay[np.uint64(i)] * (cells[own] - cells[following])


@inline
def blend_matrix(decay: Floats, size: int | np.int64, cells: Floats) -> None:
    """The same for the rows and the columns of a matrix of width `size + 1`."""
    width = size + 1
    for i in range(size):
        blend(decay, size, cells, i * width)
    for i in range(size - 1, 0, -1):
        own, passed = decay[i], 1.0 - decay[i] if i < size - 1 else 0.0
        for j in range(width):
            cell = np.uint64((i + 1) * width + j)
            cells[cell] = own * cells[np.uint64(i * width + j)] + passed * cells[cell]


@inline
def blend_back(
    decay: Floats, size: int | np.int64, cells: Floats, at: int | np.int64
) -> None:
    """The adjoint: write to place i of the vector `at` what moves back to entry i + 1."""
    for i in range(size - 1):
        own, following = np.uint64(at + i), np.uint64(at + i + 1)
        cells[own] = (1.0 - decay[i]) * cells[own] + decay[i + 1] * cells[following]


@inline
def blend_matrix_back(decay: Floats, size: int | np.int64, cells: Floats) -> None:
    """The same for the rows and the columns of a matrix of width `size`."""
    for i in range(size - 1):
        passed, own = 1.0 - decay[i], decay[i + 1]
        for j in range(size):
            cell = np.uint64(i * size + j)
            cells[cell] = (
                passed * cells[cell] + own * cells[np.uint64((i + 1) * size + j)]
            )
    for i in range(size - 1):
        blend_back(decay, size, cells, i * size)
