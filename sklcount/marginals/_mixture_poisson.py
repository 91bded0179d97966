"""The Poisson mixture family."""

import math
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from sklcount._typing import Floats
from sklcount.marginals._base import Marginal
from sklcount.marginals._family import AT
from sklcount.marginals._kernels.mixture import mix, mixture_components
from sklcount.marginals._kernels.negative_binomial import negative_binomial_masses
from sklcount.marginals._parameters import LOGIT, MEAN, LogExcessLink, Parameter
from sklcount.marginals._poisson import Poisson
from sklcount.marginals._starts import average_rate
from sklcount.marginals._validation import as_floats, common_shape, require

_MAX_COMPONENTS = 15


class MixturePoisson(Marginal):
    """A mixture of Poisson laws with means λ₁ ≤ λ₂ ≤ ... and weights p₁, p₂, ...

    P(Y = k) = Σ pⱼ exp(−λⱼ) λⱼᵏ / k!. Covariates of the mean scale every component.

    Parameters
    ----------
    n_components : int, default=2
        The number of components.
    **values : float or array-like
        None, for a family to be fitted. Or `mean` = Σ pⱼλⱼ; the ratios `ratio1` = λ₂/λ₁,
        `ratio2` = λ₃/λ₂, ...; and each component's share of the weight that those before
        it leave, `weight1` = p₁, `weight2` = p₂ / (1 − p₁), ...

    Examples
    --------
    >>> from sklcount.marginals import MixturePoisson
    >>> law = MixturePoisson.from_components(means=[2, 10], weights=[0.25, 0.75])
    >>> law
    MixturePoisson(n_components=2, mean=8, ratio1=5, weight1=0.25)
    >>> law.component_means.round(6)
    array([ 2., 10.])
    """

    n_components: int

    def __init__(self, n_components: int = 2, **values: ArrayLike | None) -> None:
        if not isinstance(n_components, Integral) or not (
            2 <= n_components <= _MAX_COMPONENTS
        ):
            raise ValueError(
                f"n_components must be an integer from 2 to {_MAX_COMPONENTS}, got "
                f"{n_components!r}. For one component, use Poisson."
            )
        self.n_components = int(n_components)
        numbers = range(1, self.n_components)
        self.parameters = (MEAN, *map(_ratio, numbers), *map(_weight, numbers))
        super().__init__(**values)

    @classmethod
    def from_components(cls, means: ArrayLike, weights: ArrayLike) -> "MixturePoisson":
        """Return the mixture of these components, which lie along the last axis."""
        means, weights = as_floats("means", means), as_floats("weights", weights)
        require((means > 0) & (means < np.inf), "means", means, "positive and finite")
        require((weights > 0) & (weights < 1), "weights", weights, "between 0 and 1")
        common_shape({"means": means.shape, "weights": weights.shape})
        means, weights = np.broadcast_arrays(np.atleast_1d(means), weights)
        total = np.asarray(weights.sum(axis=-1))
        require(np.abs(total - 1) < 1e-9, "the sum of weights", total, "1")
        order = np.argsort(means, axis=-1)
        means = np.moveaxis(np.take_along_axis(means, order, -1), -1, 0)
        weights = np.moveaxis(np.take_along_axis(weights, order, -1), -1, 0)
        values = {"mean": (means * weights).sum(axis=0)}
        for j in range(1, len(means)):
            values[f"ratio{j}"] = means[j] / means[j - 1]
            values[f"weight{j}"] = weights[j - 1] / weights[j - 1 :].sum(axis=0)
        return cls(len(means), **values)

    @property
    def component_means(self) -> Floats:
        """The means λ in rising order, with a last axis of components."""
        means = mixture_components(self._rows(self.shape)[0])[0]
        return means.T.reshape(*self.shape, -1)

    @property
    def component_weights(self) -> Floats:
        """The weights p, with a last axis of components."""
        weights = mixture_components(self._rows(self.shape)[0])[1]
        return weights.T.reshape(*self.shape, -1)

    def start(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Return starts that split the sorted counts evenly, low and high."""
        scale = np.ones(len(counts)) if exposure is None else exposure
        counts, scale = counts[scale > 0], scale[scale > 0]
        order = np.argsort(counts / scale)
        location = np.log(average_rate(counts, scale))
        starts = []
        for power in (1.0, 2.0, 0.2):
            edges = np.linspace(0, 1, self.n_components + 1) ** power
            groups = np.split(order, np.round(edges[1:-1] * len(order)).astype(int))
            rates = np.array([average_rate(counts[g], scale[g]) for g in groups])
            # Poisson counts of this size tell apart means that differ by this fraction.
            least = 1 / np.sqrt(4 + counts.sum() / max(len(counts), 1))
            gaps = np.clip(rates[1:] / rates[:-1] - 1, least, 1e3)
            shares = np.diff(edges)[:-1] / (1 - edges[:-2])
            starts.append(np.r_[location, np.log(gaps), LOGIT.to_predictor(shares)])
        return starts

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        components = mixture_components(predictors)
        every = np.concatenate([counts] * self.n_components)
        masses = negative_binomial_masses(components[0].reshape(1, -1), every)
        return mix(masses.reshape(3, 2, self.n_components, len(counts)), components)

    def _log_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        return self._log_masses(predictors, counts, trials, gradient)[AT]

    def _log_pmf_table(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        means, weights = mixture_components(predictors)[:2]
        tables = Poisson()._log_pmf_table(
            np.log(means).reshape(1, -1), np.tile(first, len(means)), n_counts, None
        )
        tables = tables.reshape(*means.shape, n_counts)
        peak = tables.max(axis=0)
        scaled = np.exp(np.maximum(tables - peak, -600.0))
        return peak + np.log(np.einsum("jn,jnk->nk", weights, scaled))

    def _moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        means, weights = mixture_components(predictors)[:2]
        mean = np.exp(predictors[0])
        return mean, mean + (weights * (means - mean) ** 2).sum(axis=0)

    _rough_moments = _moments


def _ratio(number: int) -> Parameter:
    return Parameter(
        f"ratio{number}",
        LogExcessLink(),
        bounds=(-18.0, 25.0),
        at_lower=f"components {number} and {number + 1} coincide, so fewer fit as well",
        at_upper=f"component {number} gives only zeros, as zero inflation does",
        limits=(-40.0, math.log(1e15)),
    )


def _weight(number: int) -> Parameter:
    return Parameter(
        f"weight{number}",
        LOGIT,
        at_lower=f"component {number} has no weight, so fewer components fit as well",
        at_upper=f"the components past {number} have no weight, so fewer fit as well",
        limits=(-35.0, 35.0),
    )
