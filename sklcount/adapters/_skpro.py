"""A `Forecast` as a distribution of skpro, which sktime's `predict_proba` returns."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution

from sklcount._forecasting import Forecast
from sklcount._regressor import CountTimeSeriesRegressor
from sklcount._saving import Saved
from sklcount._typing import Floats
from sklcount.metrics import ranked_probability_score

_EXACT = ["mean", "var", "pmf", "log_pmf", "cdf", "surv", "ppf", "energy"]


class CountDistribution(Saved, BaseDistribution):
    """The discrete law of each row of a `Forecast`, in skpro's interface.

    As in all of skpro, `sample` draws each row independently. For joint paths and
    totals, use the attribute `forecast`.

    Parameters
    ----------
    forecast : Forecast
        It has a row for each cell of the frame, row by row.
    index, columns : pandas.Index, optional
        The labels of the frame. With neither, the distribution is that of one number.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.adapters import CountDistribution
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(None, [1, 4, 2, 5])
    >>> forecast = model.forecast(2)
    >>> law = CountDistribution(forecast, forecast.index, ["sales"])
    >>> law.pmf(0)["sales"].round(2).tolist()
    [0.05, 0.05]
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "The sklcount developers",
        "maintainers": "The sklcount developers",
        "distr:measuretype": "discrete",
        "distr:paramtype": "nonparametric",
        "capabilities:exact": _EXACT,
        "capabilities:approx": [],
    }

    def __init__(self, forecast: Forecast, index: Any = None, columns: Any = None):
        self.forecast = forecast
        super().__init__(index=index, columns=columns)

    def pdf(self, x: Any) -> Any:
        """The probability of each count, where skpro's discrete laws would give zero."""
        return self.pmf(x)

    def log_pdf(self, x: Any) -> Any:
        """The log probability of each count, so that sktime's `LogLoss` is finite."""
        return self.log_pmf(x)

    def _mean(self) -> Floats:
        return self.forecast.mean().reshape(self.shape)

    def _var(self) -> Floats:
        return self.forecast.var().reshape(self.shape)

    def _pmf(self, x: Floats) -> Floats:
        return self._by_cell(self.forecast.pmf, x)

    def _log_pmf(self, x: Floats) -> Floats:
        return self._by_cell(self.forecast.logpmf, x)

    def _cdf(self, x: Floats) -> Floats:
        return self._by_cell(self.forecast.cdf, x)

    def _surv(self, x: Floats) -> Floats:
        return self._by_cell(self.forecast.sf, x)

    def _ppf(self, p: Floats) -> Floats:
        return self._by_cell(self.forecast.ppf, p)

    def _energy_self(self) -> Floats:
        return self._by_row(self._mean_difference())

    def _energy_x(self, x: Floats) -> Floats:
        """E|Y − x|, which is linear in x between two counts."""
        x = np.ravel(x).astype(float)
        below = np.floor(np.maximum(x, 0))
        at_count = self._ranked_score(below) + self._mean_difference() / 2
        slope = np.where(x < 0, -1.0, 2 * self.forecast.cdf(below) - 1)
        return self._by_row(at_count + slope * (x - below))

    def _iloc(self, rowidx: Any = None, colidx: Any = None) -> "CountDistribution":
        if np.isscalar(rowidx) and np.isscalar(colidx):
            return self._iat(rowidx, colidx)
        rows, columns = (
            np.atleast_1d(np.arange(size)[slice(None) if chosen is None else chosen])
            for size, chosen in zip(self.shape, (rowidx, colidx), strict=True)
        )
        cells = (rows[:, None] * self.shape[1] + columns).ravel()
        labels = self.index[rows], self.columns[columns]
        if np.array_equal(cells, np.arange(len(self.forecast))):
            return type(self)(self.forecast, *labels)
        return type(self)(self.forecast[cells], *labels)

    def _iat(self, rowidx: Any = None, colidx: Any = None) -> "CountDistribution":
        cells = np.arange(len(self.forecast)).reshape(self.shape)
        return type(self)(self.forecast[[cells[rowidx, colidx]]])

    def _by_cell(self, method: Callable[[Floats], Floats], values: Floats) -> Floats:
        return method(np.ravel(values).astype(float)).reshape(self.shape)

    def _by_row(self, cells: Floats) -> Floats:
        return cells.reshape(self.shape).sum(axis=-1) if self.shape else cells[0]

    def _ranked_score(self, counts: Floats) -> Floats:
        """E|Y − k| − E|Y − Y′| / 2, for an independent copy Y′."""
        return np.asarray(
            ranked_probability_score(counts, self.forecast, average=False)
        )

    def _mean_difference(self) -> Floats:
        """E|Y − Y′|."""
        zeros = np.zeros(len(self.forecast))
        return 2 * (self.forecast.mean() - self._ranked_score(zeros))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Arguments for skpro's own checks."""
        model = CountTimeSeriesRegressor("poisson").fit(None, [1, 4, 2, 5, 7, 6, 3, 2])
        frame = {"index": pd.Index([2, 5, 6]), "columns": pd.Index(["a", "b"])}
        return [
            {"forecast": model.forecast(6), **frame},
            {"forecast": model.forecast(1)},
        ]
