"""How the errors of one forecast resemble each other from horizon to horizon."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from sklcount._saving import record
from sklcount._typing import Floats, Ints

# Only settles what a short horizon leaves open.
_RIDGE = 1e-3
_MOST_VARIANCE = 100.0
_MOST_DECAY = 0.95


@record("persistence")
class Persistence(NamedTuple):
    """A Gaussian process over the horizons 1, 2, ..., scaled to unit variance.

    Before scaling it is the sum of white noise of variance one, a constant `level`, a
    random `walk` from horizon 0, and a `transient` AR(1) series with coefficient `decay`.
    The first three fields are variances.
    """

    level: float = 0.0
    walk: float = 0.0
    transient: float = 0.0
    decay: float = 0.0

    @classmethod
    def nearest(cls, correlations: Floats, weights: Floats) -> "Persistence":
        """The weighted least-squares fit to the correlations of horizons 1 to H."""
        pairs = np.triu(weights, 1) > 0
        if not pairs.any():
            return cls()
        horizons = np.arange(1, len(weights) + 1)
        roots = np.sqrt(weights[pairs] / weights[pairs].sum())

        def residuals(values: Floats) -> Floats:
            misfit = (cls(*values).correlations(horizons) - correlations)[pairs]
            return np.r_[roots * misfit, _RIDGE * values[:3]]

        most = [_MOST_VARIANCE] * 3 + [_MOST_DECAY]
        fit = least_squares(residuals, [0.1, 0.01, 0.1, 0.5], bounds=(0.0, most))
        return cls(*fit.x.tolist())

    def correlations(self, horizons: Ints) -> Floats:
        lags = np.abs(horizons[:, None] - horizons)
        covariance = (
            (lags == 0)
            + self.level
            + self.walk * np.minimum(horizons[:, None], horizons)
            + self.transient * self.decay**lags
        )
        sds = np.sqrt(np.diag(covariance))
        return covariance / np.outer(sds, sds)

    def draws(
        self, horizons: Ints, shape: tuple[int, ...], generator: np.random.Generator
    ) -> Iterator[Floats]:
        """Independent copies of the process at each of the increasing `horizons`.

        A Kalman filter of the lasting and the transient part gives each value's law
        given the earlier ones, so that a value takes one random number, not three.
        """
        lasting, transient = np.zeros(shape), np.zeros(shape)
        covariance = np.diag([self.level, self.transient])
        for horizon, gap in zip(horizons, np.diff(horizons, prepend=0), strict=True):
            kept = np.array([1.0, self.decay**gap])
            added = [self.walk * gap, self.transient * (1 - kept[1] ** 2)]
            covariance = covariance * np.outer(kept, kept) + np.diag(added)
            sd = np.sqrt(1 + covariance.sum())
            gains, shocks = (
                covariance.sum(axis=1) / sd,
                generator.standard_normal(shape),
            )
            transient *= kept[1]
            variance = 1 + self.level + self.walk * horizon + self.transient
            yield (lasting + transient + sd * shocks) / np.sqrt(variance)
            lasting += gains[0] * shocks
            transient += gains[1] * shocks
            covariance -= np.outer(gains, gains)
