"""Rolling-origin evaluation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount import limits
from sklcount._checks import check_choice, check_integer
from sklcount._compose import censoring_bounds, fill_unobserved, roll, unwrap
from sklcount._forecasting import Forecast
from sklcount._inputs import show_time
from sklcount._parallel import run_all
from sklcount._typing import Floats, Ints
from sklcount.metrics import SCORES
from sklcount.model_selection._baselines import DEPTHS, PastCounts
from sklcount.model_selection._history import SortedRows

Columns = dict[str, np.ndarray]

_USUAL_SCORES = (
    "log_score",
    "ranked_probability_score",
    "brier_score",
    "dawid_sebastiani_score",
)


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
    scores: str | Sequence[str] = _USUAL_SCORES,
    baselines: str | Sequence[str] = (),
    season: int | None = None,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> pd.DataFrame:
    """Forecast from one past origin after another, and score each forecast.

    A forecast knows the counts up to and including its origin, and the covariates up to
    its own time. Horizons, `step` and `window` count steps of time, not rows. As in
    `forecast(n)`, times that are always closed are no steps. If the estimator has
    ``absent="zero"``, the zeros that absent rows imply are forecast and scored too.

    The series of a panel share their origins. Each is forecast from the first origin by
    which it has a count.

    Parameters
    ----------
    estimator : estimator
        A count model of one series or of a panel, or a pipeline or search that ends in
        one. Clones of it are fitted.
    X : array-like of shape (n_rows, n_features), or None
        The rows. Dated ones may come in any order, and undated series end together.
    y : array-like of shape (n_rows,)
        The counts; NaN where a step is unobserved.
    horizons : int or list of int, default=1
        How many steps ahead: `4` is the fourth step alone, `range(1, 5)` the first four.
    initial : float, int or date, default=0.75
        The times with a row up to the first origin: their share, their number, or the
        last date.
    step : int, default=1
        The steps from one origin to the next.
    refit : bool or int, default=False
        False fits once, and then only takes in the new counts. True fits again at every
        origin, and a number n at every n-th.
    window : int, optional
        Each fit sees only this many steps, a sliding window. By default it sees all.
    quantiles : list of float, default=(0.05, 0.5, 0.95)
        The quantiles to report.
    scores : str or list of str, default=all but "quantile_loss"
        The scores to report, by their names in `sklcount.metrics`.
        `summarize_backtest` turns "quantile_loss" into the weighted quantile loss.
    baselines : str or list of str, optional
        Simple forecasts of the same rows, which also add "quantile_loss" to `scores`.
        "seasonal_naive" repeats the latest count at the same point of the season.
        "past_quantiles" takes the quantiles of the latest 8 such counts, or of the
        latest 50 counts if there is no season. They give no probabilities, so their
        log, Brier and Dawid-Sebastiani scores are NaN.
    season : int, optional
        The steps in the baselines' season; 1 for none. By default a week if a step is
        at most a day, a year if it is longer, and none without dates.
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
        at_most follows observed, and the range between them is scored. A panel has
        such rows for each series, whose labels come first. With baselines the rows are
        repeated, and the column forecaster holds "model" or the baseline's name.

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
    baselines = _read_names(baselines, "baselines", tuple(DEPTHS))
    season = None if season is None else check_integer(season, "season", 1)
    scores = _listed(scores) + ["quantile_loss"] * bool(baselines)
    plan = _Plan(
        estimator,
        _read_horizons(horizons),
        np.inf if window is None else check_integer(window, "window", 1),
        _read_quantiles(quantiles),
        _read_names(scores, "scores", tuple(SCORES)),
    )
    history = SortedRows.read(estimator, X, y)
    origins = _origins(history, initial, step, plan.horizons)
    per_fit = _origins_per_fit(refit, len(origins))
    calls = [
        (history, origins[first : first + per_fit])
        for first in range(0, len(origins), per_fit)
    ]
    fits = run_all(plan.run, calls, n_jobs=n_jobs, progress=progress, title="Backtest")
    columns = _joined([part for parts in fits for part in parts])
    if baselines:
        own = {
            name: plan.by_baseline(name, season, history, columns) for name in baselines
        }
        names = np.repeat(["model", *own], len(columns["row"])).astype(object)
        columns = {"forecaster": names, **_joined([columns, *own.values()])}
    return _to_frame(history, columns)


@dataclass(frozen=True)
class _Plan:
    """What to do with each fit."""

    estimator: Any
    horizons: Ints
    window: float
    quantiles: Floats
    scores: list[str]

    def run(self, history: SortedRows, origins: Ints) -> list[Columns]:
        """Fit at the first origin, and forecast from them all."""
        first, last = origins[0] - self.window, origins[-1] + self.horizons[-1]
        known, rows = (
            history.between(first, origins[0]),
            history.between(origins[0], last),
        )
        starts = history.starts(first)
        if history.places.labels is not None:  # a series joins with its first count
            has_begun = history.steps >= starts
            known, rows = known[has_begun[known]], rows[has_begun[rows]]
        if not len(rows):
            return []
        later, starts = history.take(rows), starts[rows]
        model, X = unwrap(self._fit(history, known, origins[0]), later.X, later.y)
        X = fill_unobserved(X, np.isnan(later.counts))
        at_most = censoring_bounds(model, X, later.y)
        parts = []
        for span, origin, forecast in self._forecasts(model, X, later, origins, starts):
            is_due = np.isin(later.steps[span] - origin, self.horizons)
            is_due &= np.isin(origin, origins) & ~np.isnan(later.counts[span])
            if len(due := span[is_due]):
                part: Columns = {"row": rows[due], "origin": origin[is_due]}
                part["observed"] = later.counts[due]
                part |= {} if at_most is None else {"at_most": at_most[due]}
                parts.append(part | self._describe(forecast[is_due], part))
        return parts

    def by_baseline(
        self, name: str, season: int | None, history: SortedRows, model: Columns
    ) -> Columns:
        """The columns of a baseline, for the same rows as those of the `model`."""
        past = PastCounts.find(name, history, model["row"], model["origin"], season)
        counts = model["observed"]
        largest = model.get("at_most", counts)
        columns = {"mean": past.mean(), **self._named(past.quantiles(self.quantiles))}
        columns |= {score: past.score(score, counts, largest) for score in self.scores}
        return model | columns

    def _fit(self, history: SortedRows, rows: Ints, origin: int) -> Any:
        training = history.take(rows)
        try:
            return history.places.on_grid(self.estimator).fit(training.X, training.y)
        except ValueError as error:
            when = show_time(history.places.times([origin])[0])
            raise ValueError(f"The fit at the origin {when} failed: {error}") from error

    def _forecasts(
        self, model: Any, X: Any, later: SortedRows, origins: Ints, starts: Ints
    ) -> Iterator[tuple[Ints, Ints, Forecast]]:
        """Some rows, the origin of each, and their forecast. Their series have begun."""
        if self.horizons[-1] == 1 and starts.max() <= origins[0]:
            # One pass of the filter gives every origin's.
            yield np.arange(len(starts)), later.steps - 1, model.forecast(X, later.y)
            return
        spans = {}
        for origin in origins:
            span = later.between(origin, origin + self.horizons[-1])
            if len(span := span[starts[span] <= origin]):
                spans[origin] = span
        requests = zip(later.n_rows_until(list(spans)), spans.values(), strict=True)
        forecasts = roll(model, X, later.counts, requests)
        for (origin, span), forecast in zip(spans.items(), forecasts, strict=True):
            yield span, np.full(len(span), origin), forecast

    def _describe(self, forecast: Forecast, truth: Columns) -> Columns:
        columns = {"mean": forecast.mean()}
        if len(self.quantiles):
            columns |= self._named(forecast.ppf(self.quantiles[:, None]))
        for name in self.scores:
            columns[name] = SCORES[name](
                truth["observed"], forecast, average=False, at_most=truth.get("at_most")
            )
        return columns

    def _named(self, quantiles: Floats) -> Columns:
        names = (f"q{level:g}" for level in self.quantiles)
        return dict(zip(names, quantiles, strict=True))


def _to_frame(history: SortedRows, columns: Columns) -> pd.DataFrame:
    """The results, with the series and the times of their rows."""
    rows, origins, places = columns.pop("row"), columns.pop("origin"), history.places
    times = {"origin": places.times(origins), "time": places.times(places.steps[rows])}
    frame = pd.DataFrame(times | {"horizon": places.steps[rows] - origins} | columns)
    if "forecaster" in frame:
        frame.insert(0, "forecaster", frame.pop("forecaster"))
    if places.labels is not None:
        labels = places.labels.take(places.codes[rows])
        for level, name in enumerate(labels.names):
            name = f"{name}_" if name in frame else name  # as flights have an origin
            frame.insert(level, name, labels.get_level_values(level))
    return frame


def _origins(history: SortedRows, initial: Any, step: int, horizons: Ints) -> Ints:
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


def _read_names(names: Any, argument: str, choices: tuple[str, ...]) -> list[str]:
    checked = (check_choice(name, argument, choices) for name in _listed(names))
    return list(dict.fromkeys(checked))


def _listed(value: Any) -> list[Any]:
    return list(value) if pd.api.types.is_list_like(value) else [value]


def _joined(parts: list[Columns]) -> Columns:
    if not parts:
        raise ValueError(
            "No series has a count both by some origin and at a horizon from it. Lower "
            "initial or the horizons."
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
