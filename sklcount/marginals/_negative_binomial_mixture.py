"""Mixtures of negative binomials, which a global model predicts. They are never fitted."""

from dataclasses import replace

import numpy as np

from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.marginals._base import Marginal
from sklcount.marginals._family import AT
from sklcount.marginals._negative_binomial import DISPERSION, NegativeBinomial
from sklcount.marginals._parameters import LOG, MEAN, Parameter

_COMPONENT = NegativeBinomial()


@record("negative binomial mixture")
class NegativeBinomialMixture(Marginal):
    """One law a row. Each argument has the shape (n_components, n_rows)."""

    _fields = ("log_weights", "log_means", "log_dispersions")

    def __init__(
        self, log_weights: Floats, log_means: Floats, log_dispersions: Floats
    ) -> None:
        kinds = (Parameter("weight", LOG, limits=(-700.0, 0.0)), MEAN, DISPERSION)
        self.parameters = tuple(
            replace(kind, name=f"{kind.name}{j + 1}")
            for kind in kinds
            for j in range(len(log_weights))
        )
        predictors = np.concatenate([log_weights, log_means, log_dispersions])
        self._set(_predictors=self._clip(predictors))

    log_weights = property(lambda self: np.split(self._predictors, 3)[0])
    log_means = property(lambda self: np.split(self._predictors, 3)[1])
    log_dispersions = property(lambda self: np.split(self._predictors, 3)[2])

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        log_weights, components = _split(predictors)
        every = np.tile(counts, len(log_weights))
        masses = _COMPONENT._log_masses(components, every, None, False)[:, 0]
        terms = masses.reshape(3, *log_weights.shape) + log_weights
        return _log_sum(terms.swapaxes(0, 1))[:, None]

    def _log_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        return self._log_masses(predictors, counts, trials, gradient)[AT]

    def _log_pmf_table(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        log_weights, components = _split(predictors)
        every = np.tile(first, len(log_weights))
        tables = _COMPONENT._log_pmf_table(components, every, n_counts, None)
        return _log_sum(tables.reshape(*log_weights.shape, -1) + log_weights[..., None])

    def _moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        weights, means, dispersions = np.split(np.exp(predictors), 3)
        mean = np.sum(weights * means, axis=0)
        squares = dispersions * means**2 + (means - mean) ** 2
        return mean, mean + np.sum(weights * squares, axis=0)

    _rough_moments = _moments


def _split(predictors: Floats) -> tuple[Floats, Floats]:
    """The log weights, and the predictors of all the components as rows of one law."""
    n_components = len(predictors) // 3
    return predictors[:n_components], predictors[n_components:].reshape(2, -1)


def _log_sum(terms: Floats) -> Floats:
    """The log of the sum over the first axis, of probabilities that may all be zero."""
    peaks = terms.max(axis=0)
    shifted = terms - np.where(peaks > -np.inf, peaks, 0.0)
    return np.minimum(peaks + np.log(np.exp(shifted.clip(-700)).sum(axis=0)), 0.0)
