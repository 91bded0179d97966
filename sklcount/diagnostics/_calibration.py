"""Do the counts fall where the forecasts say? The PIT and marginal calibration."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import binom

from sklcount._checks import check_choice, check_integer
from sklcount._compose import Predictions
from sklcount._forecasting import Forecast
from sklcount._typing import Floats
from sklcount.diagnostics._drawing import check_confidence

_MOST_BINS = 1000
_MOST_TRIALS = 1e9


def pit_histogram(
    estimator: Any,
    X: Any = None,
    y: ArrayLike | None = None,
    *,
    n_bins: int = 10,
    confidence: float = 0.95,
    band: str = "discrete",
) -> pd.DataFrame:
    """The non-randomized probability integral transform, which is flat for a right model.

    Each count y spreads its weight evenly from P(Y < y) to P(Y ≤ y) under its one-step
    forecast, and a censored one over its whole range. A U shape shows forecasts that are
    too narrow, a hump too wide, and a slope a bias.

    Parameters
    ----------
    estimator : estimator or Forecast
        A fitted count model, a pipeline or search that ends in one, or a `Forecast`.
    X : array-like of shape (n_rows, n_features), optional
        The rows to check. If `X` and `y` are both omitted, the training rows.
    y : array-like of shape (n_rows,), optional
        Their counts; NaN where unobserved.
    n_bins : int, default=10
        The number of equal bins.
    confidence : float, default=0.95
        The probability that a right model keeps any one bin inside the band.
    band : {"discrete", "uniform"}, default="discrete"
        "uniform" is the band of a histogram of uniform draws, as in Jia et al. (2023).
        It is too wide for small counts, which spread over several bins, and "discrete"
        narrows it to the variance of each bin under the forecasts. Both assume one-step
        forecasts.

    Returns
    -------
    pandas.DataFrame
        A row for each bin, indexed by its interval. The column "share" sums to one, and
        "lower" and "upper" are the band.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import pit_histogram
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(None, y)
    >>> pit_histogram(model, n_bins=4)["share"].round(2).tolist()
    [0.3, 0.21, 0.2, 0.28]
    """
    n_bins = check_integer(n_bins, "n_bins", 2, _MOST_BINS)
    confidence = check_confidence(confidence)
    check_choice(band, "band", ("discrete", "uniform"))
    rows = Predictions.observed(estimator, X, y)
    kept, edges = rows.is_informative, np.arange(n_bins + 1) / n_bins
    below, upto = _spans(rows.forecast, rows.counts, rows.largest)[:, kept]
    passed = [_share_below(edge, below, upto).mean() for edge in edges[1:-1]]
    variances = np.full(n_bins, (1 - 1 / n_bins) / n_bins)
    if band == "discrete":
        variances = _weight_variances(rows.forecast, edges)[:, kept].mean(axis=1)
    return pd.DataFrame(
        {
            "share": np.diff([0.0, *passed, 1.0]),
            **_band(np.full(n_bins, 1 / n_bins), variances / kept.sum(), confidence),
        },
        pd.IntervalIndex.from_breaks(edges, name="pit"),
    )


def marginal_calibration(
    estimator: Any,
    X: Any = None,
    y: ArrayLike | None = None,
    *,
    bins: int | ArrayLike = 20,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """How often each count occurred, beside its mean one-step probability.

    It shows which counts a model gets wrong: too few zeros, say, or too light a tail.

    Parameters
    ----------
    estimator, X, y
        As in `pit_histogram`.
    bins : int or array-like of int, default=20
        The most bins, or the least count of each, rising from 0. By default each count
        has a bin where they are few enough; otherwise zero has one, and the bulk of the
        other counts share bins of a round width. The last bin has no upper end.
    confidence : float, default=0.95
        The probability that a right model keeps any one bin inside the band.

    Returns
    -------
    pandas.DataFrame
        A row for each bin, indexed by its least count. The columns "observed" and
        "expected" each sum to one, and "lower" and "upper" are the band for "observed".

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import marginal_calibration
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(None, y)
    >>> marginal_calibration(model, bins=[0, 3, 7])[["observed", "expected"]].round(2)
           observed  expected
    count
    0          0.20      0.15
    3          0.55      0.65
    7          0.25      0.20
    """
    confidence = check_confidence(confidence)
    rows = Predictions.observed(estimator, X, y)
    counts = rows.counts[rows.is_informative]
    starts = _bin_starts(bins, counts)
    reaching = rows.forecast.sf(starts[:, None] - 1)[:, rows.is_informative]
    chances = np.clip(-np.diff(reaching, axis=0, append=0.0), 0.0, 1.0)
    expected = chances.mean(axis=1)
    variances = (chances * (1 - chances)).mean(axis=1) / len(counts)
    return pd.DataFrame(
        {
            "observed": _observed_shares(rows, starts),
            "expected": expected,
            **_band(expected, variances, confidence),
        },
        pd.Index(starts.astype(np.int64), name="count"),
    )


def _spans(forecast: Forecast, counts: Floats, largest: Floats) -> Floats:
    """P(Y < count) and P(Y ≤ largest), along a new first axis."""
    return forecast.cdf(np.stack([counts - 1, largest]))


def _observed_shares(rows: Predictions, starts: Floats) -> Floats:
    """The share of the counts in each bin. A range is divided as its forecast says."""
    counts, largest = rows.counts, rows.largest
    reaching = (counts >= starts[:, None]).astype(float)
    for j, start in enumerate(starts):
        if (is_cut := (counts < start) & (start <= largest)).any():
            part, whole = rows.forecast.logpmf(
                [np.fmax(counts, start), counts], largest
            )
            with np.errstate(invalid="ignore"):
                reaching[j, is_cut] = np.nan_to_num(np.exp(part - whole))[is_cut]
    shares = -np.diff(reaching[:, rows.is_informative], axis=0, append=0.0)
    return np.maximum(shares, 0.0).mean(axis=1)


def _share_below(level: float, below: Floats, upto: Floats) -> Floats:
    """The share of each span that lies below `level`. A span may have no width."""
    is_cut = (below < level) & (level < upto)
    whole = (upto <= level).astype(float)
    return np.divide(level - below, upto - below, out=whole, where=is_cut)


def _weight_variances(forecast: Forecast, edges: Floats) -> Floats:
    """The variance of the weight that each row gives each bin, shape (n_bins, n_rows).

    A count inside a bin gives it a weight of one, as a uniform draw would. Only the
    counts whose spans hold the bin's edges give a fraction w, and each of them takes
    its probability times w(1 − w) from the uniform's variance.
    """
    inner = edges[1:-1, None]
    on_edges, width = forecast.ppf(inner), edges[1]
    spans = _spans(forecast, on_edges, on_edges).swapaxes(0, 1)
    variances = np.full((len(edges) - 1, len(forecast)), width * (1 - width))

    def loss(span: Floats, bin_: int) -> Floats:
        weight = _share_below(edges[bin_ + 1], *span) - _share_below(edges[bin_], *span)
        return (span[1] - span[0]) * weight * (1 - weight)

    for j, span in enumerate(spans):
        is_new = on_edges[j] > on_edges[j - 1] if j else True
        variances[j] -= loss(span, j) * is_new
        variances[j + 1] -= loss(span, j + 1)
    return np.maximum(variances, 0.0)


def _band(means: Floats, variances: Floats, confidence: float) -> dict[str, Floats]:
    """Central quantiles of the binomial shares that have these means and variances."""
    spread = means * (1 - means)
    trials = spread / np.maximum(variances, spread / _MOST_TRIALS + 1e-300)
    trials, tail = np.maximum(np.rint(trials), 1), (1 - confidence) / 2
    # SciPy's quantile search fails on chances too small to matter.
    chances = np.where(means < 1e-15, 0.0, np.minimum(means, 1.0))
    lower, upper = binom.ppf([[tail], [1 - tail]], trials, chances) / trials
    return {"lower": lower, "upper": upper}


def _bin_starts(bins: Any, counts: Floats) -> Floats:
    if isinstance(bins, Integral):
        return _even_starts(check_integer(bins, "bins", 3, _MOST_BINS), counts)
    starts = np.asarray(bins)
    is_list = starts.ndim == 1 and starts.dtype.kind in "iuf"
    if is_list and 2 <= len(starts) <= _MOST_BINS and np.isfinite(starts).all():
        starts = starts.astype(float)
        if starts[0] == 0 and np.all(np.diff(starts) > 0) and not np.any(starts % 1):
            return starts
    raise ValueError(
        f"bins must be a number of bins, or from 2 to {_MOST_BINS:,} whole counts that "
        f"rise from 0, such as [0, 1, 5, 10]; got {bins!r}."
    )


def _even_starts(n_bins: int, counts: Floats) -> Floats:
    if counts.max() + 2 <= n_bins:
        return np.arange(counts.max() + 2)
    least, most = np.quantile(counts, [0.02, 0.98], method="nearest")
    least = 1.0 if least <= most - least else least
    width = _round_up((most + 1 - least) / (n_bins - 2))
    # Moving the first edge down to a multiple of the width may take one more bin.
    starts = np.arange(least // width * width, max(most, 1.0) + width + 1, width)
    return np.unique(np.r_[0.0, np.maximum(starts, 1.0)])[:n_bins]


def _round_up(width: float) -> float:
    """The least of 1, 2, 5, 10, 20, ... that is no less than `width`."""
    widths = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(max(width, 1.0)))
    return widths[np.searchsorted(widths, width)]
