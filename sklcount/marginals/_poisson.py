"""The Poisson family."""

import numpy as np
from numpy.typing import ArrayLike

from sklcount._typing import Floats
from sklcount.marginals._compiled import RecurrentMarginal
from sklcount.marginals._kernels.negative_binomial import negative_binomial_masses
from sklcount.marginals._parameters import MEAN


class Poisson(RecurrentMarginal):
    """The Poisson law, P(Y = k) = exp(−μ) μᵏ / k!, with mean and variance μ.

    Parameters
    ----------
    mean : float or array-like, optional
        μ. Without it, this is a family to be fitted.

    Examples
    --------
    >>> from sklcount.marginals import Poisson
    >>> print(Poisson(mean=3.0).logpmf(60).round(1))
    -125.7
    """

    parameters = (MEAN,)

    def __init__(self, mean: ArrayLike | None = None) -> None:
        super().__init__(mean=mean)

    def moments(self, mean: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance."""
        return mean, mean

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        return negative_binomial_masses(np.exp(predictors), counts)

    def _log_ratio(
        self, k: Floats, predictors: Floats, trials: Floats | None
    ) -> Floats:
        return predictors[0] - np.log(k + 1)
