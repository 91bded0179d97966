"""Scorers that see the whole predictive law, through any pipelines and searches."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRequest

from sklcount import limits
from sklcount._checks import check_choice, check_integer
from sklcount._compose import Predictions, as_rows, roll
from sklcount._inputs import take_rows
from sklcount._saving import Saved
from sklcount._typing import Floats
from sklcount.metrics._scores import SCORES, mean_score, relative_loss

_WEIGHTED = "neg_weighted_quantile_loss"


def get_scorer_names() -> list[str]:
    """The names that `get_scorer` takes.

    Examples
    --------
    >>> get_scorer_names()[:2]
    ['neg_log_score', 'neg_ranked_probability_score']
    """
    return [*(f"neg_{name}" for name in SCORES), _WEIGHTED]


def get_scorer(name: str, horizon: int = 1) -> "Scorer":
    """A scorer for the ``scoring`` argument of scikit-learn's tools. Higher is better.

    Each row is predicted from the training counts, and from the counts of `y` that lie
    at least `horizon` steps before it. The parameters stay fixed.

    Parameters
    ----------
    name : str
        The name of a score after `neg_`, such as "neg_log_score". `get_scorer_names`
        lists them.
    horizon : int, default=1
        How many steps ahead to forecast. Rows nearer than this to the end of training
        are forecast from there; ``TimeSeriesSplit(gap=horizon - 1)`` leaves none such.
        Times that are always closed do not count as steps.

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
        loss = mean_score(scores, sample_weight)
        if self.name == _WEIGHTED:
            loss = relative_loss(loss, rows.counts, sample_weight)
        return -loss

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
        score = SCORES[self.name.removeprefix("neg_").removeprefix("weighted_")]
        return score(counts, forecast, average=False, at_most=largest)

    def _score_ahead(self, rows: Predictions, y: Any) -> Floats:
        if rows.knows_training and not rows.is_panel:
            _refuse_known_times(rows)
        order = np.argsort(rows.open_steps, kind="stable")
        steps, counts = rows.open_steps[order], rows.counts[order]

        # Rows that may know the same counts share one forecast.
        n_known = np.searchsorted(steps, steps - self.horizon, "right")
        firsts = np.unique(n_known[~np.isnan(counts)])
        spans = list(map(np.arange, firsts, np.searchsorted(n_known, firsts, "right")))
        X = take_rows(as_rows(rows.X, y), order)
        forecasts = roll(rows.model, X, counts, zip(firsts, spans, strict=True))

        scores = np.full(len(steps), np.nan)
        for span, forecast in zip(spans, forecasts, strict=True):
            is_due = n_known[span] == span[0]
            due = order[span[is_due]]
            scores[due] = self._score_rows(
                rows.counts[due], rows.largest[due], forecast[is_due]
            )
        return scores


def _refuse_known_times(rows: Predictions) -> None:
    training = rows.training
    last_known = training.steps[training.is_informative].max()
    if (is_known := rows.is_informative & (rows.steps <= last_known)).any():
        raise ValueError(
            f"Row {is_known.argmax()} of X is not after the training rows, so it can only "
            "be scored at horizon=1. Score later rows, as TimeSeriesSplit gives."
        )
