"""Parameters of a family, and the links that free them of their constraints."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from sklcount._saving import Saved
from sklcount._typing import Floats


@dataclass(frozen=True)
class Link(Saved, ABC):
    """A map between a parameter's value and its unconstrained linear predictor.

    A new family takes `LOG`, `LOGIT` or `IDENTITY`.

    Examples
    --------
    >>> from sklcount.marginals import LOGIT
    >>> float(LOGIT.to_value(0.0))
    0.5
    """

    #: The least and the greatest value.
    domain: ClassVar[tuple[float, float]]
    #: Predictors that floating point can work with.
    limits: ClassVar[tuple[float, float]]

    @abstractmethod
    def to_predictor(self, value: ArrayLike) -> Floats:
        """Return the predictor that gives this value."""

    @abstractmethod
    def to_value(self, predictor: ArrayLike) -> Floats:
        """Return the value that this predictor gives."""

    @abstractmethod
    def derivative(self, predictor: ArrayLike) -> Floats:
        """Return the derivative of the value in the predictor."""


class LogLink(Link):
    """The link of means and other positive parameters.

    Examples
    --------
    >>> float(LogLink().to_value(0.0))
    1.0
    """

    domain = (0.0, math.inf)
    limits = (math.log(1e-300), math.log(1e15))

    def to_predictor(self, value: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(value)

    def to_value(self, predictor: ArrayLike) -> Floats:
        return np.exp(np.minimum(predictor, 700.0))

    def derivative(self, predictor: ArrayLike) -> Floats:
        return self.to_value(predictor)


class LogitLink(Link):
    """The link of probabilities.

    Examples
    --------
    >>> float(LogitLink().to_value(0.0))
    0.5
    """

    domain = (0.0, 1.0)
    limits = (-300.0, 300.0)

    def to_predictor(self, value: ArrayLike) -> Floats:
        return logit(value)

    def to_value(self, predictor: ArrayLike) -> Floats:
        return expit(predictor)

    def derivative(self, predictor: ArrayLike) -> Floats:
        return expit(predictor) * expit(np.negative(predictor))


class LogExcessLink(LogLink):
    """The link of ratios above one: the logarithm of the excess over one.

    Examples
    --------
    >>> float(LogExcessLink().to_value(0.0))
    2.0
    """

    domain = (1.0, math.inf)

    def to_predictor(self, value: ArrayLike) -> Floats:
        return super().to_predictor(np.subtract(value, 1.0))

    def to_value(self, predictor: ArrayLike) -> Floats:
        return 1.0 + super().to_value(predictor)

    def derivative(self, predictor: ArrayLike) -> Floats:
        return super().to_value(predictor)


class IdentityLink(Link):
    """The link of parameters of either sign.

    Examples
    --------
    >>> float(IdentityLink().to_value(-1.0))
    -1.0
    """

    domain = (-math.inf, math.inf)
    limits = (-1e15, 1e15)

    def to_predictor(self, value: ArrayLike) -> Floats:
        return np.multiply(value, 1.0)

    def to_value(self, predictor: ArrayLike) -> Floats:
        return np.multiply(predictor, 1.0)

    def derivative(self, predictor: ArrayLike) -> Floats:
        return np.ones_like(predictor, dtype=np.float64)


LOG, LOGIT, IDENTITY = LogLink(), LogitLink(), IdentityLink()


@dataclass(frozen=True)
class Parameter(Saved):
    """One parameter of a family.

    Parameters
    ----------
    name : str
        Its name in the constructor, in `covariates=` and in `params_`.
    link : Link
        `LOG`, `LOGIT` or `IDENTITY`.
    bounds : (float, float), default=(-25, 25)
        The range of predictors within which a fit keeps it, if it is constant.
    at_lower, at_upper : str, optional
        What it means when a fit ends at that bound, for the warning.
    limits : (float, float), optional
        The range to which any predictor is clipped. By default the link's.
    can_vanish : bool, default=False
        Whether the family is a simpler one at the lower bound. A fit that ends there
        is then noted in its summary, with no warning.

    Examples
    --------
    >>> from sklcount.marginals import LOG, Parameter
    >>> Parameter("shape", LOG, bounds=(-3.0, 3.0)).name
    'shape'
    """

    name: str
    link: Link
    bounds: tuple[float, float] = (-25.0, 25.0)
    at_lower: str | None = None
    at_upper: str | None = None
    limits: tuple[float, float] | None = None
    can_vanish: bool = False


def log_shares(logit: Floats) -> tuple[Floats, Floats]:
    """Return log p and log(1 − p) of a clipped logit, both to full accuracy."""
    common = np.log1p(np.exp(-np.abs(logit)))
    return np.minimum(logit, 0.0) - common, -np.maximum(logit, 0.0) - common


MEAN = Parameter(
    "mean", LOG, (-30.0, LOG.limits[1]), at_lower="the counts are all zero"
)
PROB = Parameter(
    "prob",
    LOGIT,
    (-40.0, 40.0),
    at_lower="no trial is a success",
    at_upper="every trial is a success",
)
