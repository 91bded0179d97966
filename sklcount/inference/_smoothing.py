"""`smoothed_distribution`, through any pipelines and searches."""

from typing import Any

from sklcount._compose import fitted_model, unwrap
from sklcount._forecasting import Forecast
from sklcount.inference._series import require_one_series


def smoothed_distribution(model: Any, X: Any = None) -> Forecast:
    """The law of each row given the counts at all other times, earlier and later.

    It is the count model's method of this name, which a pipeline does not forward.

    Parameters
    ----------
    model : estimator
        A fitted count model of one series, or a pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features), optional
        The rows, as the outermost estimator takes them. By default those of `fit`.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.inference import smoothed_distribution
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, None, 9, 5, 4, 2, 3, 6]
    >>> pipeline = make_pipeline(CountTimeSeriesRegressor("poisson")).fit(None, y)
    >>> smoothed_distribution(pipeline)[13].median()
    array([8.])
    """
    require_one_series(model, "smoothed_distribution")
    if X is None:
        return fitted_model(model).smoothed_distribution()
    model, X = unwrap(model, X)
    return model.smoothed_distribution(X)
