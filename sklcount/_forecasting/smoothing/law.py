"""The law of each count given the counts at all other times."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from sklcount._forecasting.filtering.state import bounds_on_grid
from sklcount._forecasting.laws.base import Law
from sklcount._forecasting.laws.moments import moments_about
from sklcount._forecasting.randomness import Blocks, Randomness
from sklcount._forecasting.smoothing.copula import SmoothedCopula
from sklcount._forecasting.smoothing.densities import LatentSmoother
from sklcount._forecasting.smoothing.piecewise import PiecewiseNormal
from sklcount._inputs import Rows
from sklcount._kernels.filters.kalman import PRECISION, StateSpace
from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints
from sklcount.limits import MAX_COUNT
from sklcount.marginals import Marginal

_NEGLIGIBLE_TAIL = 1e-13
#: Paths interpolate each row's quantiles between these normal scores.
_SCORES = np.linspace(-6.0, 6.0, 241)


@record("smoothed law")
@dataclass(frozen=True, eq=False)
class SmoothedLaw(Law):
    """Each row's marginal, applied to its smoothed latent value."""

    marginal: Marginal
    density: PiecewiseNormal
    #: Shape (n, 2): the least and the greatest count that each row allows.
    ranges: Floats
    #: The rows whose own count is known, and was set aside. They have no joint law.
    left_out: Bools
    copula: SmoothedCopula

    @classmethod
    def of(
        cls, rows: Rows, marginal: Marginal, known: Rows, system: StateSpace
    ) -> "SmoothedLaw":
        """The law of `rows` with this marginal, from the `known` rows' latent bounds."""
        places = np.searchsorted(known.steps[:-1], rows.steps)
        is_known, own = known.steps[places] == rows.steps, known.take(places)
        ranges = np.tile([0.0, np.inf], (len(rows), 1))
        if (is_censored := is_known & own.censored).any():
            ranges[is_censored] = np.c_[own.counts, own.at_most][is_censored]
        intervals = marginal.thresholds(ranges.T - [[1], [0]])
        ranges[rows.closed] = 0.0

        first = int(min(known.steps[0], rows.steps.min()))
        bounds = bounds_on_grid(known, first, max(known.stop, rows.stop))
        smoother, steps = LatentSmoother(bounds, system), rows.steps - first
        copula = SmoothedCopula(system, smoother.sites[PRECISION], steps)
        density = smoother.densities(steps, *intervals)
        return cls(marginal, density, ranges, is_known & ~is_censored, copula)

    @property
    def n_rows(self) -> int:
        return len(self.ranges)

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        levels = self._by_row.thresholds(counts)
        levels = np.where(counts < self.ranges[:, :1], -np.inf, levels)
        return self.density.tails(np.where(counts < self.ranges[:, 1:], levels, np.inf))

    def log_pmf(self, counts: Floats) -> Floats:
        # As a ratio to the marginal probability, a narrow interval keeps its digits.
        lower, upper = self._by_row.thresholds(np.stack([counts - 1, counts]))
        log_pmf, (least, most) = self._by_row.logpmf(counts), self.ranges.T[..., None]
        with np.errstate(invalid="ignore"):
            result = np.minimum(log_pmf + self.density.log_ratios(lower, upper), 0.0)
        result = np.where(
            least == most, 0.0, np.where(np.isnan(result), -np.inf, result)
        )
        return np.where((least <= counts) & (counts <= most), result, -np.inf)

    def quantile(self, levels: Floats) -> Floats:
        inner = levels * (1 - 1e-15)  # undoes rounding: the quantile of cdf(k) is k
        latent = self.density.quantile(inner, 1 - inner) - 1e-11
        counts = self._counts_at(np.where(levels < 1, latent, np.inf))
        return np.where((levels == 1) & (counts == MAX_COUNT), np.inf, counts)

    def moments(self) -> tuple[Floats, Floats]:
        levels = np.tile(
            [_NEGLIGIBLE_TAIL, 0.5, 1 - _NEGLIGIBLE_TAIL], (self.n_rows, 1)
        )
        least, centre, most = self.quantile(levels).T
        shift, square = moments_about(
            lambda rows, counts: self.margins(rows).tails(counts), least, centre, most
        )
        return centre + shift, np.maximum(square - shift**2, 0.0)

    def margins(self, rows: Ints) -> "SmoothedLaw":
        return replace(
            self,
            marginal=self.marginal.take(rows),
            density=self.density.take(rows),
            ranges=self.ranges[rows],
            left_out=self.left_out[rows],
            copula=self.copula.take(rows),
        )

    def narrowed(self, rows: Ints) -> tuple[Law, Ints]:
        return self.margins(rows), np.arange(len(rows))

    def paths(self, randomness: Randomness) -> Blocks:
        if self.left_out.any():
            raise ValueError(
                "Joint paths and totals need rows whose count is missing or censored. A "
                "row with an exact count is smoothed without it, so such rows have no "
                "joint law. Choose the others first, as in smoothed[y.isna()].total()."
            )
        for rows, scores in self.copula.normal_scores(randomness):
            law = self.margins(rows)
            tails = (np.tile(ndtr(sign * _SCORES), (len(rows), 1)) for sign in (1, -1))
            pairs = zip(scores.T, law.density.quantile(*tails), strict=True)
            latent = np.array([np.interp(draws, _SCORES, at) for draws, at in pairs])
            yield rows, law._counts_at(latent).T

    @property
    def _by_row(self) -> Marginal:
        return self.marginal.take(np.arange(self.n_rows)[:, None])

    def _counts_at(self, latent: Floats) -> Floats:
        counts = self.marginal.from_latent(latent.T).T
        return np.clip(counts, self.ranges[:, :1], self.ranges[:, 1:])
