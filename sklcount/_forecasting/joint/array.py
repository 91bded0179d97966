"""A latent Gaussian array over time and series, which joins the rows of a panel."""

from dataclasses import dataclass

import numpy as np

from sklcount._checks import draw_seed
from sklcount._forecasting.joint import over_time
from sklcount._forecasting.joint.loadings import (
    MOST_SHARED,
    contrast_loadings,
    importance,
    main_loadings,
)
from sklcount._forecasting.joint.persistence import Persistence
from sklcount._forecasting.joint.scores import NormalScores
from sklcount._forecasting.laws.base import JointLaw, Law
from sklcount._forecasting.laws.latent import LatentLaw
from sklcount._forecasting.randomness import CELLS_IN_BLOCK, Blocks, Randomness, merged
from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints
from sklcount.marginals import Marginal

_LEAST_SIZE = 1e-3


@record("latent array")
@dataclass(frozen=True, eq=False)
class LatentArray:
    """Z(i, h) = b·F(h) + √(1 − |b|²) U(i, h), with b = growth(h) × loadings(i).

    The factors F and each series' own U are independent processes of unit variance over
    the horizons h. The last row of `loadings` and `classes` serves every further series.
    """

    loadings: Floats  #: (n_series + 1, n_factors)
    growth: Floats  #: by horizon, from 1; the last serves every further one
    common: Persistence
    own: tuple[Persistence, ...]  #: one for each class of series of like size
    classes: Ints  #: (n_series + 1,)

    @classmethod
    def independent(cls) -> "LatentArray":
        """White noise over both time and series."""
        white = Persistence()
        return cls(np.zeros((1, 0)), np.ones(1), white, (white,), np.zeros(1, np.int64))

    @classmethod
    def estimate(cls, bounds: Floats, sizes: Floats, origins: Ints) -> "LatentArray":
        """The array that matches the errors of forecasts made from some past origins.

        `bounds` has the shape (3, n_origins, n_horizons, n_series). It holds each
        forecast's thresholds of y − 1, of y and of 0, and NaN where y is unobserved.
        `sizes` are the series' mean counts, and `origins` the steps of the origins.
        """
        scores = NormalScores.of(bounds)
        if not scores.values.any():
            return cls.independent()
        sizes = np.fmax(sizes, _LEAST_SIZE)
        times = np.add.outer(origins, np.arange(bounds.shape[2]))
        overall = over_time.latent_correlations(scores)
        loadings = _loadings(scores, sizes, times, over_time.redundancy(overall[0]))
        growth, common = over_time.of_factors(
            scores, importance(sizes), loadings[:, 0], overall[0]
        )
        classes = over_time.size_classes(scores, sizes)
        shares = np.minimum((loadings**2).sum(axis=1), MOST_SHARED)
        own = tuple(
            over_time.of_series(scores[..., some], shares[some], growth, common)
            for some in (classes == k for k in range(classes.max() + 1))
        )
        # Nothing says to which group a new series belongs, so it follows the main factor.
        default = np.eye(1, loadings.shape[1]) * loadings[:, 0].mean()
        loadings = np.vstack([loadings, default])[:, loadings.any(axis=0)]
        return cls(loadings, growth, common, own, np.r_[classes, len(own) // 2])

    def law(
        self, marginal: Marginal, series: Ints, horizons: Ints, closed: Bools
    ) -> Law:
        """Rows that have these marginals, and are joined by the array.

        `horizons` count from one origin for all the series.
        """
        horizons = horizons + max(1 - int(horizons.min()), 0)
        return ArrayLaw(LatentLaw.standard(marginal, closed), self, series, horizons)

    def loadings_of(self, series: Ints, horizon: int | None = None) -> Floats:
        """The loadings b of some series at a horizon; by default, at a typical one."""
        loadings = self.loadings[np.minimum(series, len(self.loadings) - 1)]
        if horizon is not None:
            loadings = loadings * self.growth[min(horizon, len(self.growth)) - 1]
        shares = (loadings**2).sum(axis=1, keepdims=True)
        return loadings * np.sqrt(MOST_SHARED / np.maximum(shares, MOST_SHARED))

    def paths(self, series: Ints, horizons: Ints, randomness: Randomness) -> Blocks:
        """Draws of Z for the rows of these series and horizons, a few series at a time."""
        seed, distinct = draw_seed(randomness.generator), np.unique(horizons)
        classes = self.classes[np.minimum(series, len(self.classes) - 1)]
        n_series = max(CELLS_IN_BLOCK // (4 * randomness.n_paths), 8)
        for k in np.unique(classes):
            rows = np.flatnonzero(classes == k)
            batches = np.unique(series[rows], return_inverse=True)[1] // n_series
            for some in _split_by(rows, batches, np.arange(batches.max() + 1)):
                at_horizons = _split_by(some, horizons[some], distinct)
                yield from self._paths_of_batch(
                    series, distinct, at_horizons, self.own[k], seed, randomness
                )

    def _paths_of_batch(
        self,
        series: Ints,
        horizons: Ints,
        at_horizons: list[Ints],
        own: Persistence,
        seed: int,
        randomness: Randomness,
    ) -> Blocks:
        """Every batch draws the same factors again from the `seed`, so none are kept."""
        batch, n_paths = np.unique(series[np.hstack(at_horizons)]), randomness.n_paths
        shape = self.loadings.shape[1], n_paths
        factors = self.common.draws(horizons, shape, np.random.default_rng(seed))
        noises = own.draws(horizons, (len(batch), n_paths), randomness.generator)
        for horizon, rows, factor, noise in zip(
            horizons, at_horizons, factors, noises, strict=True
        ):
            loadings = self.loadings_of(series[rows], horizon)
            latent = noise[batch.searchsorted(series[rows])]
            latent *= np.sqrt(1 - (loadings**2).sum(axis=1, keepdims=True))
            latent += loadings @ factor
            yield rows, latent.T


@record("array law")
@dataclass(frozen=True, eq=False)
class ArrayLaw(JointLaw):
    """Each row's marginal, applied to its cell of a latent array."""

    each: LatentLaw
    array: LatentArray
    series: Ints
    horizons: Ints

    def narrowed(self, rows: Ints) -> tuple[Law, Ints]:
        series, horizons = self.series[rows], self.horizons[rows]
        law = ArrayLaw(self.each.margins(rows), self.array, series, horizons)
        return law, np.arange(len(rows))

    def paths(self, randomness: Randomness) -> Blocks:
        blocks = self.array.paths(self.series, self.horizons, randomness)
        for rows, latent in merged(blocks):
            yield rows, self.each.counts_at(rows, latent)


def _loadings(
    scores: NormalScores, sizes: Floats, times: Ints, redundancy: float
) -> Floats:
    """A column for the main factor, then one for each contrast."""
    if len(sizes) == 1:
        return np.zeros((1, 1))
    information = scores.coefficients().sum(axis=2)
    order = np.argsort(times, axis=None)
    so_far = information.ravel()[order].cumsum()
    is_early = times <= times.ravel()[order][so_far.searchsorted(so_far[-1] / 2)]
    main = main_loadings(scores, sizes, is_early, redundancy)
    if len(times) == 1:  # the errors of one forecast last, and would pass for factors
        return main[:, None]
    return np.column_stack(
        [main, contrast_loadings(scores, main, is_early, redundancy)]
    )


def _split_by(rows: Ints, keys: Ints, distinct: Ints) -> list[Ints]:
    """The rows that have each of the increasing `distinct` keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], keys[order].searchsorted(distinct[1:]))
