"""The marginal half of a model: from coordinates to each count's predictors."""

from collections.abc import Sequence

import numpy as np

from sklcount._estimation.design import whiten
from sklcount._inputs import Rows
from sklcount._kernels.linear import combine, project
from sklcount._typing import Floats, Ints
from sklcount.marginals import Intervals, Marginal


class Regression:
    """A family whose parameters are linear in whitened covariates, on its links.

    It works on distinct rows: observations with equal covariates and count are one row,
    with their number in `weights`. `row_of_step` leads back, and is -1 at a gap.
    """

    def __init__(
        self,
        family: Marginal,
        observations: Rows,
        columns: Sequence[Sequence[int]],
        fit_intercept: bool = True,
        alpha: float = 0.0,
    ) -> None:
        self.family, self.columns = family, columns
        self.has_intercept = [fit_intercept] + [True] * (len(columns) - 1)
        self.designs = [
            whiten(observations.covariates[:, list(chosen)], intercept, alpha)
            for chosen, intercept in zip(columns, self.has_intercept, strict=True)
        ]
        self.n_covariates = observations.covariates.shape[1]
        #: Where each parameter's coefficients go in its row of `coefficients`.
        self.places = [
            [0] * intercept + [1 + j for j in chosen]
            for chosen, intercept in zip(columns, self.has_intercept, strict=True)
        ]
        ranks = [len(design.basis) for design in self.designs]
        self.size = sum(ranks)
        #: The parameter that each coordinate belongs to.
        self.owners = np.repeat(np.arange(len(ranks)), ranks)
        self.slices = [
            slice(sum(ranks[:k]), sum(ranks[: k + 1])) for k in range(len(ranks))
        ]
        #: The coordinate of each parameter that no covariate drives.
        self.constants = {
            k: self.slices[k].start
            for k, rank in enumerate(ranks)
            if rank == 1 and self.has_intercept[k]
        }
        self.lower, self.upper = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        for k, j in self.constants.items():
            self.lower[j], self.upper[j] = family.parameters[k].bounds
        self._merge_rows(observations)
        self._set_ridge(alpha * len(observations.counts))

    def _merge_rows(self, observations: Rows) -> None:
        firsts, rows = _distinct_rows(observations)
        self.weights = np.bincount(rows).astype(float)
        self.row_of_step = np.full(observations.stop, -1)
        self.row_of_step[observations.steps] = rows
        self.basis = np.vstack([d.basis for d in self.designs]).take(firsts, axis=1)
        self.counts = observations.counts[firsts]
        trials = observations.trials
        self.trials = None if trials is None else trials[firsts]
        #: None unless some count is censored.
        self.at_most = None
        if observations.at_most is not None and observations.censored.any():
            self.at_most = observations.at_most[firsts]
        self.offsets = np.zeros((len(self.designs), len(firsts)))
        if observations.exposure is not None:
            self.offsets[0] = np.log(observations.exposure[firsts])
            if 0 in self.constants:  # its bounds are meant for the mean itself
                self.lower[0] -= self.offsets[0].max()
                self.upper[0] -= self.offsets[0].max()

    def _set_ridge(self, strength: float) -> None:
        # The penalty is |penalty_matrix @ point - penalty_target|² / 2.
        self.penalty_matrix, self.penalty_target = np.zeros((0, self.size)), np.zeros(0)
        for k, design in enumerate(self.designs if strength else ()):
            slopes = design.transform[int(self.has_intercept[k]) :]
            self.add_penalty(k, np.sqrt(strength) * slopes, 0.0)

    def add_penalty(
        self, parameter: int, matrix: Floats, target: Floats | float
    ) -> None:
        """Add |matrix @ (the parameter's coordinates) - target|² / 2 to the penalty."""
        rows = np.zeros((len(matrix), self.size))
        rows[:, self.slices[parameter]] = matrix
        self.penalty_matrix = np.vstack([self.penalty_matrix, rows])
        self.penalty_target = np.r_[self.penalty_target, np.full(len(matrix), target)]

    def penalty(self, point: Floats, gradient: Floats | None = None) -> float:
        """The penalty at a point. Its derivative is subtracted from `gradient`."""
        if not len(self.penalty_target):
            return 0.0
        misfit = self.penalty_matrix @ point[: self.size] - self.penalty_target
        if gradient is not None:
            gradient[: self.size] -= misfit @ self.penalty_matrix
        return 0.5 * float(misfit @ misfit)

    def coefficients(self, point: Floats) -> Floats:
        """(n_parameters, 1 + n_covariates): each predictor's intercept, then its slopes."""
        table = np.zeros((len(self.designs), 1 + self.n_covariates))
        for k, design in enumerate(self.designs):
            table[k, self.places[k]] = design.transform @ point[self.slices[k]]
        return table

    def predictors(self, point: Floats) -> Floats:
        """Shape (n_parameters, n_rows). Further coordinates of `point` are ignored."""
        predictors = self.offsets.copy()
        combine(point, self.basis, self.owners, predictors)
        return predictors

    def intervals(self, predictors: Floats) -> Intervals:
        """Each distinct row's latent interval and log probability, with gradients."""
        return self.family.intervals(predictors, self.counts, self.trials, self.at_most)

    def log_pmf_terms(self, predictors: Floats) -> tuple[Floats, Floats]:
        """Each distinct row's log probability, and its gradient in the predictors."""
        return self.family.log_pmf_terms(
            predictors, self.counts, self.trials, self.at_most
        )

    def pull_back(self, by_predictor: Floats, size: int) -> Floats:
        """A gradient of length `size`, whose head follows from that in the predictors."""
        gradient = np.zeros(size)
        project(by_predictor, self.basis, self.owners, gradient)
        return gradient

    def start_point(self, observations: Rows) -> Floats:
        """The coordinates of the family's first moment estimates."""
        sizes = observations.trials, observations.exposure
        return self.constant_point(self.family.start(observations.counts, *sizes)[0])

    def constant_point(self, predictors: Floats) -> Floats:
        """The coordinates that come closest to one predictor for each parameter."""
        point = np.zeros(self.size)
        for k, block in enumerate(self.slices):
            if self.has_intercept[k]:
                point[block.start] = predictors[k]
            else:
                point[block] = predictors[k] * self.designs[k].basis.mean(axis=1)
        return np.clip(point, self.lower, self.upper)


def _distinct_rows(observations: Rows) -> tuple[Ints, Ints]:
    """The first observation of each distinct row, and the row of each observation."""
    extras = (observations.exposure, observations.trials, observations.at_most)
    table = [observations.counts, *observations.covariates.T]
    table += [extra for extra in extras if extra is not None]
    everything = np.arange(len(observations.counts))
    rows, n_rows = np.zeros_like(everything), 1
    for column in table:
        values, codes = np.unique(column, return_inverse=True)
        if n_rows > 1 and 2 * len(values) <= len(rows):
            values, codes = np.unique(rows * len(values) + codes, return_inverse=True)
        rows, n_rows = codes, len(values)
        if 2 * n_rows > len(rows):  # too few repeats to pay
            return everything, everything
    firsts = np.empty(n_rows, np.int64)
    firsts[rows] = everything
    return firsts, rows
