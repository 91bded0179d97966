"""A stationary Gaussian series with a long memory."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from sklcount._checks import RandomState, check_integer, make_generator
from sklcount._kernels.filters.kalman import StateSpace
from sklcount._typing import Floats
from sklcount.latent._arma import ARMA, recur, square_root, unit_state_space
from sklcount.latent._fractional import fractional_acf
from sklcount.latent._long_memory import N_ENTRIES, long_memory_state_space
from sklcount.limits import MAX_STEPS


@dataclass(frozen=True, init=False, repr=False)
class ARFIMA(ARMA):
    """The latent series Z of unit variance for which (1 − B)ᵈ Z is an `ARMA` series.

    Its autocorrelation at lag h falls like h^(2d − 1), where that of an ARMA series falls
    geometrically. `acf` is exact. Likelihoods, forecasts and `sample` replace the
    fractional difference by a sum of eight AR(1) series and a random level; the manual's
    page on long memory gives the error of that.

    Parameters
    ----------
    d : float
        The memory parameter, strictly between −0.5 and 0.5. Zero gives an ARMA series.
    ar, ma : array-like of float, default=()
        The coefficients φ and θ, as in `ARMA`.
    seasonal_ar, seasonal_ma : array-like of float, default=()
        The coefficients Φ and Θ.
    period : int, optional
        The number of steps in a season. Seasonal coefficients need it.

    Examples
    --------
    >>> from sklcount.latent import ARFIMA
    >>> ARFIMA(d=0.3).acf(1000)[[1, 10, 100, 1000]].round(3)
    array([0.429, 0.173, 0.069, 0.027])
    """

    d: float

    def __init__(
        self,
        d: float,
        ar: ArrayLike = (),
        ma: ArrayLike = (),
        *,
        seasonal_ar: ArrayLike = (),
        seasonal_ma: ArrayLike = (),
        period: int | None = None,
    ) -> None:
        if not isinstance(d, Real) or not abs(d) < 0.5:
            raise ValueError(
                "d must be a number strictly between -0.5 and 0.5, where the series is "
                f"stationary and invertible; got {d!r}."
            )
        object.__setattr__(self, "d", float(d))
        super().__init__(
            ar, ma, seasonal_ar=seasonal_ar, seasonal_ma=seasonal_ma, period=period
        )

    def __repr__(self) -> str:
        return f"ARFIMA({', '.join([f'd={self.d}', *self._shown()])})"

    @property
    def is_white_noise(self) -> bool:
        """Whether d and every coefficient are zero."""
        return not self.d and super().is_white_noise

    @property
    def n_parameters(self) -> int:
        """The number of coefficients, and one for d."""
        return super().n_parameters + 1

    def describe(self) -> str:
        """The order in the usual notation, such as ``ARFIMA(1,d,0)``."""
        return f"ARFIMA({len(self.ar)},d,{len(self.ma)}){self._describe_season()}"

    def state_space(self) -> StateSpace:
        """The form that the filters run on: transition, noise and covariance."""
        return long_memory_state_space(*self._multiplied_out(), self.d)

    def acf(self, n_lags: int) -> Floats:
        """The autocorrelations at lags 0 to `n_lags`."""
        from scipy.signal import convolve  # slow to import, and no fit needs it

        n_lags = check_integer(n_lags, "n_lags", 0, MAX_STEPS)
        short = self._short_acf()
        reach = len(short) - 1
        long = fractional_acf(self.d, n_lags + reach)
        both_ways = np.r_[long[reach:0:-1], long], np.r_[short[:0:-1], short]
        covariances = convolve(*both_ways, mode="valid")
        return covariances / covariances[0]

    def sample(self, n_steps: int, random_state: RandomState = None) -> Floats:
        """One stationary path of `n_steps` values."""
        n_steps = check_integer(n_steps, "n_steps", 1, MAX_STEPS)
        system, generator = self.state_space(), make_generator(random_state)
        ar, noise, covariance, decay = system
        assert decay is not None
        first = square_root(covariance) @ generator.normal(size=len(ar))
        shocks = np.r_[0.0, generator.normal(size=n_steps - 1)]
        head, fed = len(ar) - N_ENTRIES, np.zeros(n_steps)
        for k in range(len(ar) - 1, head - 1, -1):
            inputs = noise[k] * shocks + (1 - decay[k]) * fed
            fed = _delayed(recur(decay[[k]], np.ones(1), inputs, first[[k]]), 1)
        own = recur(ar[:head], noise[:head], shocks, first[:head])
        return own + recur(
            ar[:head], np.ones(1), _delayed(fed, head - 1), np.zeros(head)
        )

    def _short_acf(self) -> Floats:
        """The autocorrelations of the ARMA part, until they have died away."""
        ar, _, covariance, _ = unit_state_space(*self._multiplied_out())
        n_lags = len(ar)
        while True:
            acf = recur(ar, np.zeros(1), np.zeros(2 * n_lags), covariance[0])
            if np.abs(acf[n_lags:]).max() < 1e-15 or n_lags > MAX_STEPS:
                return acf[:n_lags]
            n_lags *= 2


def _delayed(values: Floats, n_steps: int) -> Floats:
    return np.r_[np.zeros(n_steps), values][: len(values)]
