"""The likelihood ratio of the best event of each kind, in real or simulated counts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklcount._estimation.events.screening import Guess, Screen, allowed_rows
from sklcount._estimation.methods.likelihood import likelihood_of
from sklcount._estimation.optimizer.bfgs import Optimum, maximise
from sklcount._estimation.problem import Estimate, Problem
from sklcount._inputs import Rows
from sklcount._typing import Floats

# A tenth of a unit in a statistic of ten or more changes no verdict.
_TOLERANCE = 0.03
_NEAR_ROWS = 5


class BestEvent(NamedTuple):
    """An event where the screen puts it, and twice the log-likelihood that it gains."""

    kind: int
    guess: Guess
    statistic: float


class NullModel:
    """A fitted model, against which one further event is tested."""

    def __init__(self, problem: Problem, estimate: Estimate, rates: Floats) -> None:
        self.problem = problem.with_rows(problem.observations)
        self.start, self.rates = estimate.as_start(), rates
        regression, seen = problem.regression, problem.observations
        predictors = regression.predictors(estimate.point)
        predictors = predictors.take(regression.row_of_step[seen.steps], axis=1)
        self.marginal = regression.family.at(predictors, seen.trials)
        self.latent = problem.structure.latent(estimate.point[regression.size :])
        self.screen = Screen(problem, self.marginal, predictors, rates)
        self.optimum = _maximum(self.problem, self.start)

    def candidates(self) -> list[BestEvent]:
        """The best event of each kind."""
        return list(self._search(self.problem, self.optimum, range(len(self.rates))))

    def simulated_candidates(
        self, kinds: Sequence[int], n_series: int, generator: np.random.Generator
    ) -> Iterator[BestEvent]:
        """The same for some kinds, in series that have no further event."""
        seen = self.problem.observations
        latent = [self.latent.sample(seen.stop, generator) for _ in range(n_series)]
        for counts in self.marginal.from_latent(np.array(latent)[:, seen.steps]):
            problem = self._with_counts(counts)
            yield from self._search(problem, _maximum(problem, self.start), kinds)

    def _search(
        self, problem: Problem, null: Optimum, kinds: Sequence[int]
    ) -> Iterator[BestEvent]:
        guesses = self.screen.best(problem.observations, kinds)
        for kind, guess in zip(kinds, guesses, strict=True):
            rate = self.rates[kind]
            edges = _edges_of_zeros(problem.observations, guess) if rate == 1 else []
            tried = (
                BestEvent(kind, each, _ratio(problem, null, each, rate))
                for each in (guess, *edges)
            )
            yield max(tried, key=lambda event: event.statistic)

    def _with_counts(self, counts: Floats) -> Problem:
        """A count is censored if it falls in the range that its row really had."""
        seen, at_most = self.problem.observations, None
        if seen.at_most is not None:
            is_hidden = (seen.counts <= counts) & (counts <= seen.at_most)
            at_most = np.where(is_hidden, seen.at_most, counts)
            counts = np.where(is_hidden, seen.counts, counts)
        return self.problem.with_rows(replace(seen, counts=counts, at_most=at_most))


def with_event(problem: Problem, row: int, rate: float) -> Problem:
    """The problem whose last column is the shape of an event."""
    seen = problem.observations
    since = seen.steps - seen.steps[row]
    shape = (since >= 0) * rate ** np.maximum(since, 0)
    covariates = np.column_stack([seen.covariates, shape])
    return problem.with_rows(replace(seen, covariates=covariates))


def _edges_of_zeros(seen: Rows, guess: Guess) -> list[Guess]:
    """Steps near `guess` before which, or from which on, every count is zero.

    The screen cannot tell a low count from a zero, but one such count in a stretch that
    is otherwise empty takes most of a step's likelihood away.
    """
    nonzero = np.flatnonzero(seen.counts)
    edges = [int(nonzero[0]), int(nonzero[-1]) + 1] if len(nonzero) else []
    allowed = np.flatnonzero(allowed_rows(len(seen), 1.0))
    return [
        guess._replace(row=row, start=row)
        for row in edges
        if row in allowed and 0 < abs(row - guess.row) <= _NEAR_ROWS
    ]


def _ratio(problem: Problem, null: Optimum, guess: Guess, rate: float) -> float:
    """Twice the log-likelihood that an event adds to the maximum `null`."""
    larger = with_event(problem, guess.row, rate)
    is_new = larger.regression.size > problem.regression.size
    if not (is_new and np.isfinite(null.value + guess.information)):
        return 0.0
    # Whitening leaves the earlier coordinates as they were, and adds one after them.
    is_old = np.arange(len(null.point) + 1) != problem.regression.slices[0].stop
    scale = larger.regression.designs[0].transform[-1, -1]
    point = np.zeros(len(is_old))
    inverse = np.diag(~is_old * min(1 / (guess.information * scale**2), 1.0))
    point[is_old], inverse[np.ix_(is_old, is_old)] = null.point, null.inverse_hessian
    return max(
        0.0, 2 * (_maximum(larger, Optimum.at(point, inverse)).value - null.value)
    )


def _maximum(problem: Problem, start: Optimum) -> Optimum:
    objective, box = likelihood_of(problem), problem.box()
    start = start._replace(point=start.point.clip(*box))
    return maximise(objective, start, box, _TOLERANCE, problem.max_iter)
