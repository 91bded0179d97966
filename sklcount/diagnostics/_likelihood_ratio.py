"""The likelihood-ratio test between nested fits."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc
from scipy.stats import binom

from sklcount._compose import Predictions, fitted_model, require
from sklcount._typing import Floats
from sklcount.diagnostics._nesting import Nesting, find_nesting
from sklcount.exceptions import ConvergenceWarning, IdentifiabilityWarning

# Log-likelihoods closer than this are one maximum, reached twice.
_TIE = 1e-4
# A larger model may end this far below a smaller one, beside its Monte Carlo error.
_SLACK = 0.1


class LikelihoodRatioResult(NamedTuple):
    """The result of `likelihood_ratio_test`.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import likelihood_ratio_test
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> fits = [CountTimeSeriesRegressor("poisson", order=p).fit(None, y) for p in (0, 1)]
    >>> result = likelihood_ratio_test(*fits)
    >>> result.df, result.n_boundary
    (1, 0)
    """

    statistic: float  #: twice the gain in log-likelihood
    pvalue: float
    df: int  #: the number of added free parameters
    n_boundary: int  #: how many of them the restricted model holds on a boundary


def likelihood_ratio_test(
    restricted: Any, full: Any, *, assume_nested: bool = False
) -> LikelihoodRatioResult:
    """Test a fitted model against a larger one. A small p-value favours the larger.

    The full model may add covariates, latent terms or parameters of the marginal.
    Twice its gain in log-likelihood is referred to χ²(df). If the restricted model
    lies on a boundary, as the Poisson does within the negative binomial, the law is
    ½ χ²(df − 1) + ½ χ²(df): exact in long series for one such parameter, and
    conservative for more.

    Two `PerSeriesRegressor` fits are tested as a whole. The gains and the degrees of
    freedom add up over the series that both could fit, which are taken as independent.

    Parameters
    ----------
    restricted, full : estimator
        Fitted `CountTimeSeriesRegressor` models, alone or in panels, pipelines and
        searches. They must have the same counts, no penalty, and both ``method="pf"`` or
        both ``method="ep"``. Covariates are matched by name, so the columns of arrays
        by position.
    assume_nested : bool, default=False
        Skip the check of nesting, and refer to plain χ²(df). This serves covariates
        that are nested under other names, and your own families.

    Returns
    -------
    LikelihoodRatioResult
        With the fields `statistic`, `pvalue`, `df` and `n_boundary`.

    Warns
    -----
    IdentifiabilityWarning
        If the restricted model leaves some parameters of the full one without effect,
        as with ARMA(1,1) against white noise. No χ² law holds then.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import likelihood_ratio_test
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> independent = CountTimeSeriesRegressor("poisson", "wn").fit(None, y)
    >>> dependent = CountTimeSeriesRegressor("poisson", "ar", 1).fit(None, y)
    >>> result = likelihood_ratio_test(independent, dependent)
    >>> result.df, result.pvalue < 0.05
    (1, True)
    """
    pairs = _pairs(fitted_model(restricted), fitted_model(full))
    dfs, gains, nestings = zip(
        *[_compare(*pair, assume_nested) for pair in pairs], strict=True
    )
    if reason := next(filter(None, (own.unidentified for own in nestings)), None):
        warnings.warn(
            "The p-value is only a rough guide, and may be too small: "
            f"{reason}, so no χ² law holds. Compare bic_ or held-out scores.",
            IdentifiabilityWarning,
            stacklevel=2,
        )
    statistic, df = 2 * sum(gains), sum(dfs)
    on_boundary = [own.n_boundary for own in nestings if own.n_boundary]
    # Each fit on a boundary loses a degree of freedom half of the time.
    lost = range(len(on_boundary) + 1)
    tails = [_chi_squared_tail(statistic, df - k) for k in lost]
    pvalue = float(np.average(tails, weights=binom.pmf(lost, len(on_boundary), 0.5)))
    return LikelihoodRatioResult(statistic, pvalue, df, sum(on_boundary))


def _pairs(restricted: Any, full: Any) -> list[tuple[Any, Any]]:
    """The two models, or those of each series that has a fit in both panels."""
    if not (hasattr(restricted, "estimators_") and hasattr(full, "estimators_")):
        return [(restricted, full)]
    ours, theirs = restricted.estimators_, full.estimators_
    if lone := sorted(ours.keys() ^ theirs.keys(), key=str):
        raise ValueError(
            f"Only one of the panels has the series {lone[0]!r}. Fit both to one y."
        )
    failed = {*restricted.failed_, *full.failed_}
    if len(failed) == len(ours):
        raise ValueError("No series has a fit in both panels. See their failed_.")
    return [(ours[label], theirs[label]) for label in ours if label not in failed]


def _compare(
    restricted: Any, full: Any, assume_nested: bool
) -> tuple[int, float, Nesting]:
    """The added parameters, the gain in log-likelihood, and how two fits nest."""
    restricted, full = _maximised(restricted, "restricted"), _maximised(full, "full")
    _check_comparable(restricted, full)
    nesting = Nesting() if assume_nested else find_nesting(restricted, full)
    df = full.n_parameters_ - restricted.n_parameters_
    if df < 1:
        raise ValueError(
            f"full has {full.n_parameters_} free parameters and restricted has "
            f"{restricted.n_parameters_}, so there is nothing to test. Pass the smaller "
            "model first, and a larger one second."
        )
    return df, _gain(restricted, full), nesting


def _maximised(estimator: Any, name: str) -> Any:
    """The regressor inside `estimator`, if it has maximised the counts' likelihood."""
    model = fitted_model(estimator)
    for attribute in ("log_likelihood_", "n_parameters_", "family_", "latent_"):
        require(model, attribute, "A likelihood-ratio test", "Compare held-out scores.")
    if model.method not in ("pf", "ep"):
        raise ValueError(
            f"{name} was fitted with method={model.method!r}, which does not maximise the "
            "likelihood of the counts. Fit both models with method='pf'."
        )
    if model.alpha:
        raise ValueError(
            f"{name} was fitted with the penalty alpha={model.alpha}, so its likelihood is "
            "not at a maximum. Fit both models with alpha=0."
        )
    if not model.converged_:
        warnings.warn(
            f"The fit of {name} did not converge, so the test may be wrong. Fit it again "
            "with a larger max_iter.",
            ConvergenceWarning,
            stacklevel=4,
        )
    return model


def _check_comparable(restricted: Any, full: Any) -> None:
    # Both methods are exact for independent counts.
    if restricted.method != full.method and not restricted.latent_.is_white_noise:
        raise ValueError(
            f"restricted has method={restricted.method!r} and full has "
            f"method={full.method!r}, whose likelihoods differ. Fit both with one method."
        )
    ours, theirs = _series(restricted), _series(full)
    if ours.shape != theirs.shape:
        difference = f"restricted has {ours.shape[1]} and full has {theirs.shape[1]}"
    elif (differs := (ours != theirs).any(axis=0)).any():
        difference = f"in time order, count {differs.argmax()} differs in value or time"
    else:
        return
    raise ValueError(
        f"The models were not fitted to the same counts: {difference}. Fit both to one "
        "y, with NaN in the rows that either cannot use."
    )


def _series(model: Any) -> Floats:
    """The steps and ranges of counts of the informative training rows, in time order."""
    rows = Predictions(model)
    steps, *ends = np.stack([rows.steps, rows.counts, rows.largest])[
        :, rows.is_informative
    ]
    return np.stack([steps - steps.min(), *ends])[:, np.argsort(steps)]


def _gain(restricted: Any, full: Any) -> float:
    gain = full.log_likelihood_ - restricted.log_likelihood_
    error = np.hypot(full.log_likelihood_error_, restricted.log_likelihood_error_)
    if gain < -_SLACK - 4 * error:
        raise ValueError(
            f"The log-likelihood of full is {-gain:.3g} below that of restricted, so "
            "either the fits are not nested or full has missed its maximum. Check that "
            "columns of the same name hold the same values."
        )
    return gain if gain > _TIE else 0.0


def _chi_squared_tail(statistic: float, df: int) -> float:
    """P(χ² ≥ statistic), where no degrees of freedom mean a point mass at zero."""
    return float(chdtrc(df, statistic)) if df else float(statistic == 0)
