"""The negative binomial family."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sklcount._typing import Floats
from sklcount.marginals._compiled import RecurrentMarginal
from sklcount.marginals._kernels.negative_binomial import negative_binomial_masses
from sklcount.marginals._parameters import LOG, MEAN, Parameter
from sklcount.marginals._starts import average_rate, overdispersion

DISPERSION = Parameter(
    "dispersion",
    LOG,
    bounds=(-36.0, math.log(1e4)),
    at_lower="the counts are not overdispersed, so marginal='poisson' fits as well",
    can_vanish=True,
    limits=(math.log(1e-30), math.log(1e6)),
)


class NegativeBinomial(RecurrentMarginal):
    """The negative binomial law with mean μ and variance μ + kμ².

    With r = 1/k, P(Y = y) = Γ(y + r) / (y! Γ(r)) · (kμ)ʸ / (1 + kμ)^(y + r).

    Parameters
    ----------
    mean : float or array-like, optional
        μ. Without values, this is a family to be fitted.
    dispersion : float or array-like, optional
        k. Zero gives the Poisson law.

    Examples
    --------
    >>> from sklcount.marginals import NegativeBinomial
    >>> NegativeBinomial(mean=[3.0, 30.0], dispersion=0.5).ppf(0.95)
    array([ 8., 73.])
    """

    parameters = (MEAN, DISPERSION)

    def __init__(
        self, mean: ArrayLike | None = None, dispersion: ArrayLike | None = None
    ) -> None:
        super().__init__(mean=mean, dispersion=dispersion)

    def moments(self, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance."""
        return mean, mean * (1 + dispersion * mean)

    def start(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Return the moment estimates."""
        rate = average_rate(counts, exposure)
        return [np.log([rate, overdispersion(counts, exposure)])]

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        return negative_binomial_masses(np.exp(predictors), counts)

    def _log_ratio(
        self, k: Floats, predictors: Floats, trials: Floats | None
    ) -> Floats:
        mean, dispersion = np.exp(predictors)
        log_rate = predictors[0] - np.log1p(dispersion * mean)
        return log_rate + np.log((1 + dispersion * k) / (k + 1))
