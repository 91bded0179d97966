"""Count distributions: without values a family to be fitted, with values a law.

Examples
--------
>>> from sklcount.marginals import NegativeBinomial
>>> print(NegativeBinomial(mean=3.0, dispersion=0.5).var().round(6))
7.5
"""

from sklcount.marginals._base import Marginal
from sklcount.marginals._family import Intervals
from sklcount.marginals._names import NAMES, get_marginal
from sklcount.marginals._negative_binomial import NegativeBinomial
from sklcount.marginals._parameters import IDENTITY, LOG, LOGIT, Link, Parameter
from sklcount.marginals._poisson import Poisson

__all__ = [
    "IDENTITY",
    "LOG",
    "LOGIT",
    "NAMES",
    "Intervals",
    "Link",
    "Marginal",
    "NegativeBinomial",
    "Parameter",
    "Poisson",
    "get_marginal",
]
