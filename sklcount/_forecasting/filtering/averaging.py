"""Forecasts averaged over draws of the parameters."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sklcount._forecasting.filtering.state import MOST_PARTICLES
from sklcount._forecasting.filtering.tracker import Ceiling, Tracker
from sklcount._forecasting.history import History
from sklcount._forecasting.laws.base import Law
from sklcount._forecasting.laws.pooled import PooledLaw
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.latent import ARMA


@record("averaged tracker")
@dataclass(frozen=True)
class AveragedTracker:
    """A tracker at the estimates, and one for each draw. Later counts move no weight."""

    estimate: Tracker
    draws: tuple[Tracker, ...]
    weights: Floats

    @classmethod
    def start(
        cls,
        estimate: Tracker,
        parameters: Iterable[tuple[Floats, ARMA]],
        weights: Floats,
        rows: Rows,
    ) -> "AveragedTracker":
        """From each draw's coefficients and latent series, and the training rows."""
        evidence = rows.evidence()
        ceiling = Ceiling.above(estimate, evidence)
        draws = tuple(
            Tracker.start(
                estimate.family,
                coefficients,
                latent,
                evidence,
                estimate.seed + k,
                most_particles=MOST_PARTICLES // len(weights),
                ceiling=ceiling,
            )
            for k, (coefficients, latent) in enumerate(parameters)
        )
        return cls(estimate, draws, weights)

    @property
    def history(self) -> History:
        return self.estimate.history

    def updated(self, rows: Rows) -> "AveragedTracker":
        draws = tuple(draw.updated(rows) for draw in self.draws)
        return replace(self, estimate=self.estimate.updated(rows), draws=draws)

    def predict(self, rows: Rows) -> PooledLaw:
        """The mixture of the draws' laws. A joint path keeps one draw throughout."""
        return self._pooled([draw.predict(rows) for draw in self.draws])

    def smooth(self, rows: Rows) -> PooledLaw:
        """The same for each row given the known counts at all other steps."""
        return self._pooled([draw.smooth(rows) for draw in self.draws])

    def _pooled(self, laws: list[Law]) -> PooledLaw:
        shape = len(laws), laws[0].n_rows
        return PooledLaw(laws, np.broadcast_to(self.weights[:, None], shape))
