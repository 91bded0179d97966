"""The law of a count about its predicted mean."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from sklcount._automatic.level.kernels import LARGEST_PREDICTOR, Dynamics
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.marginals import (
    BetaBinomial,
    BetaNegativeBinomial,
    Marginal,
    NegativeBinomial,
)

# Saved here, so that no kernel's cache depends on the saved format.
record("dynamics")(Dynamics)

# A level whose log has a greater variance than this is simply unknown.
_MOST_VARIANCE = 4.0
_MOST_TAIL_WEIGHT = 0.6  # below one, so that the variance is finite
_MOST_CORRELATION, _LEAST_FAILURE = 0.9, 1e-12


@record("spread")
class Spread(NamedTuple):
    """How a member's law differs from the negative binomial that the filter implies."""

    #: Multiplies the overdispersion.
    width: float = 1.0
    #: Whether the tail is a power law, as heavy as the counts are overdispersed.
    is_heavy: bool = False
    #: Overdispersion that remains even after counts as tame as Poisson's.
    least: float = 0.0


def rates_at(predictors: Floats, rows: Rows) -> Floats:
    """The mean for each unit of exposure, or the probability of success."""
    predictors = np.clip(predictors, -LARGEST_PREDICTOR, LARGEST_PREDICTOR)
    if rows.trials is None:
        return np.exp(predictors)
    return np.minimum(expit(predictors), 1 - _LEAST_FAILURE)


def link(rates: Floats, rows: Rows) -> Floats:
    """The inverse of `rates_at`."""
    return np.log(rates) if rows.trials is None else logit(rates)


def sizes_of(rows: Rows) -> Floats:
    """The exposure or the trials. It is one if there is none, or the row has no law."""
    if rows.sizes is None:
        return np.ones(len(rows))
    return np.where(rows.sizes > 0, rows.sizes, 1.0)


def offsets_of(rows: Rows) -> Floats:
    """The baseline of each count's log mean, with its exposure, or of its logit."""
    return rows.covariates[:, 0] + (rows.log_sizes if rows.trials is None else 0.0)


def information(rates: Floats, rows: Rows) -> Floats:
    """What a Poisson or binomial count says of its predictor, as a precision."""
    return sizes_of(rows) * rates * (1.0 if rows.trials is None else 1 - rates)


def law_about(
    rates: Floats, variances: Floats, dynamics: Dynamics, spread: Spread, rows: Rows
) -> Marginal:
    """The law of rows with these rates, whose logs or logits have these variances.

    The arrays, and the fields of `dynamics`, may have axes before that of the rows.
    """
    sizes = sizes_of(rows)
    variances = variances / (1 + variances / _MOST_VARIANCE)
    dispersions = dynamics.dispersion + variances * (1 + dynamics.dispersion)
    if rows.trials is not None:
        correlations = dispersions * rates * (1 - rates) + dynamics.excess / sizes
        correlations *= spread.width * (1 + spread.is_heavy)
        correlations = np.minimum(correlations + spread.least, _MOST_CORRELATION)
        return BetaBinomial().at(logit([rates, correlations]), sizes)
    means = rates * sizes
    dispersions = spread.width * (dispersions + dynamics.excess / means)
    if spread.least:
        dispersions += spread.least + 1 / means
    if not spread.is_heavy:
        return NegativeBinomial().at(np.log([means, dispersions]))
    tail_weights = np.minimum(dispersions, _MOST_TAIL_WEIGHT)
    return BetaNegativeBinomial().at(np.log([means, dispersions, tail_weights]))
