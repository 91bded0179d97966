"""The names by which the regressor's `marginal` argument knows the families."""

from sklcount.marginals._base import Marginal
from sklcount.marginals._beta_binomial import BetaBinomial
from sklcount.marginals._beta_negative_binomial import BetaNegativeBinomial
from sklcount.marginals._binomial import Binomial
from sklcount.marginals._conway_maxwell_poisson import ConwayMaxwellPoisson
from sklcount.marginals._generalized_poisson import GeneralizedPoisson
from sklcount.marginals._hurdle import Hurdle
from sklcount.marginals._mixture_poisson import MixturePoisson
from sklcount.marginals._negative_binomial import NegativeBinomial
from sklcount.marginals._poisson import Poisson
from sklcount.marginals._zero_inflated import ZeroInflated

_FAMILIES: dict[str, Marginal] = {
    "poisson": Poisson(),
    "negbin": NegativeBinomial(),
    "genpoisson": GeneralizedPoisson(),
    "binomial": Binomial(),
    "mixpoisson": MixturePoisson(),
    "cmp": ConwayMaxwellPoisson(),
    "betabinomial": BetaBinomial(),
    "betanegbin": BetaNegativeBinomial(),
    "zip": ZeroInflated(Poisson()),
    "zinb": ZeroInflated(NegativeBinomial()),
    "zib": ZeroInflated(Binomial()),
    "zibb": ZeroInflated(BetaBinomial()),
    "hurdle_poisson": Hurdle(Poisson()),
    "hurdle_negbin": Hurdle(NegativeBinomial()),
}

#: Every name that `get_marginal` accepts.
NAMES = tuple(_FAMILIES)


def get_marginal(spec: str | Marginal | type[Marginal]) -> Marginal:
    """Return the family that a value of the `marginal` argument stands for.

    Parameters
    ----------
    spec : str, Marginal subclass or Marginal
        One of `NAMES`, a class, or an instance without values.

    Returns
    -------
    Marginal
        The family, without values.

    Examples
    --------
    >>> from sklcount.marginals import get_marginal
    >>> get_marginal("negbin")
    NegativeBinomial()
    """
    if isinstance(spec, str) and spec in _FAMILIES:
        return _FAMILIES[spec]
    if isinstance(spec, type) and issubclass(spec, Marginal):
        name = spec.__name__
        try:
            spec = spec()
        except TypeError as error:
            raise ValueError(
                f"marginal={name} cannot be built without arguments. Pass an "
                f"instance, {name}(...)."
            ) from error
    if not isinstance(spec, Marginal):
        raise ValueError(
            f"marginal must be one of {', '.join(map(repr, NAMES))}, or a subclass of "
            f"sklcount.marginals.Marginal or an instance of one; got {spec!r}."
        )
    if spec.has_values:
        raise ValueError(
            f"marginal={spec!r} has values, which a fit would ignore. Pass "
            f"{spec._with(None, None, None)!r}, or use CountProcess for known values."
        )
    return spec
