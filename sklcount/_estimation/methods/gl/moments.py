"""The means, variances and Hermite coefficients of a regression's counts."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from sklcount._estimation.problem import Problem
from sklcount._typing import Floats
from sklcount.hermite import Laws, standard_coefficients
from sklcount.limits import MAX_HERMITE_CELLS
from sklcount.marginals import IDENTITY

_STEP = 1e-5
_INTERPOLATION_ERROR = 1e-7
_MOST_NODES = 200
_CALLS_BEFORE_RETRY = 8
_LAWS_AT_ONCE = 1024
# Hermite terms stop at the first of these, or for a few distinct laws at up to the second.
_MOST_TERMS, _MOST_CELLS = (256, 1024), 2**15
_LAST_POWER = 1e-6


class Moments:
    """Works on the distinct laws of a series; `law_of_count` leads back."""

    def __init__(self, problem: Problem) -> None:
        self.regression = regression = problem.regression
        table = [regression.basis, regression.offsets[0]]
        table += [] if regression.trials is None else [regression.trials]
        # The sines of one season in different years are equal but for rounding.
        self.rows, law_of_row = _distinct_columns(np.vstack(table).round(10))
        row_of_count = regression.row_of_step[problem.observations.steps]
        self.law_of_count = law_of_row[row_of_count]
        self.basis = regression.basis[:, self.rows]
        self._n_nodes, self._n_waiting = 8, 0
        self.most_terms = int(np.clip(_MOST_CELLS // len(self.rows), *_MOST_TERMS))

    def laws(self, point: Floats) -> Laws:
        regression = self.regression
        trials = None if regression.trials is None else regression.trials[self.rows]
        predictors = regression.predictors(point).take(self.rows, axis=1)
        return Laws.at(regression.family, predictors, trials)

    def pull_back(self, by_predictor: Floats) -> Floats:
        """A gradient in the regression's coordinates, from one in each law's predictors."""
        return (self.basis * by_predictor[self.regression.owners]).sum(axis=1)

    def terms_for(self, correlation: float) -> int:
        """How many Hermite terms to take for latent correlations of up to this size."""
        n_terms = 8
        while n_terms < self.most_terms and not correlation**n_terms < _LAST_POWER:
            n_terms *= 2
        return min(n_terms, self.most_terms)

    def coefficients(self, laws: Laws, n_terms: int) -> Floats:
        """The `standard_coefficients`, from a few laws if that is as exact."""
        n_laws = len(laws.mean)
        if n_laws * n_terms > MAX_HERMITE_CELLS:
            raise ValueError(
                f"X has {n_laws:,} distinct rows, and with this much dependence the limit "
                f"of method='gl' and 'iyw' is {MAX_HERMITE_CELLS // n_terms:,}. Set "
                "method='pf'."
            )
        if (found := self._interpolated(laws, n_terms)) is not None:
            return found
        if n_laws <= _LAWS_AT_ONCE:
            return standard_coefficients(laws, n_terms)
        batches = np.array_split(np.arange(n_laws), 1 + n_laws // _LAWS_AT_ONCE)
        parts = [standard_coefficients(laws.take(b), n_terms) for b in batches]
        return np.vstack(parts)

    def _interpolated(self, laws: Laws, n_terms: int) -> Floats | None:
        """From as few nodes as will do. A failure may be one wild trial point's."""
        self._n_waiting -= 1
        if self._n_waiting > 0 or not _only_location_varies(laws):
            return None
        n_nodes = self._n_nodes
        while n_nodes < min(len(laws.mean) / 2, _MOST_NODES):
            if (found := _interpolate(laws, n_terms, n_nodes)) is not None:
                self._n_nodes = n_nodes
                return found
            n_nodes += n_nodes // 2
        self._n_waiting = _CALLS_BEFORE_RETRY
        return None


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
    moments = np.reshape([near.mean, np.log(near.variance)], (2, 2, -1, n_laws))
    of_mean, of_log_variance = (moments[:, 0] - moments[:, 1]) / (2 * steps)
    return of_mean, of_log_variance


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
