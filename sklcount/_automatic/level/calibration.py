"""A law reshaped to the errors that it made in training.

Real errors are often skewed and sharply peaked, and wider at some hours than at others.
Their normal scores would be standard normal under a perfect law. Here a kernel density
estimate of those scores takes the standard normal's place.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sklcount._forecasting import (
    Blocks,
    LatentForecast,
    LatentLaw,
    LatentPaths,
    Randomness,
)
from sklcount._saving import record
from sklcount._typing import Floats, Ints

# The estimate has a point for each of these cells of probability, which narrow outward.
_EDGES = ndtr(np.r_[-np.inf, np.linspace(-2.4, 2.4, 13), np.inf])
_WEIGHTS, _LEVELS = np.diff(_EDGES), (_EDGES[1:] + _EDGES[:-1]) / 2
_QUARTILES = np.searchsorted(_EDGES, [0.25, 0.75]) - 1
_BANDWIDTH = 0.2  # of the range between those
#: Each position borrows the worth of so many errors from the whole series.
_POOLED_ERRORS = 6.0
#: The latest error weighs exp(this) times the earliest.
_RECENCY = 1.2
_LEAST_TAIL = 1e-6


class Errors(NamedTuple):
    """The normal scores of some counts, and the position of each in a cycle."""

    scores: Floats
    positions: Ints

    @classmethod
    def of(cls, law: LatentLaw, counts: Floats, positions: Ints) -> "Errors":
        """A count stands for a range of scores, from which one is drawn."""
        below, up_to = law.tails(np.column_stack([counts - 1, counts]))[0].T
        levels = np.random.default_rng(0).uniform(below, np.maximum(below, up_to))
        return cls(ndtri(np.clip(levels, _LEAST_TAIL, 1 - _LEAST_TAIL)), positions)

    def quantiles(self, likeness: Floats) -> Floats:
        """For each position, the quantiles of the errors at like positions."""
        order = np.argsort(self.scores)
        weights = likeness[:, self.positions[order]] + _POOLED_ERRORS / len(order)
        totals = np.cumsum(weights * np.exp(_RECENCY * order / len(order)), axis=1)
        return self.scores[order][
            [row.searchsorted(_LEVELS * row[-1]) for row in totals]
        ]


@record("error shapes")
class ErrorShapes(NamedTuple):
    """Quantiles of normal scores, for some horizons and each position of a cycle."""

    horizons: Ints
    points: Floats  #: (n_horizons, n_positions, n_points)

    @classmethod
    def learn(cls, errors: dict[int, Errors], likeness: Floats) -> "ErrorShapes":
        points = [found.quantiles(likeness) for found in errors.values()]
        return cls(np.array(list(errors)), np.array(points))

    def apply(self, law: LatentLaw, horizons: Ints, positions: Ints) -> LatentLaw:
        """Reshape a law whose latent values are standard normal."""
        known, wanted = np.log(self.horizons), np.log(np.maximum(horizons, 1))
        places = np.interp(wanted, known, np.arange(len(known)))
        near = self.points[np.floor(places).astype(int), positions]
        far = self.points[np.ceil(places).astype(int), positions]
        points = near + (places % 1)[:, None] * (far - near)
        sds = _BANDWIDTH * np.maximum(np.ptp(points[:, _QUARTILES], axis=1), 0.01)
        weights = np.broadcast_to(_WEIGHTS, points.shape)
        latent = LatentForecast(np.stack([points, weights], axis=1), sds)
        future = law.future and _CalibratedFuture(law.future, points, sds)
        return replace(law, latent=latent, future=future)


@record("calibrated future")
class _CalibratedFuture(NamedTuple):
    """A draw's rank picks a point, and its rank within that share is the scatter."""

    future: LatentPaths
    points: Floats
    sds: Floats

    def latent_paths(self, randomness: Randomness) -> Blocks:
        for rows, latent in self.future.latent_paths(randomness):
            ranks = np.clip(ndtr(latent), 1e-15, 1 - 1e-15)
            cells = np.searchsorted(_EDGES, ranks) - 1
            scatter = ndtri(
                np.minimum((ranks - _EDGES[cells]) / _WEIGHTS[cells], 1 - 1e-15)
            )
            yield rows, self.points[rows, cells] + self.sds[rows] * scatter
