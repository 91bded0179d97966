"""A latent order, and coordinates in which every point is stationary and invertible."""

from functools import partial
from typing import NamedTuple

import numpy as np

from sklcount._kernels.filters.kalman import StateSpace
from sklcount._kernels.filters.stationary import levinson, pull_back
from sklcount._typing import Floats
from sklcount.latent._arfima import ARFIMA
from sklcount.latent._arma import (
    ARMA,
    lag_polynomial,
    multiply_out,
    partial_autocorrelations,
    unit_state_space,
)
from sklcount.latent._long_memory import (
    N_ENTRIES,
    long_memory_state_space,
    pull_back_long_memory,
)

_MOST_AR_PARTIAL = 0.9999
_MOST_MA_PARTIAL = 0.999
_PREFIXES = ("ar", "ma", "sar", "sma")


class Orders(NamedTuple):
    """The number of coefficients in each factor of the latent series."""

    p: int = 0
    q: int = 0
    seasonal_p: int = 0
    seasonal_q: int = 0
    #: One if there is a fractional difference, whose d comes after the coefficients.
    fractional: int = 0


class Structure:
    """Maps coordinates to the latent series of one order.

    The coordinates are each factor's partial autocorrelations. Those of an AR factor go
    through tanh, which evens out their information near a unit root. Those of an MA
    factor do not, since its likelihood often peaks at the edge. A fractional
    difference counts as an AR factor, and 2d goes through tanh.
    """

    def __init__(self, orders: Orders, period: int = 0) -> None:
        self.orders, self.period, self.size = orders, period, sum(orders)
        self.is_seasonal = bool(orders.seasonal_p or orders.seasonal_q)
        ends = [sum(orders[:k]) for k in range(5)]
        self.slices = [slice(ends[k], ends[k + 1]) for k in range(4)]
        self.is_ar = np.repeat([True, False, True, False, True], orders)
        self._signs = np.where(self.is_ar, 1.0, -1.0)
        self.limits = np.where(
            self.is_ar, np.arctanh(_MOST_AR_PARTIAL), _MOST_MA_PARTIAL
        )

    @property
    def names(self) -> list[str]:
        pairs = zip(_PREFIXES, self.orders[:4], strict=True)
        names = [f"{prefix}{lag + 1}" for prefix, n in pairs for lag in range(n)]
        return names + ["d"] * self.orders.fractional

    @property
    def state_size(self) -> int:
        p, q, seasonal_p, seasonal_q, fractional = self.orders
        head = max(p + seasonal_p * self.period, q + seasonal_q * self.period + 1)
        return head + fractional * N_ENTRIES

    def coefficients(self, point: Floats) -> tuple[Floats, Floats]:
        """The coefficients, in the order of `names`, and their Jacobian."""
        values, jacobian = np.empty(self.size), np.zeros((self.size, self.size))
        for k, block in enumerate(self.slices):
            if block.stop > block.start:
                levinson(point, block.start, block.stop, k % 2 == 0, values, jacobian)
        if self.orders.fractional:
            values[-1] = d = np.tanh(point[-1]) / 2
            jacobian[-1, -1] = 0.5 - 2 * d * d
        return values, jacobian

    def coordinates(self, latent: ARMA) -> Floats:
        """The nearest point within `limits` to a series of this order."""
        factors = (latent.ar, latent.ma, latent.seasonal_ar, latent.seasonal_ma)
        values = self._signs[: self.slices[-1].stop] * np.concatenate(factors)
        partials = [partial_autocorrelations(values[block]) for block in self.slices]
        if isinstance(latent, ARFIMA):
            partials.append(np.array([2 * latent.d]))
        point = self._signs * np.clip(np.concatenate(partials), -1 + 1e-9, 1 - 1e-9)
        point = np.where(self.is_ar, np.arctanh(point), point)
        return np.clip(point, -self.limits, self.limits)

    def latent(self, point: Floats) -> ARMA:
        values = self.coefficients(point)[0]
        ar, ma, seasonal_ar, seasonal_ma = (values[block] for block in self.slices)
        period = self.period if self.is_seasonal else None
        kind = partial(ARFIMA, values[-1]) if self.orders.fractional else ARMA
        return kind(
            ar, ma, seasonal_ar=seasonal_ar, seasonal_ma=seasonal_ma, period=period
        )

    def state_space(self, values: Floats) -> StateSpace:
        """The state-space form of the coefficients `values`."""
        ar, ma = self._multiplied_out(values)
        if self.orders.fractional:
            return long_memory_state_space(ar, ma, values[-1])
        return unit_state_space(ar, ma)

    def pull_back(self, values: Floats, system: StateSpace, gradient: Floats) -> Floats:
        """Turn a gradient in the state-space form, used up, into one in `values`."""
        if self.orders.fractional:
            ma = self._multiplied_out(values)[1]
            by_ar, by_ma, by_d = pull_back_long_memory(ma, values[-1], system, gradient)
            return np.append(self._by_factor(values, by_ar, by_ma), by_d)
        pull_back(system.ar, system.noise, system.covariance, gradient)
        return self._by_factor(values, gradient[0], gradient[1, 1:])

    def _multiplied_out(self, values: Floats) -> tuple[Floats, Floats]:
        ar, ma = values[self.slices[0]], values[self.slices[1]]
        if self.is_seasonal:
            ar = multiply_out(ar, values[self.slices[2]], self.period, -1)
            ma = multiply_out(ma, values[self.slices[3]], self.period, 1)
        return ar, ma

    def _by_factor(self, values: Floats, *by_lag: Floats) -> Floats:
        """The adjoint of `_multiplied_out`."""
        if not self.is_seasonal:
            return np.concatenate(
                (by_lag[0][: self.orders.p], by_lag[1][: self.orders.q])
            )
        result = np.empty(self.slices[-1].stop)
        for k, block in enumerate(self.slices):
            spacing, other_spacing = (1, self.period) if k < 2 else (self.period, 1)
            other = values[self.slices[(k + 2) % 4]]
            factor = lag_polynomial(other, other_spacing, 1 if k % 2 else -1)
            firsts = range(spacing - 1, spacing * self.orders[k], spacing)
            result[block] = [
                by_lag[k % 2][i : i + len(factor)] @ factor for i in firsts
            ]
        return result
