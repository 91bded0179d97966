"""The way back: from the autocorrelation of the counts to a latent series."""

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy.linalg import solve_toeplitz, toeplitz
from scipy.linalg.lapack import dpotrf

from sklcount._typing import Floats
from sklcount.hermite._link import invert, single_law
from sklcount.latent import ARMA
from sklcount.limits import MAX_LAG
from sklcount.marginals import Marginal, as_floats

_MAX_NEWTON_STEPS = 100


def latent_acf(marginal: Marginal, acf: ArrayLike) -> Floats:
    """The latent autocorrelation that gives the counts a wanted one.

    Parameters
    ----------
    marginal : Marginal
        One distribution, with a finite variance.
    acf : array-like of shape (n_lags + 1,)
        The autocorrelation of the counts at lags 0, 1, …, so it starts with 1.

    Returns
    -------
    ndarray of shape (n_lags + 1,)
        The latent autocorrelation at the same lags.

    Raises
    ------
    ValueError
        If a value is below `min_correlation`, or if no Gaussian series has the latent
        autocorrelation that the values imply.

    Examples
    --------
    >>> from sklcount.hermite import latent_acf
    >>> from sklcount.marginals import Poisson
    >>> latent_acf(Poisson(1.0), [1.0, 0.5, 0.1]).round(3)
    array([1.   , 0.565, 0.119])
    """
    law, wanted = single_law(marginal), as_floats("acf", acf)
    if wanted.ndim != 1 or not len(wanted) or not abs(wanted[0] - 1) < 1e-9:
        raise ValueError(
            "acf must list the autocorrelations from lag 0 on, so it starts with 1, as in "
            f"[1.0, 0.5, 0.2]; got {acf!r}."
        )
    if len(wanted) > MAX_LAG + 1:
        raise ValueError(
            f"acf reaches lag {len(wanted) - 1:,}, past the limit of {MAX_LAG}."
        )
    latent = invert(law, np.r_[1.0, wanted[1:]], "acf")
    if order := dpotrf(toeplitz(latent))[1]:
        raise ValueError(
            f"No latent series gives this acf. At lag {order - 1} it needs a latent "
            f"correlation of {latent[order - 1]:.4g}, which together with the earlier "
            "lags is not positive definite. Move the values toward zero."
        )
    return latent


def autoregression_with(acf: Floats) -> ARMA:
    """The AR(p) with this positive definite autocorrelation at lags 0 to p."""
    return ARMA(ar=solve_toeplitz(acf[:-1], acf[1:]) if len(acf) > 1 else ())


def moving_average_with(acf: Floats) -> ARMA:
    """The invertible MA(q) with this autocorrelation at lags 0 to q."""
    spectrum = chebyshev.chebtrim(np.r_[1.0, 2 * acf[1:]], 1e-14)
    turns = chebyshev.chebroots(chebyshev.chebder(spectrum)).real
    if chebyshev.chebval(np.r_[-1, np.clip(turns, -1, 1), 1], spectrum).min() < -1e-9:
        raise ValueError(
            f"No latent moving average of order {len(acf) - 1} gives this acf: it needs "
            f"the latent correlations {acf[1:].round(4).tolist()} and zeros after them, "
            "which is not positive definite. Set latent='ar', or move the values toward "
            "zero."
        )
    # Newton's method on Σ w(j) w(j + h) = acf(h), which from white noise stays invertible.
    weights = np.eye(len(acf))[0]
    for _ in range(_MAX_NEWTON_STEPS):
        ahead = np.triu(toeplitz(weights))
        behind = np.triu(toeplitz(weights[::-1]))[:, ::-1]
        misfit = acf - ahead @ weights
        if np.abs(misfit).max() < 1e-13:
            break
        weights = weights + np.linalg.lstsq(ahead + behind, misfit, rcond=None)[0]
    return ARMA(ma=weights[1:] / weights[0])
