"""An estimate in the user's terms: named parameters on their own scales."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sklcount._estimation.problem import Estimate, Problem
from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.latent import ARMA


@record("report")
@dataclass(frozen=True)
class Report:
    """The result of a fit, as plain data."""

    names: tuple[str, ...]
    values: Floats
    #: NaN in the rows and columns of parameters that have no standard error.
    covariance: Floats
    sandwich_covariance: Floats | None
    #: (n_parameters, 1 + n_covariates): each predictor's intercept, then its slopes.
    coefficients: Floats
    latent: ARMA
    log_likelihood: float
    log_likelihood_error: float
    n_free: int
    n_observations: int
    converged: bool
    n_iter: int

    @property
    def aic(self) -> float:
        return 2 * self.n_free - 2 * self.log_likelihood

    @property
    def aicc(self) -> float:
        spare = self.n_observations - self.n_free - 1
        excess = 2 * self.n_free * (self.n_free + 1)
        return self.aic + excess / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        return self.n_free * math.log(self.n_observations) - 2 * self.log_likelihood


def make_report(
    problem: Problem, estimate: Estimate, covariate_names: Sequence[str]
) -> Report:
    regression, structure, point = problem.regression, problem.structure, estimate.point
    coefficients = regression.coefficients(point)
    names: list[str] = []
    of_covariates: list[int] = []
    values, jacobians = [], []
    for k, parameter in enumerate(regression.family.parameters):
        transform = regression.designs[k].transform
        places = regression.places[k]
        linear = coefficients[k, places]
        if k and not regression.columns[k]:
            names.append(parameter.name)
            values.append(parameter.link.to_value(linear))
            jacobians.append(transform * parameter.link.derivative(linear))
        else:
            labels = [covariate_names[j - 1] if j else "intercept" for j in places]
            names += [f"{parameter.name}:{label}" for label in labels] if k else labels
            of_covariates += range(len(names) - len(regression.columns[k]), len(names))
            values.append(linear)
            jacobians.append(transform)
    latent_values, latent_jacobian = structure.coefficients(point[regression.size :])
    jacobian = _block_diagonal([*jacobians, latent_jacobian])
    if (sandwich := estimate.sandwich_covariance) is not None:
        sandwich = _transform(sandwich, jacobian)
    return Report(
        names=_distinct([*names, *structure.names], of_covariates),
        values=np.concatenate([*values, latent_values]),
        covariance=_transform(estimate.covariance, jacobian),
        sandwich_covariance=sandwich,
        coefficients=coefficients,
        latent=structure.latent(point[regression.size :]),
        log_likelihood=float(estimate.log_likelihood),
        log_likelihood_error=float(estimate.log_likelihood_error),
        n_free=len(point),
        n_observations=len(problem.observations.counts),
        converged=bool(estimate.converged),
        n_iter=int(estimate.n_iter),
    )


def _distinct(names: list[str], of_covariates: list[int]) -> tuple[str, ...]:
    """A covariate that is named like a parameter, such as "d", gets an underscore."""
    reserved = set(np.delete(names, of_covariates))
    for j in of_covariates:
        if names[j] in reserved:
            names[j] += "_"
            while names.count(names[j]) > 1:
                names[j] += "_"
    return tuple(names)


def _block_diagonal(blocks: list[Floats]) -> Floats:
    matrix = np.zeros(np.sum([block.shape for block in blocks], axis=0))
    row = column = 0
    for block in blocks:
        matrix[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return matrix


def _transform(covariance: Floats, jacobian: Floats) -> Floats:
    """The delta method. A parameter is unknown if it is fixed, or needs an unknown."""
    is_unknown = np.isnan(covariance.diagonal())
    result = jacobian @ np.nan_to_num(covariance) @ jacobian.T
    lacking = jacobian[:, is_unknown].any(axis=1) | ~jacobian.any(axis=1)
    result[lacking] = result[:, lacking] = np.nan
    return result
