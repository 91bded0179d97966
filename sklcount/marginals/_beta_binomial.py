"""The beta-binomial family."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sklcount._typing import Floats
from sklcount.marginals._compiled import BetaMixedMarginal
from sklcount.marginals._kernels.terms import BETA_BINOMIAL
from sklcount.marginals._parameters import LOG, LOGIT, PROB, Parameter
from sklcount.marginals._starts import location_start


class BetaBinomial(BetaMixedMarginal):
    """Successes in n trials whose common probability is drawn from Beta(α, β).

    With α = p/d and β = (1 − p)/d, P(Y = k) = C(n, k) B(k + α, n − k + β) / B(α, β). The
    mean is np and the variance np(1 − p)(1 + nd) / (1 + d).

    Parameters
    ----------
    prob : float or array-like, optional
        p. Without values, this is a family to be fitted.
    dispersion : float or array-like, optional
        d. Two trials have correlation d / (1 + d), and zero gives the binomial law.
    trials : int or array-like, optional
        n. A fit takes it from the regressor's `trials` argument.

    Examples
    --------
    >>> from sklcount.marginals import BetaBinomial
    >>> BetaBinomial(prob=0.5, dispersion=0.5, trials=3).pmf([0, 1, 2, 3]).round(6)
    array([0.25, 0.25, 0.25, 0.25])
    """

    parameters = (
        PROB,
        Parameter(
            "dispersion",
            LOG,
            bounds=(-36.0, math.log(1e6)),
            at_lower="there is no overdispersion, so marginal='binomial' fits as well",
            can_vanish=True,
            at_upper="the trials of a row all fail or all succeed",
            limits=(math.log(1e-30), math.log(1e8)),
        ),
    )
    needs_trials = True
    _kind = BETA_BINOMIAL

    def __init__(
        self,
        prob: ArrayLike | None = None,
        dispersion: ArrayLike | None = None,
        trials: ArrayLike | None = None,
    ) -> None:
        super().__init__(prob=prob, dispersion=dispersion, trials=trials)

    def moments(
        self, prob: Floats, dispersion: Floats, trials: Floats
    ) -> tuple[Floats, Floats]:
        """Return the mean and the variance."""
        inflation = (1 + trials * dispersion) / (1 + dispersion)
        return trials * prob, trials * prob * (1 - prob) * inflation

    def start(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Return the moment estimates."""
        location = location_start(LOGIT, counts, trials, None)
        if trials is None or not (trials > 1).any():
            return [np.array([location, -2.0])]
        prob = LOGIT.to_value(location)
        squares = ((counts - trials * prob) ** 2).sum() / (prob * (1 - prob))
        excess = max(squares - trials.sum(), 0.2 * trials.sum())
        correlation = np.clip(excess / (trials * (trials - 1)).sum(), 1e-12, 0.9)
        return [np.array([location, LOGIT.to_predictor(correlation)])]

    def _laws(self, predictors: Floats, trials: Floats | None) -> Floats:
        odds, dispersion = np.exp(predictors)
        beta = 1 / ((1 + odds) * dispersion)
        return np.array([trials, odds * beta, beta, odds, trials])

    def _pivots(self, laws: Floats) -> Floats:
        return laws[0] * (laws[3] / (1 + laws[3]))

    def _to_predictors(self, masses: Floats, laws: Floats) -> Floats:
        odds, of_alpha, of_beta = laws[3], masses[:, 2], masses[:, 3]
        masses[:, 1] = (of_alpha - odds * of_beta) / (1 + odds)
        masses[:, 2] = -(of_alpha + of_beta)
        return masses[:, :3].copy()

    def _log_ratio(
        self, k: Floats, predictors: Floats, trials: Floats | None
    ) -> Floats:
        n, alpha, beta = self._laws(predictors, trials)[:3]
        left = np.maximum(n - k, 0)
        return np.log(left / (np.maximum(left - 1, 0) + beta) * ((k + alpha) / (k + 1)))
