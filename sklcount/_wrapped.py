"""Reach the count model inside any nesting of pipelines and searches."""

from typing import Any

from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from sklcount._forecasting.forecast import Forecast


def unwrap(model: Any, X: Any) -> tuple[Any, Any]:
    """The innermost fitted model that can forecast, and `X` as that model sees it."""
    while not hasattr(model, "forecast") or hasattr(model, "best_estimator_"):
        if isinstance(model, Pipeline):
            for _, step in model.steps[:-1]:
                if step not in (None, "passthrough"):
                    X = step.transform(X)
            model = model.steps[-1][1]
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        else:
            if hasattr(model, "refit"):
                check_is_fitted(model)
            raise ValueError(
                f"model must end in a count model, but it ends in {type(model).__name__}. "
                "A search must be fitted with refit=True."
            )
    return model, X


def forecast(model: Any, X: Any, y: ArrayLike | None = None) -> Forecast:
    """The `Forecast` of a count model, through any pipelines and searches around it.

    They forward only scikit-learn's own methods, and never `y`.

    Parameters
    ----------
    model : estimator
        A fitted count model, or a pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features)
        The rows to predict, as the outermost estimator takes them.
    y : array-like of shape (n_rows,), optional
        Their counts, for rolling one-step forecasts.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> import sklcount
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> X, y = [[t % 2] for t in range(12)], [2, 5, 1, 7, 3, 8, 2, 4, 0, 5, 3, 9]
    >>> model = sklcount.CountTimeSeriesRegressor("poisson", "wn")
    >>> pipeline = make_pipeline(StandardScaler(), model).fit(X, y)
    >>> sklcount.forecast(pipeline, [[0], [1]]).median()
    array([2., 6.])
    """
    model, X = unwrap(model, X)
    return model.forecast(X, y)
