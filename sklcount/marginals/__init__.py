"""Count distributions: without values a family to be fitted, with values a law.

Examples
--------
>>> from sklcount.marginals import NegativeBinomial
>>> print(NegativeBinomial(mean=3.0, dispersion=0.5).var().round(6))
7.5
"""

from sklcount._saving import publish
from sklcount.marginals._base import Marginal
from sklcount.marginals._beta_binomial import BetaBinomial
from sklcount.marginals._beta_negative_binomial import BetaNegativeBinomial
from sklcount.marginals._binomial import Binomial
from sklcount.marginals._conway_maxwell_poisson import ConwayMaxwellPoisson
from sklcount.marginals._family import ABOVE as ABOVE
from sklcount.marginals._family import BELOW as BELOW
from sklcount.marginals._family import Intervals
from sklcount.marginals._generalized_poisson import GeneralizedPoisson
from sklcount.marginals._hurdle import Hurdle
from sklcount.marginals._mixture_poisson import MixturePoisson
from sklcount.marginals._names import NAMES, get_marginal
from sklcount.marginals._negative_binomial import NegativeBinomial
from sklcount.marginals._negative_binomial_mixture import (
    NegativeBinomialMixture as NegativeBinomialMixture,
)
from sklcount.marginals._parameters import (
    IDENTITY,
    LOG,
    LOGIT,
    IdentityLink,
    Link,
    LogExcessLink,
    LogitLink,
    LogLink,
    Parameter,
)
from sklcount.marginals._poisson import Poisson
from sklcount.marginals._validation import as_floats as as_floats
from sklcount.marginals._validation import require as require
from sklcount.marginals._zero_inflated import ZeroInflated

__all__ = [
    "IDENTITY",
    "LOG",
    "LOGIT",
    "NAMES",
    "BetaBinomial",
    "BetaNegativeBinomial",
    "Binomial",
    "ConwayMaxwellPoisson",
    "GeneralizedPoisson",
    "Hurdle",
    "IdentityLink",
    "Intervals",
    "Link",
    "LogExcessLink",
    "LogLink",
    "LogitLink",
    "Marginal",
    "MixturePoisson",
    "NegativeBinomial",
    "Parameter",
    "Poisson",
    "ZeroInflated",
    "get_marginal",
]

publish(globals())
