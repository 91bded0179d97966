"""Covariates in a basis that makes every direction equally easy to estimate."""

from typing import NamedTuple

import numpy as np

from sklcount._typing import Bools, Floats

# A column is redundant if the earlier ones leave less than this share of its norm.
_RANK_TOLERANCE = 1e-7


class Design(NamedTuple):
    """The predictor is `point @ basis`, and the coefficients are `transform @ point`.

    With an intercept, that comes first in both, and its basis vector is all ones.
    """

    basis: Floats  #: (rank, n_rows), orthogonal with mean square one
    transform: Floats  #: (intercept + n_columns, rank)
    redundant: Bools  #: (n_columns,) those whose coefficient is held at zero


def whiten(columns: Floats, intercept: bool, ridge: float) -> Design:
    """The design of `columns` (n_rows, n_columns), whatever their origins and units.

    Of several collinear columns the earliest are kept, unless a ridge penalty decides
    between them.
    """
    n_rows, n_columns = columns.shape
    first = int(intercept)
    if not n_columns:
        return Design(np.ones((first, n_rows)), np.eye(first), np.zeros(0, bool))
    centred = np.array(columns.T, order="C")
    sizes = np.abs(centred).max(axis=1)
    centres = centred.mean(axis=1) if intercept else np.zeros(n_columns)
    centred -= centres[:, None]
    scales = np.abs(centred).max(axis=1)
    # Rounding noise is not variation, as in a sine that is sampled at its zeros.
    varies = scales > 1e-13 * sizes
    scales[~varies] = np.inf
    centred /= scales[:, None]

    stacked = centred.T / np.sqrt(n_rows)
    if ridge:
        stacked = np.vstack([stacked, np.diag(np.sqrt(ridge) / scales)])
    kept, triangle = _independent_columns(stacked, np.flatnonzero(varies))
    rotation = np.linalg.inv(triangle)

    basis = np.ones((first + len(kept), n_rows))
    basis[first:] = np.einsum("jk,jn->kn", rotation, centred[kept])
    transform = np.zeros((first + n_columns, len(basis)))
    transform[first + kept, first:] = rotation / scales[kept, None]
    if intercept:
        transform[0] = -centres @ transform[1:]
        transform[0, 0] = 1.0
    redundant = np.ones(n_columns, bool)
    redundant[kept] = False
    return Design(basis, transform, redundant)


def _independent_columns(matrix: Floats, kept: np.ndarray) -> tuple[np.ndarray, Floats]:
    """Those of the columns `kept` that add to the earlier ones, and their QR triangle."""
    if not len(kept):
        return kept, np.empty((0, 0))
    triangle = np.asarray(np.linalg.qr(matrix[:, kept], mode="r"))
    while True:
        norms = np.linalg.norm(triangle, axis=0)
        remainders = np.zeros(len(kept))
        remainders[: len(triangle)] = np.abs(triangle.diagonal())
        dependent = remainders <= _RANK_TOLERANCE * norms
        if not dependent.any():
            return kept, triangle
        others = np.arange(len(kept)) != dependent.argmax()
        kept = kept[others]
        triangle = np.asarray(np.linalg.qr(triangle[:, others], mode="r"))
