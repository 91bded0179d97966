"""The names by which the regressor's `marginal` argument knows the families."""

from sklcount.marginals._base import Marginal
from sklcount.marginals._negative_binomial import NegativeBinomial
from sklcount.marginals._poisson import Poisson

_FAMILIES: dict[str, Marginal] = {
    "poisson": Poisson(),
    "negbin": NegativeBinomial(),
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
        try:
            spec = spec()
        except TypeError as error:
            raise ValueError(
                f"marginal={spec.__name__} cannot be built without arguments. Pass an "
                f"instance, {spec.__name__}(...)."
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
