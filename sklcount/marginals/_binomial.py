"""The binomial family."""

import numpy as np
from numpy.typing import ArrayLike

from sklcount._typing import Floats
from sklcount.marginals._compiled import RecurrentMarginal
from sklcount.marginals._family import ABOVE, AT, BELOW
from sklcount.marginals._kernels.negative_binomial import negative_binomial_masses
from sklcount.marginals._parameters import PROB


class Binomial(RecurrentMarginal):
    """Successes in n trials: P(Y = k) = C(n, k) pᵏ (1 − p)ⁿ⁻ᵏ.

    The mean is np and the variance np(1 − p).

    Parameters
    ----------
    prob : float or array-like, optional
        p. Without values, this is a family to be fitted.
    trials : int or array-like, optional
        n. A fit takes it from the regressor's `trials` argument.

    Examples
    --------
    >>> from sklcount.marginals import Binomial
    >>> Binomial(prob=0.5, trials=2).pmf([0, 1, 2, 3]).round(6)
    array([0.25, 0.5 , 0.25, 0.  ])
    """

    parameters = (PROB,)
    needs_trials = True

    def __init__(
        self, prob: ArrayLike | None = None, trials: ArrayLike | None = None
    ) -> None:
        super().__init__(prob=prob, trials=trials)

    def moments(self, prob: Floats, trials: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance."""
        return trials * prob, trials * prob * (1 - prob)

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        # Fewer than k successes in n trials is fewer than k before failure n − k + 1, and
        # more than k is more than k before failure n − k: negative binomial events.
        assert trials is not None
        odds, failures = np.exp(predictors[0]), trials - counts
        masses = _before_failure(np.maximum(failures + 1, 1), odds, counts)
        masses[ABOVE] = _before_failure(np.maximum(failures, 1), odds, counts)[ABOVE]
        masses[AT, 0] += np.log1p(odds)
        masses[AT, 1] += odds / (1 + odds)
        if (failures <= 0).any():
            masses[ABOVE, 0, failures <= 0] = -np.inf
            masses[:, 1, failures < 0] = 0.0
            masses[BELOW, 0, failures < 0] = 0.0
            masses[AT, 0, failures < 0] = -np.inf
        return masses

    def _log_ratio(
        self, k: Floats, predictors: Floats, trials: Floats | None
    ) -> Floats:
        assert trials is not None
        return predictors[0] + np.log(np.maximum(trials - k, 0) / (k + 1))


def _before_failure(number: Floats, odds: Floats, counts: Floats) -> Floats:
    """Return the log masses of the successes that precede the failure of that number."""
    values = np.array([number * odds, 1 / number])
    return negative_binomial_masses(values, counts)[:, :2].copy()
