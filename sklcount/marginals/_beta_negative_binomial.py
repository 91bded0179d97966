"""The beta negative binomial family."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sklcount._typing import Floats
from sklcount.marginals._compiled import BetaMixedMarginal
from sklcount.marginals._kernels.terms import BETA_NEGATIVE_BINOMIAL
from sklcount.marginals._parameters import LOG, MEAN, Parameter
from sklcount.marginals._starts import average_rate, overdispersion


class BetaNegativeBinomial(BetaMixedMarginal):
    """A negative binomial law with a power-law tail, for counts with outbreaks.

    With r = 1/k, α = 1 + 1/w and β = kμ/w,
    P(Y = y) = Γ(y + r) / (y! Γ(r)) · B(α + r, β + y) / B(α, β), and P(Y > y) falls like
    y^−α. The mean is μ, always finite. The variance is μ(1 + kμ)(1 + w/k) / (1 − w) if
    w < 1, and otherwise infinite.

    Exchanging r and β leaves the law unchanged, so if the mean is constant, two pairs
    of values fit equally well: k and w / (kμ).

    Parameters
    ----------
    mean : float or array-like, optional
        μ. Without values, this is a family to be fitted.
    dispersion : float or array-like, optional
        k.
    tail_weight : float or array-like, optional
        w. Zero gives the negative binomial law.

    Examples
    --------
    >>> from sklcount.marginals import BetaNegativeBinomial
    >>> BetaNegativeBinomial(3.0, 0.5, tail_weight=[0.0, 0.5]).ppf(0.9999)
    array([ 22., 128.])
    """

    parameters = (
        replace(MEAN, limits=(math.log(1e-250), LOG.limits[1])),
        # A vanishing k is no simpler law unless w vanishes faster, so it has no message.
        Parameter(
            "dispersion", LOG, (-30.0, math.log(1e4)), limits=(-40.0, math.log(1e6))
        ),
        Parameter(
            "tail_weight",
            LOG,
            bounds=(-55.0, math.log(20.0)),
            at_lower="the tail is not heavy, so marginal='negbin' fits as well",
            can_vanish=True,
            limits=(-80.0, math.log(1e4)),
        ),
    )
    _kind = BETA_NEGATIVE_BINOMIAL

    def __init__(
        self,
        mean: ArrayLike | None = None,
        dispersion: ArrayLike | None = None,
        tail_weight: ArrayLike | None = None,
    ) -> None:
        super().__init__(mean=mean, dispersion=dispersion, tail_weight=tail_weight)

    def moments(
        self, mean: Floats, dispersion: Floats, tail_weight: Floats
    ) -> tuple[Floats, Floats]:
        """Return the mean and the variance."""
        spread = mean * (1 + dispersion * mean) * (1 + tail_weight / dispersion)
        return mean, spread / np.maximum(1 - tail_weight, 0.0)

    def start(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Return a start that shares the overdispersion between body and tail."""
        dispersion = min(0.6 * overdispersion(counts, exposure), 2.0)
        tail_weight = min(0.2 * dispersion, 0.3)
        return [np.log([average_rate(counts, exposure), dispersion, tail_weight])]

    def _laws(self, predictors: Floats, trials: Floats | None) -> Floats:
        mean, dispersion, weight = np.exp(predictors)
        beta, top = mean * (dispersion / weight), np.full_like(mean, np.inf)
        return np.array([1 / dispersion, beta, 1 + 1 / weight, mean, top])

    def _pivots(self, laws: Floats) -> Floats:
        # The upper tail of a low power takes many more blocks than the lower one.
        return np.where(laws[2] < 10, np.inf, laws[3])

    def _to_predictors(self, masses: Floats, laws: Floats) -> Floats:
        of_size, of_beta, of_alpha = masses[:, 1].copy(), masses[:, 2], masses[:, 3]
        masses[:, 1] = of_beta
        masses[:, 3] = (1 / laws[2] - 1) * of_alpha - of_beta
        masses[:, 2] -= of_size
        return masses

    def _log_ratio(
        self, k: Floats, predictors: Floats, trials: Floats | None
    ) -> Floats:
        size, beta, alpha = self._laws(predictors, None)[:3]
        return np.log((k + size) / (k + size + alpha + beta) * ((k + beta) / (k + 1)))
