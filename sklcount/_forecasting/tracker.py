"""A fitted series: its known counts, and the law of any row given those before it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklcount._forecasting.cloud import (
    Cloud,
    LatentForecast,
    bounds_on_grid,
    cloud_after,
)
from sklcount._forecasting.latent_law import LatentLaw
from sklcount._forecasting.paths import Future
from sklcount._typing import Bools, Floats, Ints
from sklcount.latent import ARMA
from sklcount.limits import MAX_HORIZON, MAX_STATE_CELLS
from sklcount.marginals import Marginal

_STEP, _COUNT, _BOUNDS = 0, 1, slice(2, 4)


class PlacedRows(NamedTuple):
    """Rows at distinct steps, in any order, each with its marginal law."""

    steps: Ints
    marginal: Marginal
    counts: Floats  #: NaN where unobserved
    closed: Bools  #: rows that can only be zero, and so say nothing

    def evidence(self) -> Floats:
        """The step, count and latent bounds of each informative row, shape (4, n).

        A count that the marginal rules out has no latent interval, and is left out.
        """
        rows = np.flatnonzero(~np.isnan(self.counts) & ~self.closed)
        if not len(rows):
            return np.empty((4, 0))
        counts = self.counts[rows]
        bounds = self.marginal.take(rows).thresholds(np.stack([counts - 1, counts]))
        table = np.vstack([self.steps[rows], counts, bounds])
        return table[:, (bounds[0] < np.inf) & (bounds[1] > -np.inf)]


@dataclass(frozen=True)
class Tracker:
    """Everything that forecasts depend on, as plain data that never changes."""

    latent: ARMA
    seed: int
    #: Tables of evidence, oldest first. Each is longer than the next, so that an
    #: update copies only a few short ones.
    history: tuple[Floats, ...]
    #: The law of the state just after the last known count.
    cloud: Cloud
    #: The step after the last row, which undated rows follow on from.
    next_step: int

    @classmethod
    def start(
        cls, rows: PlacedRows, latent: ARMA, seed: int, least_particles: int = 0
    ) -> "Tracker":
        evidence = rows.evidence()
        steps, system = evidence[_STEP].astype(np.int64), latent.state_space()
        cloud = cloud_after(steps, evidence[_BOUNDS], system, seed, least_particles)
        return cls(latent, seed, (evidence,), cloud, int(rows.steps.max()) + 1)

    def updated(self, rows: PlacedRows) -> "Tracker":
        """The tracker that also knows `rows`, none of whose counts precede the cloud."""
        evidence = rows.evidence()
        moved = replace(self, next_step=max(self.next_step, int(rows.steps.max()) + 1))
        if not evidence.size:
            return moved
        cloud = self._advance(self.cloud, evidence, int(evidence[_STEP].max()) + 1)[0]
        history = [*self.history, evidence]
        while len(history) > 1 and history[-2].size <= history[-1].size:
            history[-2:] = [np.hstack(history[-2:])]
        return replace(moved, history=tuple(history), cloud=cloud)

    def predict(self, rows: PlacedRows) -> LatentLaw:
        """The law of each row given the counts, known or in `rows`, strictly before it."""
        evidence, order = rows.evidence(), np.argsort(rows.steps, kind="stable")
        steps = rows.steps[order]
        n_past = int(np.searchsorted(steps, self.cloud.step))
        parts = []
        if n_past:
            merged, is_revised = self._merged(evidence)
            n_past = len(steps) if is_revised else n_past
            first = int(min(steps[0], merged[_STEP].min()))
            prior = Cloud.stationary(
                first, self.latent.state_space(), self.cloud.n_particles
            )
            parts.append(self._forecast(prior, merged, steps[:n_past]))
        if n_past < len(steps):
            parts.append(self._forecast(self.cloud, evidence, steps[n_past:]))

        is_joint = not n_past and not np.any(evidence[_STEP] < steps[-1])
        future = None
        if is_joint:
            future = Future(self.cloud, self.latent.state_space(), rows.steps)
        return LatentLaw(rows.marginal, _in_order(parts, order), rows.closed, future)

    def _merged(self, evidence: Floats) -> tuple[Floats, bool]:
        """The history and then whatever is news, and whether any news lies in its span."""
        known = np.hstack(self.history)
        known = known[:, np.argsort(known[_STEP], kind="stable")]
        places = np.searchsorted(known[_STEP, :-1], evidence[_STEP])
        news = evidence[:, (known[:2, places] != evidence[:2]).any(axis=0)]
        kept = known[:, ~np.isin(known[_STEP], news[_STEP])]
        return np.hstack([kept, news]), bool(np.any(news[_STEP] < self.cloud.step))

    def _forecast(self, cloud: Cloud, evidence: Floats, steps: Ints) -> LatentForecast:
        return self._advance(cloud, evidence, int(steps[-1]) + 1, steps - cloud.step)[1]

    def _advance(
        self, cloud: Cloud, evidence: Floats, stop: int, wanted: Ints | None = None
    ) -> tuple[Cloud, LatentForecast]:
        system, steps = self.latent.state_space(), evidence[_STEP].astype(np.int64)
        self._check_reach(cloud.step, stop, steps, len(system.ar))
        bounds = bounds_on_grid(steps, evidence[_BOUNDS], cloud.step, stop)
        return cloud.advance(bounds, system, self.seed, wanted)

    def _check_reach(self, first: int, stop: int, known: Ints, size: int) -> None:
        n_known = int(np.sum((known >= self.cloud.step) & (known < stop)))
        horizon = max(stop - self.cloud.step - n_known, -first)
        if horizon > MAX_HORIZON:
            raise ValueError(
                f"X reaches {horizon:,} steps beyond the known counts, past the limit of "
                f"{MAX_HORIZON:,} on the horizon. Check X for a mistyped date."
            )
        if (stop - first) * size > MAX_STATE_CELLS:
            raise ValueError(
                f"X spans {stop - first:,} steps, and the limit for this order is "
                f"{MAX_STATE_CELLS // size:,}. Take the counts in with update, in parts."
            )


def _in_order(parts: list[LatentForecast], order: Ints) -> LatentForecast:
    """Join forecasts of rows in time order, and put them in the caller's order."""
    points = np.zeros((len(order), 2, max(part.points.shape[2] for part in parts)))
    sds, first = np.empty(len(order)), 0
    for part in parts:
        rows, first = order[first : first + len(part.sds)], first + len(part.sds)
        points[rows, :, : part.points.shape[2]], sds[rows] = part
    return LatentForecast(points, sds)
