"""Scorers that see the whole predictive law, through any pipelines and searches."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRequest

from sklcount import limits
from sklcount._checks import check_choice, check_integer
from sklcount._compose import Predictions, as_rows, roll, time_axis
from sklcount._inputs import TimeGrid, take_rows
from sklcount._saving import Saved
from sklcount._typing import Floats, Ints
from sklcount.metrics._scores import SCORES, mean_score


def get_scorer_names() -> list[str]:
    """The names that `get_scorer` takes.

    Examples
    --------
    >>> get_scorer_names()[:2]
    ['neg_log_score', 'neg_ranked_probability_score']
    """
    return [f"neg_{name}" for name in SCORES]


def get_scorer(name: str, horizon: int = 1) -> "Scorer":
    """A scorer for the ``scoring`` argument of scikit-learn's tools. Higher is better.

    Each row is predicted from the training counts, and from the counts of `y` that lie
    at least `horizon` steps before it. The parameters stay fixed.

    Parameters
    ----------
    name : str
        "neg_log_score", "neg_ranked_probability_score", "neg_brier_score" or
        "neg_dawid_sebastiani_score".
    horizon : int, default=1
        How many steps ahead to forecast. Rows nearer than this to the end of training
        are forecast from there; ``TimeSeriesSplit(gap=horizon - 1)`` leaves none such.

    Returns
    -------
    callable
        ``scorer(estimator, X, y, sample_weight=None)``, for a fitted count model or a
        pipeline or search that ends in one.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
    >>> scorer = get_scorer("neg_log_score", horizon=2)
    >>> round(scorer(model, None, [7, 8, 6, 4]), 1)
    -2.1
    """
    return Scorer(
        check_choice(name, "name", tuple(get_scorer_names())),
        check_integer(horizon, "horizon", 1, limits.MAX_HORIZON),
    )


class Scorer(Saved):
    """The negated mean of a score at one horizon. `get_scorer` makes it.

    Examples
    --------
    >>> get_scorer("neg_brier_score", horizon=4).horizon
    4
    """

    def __init__(self, name: str, horizon: int) -> None:
        self.name, self.horizon = name, horizon
        self._weight_request: bool | str | None = None

    def __repr__(self) -> str:
        return f"get_scorer({self.name!r}, horizon={self.horizon})"

    def __call__(
        self,
        estimator: Any,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        if y is None:
            raise ValueError("A scorer needs the counts y, but y is None.")
        rows = Predictions.observed(estimator, X, y)
        if self.horizon == 1:
            scores = self._score_rows(rows.counts, rows.largest, rows.forecast)
        else:
            scores = self._score_ahead(rows, y)
        return -mean_score(scores, sample_weight)

    def set_score_request(self, *, sample_weight: bool | str | None) -> "Scorer":
        """Say whether metadata routing passes `sample_weight`, or under what name."""
        if not get_config()["enable_metadata_routing"]:
            raise RuntimeError(
                "set_score_request needs sklearn.set_config(enable_metadata_routing=True)."
            )
        self._weight_request = sample_weight
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """What the scorer asks of scikit-learn's metadata routing."""
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self._weight_request)
        return request

    def _score_rows(self, counts: Floats, largest: Floats, forecast: Any) -> Floats:
        score = SCORES[self.name.removeprefix("neg_")]
        return score(counts, forecast, average=False, at_most=largest)

    def _score_ahead(self, rows: Predictions, y: Any) -> Floats:
        steps = _steps_of(rows, y)
        order = np.argsort(steps, kind="stable")
        steps, counts = steps[order], rows.counts[order]

        # Rows that may know the same counts share one forecast.
        n_known = np.searchsorted(steps, steps - self.horizon, "right")
        firsts = np.unique(n_known[~np.isnan(counts)])
        spans = list(
            zip(firsts, np.searchsorted(n_known, firsts, "right"), strict=True)
        )
        forecasts = roll(
            rows.model, take_rows(as_rows(rows.X, y), order), counts, spans
        )

        scores = np.full(len(steps), np.nan)
        for (first, stop), forecast in zip(spans, forecasts, strict=True):
            is_due = n_known[first:stop] == first
            due = np.where(is_due, counts[first:stop], np.nan)
            places = order[first:stop]
            span = self._score_rows(due, rows.largest[places], forecast)
            scores[places[is_due]] = span[is_due]
        return scores


def _steps_of(rows: Predictions, y: Any) -> Ints:
    """The step of each row. Rows of several series share steps, by their times."""
    if hasattr(rows.model, "training_forecast"):
        _refuse_known_times(rows)
        return rows.steps
    times = time_axis(rows.model, len(y) if rows.X is None else rows.X, y)
    if times is None:
        raise ValueError(
            f"To score a {type(rows.model).__name__} at a horizon above 1, give X a time "
            "axis."
        )
    return TimeGrid.place(times)[1]


def _refuse_known_times(rows: Predictions) -> None:
    training = rows.training
    last_known = training.steps[training.is_informative].max()
    if (is_known := rows.is_informative & (rows.steps <= last_known)).any():
        raise ValueError(
            f"Row {is_known.argmax()} of X is not after the training rows, so it can only "
            "be scored at horizon=1. Score later rows, as TimeSeriesSplit gives."
        )
