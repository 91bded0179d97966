"""Is any dependence left in the residuals? Unobserved steps stay gaps throughout."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri

from sklcount._checks import RandomState, check_choice, check_integer
from sklcount._compose import Predictions, fitted_model
from sklcount._typing import Floats
from sklcount.diagnostics._drawing import check_confidence
from sklcount.diagnostics._latent_residuals import latent_residuals_of
from sklcount.diagnostics._quantile_residuals import quantile_residuals_of
from sklcount.latent import ARMA

_USUAL_LAGS = 10
_LEAST_RESIDUALS = 3


class LjungBoxResult(NamedTuple):
    """The result of `ljung_box_test`.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import ljung_box_test
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> result = ljung_box_test(CountTimeSeriesRegressor("poisson").fit(None, y), n_lags=4)
    >>> result.n_lags, result.df
    (4, 3)
    """

    statistic: float
    pvalue: float
    df: int  #: the degrees of freedom of the χ² law
    n_lags: int


def residual_autocorrelation(
    estimator: Any,
    X: Any = None,
    y: ArrayLike | None = None,
    *,
    kind: str = "quantile",
    n_lags: int | None = None,
    confidence: float = 0.95,
    random_state: RandomState = 0,
) -> pd.DataFrame:
    """The autocorrelations and partial autocorrelations of the residuals.

    In a panel they are pooled over the pairs within each series, and their limits allow
    for series that move together.

    Parameters
    ----------
    estimator : estimator or Forecast
        A fitted count model, a pipeline or search that ends in one, or a `Forecast`.
    X : array-like of shape (n_rows, n_features), optional
        The rows to check. If `X` and `y` are both omitted, the training rows.
    y : array-like of shape (n_rows,), optional
        Their counts; NaN where unobserved.
    kind : {"quantile", "latent"}, default="quantile"
        Use `quantile_residuals` or `latent_residuals`.
    n_lags : int, optional
        The longest lag. By default 10 log₁₀ n for n residuals, or two periods of a
        seasonal model if that is more, and at most n / 2.
    confidence : float, default=0.95
        The probability that independent residuals keep any one lag within the limit.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the quantile residuals.

    Returns
    -------
    pandas.DataFrame
        Indexed by lag from 1, with the columns "acf", "pacf" and "limit". A lag sums
        over the pairs of observed steps that lie so far apart, and its limit allows for
        their number.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import residual_autocorrelation
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(None, y)
    >>> residual_autocorrelation(model, kind="latent", n_lags=1).round(1)
         acf  pacf  limit
    lag
    1    0.5   0.5    0.4
    """
    rows = Predictions.observed(estimator, X, y)
    return correlogram(rows, residuals_of(rows, kind, random_state), n_lags, confidence)


def ljung_box_test(
    estimator: Any,
    X: Any = None,
    y: ArrayLike | None = None,
    *,
    kind: str = "quantile",
    n_lags: int | None = None,
    model_df: int | None = None,
    random_state: RandomState = 0,
) -> LjungBoxResult:
    """Test that the residuals are uncorrelated. A small p-value calls for another order.

    The statistic is n(n + 2) Σ r(k)² / m(k), for n residuals of which m(k) pairs lie k
    steps apart. Without gaps m(k) = n − k, as usual. For a panel it is the sum of the
    squares of the pooled autocorrelations, each over its variance.

    Parameters
    ----------
    estimator, X, y, kind, random_state
        As in `residual_autocorrelation`.
    n_lags : int, optional
        The longest lag. By default 10, or two periods of a seasonal model; at most n / 5,
        but at least ``model_df + 3``.
    model_df : int, optional
        The degrees of freedom that the fit has used up. By default the number of ARMA
        coefficients on the training rows, and zero on others or if there is no single
        latent series. For a `PerSeriesRegressor` it is that of its median series.

    Returns
    -------
    LjungBoxResult
        With the fields `statistic`, `pvalue`, `df` and `n_lags`.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import ljung_box_test
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(None, y)
    >>> ljung_box_test(model).pvalue < 0.01
    True
    """
    rows = Predictions.observed(estimator, X, y)
    sample = _Sample.of(residuals_of(rows, kind, random_state), rows)
    model_df = _fitted_df(rows) if model_df is None else model_df
    model_df = check_integer(model_df, "model_df", 0)
    if n_lags is None:
        usual = min(max(_USUAL_LAGS, 2 * _period(rows)), sample.size // 5)
        n_lags = min(max(usual, model_df + 3), sample.longest_lag)
    acf, variances = sample.autocorrelations(n_lags)
    has_pairs = variances > 0
    df = int(has_pairs.sum()) - model_df
    if df < 1:
        raise ValueError(
            f"n_lags={n_lags} gives {has_pairs.sum()} lags with a pair of residuals, and "
            f"the test needs more than model_df={model_df}. Give more lags or more rows."
        )
    statistic = float(np.sum(acf[has_pairs] ** 2 / variances[has_pairs]))
    return LjungBoxResult(statistic, float(chdtrc(df, statistic)), df, int(n_lags))


def residuals_of(rows: Predictions, kind: str, random_state: RandomState) -> Floats:
    if check_choice(kind, "kind", ("quantile", "latent")) == "latent":
        return latent_residuals_of(rows)
    return quantile_residuals_of(rows, random_state)


def correlogram(
    rows: Predictions, residuals: Floats, n_lags: int | None, confidence: float
) -> pd.DataFrame:
    reach = ndtri((1 + check_confidence(confidence)) / 2)
    sample = _Sample.of(residuals, rows)
    if n_lags is None:
        usual = max(int(10 * np.log10(sample.size)), 2 * _period(rows))
        n_lags = min(usual, sample.size // 2)
    acf, variances = sample.autocorrelations(n_lags)
    return pd.DataFrame(
        {"acf": acf, "pacf": _partials(acf), "limit": reach * np.sqrt(variances)},
        pd.RangeIndex(1, n_lags + 1, name="lag"),
    )


class _Sample(NamedTuple):
    """Centred residuals with a row a step and a column a series, and zeros in the gaps."""

    values: Floats
    is_seen: Floats

    @classmethod
    def of(cls, residuals: Floats, rows: Predictions) -> "_Sample":
        kept = ~np.isnan(residuals)
        residuals, steps, codes = residuals[kept], rows.steps[kept], rows.codes[kept]
        sizes, steps = np.bincount(codes), steps - steps.min()
        if sizes.max() < _LEAST_RESIDUALS or np.ptp(residuals) == 0:
            raise ValueError(
                f"Autocorrelations need at least {_LEAST_RESIDUALS} residuals that are not "
                f"all equal, and y gives {sizes.max()} in a series. Give more counts."
            )
        values, is_seen = np.zeros((2, steps.max() + 1, len(sizes)))
        means = np.bincount(codes, residuals)[codes] / sizes[codes]
        values[steps, codes], is_seen[steps, codes] = residuals - means, 1.0
        is_long = sizes >= _LEAST_RESIDUALS
        return cls(values[:, is_long], is_seen[:, is_long])

    @property
    def size(self) -> int:
        """The number of residuals in the longest series."""
        return int(self.is_seen.sum(axis=0).max())

    @property
    def longest_lag(self) -> int:
        return len(self.values) - 1

    def autocorrelations(self, n_lags: int) -> tuple[Floats, Floats]:
        """Those at lags from 1, and their variances if the residuals are independent."""
        lags = range(1, check_integer(n_lags, "n_lags", 1, self.longest_lag) + 1)
        if self.values.shape[1] > 1:
            return self._pooled(lags)
        products, n_pairs = (
            np.array([np.vdot(v[k:], v[:-k]) for k in lags]) for v in self
        )
        acf = products / np.vdot(self.values, self.values)
        return acf, n_pairs / (self.size * (self.size + 2))

    def _pooled(self, lags: range) -> tuple[Floats, Floats]:
        sizes, squares = self.is_seen.sum(axis=0), np.sum(self.values**2, axis=0)
        # Centring makes each product a little negative, which many series would add up.
        lifts = self.is_seen * squares / (sizes * (sizes - 1))
        spreads = self.is_seen * squares / (sizes - 1)
        sums, variances = np.empty((2, len(lags)))
        for j, k in enumerate(lags):
            by_step = np.einsum("ts,ts->t", self.values[k:], self.values[:-k])
            by_step += np.einsum("ts,ts->t", lifts[k:], self.is_seen[:-k])
            # Series that move together vary more than independent ones would.
            if_apart = np.vdot(spreads[k:], spreads[:-k])
            sums[j], variances[j] = by_step.sum(), max(by_step @ by_step, if_apart)
        return sums / spreads.sum(), variances / spreads.sum() ** 2


def _partials(acf: Floats) -> Floats:
    """The Durbin-Levinson recursion, on the autocorrelations at lags from 1."""
    partials, ar = np.empty(len(acf)), np.empty(0)
    for k in range(len(acf)):
        partials[k] = (acf[k] - ar @ acf[:k][::-1]) / (1 - ar @ acf[:k])
        ar = np.r_[ar - partials[k] * ar[::-1], partials[k]]
    return partials


def _latents(rows: Predictions) -> list[ARMA]:
    """The latent series of the model, or those of its series' own models."""
    members = getattr(rows.model, "estimators_", None) if rows.is_panel else None
    models = [rows.model] if members is None else map(fitted_model, members.values())
    return [getattr(model, "latent_", ARMA()) for model in models]


def _period(rows: Predictions) -> int:
    return max(latent.period or 0 for latent in _latents(rows))


def _fitted_df(rows: Predictions) -> int:
    """The number of latent parameters, if they were fitted to most of these rows."""
    sizes = [latent.n_parameters for latent in _latents(rows)]
    if not any(sizes) or not rows.knows_training:
        return 0
    fitted = rows.training.places[rows.training.is_informative]
    if rows.places[rows.is_informative].isin(fitted).mean() <= 0.5:
        return 0
    return int(np.median(sizes))
