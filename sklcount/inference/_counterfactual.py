"""What would have happened without an event, and the excess of the counts over it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._checks import check_integer, check_probability
from sklcount._compose import censoring_bounds, unwrap
from sklcount._forecasting import Forecast
from sklcount._inputs import show_time
from sklcount._regressor import CountTimeSeriesRegressor, with_parameter_uncertainty
from sklcount._typing import Bools, Floats
from sklcount.inference._models import refuse_frozen
from sklcount.inference._series import (
    fill_incomplete,
    require_one_series,
    without_reading_warnings,
)
from sklcount.model_selection import SortedRows
from sklcount.preprocessing import first_step_from

_MOST_PATHS, _LEAST_PATHS, _CELLS = 2**14, 2**9, 2**22


def counterfactual(
    estimator: Any, X: Any, y: ArrayLike, start: Any, *, confidence: float = 0.95
) -> pd.DataFrame:
    """Forecast from before an event, and measure the later counts against that.

    No count from `start` on enters the fit or the forecast. The intervals always allow
    for the error of the estimates, as with ``parameter_uncertainty=True``, since that
    error does not average out in a sum.

    Parameters
    ----------
    estimator : estimator
        A count model of one series, or a pipeline or search that ends in one. A clone
        is fitted.
    X : array-like of shape (n_rows, n_features), or None
        The rows before and after the event. No covariate should be one that the event
        changed.
    y : array-like of shape (n_rows,)
        The counts; NaN where a step is unobserved.
    start : date or int
        The first time that the event may have affected. Without a time axis, the
        position of that row.
    confidence : float, default=0.95
        The probability of the central intervals.

    Returns
    -------
    pandas.DataFrame
        The rows from `start` on, in time order. `observed` is the count, `expected` its
        forecast mean, `excess` their difference, and `cumulative_excess` the sum of that
        over the observed rows so far. The last three each have an interval, in
        `expected_low`, `expected_high` and so on. The cumulative one comes from joint
        paths. A censored count is taken at its least, and in the upper ends at its most.

    See Also
    --------
    CounterfactualDisplay : Draws the forecast and the cumulative excess.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.inference import counterfactual
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6, 19, 24, 15]
    >>> effect = counterfactual(CountTimeSeriesRegressor("poisson"), None, y, start=20)
    >>> effect["cumulative_excess"].round().tolist()
    [14.0, 33.0, 43.0]
    """
    return compare(estimator, X, y, start, confidence)[1]


def compare(
    estimator: Any, X: Any, y: ArrayLike, start: Any, confidence: float
) -> tuple[pd.Series, pd.DataFrame]:
    """The counts before `start`, and the counterfactual from there on."""
    require_one_series(estimator, "counterfactual")
    tail = (1 - check_probability(confidence, "confidence")) / 2
    rows = SortedRows.read(estimator, X, y)
    times, is_later = rows.places.times(rows.steps), _from_start(rows, start)
    before, after = (rows.take(np.flatnonzero(part)) for part in (~is_later, is_later))
    refuse_frozen(estimator, "counterfactual", "the rows before start")
    fitted = rows.places.on_grid(estimator).fit(before.X, before.y)

    model, X_after = unwrap(fitted, after.X, after.y)
    counts, at_most = after.counts, censoring_bounds(model, X_after, after.y)
    largest = counts if at_most is None else at_most
    X_after, is_incomplete = fill_incomplete(model, X_after, after.y)
    forecast = model.forecast(X_after)
    mean = forecast.mean()
    if isinstance(model, CountTimeSeriesRegressor):
        with without_reading_warnings():
            forecast = with_parameter_uncertainty(model).forecast(X_after)
    columns = _excess(mean, forecast, counts, largest, tail)
    history = pd.Series(before.counts, times[~is_later])
    effect = pd.DataFrame({"observed": counts, **columns}, times[is_later])
    effect.loc[is_incomplete, ["expected", "expected_low", "expected_high"]] = np.nan
    return history, effect


def _from_start(rows: SortedRows, start: Any) -> Bools:
    places = rows.places
    if places.grid is None:
        first = check_integer(start, "Without a time axis, start", 0)
    else:
        first = first_step_from(places.grid, start, "start")
    is_later = places.grid_steps[rows.steps] >= first
    if is_later.all() or not is_later.any():
        earliest, latest = map(show_time, places.times(rows.steps[[0, -1]]))
        raise ValueError(
            f"start={start!r} must leave some rows before it to fit on, and some from it "
            f"on. The rows run from {earliest} to {latest}."
        )
    return is_later


def _excess(
    mean: Floats, forecast: Forecast, counts: Floats, largest: Floats, tail: float
) -> dict[str, Floats]:
    low, high = forecast.ppf([[tail], [1 - tail]])
    n_paths = int(np.clip(_CELLS // len(counts), _LEAST_PATHS, _MOST_PATHS))
    sums = np.cumsum(forecast.sample(n_paths) * ~np.isnan(counts), axis=1, dtype=float)
    sum_low, sum_high = np.quantile(sums, [tail, 1 - tail], 0, method="inverted_cdf")
    return {
        "expected": mean,
        "expected_low": low,
        "expected_high": high,
        "excess": counts - mean,
        "excess_low": counts - high,
        "excess_high": largest - low,
        "cumulative_excess": np.nancumsum(counts - mean),
        "cumulative_excess_low": np.nancumsum(counts) - sum_high,
        "cumulative_excess_high": np.nancumsum(largest) - sum_low,
    }
