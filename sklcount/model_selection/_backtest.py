"""Rolling-origin evaluation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from sklcount import limits
from sklcount._checks import check_choice, check_integer
from sklcount._compose import censoring_bounds, fill_unobserved, roll, unwrap
from sklcount._forecasting import Forecast
from sklcount._inputs import show_time
from sklcount._parallel import run_all
from sklcount._typing import Floats, Ints
from sklcount.metrics import SCORES
from sklcount.model_selection._history import SortedSeries

Columns = dict[str, np.ndarray]


def backtest(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    *,
    horizons: int | Sequence[int] = 1,
    initial: Any = 0.75,
    step: int = 1,
    refit: bool | int = False,
    window: int | None = None,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    scores: str | Sequence[str] = tuple(SCORES),
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> pd.DataFrame:
    """Forecast from one past origin after another, and score each forecast.

    A forecast knows the counts up to and including its origin, and the covariates up to
    its own time. Horizons, `step` and `window` count steps of time, not rows.

    Parameters
    ----------
    estimator : estimator
        A count model, or a pipeline or search that ends in one. Clones of it are fitted.
    X : array-like of shape (n_rows, n_features), or None
        The rows of one series. Dated rows may come in any order.
    y : array-like of shape (n_rows,)
        The counts; NaN where a step is unobserved.
    horizons : int or list of int, default=1
        How many steps ahead: `4` is the fourth step alone, `range(1, 5)` the first four.
    initial : float, int or date, default=0.75
        The rows up to the first origin: their share, their number, or their last date.
    step : int, default=1
        The steps from one origin to the next.
    refit : bool or int, default=False
        False fits once, and then only takes in the new counts. True fits again at every
        origin, and a number n at every n-th.
    window : int, optional
        Each fit sees only this many steps, a sliding window. By default it sees all.
    quantiles : list of float, default=(0.05, 0.5, 0.95)
        The quantiles to report.
    scores : str or list of str, default=all four
        The scores to report, by their names in `sklcount.metrics`.
    n_jobs : int, optional
        How many fits to run at once, on joblib's active backend.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar over the fits. "auto" shows one in a terminal or
        notebook, after a second.

    Returns
    -------
    pandas.DataFrame
        One row for each origin and horizon whose count was observed. The columns are
        origin, time, horizon, observed, mean, q0.05 and so on, and the scores. Without
        a time axis, origin and time are row numbers. If the model has censored counts,
        at_most follows observed, and the range between them is scored.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson")
    >>> results = backtest(model, None, y, horizons=[1, 2], initial=18)
    >>> results[["origin", "time", "horizon", "observed", "q0.5"]]
       origin  time  horizon  observed  q0.5
    0      17    18        1       3.0   3.0
    1      17    19        2       6.0   4.0
    2      18    19        1       6.0   4.0
    """
    plan = _Plan(
        estimator,
        _read_horizons(horizons),
        np.inf if window is None else check_integer(window, "window", 1),
        _read_quantiles(quantiles),
        [check_choice(name, "scores", tuple(SCORES)) for name in _listed(scores)],
    )
    history = SortedSeries.read(estimator, X, y)
    origins = _origins(history, initial, step, plan.horizons)
    per_fit = _origins_per_fit(refit, len(origins))
    calls = [
        (history, origins[first : first + per_fit])
        for first in range(0, len(origins), per_fit)
    ]
    columns = _joined(
        run_all(plan.run, calls, n_jobs=n_jobs, progress=progress, title="Backtest")
    )
    origin, time = columns.pop("origin"), columns.pop("time")
    when = {"origin": history.times(origin), "time": history.times(time)}
    return pd.DataFrame({**when, "horizon": time - origin, **columns})


@dataclass(frozen=True)
class _Plan:
    """What to do with each fit."""

    estimator: Any
    horizons: Ints
    window: float
    quantiles: Floats
    scores: list[str]

    def run(self, history: SortedSeries, origins: Ints) -> Columns:
        """Fit at the first origin, and forecast from them all."""
        later = history.between(origins[0], origins[-1] + self.horizons[-1])
        model, X = unwrap(self._fit(history, origins[0]), later.X, later.y)
        counts = later.counts
        X = fill_unobserved(X, np.isnan(counts))
        at_most = censoring_bounds(model, X, later.y)
        parts = []
        for rows, known, forecast in self._forecasts(model, X, later, origins):
            steps = later.steps[rows]
            is_due = np.isin(steps - known, self.horizons) & np.isin(known, origins)
            due = np.where(is_due, counts[rows], np.nan)
            part = {"origin": known, "time": steps, "observed": due}
            if at_most is not None:
                part["at_most"] = at_most[rows]
            part |= self._describe(forecast, due, part.get("at_most"))
            parts.append({name: part[name][~np.isnan(due)] for name in part})
        return _joined(parts)

    def _fit(self, history: SortedSeries, origin: int) -> Any:
        training = history.between(origin - self.window, origin)
        try:
            return clone(self.estimator).fit(training.X, training.y)
        except ValueError as error:
            when = show_time(history.times([origin])[0])
            raise ValueError(f"The fit at the origin {when} failed: {error}") from error

    def _forecasts(
        self, model: Any, X: Any, later: SortedSeries, origins: Ints
    ) -> Iterator[tuple[slice, Ints, Forecast]]:
        """Some rows, the origin of each, and their forecast."""
        if self.horizons[-1] == 1:  # one pass of the filter gives every origin's
            yield slice(None), later.steps - 1, model.forecast(X, later.y)
            return
        firsts = later.n_rows_until(origins)
        stops = later.n_rows_until(origins + self.horizons[-1])
        forecasts = roll(model, X, later.counts, zip(firsts, stops, strict=True))
        for origin, first, stop in zip(origins, firsts, stops, strict=True):
            yield slice(first, stop), np.full(stop - first, origin), next(forecasts)

    def _describe(
        self, forecast: Forecast, counts: Floats, at_most: Floats | None
    ) -> Columns:
        columns = {"mean": forecast.mean()}
        if len(self.quantiles):
            names = [f"q{level:g}" for level in self.quantiles]
            columns |= zip(names, forecast.ppf(self.quantiles[:, None]), strict=True)
        for name in self.scores:
            columns[name] = SCORES[name](
                counts, forecast, average=False, at_most=at_most
            )
        return columns


def _origins(history: SortedSeries, initial: Any, step: int, horizons: Ints) -> Ints:
    """The origins from which some horizon reaches an observed count."""
    step = check_integer(step, "step", 1)
    origins = np.arange(history.first_origin(initial), history.steps[-1], step)
    observed = history.steps[~np.isnan(history.counts)]
    is_useful = np.zeros(len(origins), bool)
    for horizon in horizons:
        is_useful |= np.isin(origins + horizon, observed)
    if not is_useful.any():
        raise ValueError(
            f"No observed count lies at the horizons {horizons.tolist()} from any origin. "
            "Lower initial or the horizons."
        )
    return origins[is_useful]


def _origins_per_fit(refit: bool | int, n_origins: int) -> int:
    if isinstance(refit, bool | np.bool_):
        return 1 if refit else n_origins
    return check_integer(refit, "refit", 1)


def _read_horizons(horizons: int | Sequence[int]) -> Ints:
    listed = _listed(horizons) or [None]
    return np.unique(
        [check_integer(h, "horizons", 1, limits.MAX_HORIZON) for h in listed]
    )


def _read_quantiles(quantiles: Sequence[float]) -> Floats:
    levels = np.array(_listed(quantiles), dtype=float)
    if not np.all((levels >= 0) & (levels <= 1)):
        raise ValueError(
            f"quantiles must lie between 0 and 1, got {quantiles!r}. Write 95% as 0.95."
        )
    return levels


def _listed(value: Any) -> list[Any]:
    return list(value) if pd.api.types.is_list_like(value) else [value]


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
