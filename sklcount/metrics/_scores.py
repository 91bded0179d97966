"""Proper scores. Lower is better for all of them.

See Czado, Gneiting and Held (2009), "Predictive model assessment for count data".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sklcount._forecasting import Forecast
from sklcount._inputs import ValueChecks, is_bare_dates, join_times, read_counts
from sklcount._typing import Floats
from sklcount.limits import MAX_COUNT
from sklcount.metrics._laws import ForecastLaw, TableLaw

DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


def log_score(
    y: ArrayLike,
    proba: ArrayLike | Forecast,
    *,
    sample_weight: ArrayLike | None = None,
    average: bool = True,
    at_most: ArrayLike | None = None,
) -> Any:
    """The logarithmic score, −log P(Y = y). Lower is better.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        The counts; NaN where unobserved.
    proba : array-like of shape (n_rows, K + 1), or Forecast
        Column k is P(Y = k), and the last is P(Y ≥ K), as from ``predict_proba``. A
        `Forecast` needs no table, and is exact however far out a count lies.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row in the average.
    average : bool, default=True
        Whether to average over the observed rows, or to give each row's score.
    at_most : array-like of shape (n_rows,), optional
        Where it exceeds `y`, the count is only known to lie from `y` to it, and that
        range is scored. The log score then stays proper. The other three leave out what
        the range hides, which favours forecasts that are too narrow.

    Returns
    -------
    float, or ndarray of shape (n_rows,) with NaN where unobserved

    Warns
    -----
    TruncatedTableWarning
        If a count exceeds K. It is then given all of P(Y ≥ K).

    Examples
    --------
    >>> log_score([0, 2], [[0.5, 0.3, 0.2], [0.25, 0.5, 0.25]], average=False).round(3)
    array([0.693, 1.386])
    """
    counts, largest, law = _read(y, proba, at_most)
    return _report(
        0.0 - law.log_probability(counts, largest), counts, sample_weight, average
    )


def ranked_probability_score(
    y: ArrayLike,
    proba: ArrayLike | Forecast,
    *,
    sample_weight: ArrayLike | None = None,
    average: bool = True,
    at_most: ArrayLike | None = None,
) -> Any:
    """The ranked probability score, Σ (P(Y ≤ k) − [y ≤ k])². Lower is better.

    It is in units of counts, and is the absolute error if the prediction is certain.
    The last column of a table counts as P(Y = K).

    Parameters
    ----------
    y, proba, sample_weight, average, at_most
        As in `log_score`.

    Returns
    -------
    float or ndarray of shape (n_rows,)

    Examples
    --------
    >>> ranked_probability_score([0], [[0.5, 0.25, 0.25]])
    0.3125
    """
    counts, largest, law = _read(y, proba, at_most)
    return _report(
        law.squared_cdf_distance(counts, largest), counts, sample_weight, average
    )


def brier_score(
    y: ArrayLike,
    proba: ArrayLike | Forecast,
    *,
    sample_weight: ArrayLike | None = None,
    average: bool = True,
    at_most: ArrayLike | None = None,
) -> Any:
    """The Brier score, Σ (P(Y = k) − [y = k])², from 0 to 2. Lower is better.

    It is one more than the quadratic score, Σ P(Y = k)² − 2 P(Y = y). The last column
    of a table is one outcome, Y ≥ K.

    Parameters
    ----------
    y, proba, sample_weight, average, at_most
        As in `log_score`.

    Returns
    -------
    float or ndarray of shape (n_rows,)

    Examples
    --------
    >>> brier_score([0], [[0.5, 0.25, 0.25]])
    0.375
    """
    counts, largest, law = _read(y, proba, at_most)
    chance = law.probability(counts, largest)
    scores = 1 - 2 * chance + law.squared_norm(0.0, np.inf)
    if (is_range := largest > counts).any():  # its counts merge into one outcome
        merged = chance**2 - law.squared_norm(
            np.where(is_range, counts, np.nan), largest
        )
        scores += np.where(is_range, merged, 0.0)
    return _report(np.maximum(scores, 0.0), counts, sample_weight, average)


def dawid_sebastiani_score(
    y: ArrayLike,
    proba: ArrayLike | Forecast,
    *,
    sample_weight: ArrayLike | None = None,
    average: bool = True,
    at_most: ArrayLike | None = None,
) -> Any:
    """The Dawid-Sebastiani score, (y − mean)² / variance + log variance. Lower is better.

    The last column of a table counts as P(Y = K). A certain prediction, as for a closed
    shop, has no score if it is right and is left out; if wrong, it scores infinity.

    Parameters
    ----------
    y, proba, sample_weight, average, at_most
        As in `log_score`.

    Returns
    -------
    float or ndarray of shape (n_rows,)

    Examples
    --------
    >>> dawid_sebastiani_score([3], [[0.5, 0.0, 0.5]])
    4.0
    """
    counts, largest, law = _read(y, proba, at_most)
    mean, variance = law.moments()
    nearest = np.where(largest > counts, np.clip(mean, counts, largest), counts)
    with np.errstate(all="ignore"):
        scores = (nearest - mean) ** 2 / variance + np.log(variance)
    is_unbounded = np.isinf(variance) | ((variance == 0) & (nearest != mean))
    scores = np.where(is_unbounded, np.inf, scores)
    return _report(scores, counts, sample_weight, average)


def quantile_loss(
    y: ArrayLike,
    proba: ArrayLike | Forecast,
    *,
    quantiles: float | Sequence[float] = DECILES,
    sample_weight: ArrayLike | None = None,
    average: bool = True,
    at_most: ArrayLike | None = None,
) -> Any:
    """Twice the pinball loss, averaged over some quantiles. Lower is better.

    The quantile at level q loses q for each unit by which it is below the count, and
    1 − q for each unit above. At the median alone, this is the absolute error.

    Parameters
    ----------
    y, proba, sample_weight, average, at_most
        As in `log_score`.
    quantiles : float or list of float, default=(0.1, 0.2, ..., 0.9)
        The levels, strictly between 0 and 1.

    Returns
    -------
    float or ndarray of shape (n_rows,)

    Examples
    --------
    >>> quantile_loss([3], [[0.4, 0.4, 0.2]], quantiles=0.5)
    2.0
    """
    levels = np.asarray(quantiles, dtype=float).reshape(-1, 1)
    if not len(levels) or not np.all((levels > 0) & (levels < 1)):
        raise ValueError(
            f"quantiles must lie strictly between 0 and 1, got {quantiles!r}. Write 95% "
            "as 0.95."
        )
    counts, largest, law = _read(y, proba, at_most)
    losses = pinball_losses(counts, largest, law.quantiles(levels), levels)
    return _report(losses, counts, sample_weight, average)


def weighted_quantile_loss(
    y: ArrayLike,
    proba: ArrayLike | Forecast,
    *,
    quantiles: float | Sequence[float] = DECILES,
    sample_weight: ArrayLike | None = None,
    at_most: ArrayLike | None = None,
) -> float:
    """The total `quantile_loss` as a share of the total count. Lower is better.

    It has no unit, and large series weigh more in it than small ones. With the default
    quantiles, a forecast of zero everywhere scores 1.

    Parameters
    ----------
    y, proba, quantiles, sample_weight, at_most
        As in `quantile_loss`.

    Returns
    -------
    float

    Examples
    --------
    >>> weighted_quantile_loss([4], [[0.4, 0.4, 0.2]], quantiles=0.5)
    0.75
    """
    loss = quantile_loss(
        y, proba, quantiles=quantiles, sample_weight=sample_weight, at_most=at_most
    )
    return relative_loss(loss, read_counts(y), sample_weight)


def pinball_losses(
    counts: Floats, largest: Floats, quantiles: Floats, levels: Floats
) -> Floats:
    """Each row's `quantile_loss`, from a row of `quantiles` for each of the `levels`."""
    under, over = np.maximum(counts - quantiles, 0), np.maximum(quantiles - largest, 0)
    return 2 * np.mean(levels * under + (1 - levels) * over, axis=0)


def relative_loss(
    loss: float, counts: Floats, sample_weight: ArrayLike | None
) -> float:
    """A mean loss over the mean count."""
    if not (mean := mean_score(counts, sample_weight)):
        raise ValueError(
            "The weighted quantile loss divides by the total of y, which is zero. Use "
            "the quantile loss, or score more rows."
        )
    return loss / mean


def mean_score(scores: Floats, sample_weight: ArrayLike | None) -> float:
    """The weighted mean of the scores that are not NaN."""
    weights = np.ones(len(scores))
    if sample_weight is not None:
        weights = np.asarray(sample_weight, dtype=float)
    if weights.shape != scores.shape or not np.all((weights >= 0) & (weights < np.inf)):
        raise ValueError("sample_weight must be one finite weight ≥ 0 for each row.")
    counted = ~np.isnan(scores) & (weights > 0)
    if not counted.any():
        raise ValueError(
            "y has no count to score: every row is NaN, certain or of zero weight."
        )
    return float(np.average(scores[counted], weights=weights[counted]))


def _read(
    y: ArrayLike, proba: ArrayLike | Forecast, at_most: ArrayLike | None
) -> tuple[Floats, Floats, TableLaw | ForecastLaw]:
    """The counts, the largest that each may be, and the predictions."""
    counts = read_counts(y)
    ValueChecks(None).refuse(
        (counts < 0) | (counts > MAX_COUNT) | (np.floor(counts) < counts),
        counts,
        "y",
        f"Counts must be whole numbers from 0 to {MAX_COUNT:,}, or NaN if unknown.",
    )
    law = ForecastLaw(proba) if isinstance(proba, Forecast) else TableLaw(proba)
    if law.n_rows != len(counts):
        raise ValueError(
            f"y has {len(counts)} rows and proba has {law.n_rows}. Give one count a row."
        )
    if isinstance(proba, Forecast) and is_bare_dates(proba.index):
        join_times(proba.index, y, "forecast")
    return counts, counts if at_most is None else _read_bounds(at_most, counts), law


def _read_bounds(at_most: ArrayLike, counts: Floats) -> Floats:
    bounds = np.asarray(at_most, dtype=float)
    if bounds.shape != counts.shape:
        raise ValueError(
            f"at_most has shape {bounds.shape}, but y has {len(counts)} rows. Give one "
            "value a row, NaN where the count is exact."
        )
    return ValueChecks(None).at_most(bounds, counts, "raise")


def _report(
    scores: Floats, counts: Floats, sample_weight: ArrayLike | None, average: bool
) -> float | Floats:
    scores = np.where(np.isnan(counts), np.nan, scores)
    if average:
        return mean_score(scores, sample_weight)
    if sample_weight is not None:
        raise ValueError("sample_weight weighs an average, so it needs average=True.")
    return scores


#: The scores by name.
SCORES = {
    score.__name__: score
    for score in (
        log_score,
        ranked_probability_score,
        brier_score,
        dawid_sebastiani_score,
        quantile_loss,
    )
}
