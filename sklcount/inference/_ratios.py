"""Coefficients as factors on the mean."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sklcount._checks import check_probability
from sklcount._regressor import training_problem
from sklcount.inference._models import check_ratios, covariate_names, single_model


def rate_ratios(model: Any, confidence: float = 0.95) -> pd.DataFrame:
    """The factor by which one more unit of each covariate multiplies the mean.

    For the binomial kinds it multiplies the odds of success. Under zero inflation or a
    hurdle, it is the mean or the odds of the base law that is multiplied.

    Parameters
    ----------
    model : estimator
        A fitted `CountTimeSeriesRegressor`, or a pipeline or search that ends in one.
        A unit is one of the column that the regressor is given, after any scaler.
    confidence : float, default=0.95
        The coverage of the intervals.

    Returns
    -------
    pandas.DataFrame
        A row for each covariate of the mean, with the columns `ratio`, `low` and
        `high`. The intervals come from the standard errors, which for method="gl" are
        the sandwich ones. They are NaN for a column that others make redundant.

    See Also
    --------
    profile_interval : A better interval where the counts are few.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.inference import rate_ratios
    >>> X = pd.DataFrame({"promo": [0, 1] * 6})
    >>> y = [2, 5, 1, 7, 3, 8, 2, 4, 0, 5, 4, 7]
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(X, y)
    >>> rate_ratios(model).loc["promo"].round(2).to_dict()
    {'ratio': 3.0, 'low': 1.56, 'high': 5.76}
    """
    z = ndtri((1 + check_probability(confidence, "confidence")) / 2)
    regressor = single_model(model, "rate_ratios")
    check_ratios(regressor, "rate_ratios")
    problem, schema, _ = training_problem(regressor)
    columns, first = (
        problem.regression.columns[0],
        int(problem.regression.has_intercept[0]),
    )
    errors = getattr(regressor, "sandwich_standard_errors_", regressor.standard_errors_)
    margins = z * errors.to_numpy()[first : first + len(columns)]
    slopes, names = regressor.coef_[list(columns)], covariate_names(model, schema)
    with np.errstate(over="ignore"):
        table = np.exp(np.column_stack([slopes, slopes - margins, slopes + margins]))
    index = pd.Index([names[j] for j in columns], name="covariate")
    return pd.DataFrame(table, index, ["ratio", "low", "high"])
