"""A fitted series: its known counts, and the law of any row given those before it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklcount._forecasting.filtering.paths import Future
from sklcount._forecasting.filtering.state import (
    MOST_PARTICLES,
    FilterState,
    LatentForecast,
    bounds_on_grid,
    state_after,
)
from sklcount._forecasting.history import History
from sklcount._forecasting.laws.latent import LatentLaw
from sklcount._forecasting.smoothing.law import SmoothedLaw
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.latent import ARMA
from sklcount.limits import MAX_HORIZON, MAX_STATE_CELLS
from sklcount.marginals import LogLink, Marginal

_MOST_LOG_RATIO = np.log(3.0)


@record("ceiling")
class Ceiling(NamedTuple):
    """A prior bound on each row's mean under a draw of the coefficients.

    Beyond the training rows an uncertain log mean is wide, and its exponential would
    be ruled by the highest draw. So a draw may at most triple the greater of the
    estimate's mean and the highest rate that was seen.
    """

    #: The estimate's intercept and slopes of the log mean.
    coefficients: Floats
    log_rate: float

    @classmethod
    def above(cls, estimate: "Tracker", evidence: Rows) -> "Ceiling | None":
        if not isinstance(estimate.family.parameters[0].link, LogLink):
            return None
        counts = np.maximum(evidence.counts, 1.0)
        log_rates = np.log(counts) - evidence.log_sizes
        is_seen = (evidence.counts > 0) | ~evidence.counts.any()
        return cls(estimate.coefficients[0], float(log_rates[is_seen].max()))

    def at(self, rows: Rows) -> Floats:
        """The bound on each row's log mean, for one unit of exposure."""
        estimates = self.coefficients[0] + rows.covariates @ self.coefficients[1:]
        return np.maximum(estimates, self.log_rate) + _MOST_LOG_RATIO


_FEW_PARTICLES = 16


@record("tracker")
@dataclass(frozen=True)
class Tracker:
    """A latent Gaussian count model, and what the counts so far say of its state."""

    family: Marginal
    #: (n_parameters, 1 + n_covariates): each predictor's intercept, then its slopes.
    coefficients: Floats
    latent: ARMA
    seed: int
    #: The known counts with their latent bounds.
    history: History
    #: The law of the state just after the last known count.
    state: FilterState
    ceiling: Ceiling | None = None

    @classmethod
    def start(
        cls,
        family: Marginal,
        coefficients: Floats,
        latent: ARMA,
        rows: Rows,
        seed: int,
        least_particles: int = 0,
        most_particles: int = MOST_PARTICLES,
        ceiling: Ceiling | None = None,
    ) -> "Tracker":
        evidence = _with_bounds(rows, marginal_at(family, coefficients, rows, ceiling))
        particles = least_particles, most_particles
        state = state_after(evidence, latent.state_space(), seed, *particles)
        history = History((evidence,))
        return cls(family, coefficients, latent, seed, history, state, ceiling)

    def marginal(self, rows: Rows) -> Marginal:
        """The law of each row from its covariates alone."""
        return marginal_at(self.family, self.coefficients, rows, self.ceiling)

    def updated(self, rows: Rows) -> "Tracker":
        """The tracker that also knows `rows`, whose counts are later than its own."""
        evidence = _with_bounds(rows, self.marginal(rows))
        if not len(evidence):
            return self
        state = self._advance(self.state, evidence, evidence.stop)[0]
        return replace(self, history=self.history.extended(evidence), state=state)

    def predict(self, rows: Rows, marginal: Marginal | None = None) -> LatentLaw:
        """The law of each row given the counts, known or in `rows`, strictly before it.

        A `marginal` stands in for that of the rows' covariates.
        """
        marginal = self.marginal(rows) if marginal is None else marginal
        evidence = _with_bounds(rows, marginal)
        order = np.argsort(rows.steps, kind="stable")
        steps = rows.steps[order]
        n_past = int(np.searchsorted(steps, self.state.step))
        parts = []
        if n_past:
            news = self.history.news(evidence)
            n_past = len(steps) if np.any(news.steps < self.state.step) else n_past
            parts.append(self._replay(self.history.merged(news), steps[:n_past]))
        if n_past < len(steps):
            parts.append(self._forecast(self.state, evidence, steps[n_past:]))

        future = None
        if not n_past and not np.any(evidence.steps < steps[-1]):
            future = Future(self.state, self.latent.state_space(), rows.steps)
        latent = LatentForecast.join(parts).take(np.argsort(order))
        return LatentLaw(marginal, latent, rows.closed, future)

    def predict_roughly(self, rows: Rows) -> LatentLaw:
        """The law of rows in time order, each given only those before it among them.

        It takes few particles, so it serves averages over many rows, and no forecast.
        """
        marginal, system = self.marginal(rows), self.latent.state_space()
        prior = FilterState.stationary(int(rows.steps[0]), system, _FEW_PARTICLES)
        latent = self._forecast(prior, _with_bounds(rows, marginal), rows.steps)
        return LatentLaw(marginal, latent, rows.closed, None)

    def smooth(self, rows: Rows) -> SmoothedLaw:
        """The law of each row given the known counts at all other steps."""
        known, system = self.history.rows(), self.latent.state_space()
        first = int(min(known.steps[0], rows.steps.min()))
        self._check_reach(
            first, max(known.stop, rows.stop), known.steps, len(system.ar)
        )
        return SmoothedLaw.of(rows, self.marginal(rows), known, system)

    def _replay(self, evidence: Rows, steps: Ints) -> LatentForecast:
        """Filter the series again from its start."""
        first, system = int(min(steps[0], evidence.steps[0])), self.latent.state_space()
        prior = FilterState.stationary(first, system, self.state.n_particles)
        return self._forecast(prior, evidence, steps)

    def _forecast(
        self, state: FilterState, evidence: Rows, steps: Ints
    ) -> LatentForecast:
        return self._advance(state, evidence, int(steps[-1]) + 1, steps - state.step)[1]

    def _advance(
        self, state: FilterState, evidence: Rows, stop: int, wanted: Ints | None = None
    ) -> tuple[FilterState, LatentForecast]:
        system = self.latent.state_space()
        self._check_reach(state.step, stop, evidence.steps, len(system.ar))
        bounds = bounds_on_grid(evidence, state.step, stop)
        return state.advance(bounds, system, self.seed, wanted)

    def _check_reach(self, first: int, stop: int, known: Ints, size: int) -> None:
        n_known = int(np.sum((known >= self.state.step) & (known < stop)))
        horizon = max(stop - self.state.step - n_known, -first)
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


def marginal_at(
    family: Marginal, coefficients: Floats, rows: Rows, ceiling: Ceiling | None
) -> Marginal:
    """The marginal law of each row. Closed and incomplete rows get a placeholder."""
    with np.errstate(all="ignore"):
        predictors = np.einsum("kd,nd->kn", coefficients[:, 1:], rows.covariates)
        predictors += coefficients[:, :1]
        if ceiling is not None:
            predictors[0] = np.minimum(predictors[0], ceiling.at(rows))
        if rows.exposure is not None:
            predictors[0] += np.log(np.where(rows.closed, 1.0, rows.exposure))
    trials = None if rows.trials is None else np.fmax(rows.trials, 1.0)
    return family.at(np.where(np.isnan(predictors), 0.0, predictors), trials)


def _with_bounds(rows: Rows, marginal: Marginal) -> Rows:
    """The steps, counts and latent bounds of the informative rows, in time order.

    A count that the marginal rules out has no latent interval, and is left out.
    """
    kept, evidence, bounds = rows.informative(), rows.evidence(), np.empty((2, 0))
    steps, counts, at_most = evidence.steps, evidence.counts, evidence.at_most
    if len(kept):
        ends = np.stack([counts - 1, counts if at_most is None else at_most])
        bounds = marginal.take(kept).thresholds(ends)
    evidence = Rows(
        steps, counts, np.empty((len(kept), 0)), bounds=bounds.T, at_most=at_most
    )
    is_possible = (bounds[0] < np.inf) & (bounds[1] > -np.inf)
    return evidence if is_possible.all() else evidence.take(is_possible)
