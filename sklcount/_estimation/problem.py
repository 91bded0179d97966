"""What every method of estimation is given, and what each returns."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklcount._estimation.optimizer.bfgs import Optimum
from sklcount._estimation.regression import Regression
from sklcount._inputs import Rows
from sklcount._typing import Floats
from sklcount.exceptions import SklcountWarning
from sklcount.latent import Orders, Structure


@dataclass(frozen=True)
class Problem:
    """A model to fit. A point holds the regression's coordinates, then the latent's."""

    #: Informative rows, in time order from step zero.
    observations: Rows
    regression: Regression
    structure: Structure
    max_iter: int = 200
    #: A maximisation ends when it expects to gain less log-likelihood than this.
    tol: float = 1e-6
    #: None lets the method choose.
    n_particles: int | None = None
    seed: int = 0
    verbose: int = 0

    def box(self, structure: Structure | None = None) -> tuple[Floats, Floats]:
        """The least and the greatest point, for this or a nested structure."""
        limits = (structure or self.structure).limits
        return (
            np.concatenate((self.regression.lower, -limits)),
            np.concatenate((self.regression.upper, limits)),
        )

    def with_rows(self, observations: Rows) -> "Problem":
        """The same model of other rows, with no penalty. Further columns drive the mean."""
        regression = self.regression
        further = range(regression.n_covariates, observations.covariates.shape[1])
        columns = [[*regression.columns[0], *further], *regression.columns[1:]]
        regression = Regression(
            regression.family, observations, columns, regression.has_intercept[0]
        )
        return replace(self, observations=observations, regression=regression)

    def independent(self) -> "Problem":
        """The same with white noise for its latent series."""
        return replace(self, structure=Structure(Orders()))

    def say(self, message: str) -> None:
        if self.verbose:
            print(f"[sklcount] {message}")


class Note(NamedTuple):
    """Something that the user should be told of."""

    category: type[SklcountWarning]
    message: str
    #: False if the user has nothing to do, so that only the summary says it.
    is_warning: bool = True


@dataclass(frozen=True)
class Estimate:
    """The result of a method, in the problem's coordinates."""

    point: Floats
    #: NaN on the diagonal, and zero elsewhere, for a coordinate that lies on its bound
    #: or that the data do not determine.
    covariance: Floats
    #: The method's own objective, without any penalty.
    log_likelihood: float
    converged: bool
    n_iter: int
    log_likelihood_error: float = 0.0
    #: A covariance that does not assume the objective to be the true likelihood.
    sandwich_covariance: Floats | None = None
    notes: tuple[Note, ...] = ()

    def as_start(self) -> Optimum:
        """Where to maximise a similar objective from, with no variance above one."""
        is_unknown = np.isnan(self.covariance.diagonal())
        covariance = np.nan_to_num(self.covariance) + np.diag(1.0 * is_unknown)
        shrunk = np.linalg.solve(np.eye(len(covariance)) + covariance, covariance)
        return Optimum.at(self.point.copy(), np.asarray(shrunk, float))
