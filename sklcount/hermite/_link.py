"""The public functions: check the arguments, and ask the series."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from sklcount._checks import check_integer
from sklcount._typing import Floats
from sklcount.hermite._jumps import Laws, standard_coefficients
from sklcount.hermite._series import LinkSeries, least_correlation, sorted_jumps
from sklcount.limits import MAX_HERMITE_TERMS
from sklcount.marginals import Marginal, as_floats, require

# Short of it, the end corrections are below 1e-17.
_NEAR_END = 0.98
_MOST_SUMMED_JUMPS = 400
_ROUNDING = 1e-12


def hermite_coefficients(marginal: Marginal, n_terms: int = 25) -> Floats:
    """The coefficients g₁, g₂, … of F⁻¹(Φ(z)) = mean + Σ gₖ Hₖ(z).

    Parameters
    ----------
    marginal : Marginal
        One distribution, with a finite variance.
    n_terms : int, default=25
        The number of coefficients.

    Returns
    -------
    ndarray of shape (n_terms,)
        They fall like 1 / √(k!), and are zero from about k = 300 on.

    Examples
    --------
    >>> from sklcount.hermite import hermite_coefficients
    >>> from sklcount.marginals import Poisson
    >>> hermite_coefficients(Poisson(2.0), 3).round(3)
    array([ 1.357,  0.193, -0.022])
    """
    law = single_law(marginal)
    coefficients = _coefficients(law, n_terms) * np.sqrt(law.variance)
    return coefficients * np.exp(-0.5 * gammaln(np.arange(n_terms) + 2))


def link_coefficients(marginal: Marginal, n_terms: int = 25) -> Floats:
    """The coefficients ℓₖ = k! gₖ² / variance of the link L(u) = Σ ℓₖ uᵏ, from k = 1.

    Parameters
    ----------
    marginal : Marginal
        One distribution, with a finite variance.
    n_terms : int, default=25
        The number of coefficients.

    Returns
    -------
    ndarray of shape (n_terms,)
        The whole series sums to one.

    Examples
    --------
    >>> from sklcount.hermite import link_coefficients
    >>> from sklcount.marginals import Poisson
    >>> link_coefficients(Poisson(0.1), 3).round(3)
    array([0.337, 0.336, 0.071])
    """
    return _coefficients(single_law(marginal), n_terms) ** 2


def link(marginal: Marginal, u: ArrayLike) -> Floats:
    """L(u): the correlation of two counts whose latent values have correlation u.

    Parameters
    ----------
    marginal : Marginal
        One distribution, with a finite variance.
    u : float or array-like
        Latent correlations, from −1 to 1.

    Returns
    -------
    float or ndarray
        In the shape of `u`. L(1) is one, and L(−1) is `min_correlation`.

    Examples
    --------
    >>> from sklcount.hermite import link
    >>> from sklcount.marginals import Poisson
    >>> link(Poisson(0.1), [-1.0, -0.5, 0.5, 1.0]).round(3)
    array([-0.1  , -0.094,  0.263,  1.   ])
    """
    law, u = single_law(marginal), as_floats("u", u)
    require(np.abs(u) <= 1, "u", u, "between -1 and 1")
    if not np.any((np.abs(u) > _NEAR_END) & (u < 1)):
        return np.where(u == 1, 1.0, LinkSeries.of(law)(np.where(u == 1, 0.0, u)))[()]
    least = least_correlation(law)
    values = np.clip(LinkSeries.of(law, least)(u), least, 1.0)
    return np.where(u == 1, 1.0, np.where(u == -1, least, values))[()]


def link_derivative(marginal: Marginal, u: ArrayLike) -> Floats:
    """L′(u): the bivariate normal density, summed over all pairs of thresholds.

    Parameters
    ----------
    marginal : Marginal
        One distribution, with a finite variance.
    u : float or array-like
        Latent correlations, strictly between −1 and 1.

    Returns
    -------
    float or ndarray
        In the shape of `u`.

    Examples
    --------
    >>> from sklcount.hermite import link_derivative
    >>> from sklcount.marginals import Poisson
    >>> link_derivative(Poisson(0.1), [0.0, 0.9]).round(3)
    array([0.337, 1.608])
    """
    law, u = single_law(marginal), as_floats("u", u)
    require(np.abs(u) < 1, "u", u, "strictly between -1 and 1")
    z, weights = sorted_jumps(law, frequency=50.0)
    if len(z) > _MOST_SUMMED_JUMPS:  # the series is the same sum, and then far cheaper
        least = least_correlation(law) if np.any(np.abs(u) > _NEAR_END) else None
        return np.maximum(LinkSeries.of(law, least).derivative(u), 0.0)[()]
    sums, gaps = np.add.outer(z, z) ** 2 / 4, np.subtract.outer(z, z) ** 2 / 4
    totals = [
        weights @ np.exp(-sums / (1 + v) - gaps / (1 - v)) @ weights for v in u.flat
    ]
    scale = 2 * np.pi * law.variance[0] * np.sqrt((1 - u) * (1 + u))
    return (np.reshape(totals, u.shape) / scale)[()]


def inverse_link(marginal: Marginal, correlation: ArrayLike) -> Floats:
    """The latent correlation that gives two counts this correlation.

    Parameters
    ----------
    marginal : Marginal
        One distribution, with a finite variance.
    correlation : float or array-like
        Correlations of counts, from `min_correlation` to 1.

    Returns
    -------
    float or ndarray
        In the shape of `correlation`.

    Examples
    --------
    >>> from sklcount.hermite import inverse_link
    >>> from sklcount.marginals import Poisson
    >>> inverse_link(Poisson(0.1), [-0.05, 0.5]).round(3)
    array([-0.179,  0.764])
    """
    return invert(single_law(marginal), correlation, "correlation")[()]


def min_correlation(marginal: Marginal) -> float:
    """The least correlation that any two counts with this distribution can have.

    Parameters
    ----------
    marginal : Marginal
        One distribution, with a finite variance.

    Returns
    -------
    float
        L(−1), the correlation of F⁻¹(U) and F⁻¹(1 − U) for a uniform U.

    Examples
    --------
    >>> from sklcount.hermite import min_correlation
    >>> from sklcount.marginals import Poisson
    >>> round(min_correlation(Poisson(1.0)), 6)
    -0.735759
    """
    return least_correlation(single_law(marginal))


def invert(law: Laws, values: ArrayLike, name: str) -> Floats:
    """The inverse link, with errors that call the correlations by this name."""
    correlation, least = as_floats(name, values), least_correlation(law)
    require(
        (correlation >= least - _ROUNDING) & (correlation <= 1),
        name,
        correlation,
        f"between {least:.6g}, the least correlation that this marginal allows, and 1",
    )
    is_end = (correlation <= least) | (correlation == 1)
    u = LinkSeries.of(law, least).inverse(np.where(is_end, 0.0, correlation))
    return np.where(is_end, np.sign(correlation), u)


def single_law(marginal: Marginal) -> Laws:
    """The one distribution that a marginal holds, if it has correlations."""
    if not isinstance(marginal, Marginal) or not marginal.has_values:
        raise ValueError(
            "marginal must be a distribution with values, such as Poisson(mean=2.0); "
            f"got {marginal!r}."
        )
    predictors, trials = marginal._rows(marginal.shape)
    table = predictors if trials is None else np.vstack([predictors, trials])
    if not table.size or (table != table[:, :1]).any():
        raise ValueError(
            f"marginal={marginal!r} is not one distribution, so the correlation of its "
            "counts changes from row to row. Choose a row with marginal.take(row)."
        )
    law = Laws.at(marginal, predictors[:, :1], None if trials is None else trials[:1])
    if not np.isfinite(law.variance[0]):
        raise ValueError(
            f"marginal={marginal!r} has an infinite variance, so its counts have no "
            "correlation. Give it a lighter tail."
        )
    if not law.variance[0] > 1e-150:
        raise ValueError(
            f"marginal={marginal!r} allows only one count, which has no correlation."
        )
    return law


def _coefficients(law: Laws, n_terms: int) -> Floats:
    n_terms = check_integer(n_terms, "n_terms", 1, MAX_HERMITE_TERMS)
    return standard_coefficients(law, n_terms)[0, 0]
