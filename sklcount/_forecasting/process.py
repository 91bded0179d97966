"""A count series whose parameters are known."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sklcount._checks import RandomState, check_choice, check_integer, draw_seed
from sklcount._inputs import ValueChecks, read_counts
from sklcount._kernels.filters.ep import Propagation
from sklcount._kernels.filters.guide import make_guide
from sklcount._kernels.filters.particle import run_filter, start_particles
from sklcount._saving import Saved
from sklcount._typing import Floats, Ints
from sklcount.hermite import autoregression_with, latent_acf, link, moving_average_with
from sklcount.latent import ARMA
from sklcount.limits import MAX_PARTICLES
from sklcount.marginals import Marginal

# The share of the particles below which the effective sample size triggers resampling.
_LEAST_SHARES = {"guided": 0.99, "sisr": 0.5, "sis": 0.0}


@dataclass(frozen=True)
class CountProcess(Saved):
    """The counts Y(t) = F⁻¹(Φ(Z(t))), for a marginal F and a latent Gaussian series Z.

    Parameters
    ----------
    marginal : Marginal
        A distribution from `sklcount.marginals`. Its values may be arrays with one
        entry for each step.
    latent : ARMA or ARFIMA, default=ARMA()
        The latent series; white noise by default.

    Examples
    --------
    >>> from sklcount import CountProcess
    >>> from sklcount.latent import ARMA
    >>> from sklcount.marginals import NegativeBinomial
    >>> process = CountProcess(NegativeBinomial(mean=3.0, dispersion=0.5), ARMA([0.8]))
    >>> process.sample(400, random_state=0).shape
    (400,)
    >>> round(process.log_likelihood([2, 3, 5, 4]), 2)
    -7.36
    """

    marginal: Marginal
    latent: ARMA = field(default_factory=ARMA)

    def __post_init__(self) -> None:
        marginal = self.marginal
        if not isinstance(marginal, Marginal) or not marginal.has_values:
            raise ValueError(
                "marginal must be a distribution with values, such as Poisson(mean=2.0); "
                f"got {marginal!r}."
            )
        if len(marginal.shape) > 1:
            raise ValueError(
                f"marginal has values of shape {marginal.shape}. Give one for each step."
            )
        if not isinstance(self.latent, ARMA):
            raise ValueError(
                f"latent must be an ARMA or an ARFIMA, such as ARMA(ar=[0.5]); got "
                f"{self.latent!r}."
            )

    @classmethod
    def from_acf(
        cls, marginal: Marginal, acf: ArrayLike, latent: str = "ar"
    ) -> "CountProcess":
        """The process whose counts have a wanted autocorrelation at its first lags.

        Parameters
        ----------
        marginal : Marginal
            One distribution, with a finite variance.
        acf : array-like of shape (n_lags + 1,)
            The autocorrelation of the counts at lags 0, 1, …, so it starts with 1.
        latent : {"ar", "ma"}, default="ar"
            The kind of latent series, whose order is `n_lags`. At later lags the
            correlation dies away with "ar", and is zero with "ma".

        Returns
        -------
        CountProcess

        Raises
        ------
        ValueError
            If there is no such process.

        Examples
        --------
        >>> from sklcount import CountProcess
        >>> from sklcount.marginals import Poisson
        >>> CountProcess.from_acf(Poisson(1.0), [1.0, -0.4]).acf(2).round(3)
        array([ 1.  , -0.4 ,  0.22])
        """
        check_choice(latent, "latent", ("ar", "ma"))
        match = autoregression_with if latent == "ar" else moving_average_with
        return cls(marginal, match(latent_acf(marginal, acf)))

    def acf(self, n_lags: int) -> Floats:
        """The autocorrelations of the counts at lags 0 to `n_lags`.

        The marginal must be the same at every step, and have a finite variance.
        """
        later = np.clip(self.latent.acf(n_lags)[1:], -1.0, 1.0)
        return link(self.marginal, np.r_[1.0, later])

    def sample(self, n_steps: int, random_state: RandomState = None) -> Ints:
        """Simulate one series of `n_steps` counts."""
        latent = self.latent.sample(n_steps, random_state)
        self._check_length(n_steps, "n_steps")
        return self.marginal.from_latent(latent).astype(np.int64)

    def log_likelihood(
        self,
        y: ArrayLike,
        n_particles: int = 100,
        random_state: RandomState = 0,
        *,
        method: str = "guided",
    ) -> float:
        """The log probability of the counts `y`, in which NaN is an unobserved step.

        Parameters
        ----------
        y : array-like of shape (n_steps,)
            Counts at consecutive steps.
        n_particles : int, default=100
            The number of particles.
        random_state : int, Generator or None, default=0
            Seeds the filter.
        method : {"guided", "sisr", "sis", "ep"}, default="guided"
            The filter guided by expectation propagation; the paper's plain filters
            with and without resampling; or expectation propagation alone. Each filter
            estimates the probability without bias.

        Returns
        -------
        float
            Minus infinity if the marginal rules a count out.
        """
        check_choice(method, "method", (*_LEAST_SHARES, "ep"))
        n_particles = check_integer(n_particles, "n_particles", 1, MAX_PARTICLES)
        counts = ValueChecks(None).counts(read_counts(y), "raise")
        self._check_length(len(counts), "y")
        is_seen, counts = ~np.isnan(counts), np.nan_to_num(counts)
        independent = float(self.marginal.logpmf(counts)[is_seen].sum())
        if self.latent.is_white_noise or independent == -np.inf or not is_seen.any():
            return independent
        lower = np.where(is_seen, self.marginal.thresholds(counts - 1), -np.inf)
        upper = np.where(is_seen, self.marginal.thresholds(counts), np.inf)
        seed = draw_seed(random_state)
        return independent + self._log_ratio(lower, upper, method, n_particles, seed)

    def _log_ratio(
        self, lower: Floats, upper: Floats, method: str, n_particles: int, seed: int
    ) -> float:
        """The log of the box's probability over the product of its sides'."""
        system, sites, log_site_integral = self.latent.state_space(), None, 0.0
        if method in ("guided", "ep"):
            ep = Propagation(len(lower))(lower, upper, system)
            if method == "ep":
                return ep.log_ratio
            sites, log_site_integral = ep.sites, ep.log_site_integral
        run = run_filter(
            lower,
            upper,
            system.ar,
            make_guide(lower, upper, system, system.covariance, sites),
            start_particles(np.zeros(len(system.ar)), n_particles),
            seed,
            least_share=_LEAST_SHARES[method],
        )
        return run.log_weight + log_site_integral

    def _check_length(self, n_steps: int, name: str) -> None:
        if self.marginal.shape not in ((), (1,), (n_steps,)):
            raise ValueError(
                f"{name} gives {n_steps} steps, but the marginal has values for "
                f"{self.marginal.shape[0]}."
            )
