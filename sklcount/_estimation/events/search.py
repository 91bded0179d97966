"""Events found one at a time, each given those before it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklcount._estimation.events.bootstrap import Bootstrap
from sklcount._estimation.events.ratios import NullModel, with_event
from sklcount._estimation.fitting import find_estimate
from sklcount._estimation.problem import Estimate, Problem
from sklcount._typing import Floats

# Counts that stop for good fit a deep enough decay as well as a step. The step wins ties.
_STEP_BONUS = 0.5


class Event(NamedTuple):
    """A change in the mean's predictor that begins at `row` of the observations."""

    row: int
    #: The position of its rate among those that were searched.
    kind: int
    p_value: float


class EventSearch:
    """An event of rate r is 1, r, r², ... times its size, from its start on."""

    def __init__(self, problem: Problem, rates: Floats, level: float) -> None:
        self.problem, self.rates, self.level = problem, rates, level
        self.bootstrap = Bootstrap(len(rates), level, problem.seed)

    def run(self, most_events: int) -> list[Event]:
        """The events with a p-value below the level, in time order."""
        n_parameters = self.problem.regression.size + self.problem.structure.size
        n_spare = len(self.problem.observations) - n_parameters - 1
        events: list[Event] = []
        for _ in range(min(most_events, n_spare)):
            new = self._best(events)
            events, new = self._revised(events, new) if events else (events, new)
            if new.p_value >= self.level:
                break
            events.append(new)
        return sorted(events)

    def sizes(self, events: Sequence[Event], method: str) -> Floats:
        """The change at the start of each, in the model with them all."""
        if not events:
            return np.empty(0)
        problem, estimate = self._fit(events, method)
        return problem.regression.coefficients(estimate.point)[0, -len(events) :]

    def _revised(self, events: list[Event], new: Event) -> tuple[list[Event], Event]:
        """Seek the `new` event's neighbour again, which may have stood for them both."""
        nearest = min(events, key=lambda event: abs(event.row - new.row))
        others = [event for event in events if event is not nearest]
        moved = self._best([*others, new])
        if moved.p_value >= self.level:
            return events, new
        is_same = (moved.row, moved.kind) == (nearest.row, nearest.kind)
        second = new if is_same else self._best([*others, moved])
        return (
            ([*others, moved], second) if second.p_value < self.level else (events, new)
        )

    def _best(self, events: Sequence[Event]) -> Event:
        """The likeliest of the significant further events, or else of them all."""
        # Trial points overflow, and the line search steps back from them.
        with np.errstate(all="ignore"):
            null = NullModel(*self._fit(events, "ep"), self.rates)
            candidates = null.candidates()
            p_values = self.bootstrap.p_values(candidates, null)
        merits = [
            c.statistic + _STEP_BONUS * (self.rates[c.kind] == 1) for c in candidates
        ]
        best = max(
            candidates, key=lambda c: (p_values[c.kind] < self.level, merits[c.kind])
        )
        return Event(best.guess.start, best.kind, float(p_values[best.kind]))

    def _fit(self, events: Sequence[Event], method: str) -> tuple[Problem, Estimate]:
        problem = self.problem.with_rows(self.problem.observations)
        for event in events:
            problem = with_event(problem, event.row, self.rates[event.kind])
        names = [""] * problem.regression.n_covariates
        return problem, find_estimate(problem, method, names)[0]
