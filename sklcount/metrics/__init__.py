"""Proper scores for predicted distributions of counts, and scorers for searches."""

from sklcount._saving import publish
from sklcount.metrics._scorer import Scorer, get_scorer, get_scorer_names
from sklcount.metrics._scores import DECILES as DECILES
from sklcount.metrics._scores import SCORES as SCORES
from sklcount.metrics._scores import (
    brier_score,
    dawid_sebastiani_score,
    log_score,
    quantile_loss,
    ranked_probability_score,
    weighted_quantile_loss,
)
from sklcount.metrics._scores import pinball_losses as pinball_losses

__all__ = [
    "Scorer",
    "brier_score",
    "dawid_sebastiani_score",
    "get_scorer",
    "get_scorer_names",
    "log_score",
    "quantile_loss",
    "ranked_probability_score",
    "weighted_quantile_loss",
]

publish(globals())
