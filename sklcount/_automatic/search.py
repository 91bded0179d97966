"""The search for a latent Gaussian model: its seasons, its order, then its marginal."""

from typing import NamedTuple

import numpy as np

from sklcount._automatic.seasons import Season, with_seasons
from sklcount._estimation import Note, Problem, Regression, Report, fit
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount.exceptions import (
    DegenerateSeriesWarning,
    RedundantColumnWarning,
    SeparationWarning,
)
from sklcount.latent import Orders, Structure
from sklcount.marginals import get_marginal

#: What a fit raises when the data defeat it. `LinAlgError` is a `ValueError`.
_FAILURES = (ValueError, ArithmeticError)

_ORDERS = ((1, 0), (2, 0), (3, 0), (0, 1), (0, 3), (1, 1), (2, 1), (2, 2))
# Seasons are judged beside both quick and slow dependence, which could mimic them.
_ORDER_FOR_SEASONS = (1, 1)
_COUNT_MARGINALS = ("negbin", "zinb", "genpoisson")
_BINOMIAL_MARGINALS = ("betabinomial", "binomial", "zibb")
_COUNTS_PER_PARAMETER = 4
_TOLERANCE = 1e-3
_ABOUT_THE_DATA = (DegenerateSeriesWarning, RedundantColumnWarning, SeparationWarning)


@record("candidate")
class Candidate(NamedTuple):
    """A latent Gaussian model to try."""

    marginal: str
    order: tuple[int, int] = (0, 0)
    seasons: tuple[Season, ...] = ()
    has_covariates: bool = True

    def __str__(self) -> str:
        latent = (
            "ARMA({}, {})".format(*self.order) if any(self.order) else "white noise"
        )
        suffix = "" if self.has_covariates else ", no covariates"
        return f"{self.marginal}, latent {latent}{suffix}"


class Search:
    """Fits candidates by EP, and ranks them by BIC. One that fails is left out."""

    def __init__(
        self, evidence: Rows, names: tuple[str, ...], seasons: list[Season]
    ) -> None:
        self._evidence, self._names = evidence, names
        self.reports: dict[Candidate, Report] = {}
        self.failures: dict[Candidate, str] = {}
        first, *others = (
            _COUNT_MARGINALS if evidence.trials is None else _BINOMIAL_MARGINALS
        )
        plainest = Candidate(first)
        if names and not self._is_affordable(plainest):
            plainest = plainest._replace(has_covariates=False)
        self.reports[plainest], notes = self._fit(plainest)
        #: What the user should know about the data, whatever the model.
        self.notes = [note for note in notes if note.category in _ABOUT_THE_DATA]
        if any(note.category is DegenerateSeriesWarning for note in notes):
            return
        plainest = plainest._replace(seasons=self._find_seasons(plainest, seasons))
        best = self._best_of([plainest._replace(order=o) for o in ((0, 0), *_ORDERS)])
        # A higher order can explain a loose cycle that passed for a season.
        best = self._best_of([best, best._replace(seasons=best.seasons[:-1])])
        self._best_of([best._replace(marginal=marginal) for marginal in others])

    def ranking(self) -> list[Candidate]:
        """The fitted candidates, best first."""
        return sorted(self.reports, key=self._bic)

    def _find_seasons(
        self, plainest: Candidate, seasons: list[Season]
    ) -> tuple[Season, ...]:
        """Add the best season for as long as one lowers the BIC."""
        best = plainest._replace(order=_ORDER_FOR_SEASONS)
        while seasons and plainest.has_covariates:
            wider = [best._replace(seasons=(*best.seasons, s)) for s in seasons]
            winner = self._best_of([best, *wider])
            if self._bic(winner) >= self._bic(best) - 1:  # a tie: X has it already
                break
            best = winner
            seasons = [
                s for s in seasons if abs(s.period - best.seasons[-1].period) >= 1
            ]
        return best.seasons

    def _best_of(self, candidates: list[Candidate]) -> Candidate:
        for candidate in candidates:
            is_new = candidate not in self.reports and candidate not in self.failures
            if is_new and self._is_affordable(candidate):
                try:
                    self.reports[candidate] = self._fit(candidate)[0]
                except _FAILURES as error:
                    self.failures[candidate] = str(error)
        return min(candidates, key=self._bic)

    def _bic(self, candidate: Candidate) -> float:
        return self.reports[candidate].bic if candidate in self.reports else np.inf

    def _is_affordable(self, candidate: Candidate) -> bool:
        size = len(get_marginal(candidate.marginal).parameters) + sum(candidate.order)
        size += len(self._names) * candidate.has_covariates
        size += sum(2 * season.n_harmonics for season in candidate.seasons)
        return len(self._evidence) >= _COUNTS_PER_PARAMETER * size

    def _fit(self, candidate: Candidate) -> tuple[Report, list[Note]]:
        observations = with_seasons(self._evidence, candidate.seasons).from_step_zero()
        family = get_marginal(candidate.marginal)
        width = observations.covariates.shape[1]
        columns: list[list[int]] = [[] for _ in family.parameters]
        columns[0] = list(range(width * candidate.has_covariates))
        problem = Problem(
            observations,
            Regression(family, observations, columns),
            Structure(Orders(*candidate.order)),
            tol=_TOLERANCE,
        )
        added = [f"season{j}" for j in range(width - len(self._names))]
        report, notes = fit(problem, "ep", [*self._names, *added])
        if not np.isfinite(report.log_likelihood):
            raise FloatingPointError("its likelihood is not finite")
        return report, notes
