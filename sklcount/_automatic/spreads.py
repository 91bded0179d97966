"""The laws that a member may put about its mean."""

from typing import Literal

import numpy as np
from scipy.special import logit

from sklcount._automatic.kernels import Noise
from sklcount._typing import Floats
from sklcount.marginals import (
    BetaBinomial,
    BetaNegativeBinomial,
    Marginal,
    NegativeBinomial,
)

#: The fitted noise; a third of its overdispersion; a power-law tail as heavy as it is
#: dispersed; and a tail that is heavy even after counts as tame as Poisson's.
Spread = Literal["fitted", "narrow", "heavy", "guard"]

_NARROWING = 3.0
_MOST_TAIL_WEIGHT = 0.7  # below one, so that the variance is finite
_GUARD_TAIL_WEIGHT, _GUARD_DISPERSION = 0.5, 0.1
# Successes have no tail, so it is their trials that are made more alike.
_ADDED_CORRELATION = {"heavy": 0.02, "guard": 0.3}
_MOST_CORRELATION, _MOST_PROBABILITY = 0.9, 0.995


def law_about(
    means: Floats, noise: Noise, spread: Spread, growth: Floats, trials: Floats | None
) -> Marginal:
    """The law about each mean, with `growth` times the variance of one step."""
    dispersions = noise.dispersion + noise.excess / means
    if spread == "narrow":
        dispersions = dispersions / _NARROWING
    if trials is not None:
        return _successes(means, dispersions, spread, growth, np.fmax(trials, 1.0))
    dispersions = dispersions * growth + (growth - 1) / means
    if spread == "guard":
        dispersions = dispersions + 1 / means + _GUARD_DISPERSION
        tail_weights = np.full(len(means), _GUARD_TAIL_WEIGHT)
    elif spread == "heavy":
        tail_weights = np.minimum(dispersions, _MOST_TAIL_WEIGHT)
    else:
        return NegativeBinomial().at(np.log([means, dispersions]))
    return BetaNegativeBinomial().at(np.log([means, dispersions, tail_weights]))


def _successes(
    means: Floats, dispersions: Floats, spread: Spread, growth: Floats, trials: Floats
) -> Marginal:
    """A beta-binomial law whose probability varies as much as the mean would."""
    probabilities = np.minimum(means / trials, _MOST_PROBABILITY)
    correlations = dispersions * probabilities / (1 - probabilities)
    correlations += _ADDED_CORRELATION.get(spread, 0.0)
    correlations = correlations * growth + (growth - 1) / trials
    correlations = np.minimum(correlations, _MOST_CORRELATION)
    return BetaBinomial().at(logit([probabilities, correlations]), trials)
