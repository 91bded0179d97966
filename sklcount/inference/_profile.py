"""Intervals from the likelihood itself."""

from typing import Any

from numpy.typing import ArrayLike
from scipy.special import ndtri

from sklcount._checks import check_choice, check_probability
from sklcount._compose import fitted_model
from sklcount._estimation import profile_ends
from sklcount._regressor import training_problem
from sklcount.inference._models import covariate_names, refit_by_likelihood


def profile_interval(
    estimator: Any, X: Any, y: ArrayLike, name: str, confidence: float = 0.95
) -> tuple[float, float]:
    """The values of one parameter that a likelihood-ratio test does not reject.

    All other parameters are fitted again at each value. Unlike an interval from a
    standard error, this one follows a skewed likelihood, and exists at a boundary.

    Parameters
    ----------
    estimator : estimator
        A `CountTimeSeriesRegressor` with method "pf" or "ep" and no penalty, or a
        pipeline or search that ends in one. A clone is fitted. A search makes its
        choice once, and the interval takes that choice as given.
    X, y
        As in `fit`.
    name : str
        An entry of `params_`, such as a covariate, "dispersion" or "ar1".
    confidence : float, default=0.95
        The coverage. At 0.95 the log-likelihood is 1.92 below its maximum at each end.

    Returns
    -------
    low, high : float
        On the scale of `params_`. Where the likelihood never falls so far, the end is
        that of the parameter's range, which may be infinite.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.inference import profile_interval
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> low, high = profile_interval(CountTimeSeriesRegressor(), None, y, "dispersion")
    >>> low, round(high, 1)
    (0.0, 0.8)
    """
    z = ndtri((1 + check_probability(confidence, "confidence")) / 2)
    fitted = refit_by_likelihood(estimator, X, y, "profile_interval")
    model = fitted_model(fitted)
    problem, schema, _ = training_problem(model)
    names = list(model.params_.index)
    if name not in names:
        shown = covariate_names(fitted, schema)
        renamed = dict(zip(schema.covariate_names, shown, strict=True))
        parts = (entry.rpartition(":") for entry in names)
        names = [owner + colon + renamed.get(end, end) for owner, colon, end in parts]
    position = names.index(check_choice(name, "name", tuple(names)))
    return profile_ends(problem, model.method, position, z)
