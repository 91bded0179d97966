"""The law of a count whose latent value is a mixture of Gaussians."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from sklcount._forecasting.filtering.paths import LatentPaths
from sklcount._forecasting.filtering.state import LatentForecast
from sklcount._forecasting.laws.base import Law
from sklcount._forecasting.laws.moments import moments_about
from sklcount._forecasting.laws.quantiles import latent_quantiles
from sklcount._forecasting.randomness import Blocks, Randomness
from sklcount._kernels.mixture import mixture_log_ratios, mixture_tails
from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints
from sklcount.limits import MAX_COUNT
from sklcount.marginals import Marginal

_NEGLIGIBLE_TAIL = 1e-13
_ROWS_IN_BLOCK = 2**11
# Rows of like reach share a table. Past the widest, a table costs more than it saves.
_TABLE_WIDTHS = (64, 160, 400, 1000)


@record("latent law")
@dataclass(frozen=True, eq=False)
class LatentLaw(Law):
    """Each row's marginal, applied to its latent forecast. A `closed` row is zero.

    `future` is None when the rows are conditioned on different counts.
    """

    marginal: Marginal
    latent: LatentForecast
    closed: Bools
    future: LatentPaths | None

    @classmethod
    def standard(cls, marginal: Marginal, closed: Bools) -> "LatentLaw":
        """Rows that have just their marginals, and no joint paths."""
        points = np.tile([[0.0], [1.0]], (len(closed), 1, 1))
        return cls(marginal, LatentForecast(points, np.ones(len(closed))), closed, None)

    @classmethod
    def join(cls, laws: Sequence["LatentLaw"]) -> "LatentLaw":
        """The rows of laws of one family in turn, with no joint paths."""
        first, *others = (law.marginal for law in laws)
        return cls(
            first.join(*others),
            LatentForecast.join([law.latent for law in laws]),
            np.concatenate([law.closed for law in laws]),
            None,
        )

    @property
    def n_rows(self) -> int:
        return len(self.closed)

    @property
    def _rows(self) -> Ints:
        return np.arange(self.n_rows)

    @cached_property
    def _least(self) -> Floats:
        means, weights = self.latent.points.swapaxes(0, 1)
        return np.where(weights > 0, means, np.inf).min(axis=1)

    @cached_property
    def _most(self) -> Floats:
        means, weights = self.latent.points.swapaxes(0, 1)
        return np.where(weights > 0, means, -np.inf).max(axis=1)

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        return self._tails_of(self._rows, counts)

    def table_tails(self, n_counts: int) -> tuple[Floats, Floats]:
        thresholds = self.marginal.threshold_table(n_counts)
        thresholds[self.closed] = np.inf
        return self._latent_tails(self._rows, thresholds)

    def log_pmf(self, counts: Floats) -> Floats:
        # As a ratio to the marginal probability, a narrow interval keeps its digits.
        marginal = self.marginal.take(self._rows[:, None])
        ratios = np.zeros(counts.shape)
        if self.latent.points[:, 0].any() or np.any(self.latent.sds != 1):
            lower, upper = marginal.thresholds(np.stack([counts - 1, counts]))
            mixture_log_ratios(*self.latent, lower.copy(), upper.copy(), ratios)
        log_pmf = marginal.logpmf(counts)
        log_pmf = np.where(
            log_pmf > -np.inf, np.minimum(log_pmf + ratios, 0.0), -np.inf
        )
        return np.where(self.closed[:, None], np.where(counts, -np.inf, 0.0), log_pmf)

    def quantile(self, levels: Floats) -> Floats:
        # The slack undoes rounding, so that the quantile of cdf(k) is k.
        inner = levels * (1 - 1e-15)
        shifts = self.latent.sds[:, None] * ndtri(inner)
        low, high = self._least[:, None] + shifts, self._most[:, None] + shifts
        roots = latent_quantiles(self._latent_tails, inner, low, high)
        latent = np.where(levels < 1, roots - 1e-11, np.inf)
        counts = self.counts_at(self._rows, latent.T).T
        return np.where((levels == 1) & (counts == MAX_COUNT), np.inf, counts)

    def reach(self, tail: float) -> Floats:
        return self.counts_at(self._rows, self._most - self.latent.sds * ndtri(tail))

    def moments(self) -> tuple[Floats, Floats]:
        moments = np.zeros((2, self.n_rows))
        offset = np.maximum(np.abs(self._least), np.abs(self._most))
        is_marginal = (offset < 1e-12) & (np.abs(self.latent.sds - 1) < 1e-12)
        if len(rows := np.flatnonzero(is_marginal & ~self.closed)):
            marginal = self.marginal.take(rows)
            moments[:, rows] = marginal.mean(), marginal.var()
        others = np.flatnonzero(~is_marginal & ~self.closed)
        for first in range(0, len(others), _ROWS_IN_BLOCK):
            rows = others[first : first + _ROWS_IN_BLOCK]
            moments[:, rows] = self._summed_moments(rows)
        return moments[0], moments[1]

    def margins(self, rows: Ints) -> "LatentLaw":
        latent = self.latent.take(rows)
        return LatentLaw(self.marginal.take(rows), latent, self.closed[rows], None)

    def paths(self, randomness: Randomness) -> Blocks:
        if self.future is None:
            raise ValueError(
                "Joint paths and totals need rows that all lie after the known counts, "
                "but these are one-step forecasts, each from a different past. Take the "
                "known counts in with update(X, y), then forecast without y."
            )
        for rows, latent in self.future.latent_paths(randomness):
            yield rows, self.counts_at(rows, latent)

    def _summed_moments(self, rows: Ints) -> tuple[Floats, Floats]:
        """Sum both tails outward from a central count, so that nothing cancels."""
        points, margin = self.latent.points[rows], self.latent.sds[rows]
        margin = -margin * ndtri(_NEGLIGIBLE_TAIL)
        mean = np.einsum("nm,nm->n", points[:, 0], points[:, 1])
        levels = [self._least[rows] - margin, mean, self._most[rows] + margin]
        least, centre, most = self.counts_at(rows, np.array(levels))
        sums, groups = np.empty((2, len(rows))), np.searchsorted(_TABLE_WIDTHS, most)
        for group in np.unique(groups):
            some = groups == group
            if group < len(_TABLE_WIDTHS):
                sums[:, some] = self._table_sums(rows[some], centre[some], most[some])
            else:
                reach = least[some], centre[some], most[some]
                sums[:, some] = moments_about(
                    self.margins(rows[some])._tails_of, *reach
                )
        return centre + sums[0], np.maximum(sums[1] - sums[0] ** 2, 0.0)

    def _table_sums(self, rows: Ints, centre: Floats, most: Floats) -> Floats:
        """The first two moments about `centre`, from every count up to `most`."""
        n_counts = int(most.max()) + 1
        thresholds = self.marginal.take(rows).threshold_table(n_counts)
        below, above = self._latent_tails(rows, thresholds)
        offsets = np.arange(n_counts) - centre[:, None]
        terms = np.where(offsets < 0, -below, above)
        return np.array([terms, (2 * offsets + 1) * terms]).sum(axis=2)

    def counts_at(self, rows: Ints, latent: Floats) -> Floats:
        """The counts of latent values whose last axis runs over `rows`."""
        return np.where(
            self.closed[rows], 0.0, self.marginal.take(rows).from_latent(latent)
        )

    def _tails_of(self, rows: Ints, counts: Floats) -> tuple[Floats, Floats]:
        thresholds = self.marginal.take(rows[:, None]).thresholds(counts)
        thresholds = np.where(
            self.closed[rows, None] & (counts >= 0), np.inf, thresholds
        )
        return self._latent_tails(rows, thresholds)

    def _latent_tails(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        below, above = np.zeros(levels.shape), np.zeros(levels.shape)
        points, sds = self.latent.points[rows], self.latent.sds[rows]
        mixture_tails(points, sds, np.ascontiguousarray(levels), below, above)
        # The smaller is exact, and the two must add up to one.
        is_low = below < above
        np.subtract(1.0, above, out=below, where=~is_low)
        np.subtract(1.0, below, out=above, where=is_low)
        return below, above
