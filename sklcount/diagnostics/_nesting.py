"""Is one fitted model a special case of another, and where in its range does it lie?"""

from typing import Any, NamedTuple

import numpy as np

from sklcount import marginals
from sklcount.latent import ARFIMA, ARMA
from sklcount.marginals import Marginal

#: For a pair of families, how many parameters of the larger sit at an end of their
#: range where it equals the smaller.
_ON_BOUNDARY = {
    (marginals.Poisson, marginals.NegativeBinomial): 1,
    (marginals.Poisson, marginals.GeneralizedPoisson): 0,
    (marginals.Poisson, marginals.ConwayMaxwellPoisson): 0,
    (marginals.Poisson, marginals.BetaNegativeBinomial): 2,
    (marginals.NegativeBinomial, marginals.BetaNegativeBinomial): 1,
    (marginals.Binomial, marginals.BetaBinomial): 1,
}


class Nesting(NamedTuple):
    """Where the restricted model lies within the full one."""

    n_boundary: int = 0
    #: Why some parameters of the full model have no effect there, if that is so.
    unidentified: str | None = None


def find_nesting(restricted: Any, full: Any) -> Nesting:
    """How two fitted regressors nest, or a ValueError that says why they do not."""
    family = _family_nesting(restricted.family_, full.family_)
    if family is None:
        raise _not_nested(
            f"{restricted.family_!r} is not known as a special case of {full.family_!r}"
        )
    if not _is_latent_nested(restricted.latent_, full.latent_):
        raise _not_nested(
            f"latent {restricted.latent_.describe()} is not a special case of "
            f"{full.latent_.describe()}"
        )
    if lacking := sorted(_terms(restricted) - _terms(full)):
        raise _not_nested(f"the full model lacks {', '.join(map(repr, lacking))}")
    if not _have_same_size(restricted, full):
        raise _not_nested("they differ in their exposure or trials")
    reasons = (
        family.unidentified,
        _cancelling_terms(restricted.latent_, full.latent_),
        _idle_covariates(restricted, full) if family.n_boundary else None,
    )
    return Nesting(family.n_boundary, next(filter(None, reasons), None))


def _not_nested(reason: str) -> ValueError:
    return ValueError(
        f"The fits are not nested: {reason}. Pass the smaller model first, or compare "
        "aicc_ or held-out scores. If you know them to be nested, set assume_nested=True."
    )


def _family_nesting(small: Marginal, large: Marginal) -> Nesting | None:
    if small == large:
        return Nesting()
    if (pair := (type(small), type(large))) in _ON_BOUNDARY:
        return Nesting(_ON_BOUNDARY[pair])
    if isinstance(large, marginals.MixturePoisson):
        is_mixture = isinstance(small, marginals.Poisson | marginals.MixturePoisson)
        if is_mixture and len(small.parameters) < len(large.parameters):
            return Nesting(1, "a component with no weight may have any mean")
    wrappers = marginals.ZeroInflated | marginals.Hurdle
    if isinstance(small, wrappers) and isinstance(large, wrappers):
        is_alike = type(small) is type(large)
        return _family_nesting(small.base, large.base) if is_alike else None
    if isinstance(large, marginals.ZeroInflated):
        inner = _family_nesting(small, large.base)
        return inner and inner._replace(n_boundary=inner.n_boundary + 1)
    return None


def _orders(latent: ARMA) -> list[tuple[int, int]]:
    """The plain and the seasonal order, of the AR side and then of the MA side."""
    sides = (latent.ar, latent.seasonal_ar), (latent.ma, latent.seasonal_ma)
    return [(len(plain), len(seasonal)) for plain, seasonal in sides]


def _is_latent_nested(small: ARMA, large: ARMA) -> bool:
    def fits(ours: tuple[int, int], theirs: tuple[int, int]) -> bool:
        by_factor = small.period == large.period and np.all(np.less_equal(ours, theirs))
        multiplied_out = ours[0] + ours[1] * (small.period or 0) <= theirs[0]
        return bool(by_factor or multiplied_out)

    if isinstance(small, ARFIMA) and not isinstance(large, ARFIMA):
        return False
    return all(map(fits, _orders(small), _orders(large)))


def _cancelling_terms(small: ARMA, large: ARMA) -> str | None:
    added_ar, added_ma = np.greater(_orders(large), _orders(small))
    if np.any(added_ar & added_ma):
        return "an added AR term and an added MA term cancel at any common value"
    return None


def _terms(model: Any) -> set[str]:
    """The names of the marginal's parameters and of their covariates."""
    names = list(model.params_.index)
    n_marginal = len(names) - model.latent_.n_parameters
    # A covariate "d" is "d_" in a model that has a parameter of that name.
    return {name.removesuffix(":intercept").rstrip("_") for name in names[:n_marginal]}


def _idle_covariates(restricted: Any, full: Any) -> str | None:
    """Covariates of a parameter that the restricted model holds on its boundary."""
    shared = {parameter.name for parameter in restricted.family_.parameters}
    for parameter in full.family_.parameters:
        is_driven = any(term.startswith(f"{parameter.name}:") for term in _terms(full))
        if parameter.name not in shared and parameter.at_lower and is_driven:
            return f"the covariates of {parameter.name} have no effect where it is zero"
    return None


def _have_same_size(restricted: Any, full: Any) -> bool:
    """Whether both use the same trials, and the same exposure as far as can be seen."""
    if restricted.family_.needs_trials:
        ours, theirs = (
            np.sort(model.marginal_distribution().trials[model.counts_ > 0])
            for model in (restricted, full)
        )
        return np.array_equal(ours, theirs)
    exposures = restricted.exposure, full.exposure
    if all(isinstance(exposure, str) for exposure in exposures):
        return exposures[0] == exposures[1]
    return (exposures[0] is None) == (exposures[1] is None)  # positions may differ
