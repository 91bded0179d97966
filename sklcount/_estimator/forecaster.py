"""The predicting methods, which all follow from a model's `Forecast`."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags

from sklcount._forecasting import Forecast
from sklcount._saving import Saved
from sklcount._typing import Floats


class CountForecaster(Saved, RegressorMixin, BaseEstimator, ABC):
    """A regressor that predicts each row from the counts at strictly earlier times."""

    @abstractmethod
    def _forecast(
        self, X: Any, y: Any, allow_incomplete: bool
    ) -> tuple[Forecast, Floats]:
        """The law of each row, and the checked counts (NaN where there are none)."""

    def forecast(self, X: Any, y: ArrayLike | None = None) -> Forecast:
        """The predictive distribution of each row.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or int
            The rows to predict. Dated rows sit at their own times; others are the
            steps that follow the known counts. If no column is needed, a number of
            steps will do.
        y : array-like of shape (n_rows,), optional
            Their counts, NaN where unknown. Each row is then predicted from the counts
            before it as well, never from its own.

        Returns
        -------
        Forecast
            Means, quantiles, intervals, probabilities, joint paths and totals.
        """
        return self._forecast(X, y, False)[0]

    def predict(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """The predictive mean of each row, shape (n_rows,). See `forecast`."""
        return self._forecast(X, y, False)[0].mean()

    def predict_proba(
        self, X: Any, y: ArrayLike | None = None, *, max_count: int | None = None
    ) -> Floats:
        """The predictive probabilities of each row.

        Parameters
        ----------
        X, y
            As in `forecast`.
        max_count : int, optional
            The last column K. By default it leaves a negligible tail.

        Returns
        -------
        ndarray of shape (n_rows, K + 1)
            Column k is P(Y = k), and the last is P(Y ≥ K), so each row sums to one.
        """
        return self._forecast(X, y, False)[0].pmf_table(max_count)

    def score_samples(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """The log probability of each count given the earlier ones; NaN if unobserved.

        A censored count gets the log probability of its whole range.
        """
        forecast, counts = self._forecast(X, y, True)
        if y is None:
            raise ValueError(
                "score_samples needs the counts y. A pipeline or search does not pass "
                "them on: use sklcount.forecast(model, X, y).logpmf(y)."
            )
        return forecast.logpmf(counts, self.censoring_bounds(X, y))

    def censoring_bounds(
        self, X: Any = None, y: ArrayLike | None = None
    ) -> Floats | None:
        """The largest true count that each row allows; None if the model has no `at_most`.

        It equals `y` where the count is exact. By default the rows are those of `fit`.
        """
        return None

    def score(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean of `score_samples` over the observed rows. Higher is better."""
        scores = self.score_samples(X, y)
        weights = np.ones(len(scores))
        if sample_weight is not None:
            weights = np.asarray(sample_weight, dtype=float)
        if weights.shape != scores.shape or not np.all(
            (weights >= 0) & (weights < np.inf)
        ):
            raise ValueError(
                "sample_weight must be one finite weight ≥ 0 for each row."
            )
        counted = ~np.isnan(scores) & (weights > 0)
        if not counted.any():
            raise ValueError(
                "y has no observed count to score. Give some that are not NaN."
            )
        return float(np.average(scores[counted], weights=weights[counted]))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True  # the score is a log probability, not R²
        return tags
