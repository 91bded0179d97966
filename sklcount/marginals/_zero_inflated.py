"""Zero inflation of any family."""

import numpy as np

from sklcount._typing import Floats
from sklcount.marginals._parameters import LOG, LOGIT, Parameter
from sklcount.marginals._zero_modified import ZeroModified


class ZeroInflated(ZeroModified):
    """A zero with probability π, and otherwise a count from the base, which may be zero.

    P(Y = k) = π [k = 0] + (1 − π) f(k). The parameters of the base keep their names, so
    `mean` is the base's μ, and the mean of the counts is (1 − π)μ.

    Parameters
    ----------
    base : Marginal
        The law f: a family, or with `zero_prob` a distribution.
    zero_prob : float or array-like, optional
        π. Without values, this is a family to be fitted.

    Examples
    --------
    >>> from sklcount.marginals import Poisson, ZeroInflated
    >>> ZeroInflated(Poisson(mean=4.0), zero_prob=0.25).pmf([0, 4]).round(3)
    array([0.264, 0.147])
    """

    _zero_prob = Parameter(
        "zero_prob",
        LOGIT,
        # So low, because the base may give a zero very little probability itself.
        bounds=(LOGIT.limits[0], 30.0),
        at_lower="there is no excess of zeros, so the base alone fits as well",
        can_vanish=True,
        at_upper="the counts are all zero",
    )

    def start(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Start the base from the positive counts, and inflate by the zeros it misses."""
        starts, zeros = [], np.mean(counts == 0)
        for start in self._base_starts(counts, trials, exposure):
            predictors = np.repeat(start[:, None], len(counts), axis=1)
            if exposure is not None:
                predictors[0] += LOG.to_predictor(exposure)
            expected = self._family.at(predictors, trials).pmf(0).mean()
            excess = (zeros - expected) / max(1 - expected, 1e-3)
            zero_prob = np.clip(excess, 0.02 + 0.1 * zeros, 0.95)
            starts.append(np.append(start, LOGIT.to_predictor(zero_prob)))
        return starts

    def _part_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        return self._family._log_masses(predictors, counts, trials, gradient)

    def _part_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        return self._family._log_pmf(predictors, counts, trials, gradient)

    def _part_table(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        return self._family._log_pmf_table(predictors, first, n_counts, trials)

    def _part_moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        return self._family._moments(predictors, trials)
