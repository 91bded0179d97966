"""Any of our estimators as a forecaster of sktime."""

import copy
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sktime.forecasting.base import BaseForecaster

from sklcount import _compose
from sklcount._automatic import AutoCountRegressor
from sklcount._forecasting import Forecast
from sklcount._regressor import CountTimeSeriesRegressor
from sklcount._saving import Saved
from sklcount.adapters._skpro import CountDistribution
from sklcount.panel import PerSeriesRegressor

_FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


class SktimeForecaster(Saved, BaseForecaster):
    """A count model as an sktime forecaster, of one series or of a panel.

    `predict` gives means. Intervals, quantiles, variances and `predict_proba` all come
    from the model's own discrete `Forecast`. A time inside the known rows is predicted
    from the counts before it.

    Parameters
    ----------
    estimator : estimator, optional
        A count model, or a pipeline or search that ends in one; by default
        `AutoCountRegressor`. Given a panel, an estimator of one series is fitted to each
        series, and an estimator of panels takes its `series` from the levels of the index.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone, which knows every count so far.

    Notes
    -----
    ``update(y, update_params=False)`` takes in new counts with the parameters fixed, and
    the default ``update_params=True`` fits again on all the rows.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.adapters import SktimeForecaster
    >>> y = pd.Series([1, 4, 2, 5], pd.period_range("2024-01", periods=4, freq="M"))
    >>> forecaster = SktimeForecaster(CountTimeSeriesRegressor("poisson", "wn")).fit(y)
    >>> forecaster.predict_interval(fh=[1, 2], coverage=0.8).to_numpy()
    array([[1., 5.],
           [1., 5.]])
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "The sklcount developers",
        "maintainers": "The sklcount developers",
        "y_inner_mtype": _FRAMES,
        "X_inner_mtype": _FRAMES,
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": True,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:update": True,
    }

    estimator_: Any
    _known_y: pd.DataFrame
    _known_X: pd.DataFrame | None

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator
        super().__init__()
        # A transformer may encode categories, and a pooled panel does so itself.
        layers = _compose.layers(estimator)
        if any(isinstance(m, Pipeline) or hasattr(m, "mean_model") for m in layers):
            self.set_tags(**{"capability:categorical_in_X": True})

    def _fit(
        self, y: pd.DataFrame, X: pd.DataFrame | None, fh: Any
    ) -> "SktimeForecaster":
        self._refit(y, X)
        return self

    def _update(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> "SktimeForecaster":
        known = self._known_y
        all_y, all_X = y.combine_first(known), self._with_known_columns(X)
        if update_params:
            self._refit(all_y, all_X)
            return self
        is_known = y.index.isin(known.index)
        _check_unrevised(y[is_known], known)
        if not is_known.all():
            news = y[~is_known]
            rows = self._rows(news.index, all_X)
            updated = copy.deepcopy(self.estimator_)  # clones of self may share it
            self.estimator_ = _compose.update(updated, rows, _counts(news))
        self._known_y, self._known_X = all_y, all_X
        return self

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.DataFrame:
        forecast, index = self._forecast(fh, X)
        return pd.DataFrame(forecast.mean(), index, self._known_y.columns)

    def _predict_var(self, fh: Any, X: Any = None, cov: bool = False) -> pd.DataFrame:
        forecast, index = self._forecast(fh, X)
        return pd.DataFrame(forecast.var(), index, self._known_y.columns)

    def _predict_quantiles(self, fh: Any, X: Any, alpha: list[float]) -> pd.DataFrame:
        forecast, index = self._forecast(fh, X)
        columns = pd.MultiIndex.from_product([self._known_y.columns, alpha])
        return pd.DataFrame(forecast.ppf(np.array(alpha)[:, None]).T, index, columns)

    def _predict_proba(
        self, fh: Any, X: Any, marginal: bool = True
    ) -> CountDistribution:
        return CountDistribution(*self._forecast(fh, X), self._known_y.columns)

    def _refit(self, y: pd.DataFrame, X: pd.DataFrame | None) -> None:
        estimator = AutoCountRegressor() if self.estimator is None else self.estimator
        self._is_panel = y.index.nlevels > 1 or _takes_panels(estimator)
        rows = self._rows(y.index, X)
        model = _prepared(clone(estimator), rows.index)
        self.estimator_ = model.fit(rows, _counts(y).set_axis(rows.index))
        self._known_y = y.copy()
        self._known_X = None if X is None else X.copy()

    def _forecast(self, fh: Any, X: pd.DataFrame | None) -> tuple[Forecast, pd.Index]:
        known, times = self._known_y.index, fh.to_absolute_index(self.cutoff)
        index = times.rename(known.names[-1])
        if known.nlevels > 1:
            series = known.droplevel(-1).unique()
            index = _cross(series, index)
        rows = self._rows(index, self._with_known_columns(X))
        return _compose.forecast(self.estimator_, rows), index

    def _with_known_columns(self, X: pd.DataFrame | None) -> pd.DataFrame | None:
        known = self._known_X
        if known is None or X is None:
            return known
        if missing := [name for name in known.columns if name not in X.columns]:
            raise ValueError(f"X lacks the columns {missing}, which fit had. Add them.")
        return pd.concat([known[~known.index.isin(X.index)], X[known.columns]])

    def _rows(self, index: pd.Index, X: pd.DataFrame | None) -> pd.DataFrame:
        """The rows as our estimators read them, with a name for each level and column."""
        rows = pd.DataFrame(index=index) if X is None else X.reindex(index)
        if self._is_panel and index.nlevels == 1:
            index = _cross(pd.Index([0]), index)
        defaults = [*(f"series{level}" for level in range(index.nlevels - 1)), "time"]
        pairs = zip(index.names, defaults, strict=True)
        names = [name if isinstance(name, str) else default for name, default in pairs]
        return rows.set_axis(index.set_names(names)).rename(columns=str)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Arguments for sktime's own checks, whose series are not whole numbers."""
        return [
            {"estimator": AutoCountRegressor(fractional="round")},
            {
                "estimator": CountTimeSeriesRegressor(
                    "poisson", alpha=0.1, fractional="round"
                )
            },
        ]


def _takes_panels(estimator: Any) -> bool:
    return hasattr(_compose.layers(estimator)[-1], "series")


def _prepared(estimator: Any, index: pd.Index) -> Any:
    """The estimator, told which levels of the index hold the series and the time."""
    *levels, time = index.names
    if levels and not _takes_panels(estimator):
        estimator = PerSeriesRegressor(estimator, levels)
    settings = {"series": levels}
    if index.get_level_values(-1).dtype.kind in "iu":  # dates are found unasked
        settings["time"] = time
    return estimator.set_params(
        **{
            key: settings[name]
            for key in estimator.get_params()
            if (name := key.rpartition("__")[2]) in settings
        }
    )


def _counts(y: pd.DataFrame) -> pd.Series:
    return y.iloc[:, 0].reset_index(drop=True)


def _cross(series: pd.Index, times: pd.Index) -> pd.MultiIndex:
    """Each of the times, for each of the series in turn."""
    labels = series.repeat(len(times))
    levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
    tiled = times[np.tile(np.arange(len(times)), len(series))]
    return pd.MultiIndex.from_arrays([*levels, tiled])


def _check_unrevised(y: pd.DataFrame, known: pd.DataFrame) -> None:
    new, old = y.iloc[:, 0], known.iloc[:, 0].reindex(y.index)
    if (is_revised := new.notna() & (new != old)).any():
        raise ValueError(
            f"y revises the known count at {is_revised.idxmax()}, which needs a new fit. "
            "Call update with update_params=True."
        )
