"""Kalman filter and smoother for a latent series under Gaussian sites.

The state follows x(t+1) = T x(t) + noise ε(t+1), and Z(t) is its first entry. T holds
`ar` in its first column and ones above its diagonal, so a step costs O(size²). For a long
memory, `decay` moves a share of each of those ones onto the diagonal.

A site is the factor exp(slope d - precision d² / 2) in d = Z(t) - anchor. Every formula
holds from precision zero (no observation) to near infinity (an exact one), and none
subtracts a site from a posterior, which would cancel.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core import cgutils

from sklcount._kernels.filters.decay import (
    blend,
    blend_back,
    blend_matrix,
    blend_matrix_back,
)
from sklcount._kernels.jit import (
    IS_INTERPRETED,
    inline,
    inline_kernel,
    instruction,
    stage,
)
from sklcount._typing import Floats

#: Rows of a table of sites, shape (3, n).
PRECISION, SLOPE, ANCHOR = range(3)
#: Rows of a table of Gaussian laws, shape (2, n).
MEAN, VARIANCE = range(2)

_REGISTER_CELLS = 64


class StateSpace(NamedTuple):
    """A stationary latent series of unit variance."""

    ar: Floats  #: (size,) first column of the transition
    noise: Floats  #: (size,) loading of the standard normal innovation
    covariance: Floats  #: (size, size) stationary covariance of the state
    decay: Floats | None = None  #: (size,) diagonal of the transition, besides `ar`

    def transition(self) -> Floats:
        """The matrix T."""
        decay = np.zeros(len(self.ar)) if self.decay is None else self.decay
        matrix = np.diag(decay) + np.diag(1.0 - decay[:-1], 1)
        matrix[:, 0] += self.ar
        return matrix


@instruction(lambda: None)  # Python takes the general route
def _stack_cells(typing_context: Any) -> Any:
    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = context.get_value_type(types.float64)
        block = cgutils.alloca_once(
            builder, cgutils.ir.ArrayType(double, _REGISTER_CELLS)
        )
        return builder.bitcast(block, double.as_pointer())

    return types.CPointer(types.float64)(), allocate


@inline_kernel
def _filter(
    size: int | np.int64,
    work: Floats,
    decay: Floats | None,
    ar: Floats,
    noise: Floats,
    sites: Floats,
    n_steps: int,
    mean: Floats,
    covariance: Floats,
    predicted: Floats,
    cross: Floats,
) -> None:
    # One row and column of zeros beyond the state let the shift in T run off its end.
    wide = size + 1
    at_mean, at_column = wide * wide, wide * wide + wide
    for i in range(wide):
        work[at_mean + i] = mean[i] if i < size else 0.0
        for j in range(wide):
            work[i * wide + j] = covariance[i, j] if (i < size) & (j < size) else 0.0

    for t in range(n_steps):
        level, variance = work[at_mean], work[0]
        predicted[MEAN, t], predicted[VARIANCE, t] = level, variance
        precision = sites[PRECISION, t]
        kept = 1.0 / (1.0 + precision * variance)
        gain = precision * kept
        surprise = kept * (sites[SLOPE, t] - precision * (level - sites[ANCHOR, t]))
        if decay is not None:
            blend(decay, size, work, at_mean)
            blend_matrix(decay, size, work)
        for i in range(size):
            work[at_column + i] = work[i + 1]
        for i in range(size):
            shifted, weight, loading = work[at_column + i], ar[i], noise[i]
            with_next = weight * variance + shifted
            cross[t, i] = with_next
            work[at_mean + i] = (
                work[at_mean + i + 1] + weight * level + with_next * surprise
            )
            by_column, by_ar = kept * weight - gain * shifted, kept * with_next
            for j in range(size):
                work[np.uint64(i * wide + j)] = (
                    work[np.uint64((i + 1) * wide + j + 1)]
                    + loading * noise[j]
                    + by_column * work[np.uint64(at_column + j)]
                    + by_ar * ar[j]
                )

    for i in range(size):
        mean[i] = work[at_mean + i]
        for j in range(size):
            covariance[i, j] = work[i * wide + j]


@inline
def _smooth(
    size: int | np.int64,
    work: Floats,
    decay: Floats | None,
    ar: Floats,
    noise: Floats,
    sites: Floats,
    predicted: Floats,
    cross: Floats,
    cavity: Floats,
    gradient: Floats,
) -> None:
    """Run backward over the output of `filter_sites`.

    Writes the law of Z(t) given every site but its own to `cavity` (2, n). The rows of
    `gradient` (2 + size, size) get the derivatives of the log integral of the sites in
    `ar`, in `noise`, and in the first state's covariance.
    """
    # `score` and `curvature` are the gradient and negative Hessian, in the next state's
    # predicted mean, of the log integral of the later sites. Curvature comes first.
    at_score = size * size
    at_cross, at_ar = at_score + size, at_score + 2 * size
    at_noise, at_gradient = at_score + 3 * size, at_score + 4 * size
    for i in range(at_gradient + 2 * size):
        work[i] = 0.0

    for t in range(len(cross) - 1, -1, -1):
        level, variance = predicted[MEAN, t], predicted[VARIANCE, t]
        precision = sites[PRECISION, t]
        kept = 1.0 / (1.0 + precision * variance)
        gain = precision * kept
        surprise = kept * (sites[SLOPE, t] - precision * (level - sites[ANCHOR, t]))

        for i in range(size):
            work[at_cross + i] = work[at_ar + i] = work[at_noise + i] = -0.0
        pull = ar_score = noise_score = -0.0
        for j in range(size):
            with_next, weight, loading = cross[t, j], ar[j], noise[j]
            pull += with_next * work[at_score + j]
            ar_score += weight * work[at_score + j]
            noise_score += loading * work[at_score + j]
            for i in range(size):
                curvature = work[np.uint64(j * size + i)]
                work[np.uint64(at_cross + i)] += curvature * with_next
                work[np.uint64(at_ar + i)] += curvature * weight
                work[np.uint64(at_noise + i)] += curvature * loading

        smoothed = level + variance * surprise + kept * pull
        explained, corner = -0.0, gain
        for i in range(size):
            score, with_cross = work[at_score + i], work[at_cross + i]
            explained += cross[t, i] * with_cross
            work[at_gradient + i] += score * smoothed - kept * with_cross
            work[at_gradient + size + i] += score * noise_score - work[at_noise + i]
            work[at_ar + i] -= gain * with_cross
            corner += (ar[i] - gain * cross[t, i]) * work[at_ar + i]

        shrink = 1.0 / (1.0 + gain * explained)
        cavity[MEAN, t] = level + (surprise * explained + pull) * shrink
        cavity[VARIANCE, t] = (variance - kept * explained) * shrink

        if decay is not None:
            blend_back(decay, size, work, at_score)
            blend_back(decay, size, work, at_ar)
            blend_matrix_back(decay, size, work)
        for i in range(size - 1, 0, -1):
            work[at_score + i] = work[at_score + i - 1]
            work[i * size] = work[at_ar + i - 1]
            for j in range(size - 1):
                work[np.uint64(i * size + j + 1)] = work[np.uint64((i - 1) * size + j)]
        for j in range(size - 1):
            work[j + 1] = work[at_ar + j]
        work[0], work[at_score] = corner, ar_score - gain * pull + surprise

    for i in range(size):
        gradient[0, i] = work[at_gradient + i]
        gradient[1, i] = work[at_gradient + size + i]
        for j in range(size):
            outer = work[at_score + i] * work[at_score + j]
            gradient[2 + i, j] = 0.5 * (outer - work[i * size + j])


@stage
def sweep(decay: Floats | None, forward: tuple, backward: tuple) -> None:
    """Filter and smooth. Each tuple holds the arguments that follow `decay`."""
    size = len(forward[0])
    if size > 4 or decay is not None or IS_INTERPRETED:
        work = np.empty((size + 1) * (size + 6))
        _filter(size, work, decay, *forward)
        _smooth(size, work, decay, *backward)
    else:
        # With a constant size the loops unroll, and the state stays in registers.
        cells = numba.carray(_stack_cells(), _REGISTER_CELLS)
        more_cells = numba.carray(_stack_cells(), _REGISTER_CELLS)
        if size == 1:
            _filter(np.int64(1), cells, decay, *forward)
            _smooth(np.int64(1), more_cells, decay, *backward)
        elif size == 2:
            _filter(np.int64(2), cells, decay, *forward)
            _smooth(np.int64(2), more_cells, decay, *backward)
        elif size == 3:
            _filter(np.int64(3), cells, decay, *forward)
            _smooth(np.int64(3), more_cells, decay, *backward)
        else:
            _filter(np.int64(4), cells, decay, *forward)
            _smooth(np.int64(4), more_cells, decay, *backward)


def filter_sites(
    system: StateSpace,
    sites: Floats,
    n_steps: int,
    mean: Floats,
    covariance: Floats,
    predicted: Floats,
    cross: Floats,
) -> None:
    """Advance the state's `mean` and `covariance`, in place, through `n_steps` sites.

    Given the earlier sites, writes the law of Z(t) to `predicted` (2, n), and its
    covariance with the next state to `cross` (n, size).
    """
    size = len(system.ar)
    work = np.empty((size + 1) * (size + 3))
    _filter(
        size,
        work,
        system.decay,
        system.ar,
        system.noise,
        sites,
        n_steps,
        mean,
        covariance,
        predicted,
        cross,
    )
