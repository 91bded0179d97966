"""The warnings that sklcount emits. Each message says what to do.

Examples
--------
>>> import warnings
>>> from sklcount.exceptions import BoundaryWarning
>>> with warnings.catch_warnings():
...     warnings.simplefilter("ignore", BoundaryWarning)
"""

from sklearn.exceptions import ConvergenceWarning as _SklearnConvergenceWarning


class SklcountWarning(UserWarning):
    """Base class of every sklcount warning."""


class ConvergenceWarning(SklcountWarning, _SklearnConvergenceWarning):
    """A fit stopped short of its maximum. Also a scikit-learn `ConvergenceWarning`."""


class BoundaryWarning(SklcountWarning):
    """An estimate lies at the edge of its range, so a simpler model may do."""


class IdentifiabilityWarning(SklcountWarning):
    """The data cannot tell some parameters apart, as when AR and MA terms cancel."""


class RedundantColumnWarning(SklcountWarning):
    """Some covariates are linear combinations of others, and get coefficient zero."""


class SeparationWarning(SklcountWarning):
    """A covariate predicts some counts perfectly, so its effect was held finite."""


class DegenerateSeriesWarning(SklcountWarning):
    """The counts vary too little to show any dependence."""


class RepairedCorrelationWarning(SklcountWarning):
    """An implied autocorrelation was not attainable, and a nearby valid one is used."""


class TimeAxisWarning(SklcountWarning):
    """Rows without a time axis were probably meant to sit at other times."""


class ExtrapolationWarning(SklcountWarning):
    """A row lies where training says almost nothing about its mean."""


class FailedSeriesWarning(SklcountWarning):
    """Some series of a panel could not be fitted, and use the fallback."""


class TruncatedTableWarning(SklcountWarning):
    """A count lies past the last column of the probabilities that score it."""
