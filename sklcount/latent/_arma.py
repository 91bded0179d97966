"""A stationary Gaussian ARMA series of unit variance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sklcount._checks import RandomState, check_integer, make_generator
from sklcount._kernels.filters.kalman import StateSpace
from sklcount._kernels.filters.stationary import normalize
from sklcount._saving import Saved
from sklcount._typing import Floats
from sklcount.limits import MAX_LAG, MAX_STEPS


@dataclass(frozen=True, init=False, repr=False)
class ARMA(Saved):
    """The latent series Z(t) = Σ φᵢ Z(t−i) + ε(t) + Σ θⱼ ε(t−j), of unit variance.

    The signs are those of R and statsmodels. Seasonal terms multiply the polynomials:
    (1 − Σ φᵢBⁱ)(1 − Σ ΦᵢBˢⁱ) Z = (1 + Σ θⱼBʲ)(1 + Σ ΘⱼBˢʲ) ε. With no
    coefficients the series is white noise.

    Parameters
    ----------
    ar, ma : array-like of float, default=()
        The coefficients φ and θ. The autoregression must be stationary.
    seasonal_ar, seasonal_ma : array-like of float, default=()
        The coefficients Φ and Θ.
    period : int, optional
        The number of steps s in a season. Seasonal coefficients need it.

    Examples
    --------
    >>> from sklcount.latent import ARMA
    >>> ARMA(ar=[0.5]).acf(3)
    array([1.   , 0.5  , 0.25 , 0.125])
    """

    ar: tuple[float, ...]
    ma: tuple[float, ...]
    seasonal_ar: tuple[float, ...]
    seasonal_ma: tuple[float, ...]
    period: int | None

    def __init__(
        self,
        ar: ArrayLike = (),
        ma: ArrayLike = (),
        *,
        seasonal_ar: ArrayLike = (),
        seasonal_ma: ArrayLike = (),
        period: int | None = None,
    ) -> None:
        given = zip(FACTORS, (ar, ma, seasonal_ar, seasonal_ma), strict=True)
        for name, values in given:
            object.__setattr__(self, name, _read_coefficients(values, name))
        if period is not None or self.seasonal_ar or self.seasonal_ma:
            period = check_integer(period, "period", 2)
        object.__setattr__(self, "period", period)
        p, q, seasonal_p, seasonal_q = (len(getattr(self, name)) for name in FACTORS)
        check_lags(p, q, seasonal_p, seasonal_q, period or 0)
        for name in ("ar", "seasonal_ar"):
            if not np.all(np.abs(partial_autocorrelations(getattr(self, name))) < 1):
                raise ValueError(
                    f"{name}={list(getattr(self, name))} is not stationary: every root "
                    "of its polynomial must lie outside the unit circle."
                )

    def __repr__(self) -> str:
        return f"ARMA({', '.join(self._shown())})"

    @property
    def is_white_noise(self) -> bool:
        """Whether every coefficient is zero."""
        return not any(self.ar + self.ma + self.seasonal_ar + self.seasonal_ma)

    @property
    def n_parameters(self) -> int:
        """The number of coefficients."""
        return len(self.ar + self.ma + self.seasonal_ar + self.seasonal_ma)

    def describe(self) -> str:
        """The order in the usual notation, such as ``AR(2)`` or ``ARMA(1,1)(1,0)[12]``."""
        p, q = len(self.ar), len(self.ma)
        if (season := self._describe_season()) or (p and q):
            return f"ARMA({p},{q}){season}"
        return f"AR({p})" if p else f"MA({q})" if q else "white noise"

    def state_space(self) -> StateSpace:
        """The form that the filters run on: transition, noise and covariance."""
        return unit_state_space(*self._multiplied_out())

    def acf(self, n_lags: int) -> Floats:
        """The autocorrelations at lags 0 to `n_lags`."""
        n_lags = check_integer(n_lags, "n_lags", 0, MAX_STEPS)
        system = self.state_space()
        return recur(system.ar, np.zeros(1), np.zeros(n_lags + 1), system.covariance[0])

    def sample(self, n_steps: int, random_state: RandomState = None) -> Floats:
        """One stationary path of `n_steps` values."""
        n_steps = check_integer(n_steps, "n_steps", 1, MAX_STEPS)
        system, generator = self.state_space(), make_generator(random_state)
        first = square_root(system.covariance) @ generator.normal(size=len(system.ar))
        shocks = np.r_[0.0, generator.normal(size=n_steps - 1)]
        return recur(system.ar, system.noise, shocks, first)

    def _multiplied_out(self) -> tuple[Floats, Floats]:
        return (
            multiply_out(self.ar, self.seasonal_ar, self.period or 0, -1),
            multiply_out(self.ma, self.seasonal_ma, self.period or 0, 1),
        )

    def _shown(self) -> list[str]:
        shown = [f"{name}={list(v)}" for name in FACTORS if (v := getattr(self, name))]
        return shown + ([f"period={self.period}"] if self.period else [])

    def _describe_season(self) -> str:
        p, q = len(self.seasonal_ar), len(self.seasonal_ma)
        return f"({p},{q})[{self.period}]" if p or q else ""


FACTORS = ("ar", "ma", "seasonal_ar", "seasonal_ma")


def _read_coefficients(values: ArrayLike, name: str) -> tuple[float, ...]:
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a list of finite numbers, got {values!r}.")
    return tuple(array.tolist())


def recur(ar: Floats, noise: Floats, shocks: Floats, state: Floats) -> Floats:
    """The first entry of the state at each step, starting from `state`."""
    from scipy.signal import lfilter  # slow to import, and no fit needs it

    return lfilter(noise, np.r_[1.0, -ar], shocks, zi=state)[0]


def check_lags(p: int, q: int, seasonal_p: int, seasonal_q: int, period: int) -> None:
    """Refuse a series whose state would be too large."""
    longest = max(p + seasonal_p * period, q + seasonal_q * period)
    if longest > MAX_LAG:
        raise ValueError(
            f"The order and seasonal_order reach back {longest:,} steps, past the limit "
            f"of {MAX_LAG}. Model a long season with FourierFeatures."
        )


def partial_autocorrelations(ar: ArrayLike) -> Floats:
    """The partials of an autoregression; not all inside (-1, 1) unless stationary."""
    coefficients = np.array(ar, dtype=float)
    for k in range(len(coefficients) - 1, 0, -1):
        last, head = coefficients[k], coefficients[:k]
        if abs(last) >= 1:
            break
        coefficients[:k] = (head + last * head[::-1]) / (1 - last * last)
    return coefficients


def lag_polynomial(coefficients: ArrayLike, spacing: int, sign: int) -> Floats:
    """1 + sign Σ cᵢ B^(spacing i), lowest power first."""
    coefficients = np.asarray(coefficients, dtype=float)
    polynomial = np.zeros(len(coefficients) * spacing + 1)
    polynomial[0], polynomial[spacing::spacing] = 1.0, sign * coefficients
    return polynomial


def multiply_out(
    plain: ArrayLike, seasonal: ArrayLike, period: int, sign: int
) -> Floats:
    """The coefficients of the product of a plain and a seasonal lag polynomial."""
    if not np.size(seasonal):
        return np.asarray(plain, dtype=float)
    factors = lag_polynomial(plain, 1, sign), lag_polynomial(seasonal, period, sign)
    return sign * np.convolve(*factors)[1:]


def unit_state_space(ar: Floats, ma: Floats) -> StateSpace:
    """The state-space form of these coefficients, scaled to unit variance."""
    size = max(len(ar), len(ma) + 1)
    system = StateSpace(np.zeros(size), np.zeros(size), np.empty((size, size)))
    system.ar[: len(ar)] = ar
    system.noise[0], system.noise[1 : len(ma) + 1] = 1.0, ma
    normalize(system.ar, system.noise, system.covariance)
    return system


def square_root(covariance: Floats) -> Floats:
    """The symmetric square root of a covariance that may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
