"""Covariates that predict some counts perfectly, such as the days a shop is shut.

Their coefficients run off to infinity, and one sale on such a day would then have
probability zero. A weak penalty on the runaway rows holds them where about half a
count is expected among all of them, much as Jeffreys' prior would.
"""

import numpy as np

from sklcount._estimation.methods.independent import (
    IndependentFit,
)
from sklcount._estimation.regression import Regression
from sklcount._typing import Bools, Floats

_PENALTY = 0.1
_RUNAWAY_DISTANCE = 5.0
_VANISHING_SCORE = 1e-3


def restrain_runaways(regression: Regression, fit: IndependentFit) -> dict[int, Bools]:
    """Penalise the rows whose predictors diverge in `fit`, which is then out of date.

    Returns, for each parameter concerned, which of its columns are to blame.
    """
    predictors = regression.predictors(fit.optimum.point)
    starts = regression.predictors(fit.start)
    scores = regression.log_pmf_terms(predictors)[1]
    is_far = np.abs(predictors - starts) > _RUNAWAY_DISTANCE
    if regression.at_most is not None:  # a range becomes certain much sooner
        is_far |= regression.at_most > regression.counts
    # A zero under a hurdle has no score at all: it says nothing about the mean.
    is_silent = (is_far & (np.abs(scores) < _VANISHING_SCORE)) | (scores == 0)
    culprits: dict[int, Bools] = {}
    for k, block in enumerate(regression.slices):
        silent = is_silent[k]
        # In every row at once, it is the limit of a family and no fault of a column.
        if k in regression.constants or not silent.any() or (k and silent.all()):
            continue
        basis = regression.basis[block]
        strengths, axes = np.linalg.eigh(basis[:, ~silent] @ basis[:, ~silent].T)
        unchecked = axes[:, strengths < 1e-10 * len(silent)]
        runaway = silent & (np.linalg.norm(unchecked.T @ basis, axis=0) > 1e-4)
        if runaway.any():
            _pull_toward(regression, k, runaway, starts[k] - regression.offsets[k])
            slopes = regression.designs[k].transform[int(regression.has_intercept[k]) :]
            involved = np.linalg.norm(slopes @ unchecked, axis=1)
            culprits[k] = involved > 1e-4 * np.linalg.norm(slopes, axis=1)
    return culprits


def _pull_toward(regression: Regression, k: int, rows: Bools, target: Floats) -> None:
    """Share the penalty among `rows`, on the distance of predictor k from `target`."""
    weights = regression.weights[rows]
    roots = np.sqrt(_PENALTY * weights / weights.sum())
    basis = regression.basis[regression.slices[k], rows]
    # Reduced by QR, the penalty has as few rows as there are coordinates.
    rotation, matrix = np.linalg.qr((basis * roots).T)
    regression.add_penalty(k, matrix, (target[rows] * roots) @ rotation)
