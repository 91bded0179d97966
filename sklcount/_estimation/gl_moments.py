"""The means, variances and Hermite coefficients of a regression's counts."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from sklcount._estimation.problem import Problem
from sklcount._typing import Floats
from sklcount.hermite._jumps import Laws, standard_coefficients
from sklcount.limits import MAX_HERMITE_CELLS
from sklcount.marginals import IDENTITY

_STEP = 1e-5
_INTERPOLATION_ERROR = 1e-7
_MOST_NODES = 200
_LAWS_AT_ONCE = 1024


class Moments:
    """Works on the distinct laws of a series; `law_of_count` leads back."""

    def __init__(self, problem: Problem) -> None:
        self.regression = regression = problem.regression
        table = [regression.basis, regression.offsets[0]]
        table += [] if regression.trials is None else [regression.trials]
        self.rows, law_of_row = _distinct_columns(np.vstack(table))
        self.law_of_count = law_of_row[
            regression.row_of_step[problem.observations.steps]
        ]
        self.basis = regression.basis[:, self.rows]
        self._n_nodes = 8

    def laws(self, point: Floats) -> Laws:
        regression = self.regression
        trials = None if regression.trials is None else regression.trials[self.rows]
        predictors = regression.predictors(point).take(self.rows, axis=1)
        return Laws.at(regression.family, predictors, trials)

    def pull_back(self, by_predictor: Floats) -> Floats:
        """A gradient in the regression's coordinates, from one in each law's predictors."""
        return (self.basis * by_predictor[self.regression.owners]).sum(axis=1)

    def coefficients(self, laws: Laws, n_terms: int) -> Floats:
        """The `standard_coefficients`, from a few laws if that is as exact."""
        n_laws = len(laws.mean)
        if n_laws * n_terms > MAX_HERMITE_CELLS:
            raise ValueError(
                f"X has {n_laws:,} distinct rows, and with this much dependence the limit "
                f"of method='gl' and 'iyw' is {MAX_HERMITE_CELLS // n_terms:,}. Set "
                "method='pf'."
            )
        while self._n_nodes < min(n_laws / 2, _MOST_NODES) and _only_location_varies(
            laws
        ):
            if (found := _interpolate(laws, n_terms, self._n_nodes)) is not None:
                return found
            self._n_nodes += self._n_nodes // 2
        if n_laws <= _LAWS_AT_ONCE:
            return standard_coefficients(laws, n_terms)
        batches = np.array_split(np.arange(n_laws), 1 + n_laws // _LAWS_AT_ONCE)
        return np.vstack(
            [standard_coefficients(laws.take(b), n_terms) for b in batches]
        )


def have_variances(laws: Laws) -> bool:
    return bool(np.all((laws.variance > 0) & (laws.variance < np.inf)))


def moment_slopes(laws: Laws) -> tuple[Floats, Floats]:
    """The derivatives of the means and of the log variances in each predictor."""
    n_parameters, n_laws = laws.predictors.shape
    steps = np.full((n_parameters, n_laws), _STEP)
    for k, parameter in enumerate(laws.family.parameters):
        if parameter.link == IDENTITY:  # it may act through its product with the mean
            steps[k] *= np.abs(laws.predictors[k]) + 1 / (1 + laws.mean)
    shifts = np.eye(n_parameters)[:, :, None] * steps
    moved = laws.predictors[:, None, None] + np.stack([shifts, -shifts], axis=1)
    trials = None if laws.trials is None else np.tile(laws.trials, 2 * n_parameters)
    near = Laws.at(laws.family, moved.reshape(n_parameters, -1), trials)
    mean, log_variance = np.reshape(
        [near.mean, np.log(near.variance)], (2, 2, -1, n_laws)
    )
    return (mean[0] - mean[1]) / (2 * steps), (log_variance[0] - log_variance[1]) / (
        2 * steps
    )


def _distinct_columns(table: Floats) -> tuple[np.ndarray, np.ndarray]:
    """One place of each distinct column, and which of them each column equals."""
    order = np.lexsort(table)
    is_new = np.r_[True, np.diff(table[:, order], axis=1).any(axis=0)]
    which = np.empty(len(order), np.int64)
    which[order] = is_new.cumsum() - 1
    return order[is_new], which


def _only_location_varies(laws: Laws) -> bool:
    others = [*laws.predictors[1:], *([] if laws.trials is None else [laws.trials])]
    return all((row == row[0]).all() for row in others)


def _interpolate(laws: Laws, n_terms: int, n_nodes: int) -> Floats | None:
    """The coefficients as polynomials in the location, unless they need more nodes."""
    location, nodes = laws.predictors[0], chebpts1(n_nodes)
    centre = (location.max() + location.min()) / 2
    half = max(location.max() - centre, 1e-12)
    grid = laws.take(np.zeros(n_nodes, np.int64))
    grid.predictors[0] = centre + half * nodes
    exact = standard_coefficients(Laws.at(*grid[:3]), n_terms)
    series = np.linalg.solve(chebvander(nodes, n_nodes - 1), exact.reshape(n_nodes, -1))
    # The caller takes so many terms that the last counts a millionth as much as the first.
    importance = np.geomspace(1, 1e-4, n_terms)
    if not (np.abs(series[-2:, :n_terms]) * importance).max() < _INTERPOLATION_ERROR:
        return None
    values = chebvander((location - centre) / half, n_nodes - 1) @ series
    return values.reshape(len(location), -1, n_terms)
