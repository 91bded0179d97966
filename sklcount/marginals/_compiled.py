"""What the families with compiled log masses share."""

from abc import ABC, abstractmethod

import numpy as np

from sklcount._typing import Floats
from sklcount.marginals._base import Marginal
from sklcount.marginals._family import AT

_ANCHOR_SPACING = 64


class RecurrentMarginal(Marginal, ABC):
    """A family whose tables follow from the ratio of neighbouring probabilities."""

    @abstractmethod
    def _log_ratio(
        self, k: Floats, predictors: Floats, trials: Floats | None
    ) -> Floats:
        """Return log P(Y = k + 1) − log P(Y = k), for a column of rows."""

    def _log_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        return self._log_masses(predictors, counts, trials, gradient)[AT]

    def _log_pmf_table(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        # Each run starts from an exact value, so rounding cannot build up.
        n_runs = -(-n_counts // _ANCHOR_SPACING)
        length = -(-n_counts // n_runs)
        k = first[:, None] + np.arange(-1.0, n_runs * length - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = self._log_ratio(
                k, predictors[:, :, None], None if trials is None else trials[:, None]
            )
        terms = self._terms(predictors, trials)
        steps[:, ::length] = terms(np.arange(len(k)), k[:, ::length] + 1)
        runs = steps.reshape(len(k), n_runs, length).cumsum(axis=2)
        return runs.reshape(k.shape)[:, :n_counts]
