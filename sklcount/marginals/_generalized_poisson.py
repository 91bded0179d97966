"""The generalized Poisson family."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sklcount._typing import Floats, Ints
from sklcount.marginals._compiled import SummedMarginal
from sklcount.marginals._family import ABOVE, AT, BELOW
from sklcount.marginals._kernels.sums import truncation_constants
from sklcount.marginals._kernels.terms import GENERALIZED_POISSON
from sklcount.marginals._parameters import IDENTITY, MEAN, Parameter
from sklcount.marginals._starts import average_rate, fitted_means, variance_ratio
from sklcount.marginals._validation import require

_LEAST_PRODUCT = -0.99  # of α and μ; at −1 the law ceases to exist
_LOG_OVERSHOOT = math.log(1e-16)  # for each count past the support; lost in rounding
_TRUNCATED_REACH = 30  # a law that truncation changes lies this near its μ


class GeneralizedPoisson(SummedMarginal):
    """Famoye's generalized Poisson law, with mean μ and variance μ(1 + αμ)².

    With θ = μ / (1 + αμ), P(Y = k) = θᵏ (1 + αk)ᵏ⁻¹ exp(−θ(1 + αk)) / k!.

    A negative α gives underdispersion, and ends the formula's support below −1/α. The
    PMF is rescaled to sum to one, and `mean` and `var` are those of the rescaled law. A
    fit keeps the training counts inside the support. Past it, each count is 1e-16 times
    as likely as the one before, so that a later outlier has a finite score. In a row
    whose μ would bring αμ below −0.99, α is taken as −0.99/μ, so forecasts still follow μ.

    Parameters
    ----------
    mean : float or array-like, optional
        μ. Without values, this is a family to be fitted.
    dispersion : float or array-like, optional
        α, of either sign. Zero gives the Poisson law.

    Examples
    --------
    >>> from sklcount.marginals import GeneralizedPoisson
    >>> GeneralizedPoisson(mean=4.0, dispersion=[-0.05, 0.0, 0.25]).var().round(6)
    array([ 2.56,  4.  , 16.  ])
    """

    parameters = (
        MEAN,
        Parameter("dispersion", IDENTITY, bounds=(-0.9, 1e3), limits=(-0.999, 1e4)),
    )
    _kind = GENERALIZED_POISSON

    def __init__(
        self, mean: ArrayLike | None = None, dispersion: ArrayLike | None = None
    ) -> None:
        super().__init__(mean=mean, dispersion=dispersion)
        if self.has_values:
            product = np.asarray(self.values["mean"] * self.values["dispersion"])
            least = f"at least {_LEAST_PRODUCT}"
            require(product >= _LEAST_PRODUCT, "mean * dispersion", product, least)

    def start(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Return the moment estimates, with every count well inside the support."""
        means = fitted_means(counts, exposure)
        dispersion = (np.sqrt(variance_ratio(counts, exposure)) - 1) / (
            means.mean() or 1
        )
        least = -0.5 / max(counts.max(), means.max(), 2.0)
        location = np.log(average_rate(counts, exposure))
        return [np.array([location, np.clip(dispersion, least, 10.0)])]

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        if gradient:  # only a fit asks for it, and a fit stays inside the support
            return super()._log_masses(predictors, counts, None, True)
        top = _laws(predictors)[4]
        masses = super()._log_masses(predictors, np.minimum(counts, top), None, False)
        rows = np.flatnonzero(counts >= top)
        masses[AT, 0, rows] += (counts - top)[rows] * _LOG_OVERSHOOT
        masses[ABOVE, 0, rows] = masses[AT, 0, rows] + _LOG_OVERSHOOT
        masses[BELOW, 0, counts > top] = 0.0
        return masses

    def _log_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        inside = counts if gradient else np.minimum(counts, _laws(predictors)[4])
        terms = super()._log_pmf(predictors, inside, None, gradient)
        terms[0] += (counts - inside) * _LOG_OVERSHOOT
        return terms

    def _laws(
        self, predictors: Floats, gradient: bool
    ) -> tuple[Floats, Floats, Floats]:
        laws = _laws(predictors)
        constants, jacobian = np.zeros((2, 4, laws.shape[1]))
        jacobian = jacobian.reshape(2, 2, -1)
        jacobian[0, 0], jacobian[1, 1] = 1.0, laws[1] == predictors[1]
        if (laws[1] < 0).any():
            jacobian[0, 1] = (jacobian[1, 1] - 1) * laws[1]
            rows = _truncated_rows(laws)
            constants[:, rows] = truncation_constants(
                self._kind, laws.take(rows, axis=1)
            )
        return laws, constants, jacobian

    def _log_ratio(
        self, k: Floats, predictors: Floats, trials: Floats | None
    ) -> Floats:
        mean, dispersion, growth, log_rate, top = _laws(predictors)
        spread = 1 + dispersion * k
        ratio = (k - 1) * np.log1p(dispersion / spread)
        ratio += np.log((spread + dispersion) / (k + 1))
        return np.where(
            k < top, ratio + (log_rate - dispersion * mean / growth), _LOG_OVERSHOOT
        )

    def _rough_moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        mean, _, growth = _laws(predictors)[:3]
        return mean, mean * growth**2

    def _moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        mean, variance = self._rough_moments(predictors, None)
        rows = _truncated_rows(_laws(predictors))
        first = np.maximum(np.floor(mean[rows]) - _TRUNCATED_REACH, 0)
        k = first[:, None] + np.arange(2 * _TRUNCATED_REACH)
        pmf = np.exp(self._log_pmf_table(predictors[:, rows], first, k.shape[1], None))
        mean[rows] = first + (pmf * (k - first[:, None])).sum(axis=1)
        variance[rows] = (pmf * (k - mean[rows, None]) ** 2).sum(axis=1)
        return mean, variance


def _laws(predictors: Floats) -> Floats:
    mean = np.exp(predictors[0])
    dispersion = np.maximum(predictors[1], _LEAST_PRODUCT / mean)
    growth = 1 + dispersion * mean
    # The slack keeps out a count at which 1 + αk is zero but for rounding.
    top = np.floor((1 - 1e-14) / np.maximum(-dispersion, 1e-300))
    return np.array([mean, dispersion, growth, predictors[0] - np.log(growth), top])


def _truncated_rows(laws: Floats) -> Ints:
    """Return the rows whose terms do not sum to one within rounding.

    The sum solves a delay equation. Its distance from one falls exponentially in the
    length of the support, at a rate set by the equation's second root.
    """
    growth, top = laws[2], laws[4]
    rate = 0.5 * np.log1p((2 * np.pi * growth) ** 2)
    return np.flatnonzero((laws[1] < 0) & (top * rate < 40))
