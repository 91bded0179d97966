"""What stands in for a series that could not be fitted. It reads no covariate."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin

from sklcount._compose import layers
from sklcount._estimator import CountForecaster
from sklcount._forecasting import Blocks, Forecast, Law, Randomness
from sklcount._inputs import Table, TimeGrid, ValueChecks, find_times, read_counts
from sklcount._saving import Saved, record
from sklcount._typing import Floats, Ints
from sklcount.limits import MAX_COUNT
from sklcount.marginals import Marginal, NegativeBinomial
from sklcount.panel._frame import LongFrame
from sklcount.panel._per_series.calendar import PanelCalendar
from sklcount.panel._per_series.tasks import is_count_model


def make_fallbacks(
    labels: Sequence[Hashable],
    frame: LongFrame,
    estimator: Any,
    calendar: PanelCalendar,
    pooled: "SampleMoments | None",
) -> dict[Hashable, Any]:
    """A model for each of these series, from its own counts or else the `pooled` ones."""
    if not labels:
        return {}
    are_counts, final = is_count_model(estimator), layers(estimator)[-1]
    time, fractional = (
        getattr(final, "time", None),
        getattr(final, "fractional", "raise"),
    )
    pooled = pooled or SampleMoments.of(frame.counts, are_counts)
    if pooled is None:
        raise ValueError("y has no usable value from which to make a fallback.")

    def fallback(label: Hashable) -> Any:
        moments = (
            SampleMoments.of(frame.counts[frame.rows[label]], are_counts) or pooled
        )
        if not are_counts:
            return ConstantRegressor(moments.mean)
        model = IndependentCounts(moments.predictive_law(), time, fractional)
        return model.fit(*frame.part(label), calendar)

    return {label: fallback(label) for label in labels}


@record("sample moments")
class SampleMoments(NamedTuple):
    """The number, mean and variance of the usable values of `y`."""

    n: int
    mean: float
    variance: float

    @classmethod
    def of(cls, y: Floats, are_counts: bool) -> "SampleMoments | None":
        usable = y[(y >= 0) & (y <= MAX_COUNT) if are_counts else np.isfinite(y)]
        if not len(usable):
            return None
        return cls(len(usable), float(usable.mean()), float(usable.var()))

    def predictive_law(self) -> Marginal:
        """A negative binomial that allows for how little a few counts tell.

        Unless they are overdispersed, it is the predictive law of Poisson counts under
        Jeffreys' prior, so even a run of zeros leaves every count possible.
        """
        mean = self.mean + 0.5 / self.n
        variance = max(self.variance, mean) * (1 + 1 / self.n)
        return NegativeBinomial(mean, (variance - mean) / mean**2)


class ConstantRegressor(Saved, RegressorMixin, BaseEstimator):
    """Predicts `mean` for every row: the fallback of a regressor that is no count model.

    Examples
    --------
    >>> ConstantRegressor(2.5).predict([[0], [1]])
    array([2.5, 2.5])
    """

    def __init__(self, mean: float) -> None:
        self.mean = mean

    def predict(self, X: Any) -> Floats:
        return np.full(Table(X).n_rows, self.mean)


class IndependentCounts(CountForecaster):
    """Predicts every row by the same `marginal`, whatever came before.

    `time` and `fractional` are those of the model that it stands in for. It follows
    time only to label its forecasts as that model would.

    Examples
    --------
    >>> from sklcount.marginals import Poisson
    >>> IndependentCounts(Poisson(2.0), None, "raise").fit(3, [1, 4, 2]).predict(2)
    array([2., 2.])
    """

    def __init__(self, marginal: Marginal, time: Any, fractional: str) -> None:
        self.marginal = marginal
        self.time = time
        self.fractional = fractional

    def fit(
        self, X: Any, y: Any, calendar: PanelCalendar | None = None
    ) -> "IndependentCounts":
        """Find the last time of the rows; failing that, take the panel's."""
        self.grid_, self.next_step_ = None, len(y)
        if calendar is not None and calendar.grid is not None:
            self.grid_, self.next_step_ = calendar.grid, calendar.stop
        with suppress(ValueError):  # bad times may be why the series failed
            if (times := find_times(X, self.time, y)) is not None:
                self.grid_, steps = TimeGrid.place(times.unique(), self.grid_)
                self.next_step_ = int(steps.max()) + 1
        return self

    def update(self, X: Any, y: Any) -> "IndependentCounts":
        index, last = self._forecast(X, y, True)[0].index, self.next_step_ - 1
        if self.grid_ is None:
            last += len(index)
        else:
            with suppress(ValueError):
                last = max(last, int(self.grid_.steps(index).max()))
        self.next_step_ = last + 1
        return self

    def _forecast(
        self, X: Any, y: Any, allow_incomplete: bool
    ) -> tuple[Forecast, Floats]:
        index = self._index(X, y)
        counts = np.full(len(index), np.nan)
        if y is not None:
            counts = ValueChecks(None).counts(read_counts(y), self.fractional)
        law = _IndependentLaw(self.marginal, len(index))
        return Forecast(law, index, self._steps(index)), counts

    def _steps(self, index: pd.Index) -> Ints:
        if self.grid_ is not None:
            with suppress(ValueError):
                return self.grid_.steps(index)
        return self.next_step_ + np.arange(len(index))

    def _index(self, X: Any, y: Any) -> pd.Index:
        with suppress(ValueError):
            if (times := find_times(X, self.time, y)) is not None:
                return times
        table = Table(X)
        if self.grid_ is not None:
            steps = self.grid_.next_steps(self.next_step_, table.n_rows)
            return self.grid_.times(steps)
        steps = self.next_step_ + np.arange(table.n_rows)
        return pd.Index(steps, name="step") if table.index is None else table.index


@record("independent law")
@dataclass(frozen=True, eq=False)
class _IndependentLaw(Law):
    marginal: Marginal
    n_rows: int = 0

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        return self.marginal.cdf(counts), self.marginal.sf(counts)

    def log_pmf(self, counts: Floats) -> Floats:
        return self.marginal.logpmf(counts)

    def quantile(self, levels: Floats) -> Floats:
        return self.marginal.ppf(levels)

    def moments(self) -> tuple[Floats, Floats]:
        ones = np.ones(self.n_rows)
        return self.marginal.mean() * ones, self.marginal.var() * ones

    def paths(self, randomness: Randomness) -> Blocks:
        for row in np.arange(self.n_rows)[:, None]:
            yield (
                row,
                self.marginal.from_latent(randomness.shocks(int(row[0]))[:, None]),
            )
