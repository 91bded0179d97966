"""Covariates that predict some counts perfectly, such as the days a shop is shut.

Their coefficients run off to infinity, and one sale on such a day would then have
probability zero. A weak penalty on the runaway rows holds them where about half a
count is expected among all of them, much as Jeffreys' prior would.
"""

import numpy as np

from sklcount._estimation.independent import IndependentFit, IndependentLikelihood
from sklcount._estimation.regression import Regression
from sklcount._typing import Bools

_PENALTY = 0.1
_RUNAWAY_DISTANCE = 5.0
_VANISHING_SCORE = 1e-3


def restrain_runaways(regression: Regression, fit: IndependentFit) -> dict[int, Bools]:
    """Penalise the rows whose predictors diverge in `fit`, which is then out of date.

    Returns, for each parameter concerned, which of its columns are to blame.
    """
    predictors = regression.predictors(fit.peak.point)
    starts = regression.predictors(fit.start)
    far = np.abs(predictors - starts) > _RUNAWAY_DISTANCE
    culprits: dict[int, Bools] = {}
    if not far.any():
        return culprits
    scores = IndependentLikelihood(regression).terms(predictors)[1]
    for k, block in enumerate(regression.slices):
        runaway = far[k] & (np.abs(scores[k]) < _VANISHING_SCORE)
        # In every row at once, it is the limit of a family and no fault of a column.
        if not runaway.any() or (k and runaway.all()) or k in regression.constants:
            continue
        basis = regression.basis[block]
        strengths, axes = np.linalg.eigh(basis[:, ~runaway] @ basis[:, ~runaway].T)
        unchecked = axes[:, strengths < 1e-10 * len(runaway)]
        if unchecked.size:
            share = (
                _PENALTY
                * regression.weights[runaway]
                / regression.weights[runaway].sum()
            )
            # Reduced by QR, the penalty has as few rows as there are coordinates.
            rotation, matrix = np.linalg.qr((basis[:, runaway] * np.sqrt(share)).T)
            target = (starts - regression.offsets)[k, runaway] * np.sqrt(share)
            regression.add_penalty(k, matrix, target @ rotation)
            slopes = regression.designs[k].transform[int(regression.has_intercept[k]) :]
            involved = np.linalg.norm(slopes @ unchecked, axis=1)
            culprits[k] = involved > 1e-4 * np.linalg.norm(slopes, axis=1)
    return culprits
