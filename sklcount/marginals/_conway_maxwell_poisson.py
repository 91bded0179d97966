"""The Conway-Maxwell-Poisson family."""

import math
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import ArrayLike

from sklcount._typing import Floats
from sklcount.marginals._compiled import SummedMarginal
from sklcount.marginals._kernels.special import chebyshev_values
from sklcount.marginals._kernels.sums import (
    conway_maxwell_constants,
    truncation_constants,
)
from sklcount.marginals._kernels.terms import CONWAY_MAXWELL
from sklcount.marginals._parameters import LOG, MEAN, Parameter
from sklcount.marginals._starts import average_rate, fitted_means, variance_ratio
from sklcount.marginals._validation import as_floats, common_shape, require


class ConwayMaxwellPoisson(SummedMarginal):
    """The Conway-Maxwell-Poisson law, P(Y = k) ∝ λᵏ / (k!)^ν, set by its true mean.

    The rate λ is solved for, so that the mean is μ. The variance is about μ/ν, and at
    most the geometric law's μ(1 + μ). Every count has a positive probability.

    Parameters
    ----------
    mean : float or array-like, optional
        μ. Without values, this is a family to be fitted.
    dispersion : float or array-like, optional
        1/ν. One gives the Poisson law, and less than one underdispersion.

    Examples
    --------
    >>> from sklcount.marginals import ConwayMaxwellPoisson
    >>> ConwayMaxwellPoisson(mean=20.0, dispersion=[0.5, 1.0, 2.0]).var().round(1)
    array([10.1, 20. , 39. ])
    >>> print(ConwayMaxwellPoisson.from_rate(rate=9.0, decay=2.0).mean().round(3))
    2.737
    """

    parameters = (
        MEAN,
        Parameter(
            "dispersion",
            LOG,
            bounds=(math.log(0.02), 36.0),
            at_lower="the counts hardly vary",
            at_upper="the counts are too dispersed for this family: try 'negbin'",
            limits=(math.log(0.01), math.log(1e30)),
        ),
    )
    _kind = CONWAY_MAXWELL

    def __init__(
        self, mean: ArrayLike | None = None, dispersion: ArrayLike | None = None
    ) -> None:
        super().__init__(mean=mean, dispersion=dispersion)

    @classmethod
    def from_rate(cls, rate: ArrayLike, decay: ArrayLike) -> "ConwayMaxwellPoisson":
        """Return the law with P(Y = k) ∝ rateᵏ / (k!)^decay."""
        rate, decay = as_floats("rate", rate), as_floats("decay", decay)
        shape = common_shape({"rate": rate.shape, "decay": decay.shape})
        rate, decay = np.broadcast_arrays(rate, decay)
        require((decay >= 1e-30) & (decay <= 100), "decay", decay, "above 0, up to 100")
        is_valid = (rate > 0) & (rate ** np.minimum(1, 1 / decay) < np.inf)
        require(is_valid, "rate", rate, "positive and finite")
        log_rate = np.log(rate)
        is_valid = log_rate < decay * LOG.limits[1]
        require(is_valid, "rate", rate, "small enough for a mean below 1e15")
        mode, nu = np.floor(np.exp(log_rate / decay)).ravel(), decay.ravel()
        tilt = log_rate.ravel() - nu * np.log1p(mode)
        mean = mode - truncation_constants(cls._kind, _laws(mode, nu, tilt))[1]
        return cls(mean.reshape(shape), 1 / decay)

    def start(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Return the moment estimates, short of the plateau near the geometric law."""
        widest = 2 + fitted_means(counts, exposure).mean()
        dispersion = np.clip(variance_ratio(counts, exposure), 0.2, widest)
        return [np.log([average_rate(counts, exposure), dispersion])]

    def _laws(
        self, predictors: Floats, gradient: bool
    ) -> tuple[Floats, Floats, Floats]:
        mean, decay = np.exp(predictors[0]), np.exp(-predictors[1])
        # Only a fit interpolates: a prediction must not depend on the rows beside it.
        solution = _interpolate(predictors[0], decay) if gradient else None
        if solution is None:
            solution = _solve(mean, decay)
        tilt, log_total, log_variance, bend, slope = solution
        constants, jacobian = np.zeros((2, 4, len(mean)))
        constants[0], constants[2] = -log_total, -bend
        jacobian[0] = np.exp(predictors[0] - log_variance)
        jacobian[2], jacobian[3] = -decay * slope, decay
        return _laws(mean, decay, tilt), constants, jacobian.reshape(2, 2, -1)

    def _log_ratio(
        self, k: Floats, predictors: Floats, trials: Floats | None
    ) -> Floats:
        mean, decay = np.exp(predictors[0]), np.exp(-predictors[1])
        tilt = _solve(mean[:, 0], decay[:, 0])[0, :, None]
        return tilt - decay * np.log((k + 1) / (mean + 1))

    def _rough_moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        mean, dispersion = np.exp(predictors)
        return mean, mean * np.minimum(dispersion, 1 + mean)

    def _moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        mean = np.exp(predictors[0])
        return mean, np.exp(_solve(mean, np.exp(-predictors[1]))[2])


def _laws(mean: Floats, decay: Floats, tilt: Floats) -> Floats:
    return np.array([mean, decay, tilt, np.log1p(mean), np.full_like(mean, np.inf)])


def _solve(mean: Floats, decay: Floats) -> Floats:
    return conway_maxwell_constants(CONWAY_MAXWELL, np.array([mean, decay]))


def _interpolate(log_mean: Floats, decay: Floats) -> Floats | None:
    """Return `_solve` from a few means, if rows share a decay and that is as exact."""
    if not len(decay) or (decay != decay[0]).any():
        return None
    low, high = log_mean.min(), log_mean.max()
    centre, half = (low + high) / 2, (high - low) / 2
    n_nodes = 8 * math.ceil(1.5 + 1.5 * half)
    while half > 0 and n_nodes <= min(len(decay) / 2, 256):
        nodes, to_coefficients = _chebyshev(n_nodes)
        exact = _solve(np.exp(centre + half * nodes), np.full(n_nodes, decay[0]))
        # On these scales each row matters alike to a log probability or its gradient.
        deviation = np.exp(exact[2] / 2)
        units = np.array([1 + deviation.max(), 1, 1e-3, 1e-3, 1e-3])
        units[3:] *= decay[0], decay[0] * (1 + deviation.max())
        coefficients = exact @ to_coefficients
        if (np.abs(coefficients[:, -2:]).max(axis=1) * units < 3e-13).all():
            position = np.clip((log_mean - centre) / half, -1, 1)
            return chebyshev_values(coefficients, position)
        n_nodes *= 2
    return None


@cache
def _chebyshev(n_nodes: int) -> tuple[Floats, Floats]:
    """Return nodes on [−1, 1], and the matrix from values there to coefficients."""
    nodes = chebpts1(n_nodes)
    return nodes, np.linalg.inv(chebvander(nodes, n_nodes - 1)).T.astype(np.float64)
