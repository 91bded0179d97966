"""Forecasts that need no fit: the latest counts at the same point of the season."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sklcount._inputs import DAY
from sklcount._typing import Floats, Ints
from sklcount.metrics import DECILES, pinball_losses
from sklcount.model_selection._history import SortedRows
from sklcount.model_selection._places import Places

#: How many counts each baseline reads where there is a season, and where there is none.
DEPTHS = {"seasonal_naive": (1, 1), "past_quantiles": (8, 50)}
_YEAR = 365.25 * DAY


@dataclass(frozen=True)
class PastCounts:
    """For each row, some earlier counts of its series in rising order, then NaN."""

    values: Floats

    @classmethod
    def find(
        cls,
        baseline: str,
        history: SortedRows,
        rows: Ints,
        origins: Ints,
        season: int | None,
    ) -> "PastCounts":
        """What a baseline knows of each row at its origin."""
        places, (depth, plain_depth) = history.places, DEPTHS[baseline]
        phases = _phases(places, season)
        depth = depth if phases.any() else plain_depth
        groups = places.codes * (phases.max() + 1) + phases[places.steps]
        values = _latest(history, groups, rows, origins, depth)
        # A series younger than a season has only counts at other points of it.
        young = np.isnan(values[:, 0])
        values[young] = _latest(
            history, places.codes, rows[young], origins[young], depth
        )
        return cls(np.sort(values, axis=1))

    @property
    def sizes(self) -> Ints:
        return np.count_nonzero(~np.isnan(self.values), axis=1)

    def mean(self) -> Floats:
        return np.nanmean(self.values, axis=1)

    def quantiles(self, levels: Sequence[float] | Floats) -> Floats:
        """A row of sample quantiles for each level."""
        quantiles, sizes = np.empty((len(levels), len(self.values))), self.sizes
        for size in np.unique(sizes):  # NumPy's nanquantile would loop over the rows
            sample = self.values[sizes == size, :size]
            quantiles[:, sizes == size] = np.quantile(
                sample, levels, axis=1, method="median_unbiased"
            )
        return quantiles

    def score(self, name: str, counts: Floats, largest: Floats) -> Floats:
        """A score in units of counts. A few counts give no probabilities for the rest."""
        if name == "quantile_loss":
            levels = np.array(DECILES)[:, None]
            return pinball_losses(counts, largest, self.quantiles(DECILES), levels)
        if name == "ranked_probability_score":
            below = self._mean_of_least(counts[:, None] - self.values)
            return below + self._mean_of_least(self.values - largest[:, None])
        return np.full(len(counts), np.nan)

    def _mean_of_least(self, misses: Floats) -> Floats:
        """E min(D, D′) = Σ P(D > k)², for two draws of the positive part D of `misses`."""
        ordered, sizes = np.sort(np.maximum(misses, 0), axis=1), self.sizes[:, None]
        n_pairs = 2 * (sizes - np.arange(ordered.shape[1])) - 1
        return np.nansum(ordered * n_pairs / sizes**2, axis=1)


def _phases(places: Places, season: int | None) -> Ints:
    """The point of the season at each step, as a small number."""
    grid, steps = places.grid, places.grid_steps
    if season is None and grid is not None and grid.kind != "integers":
        if grid.step_seconds <= DAY:  # by the local clock, which steps do not follow
            return np.unique(grid.week_seconds(steps), return_inverse=True)[1]
        season = max(round(_YEAR / grid.mean_step_seconds), 1)
    return np.arange(len(steps)) % (season or 1)


def _latest(
    history: SortedRows, groups: Ints, rows: Ints, origins: Ints, depth: int
) -> Floats:
    """The last observed counts in each row's group up to its origin, the latest first."""
    observed = np.flatnonzero(~np.isnan(history.counts))
    observed = observed[np.argsort(groups[observed], kind="stable")]
    n_steps = history.steps[-1] + 1
    keys = groups[observed] * n_steps + history.steps[observed]
    firsts = keys.searchsorted(groups[rows] * n_steps)
    stops = keys.searchsorted(groups[rows] * n_steps + origins, "right")
    places = stops[:, None] - 1 - np.arange(depth)
    counts = history.counts[observed][np.maximum(places, 0)]
    return np.where(places >= firsts[:, None], counts, np.nan)
