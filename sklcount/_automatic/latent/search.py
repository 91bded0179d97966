"""The search for a latent Gaussian model about the baseline.

Residuals suggest the order and the marginals, so that few models need a fit.
"""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from sklcount._automatic.level.kernels import Dynamics
from sklcount._automatic.level.laws import information, offsets_of, rates_at, sizes_of
from sklcount._estimation import Note, Problem, Regression, Report, fit
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.exceptions import DegenerateSeriesWarning
from sklcount.latent import Orders, Structure
from sklcount.marginals import Marginal, get_marginal

#: What a fit raises when the data defeat it. `LinAlgError` is a `ValueError`.
_FAILURES = (ValueError, ArithmeticError)
#: The latest so many counts settle these few parameters well enough.
_MOST_COUNTS = 2000
_COUNTS_PER_PARAMETER = 4
_TOLERANCE = 1e-2
#: The baseline fits the total, so the mean stays near it. Left free, it can run away.
_MOST_SHIFT = 0.4
#: So can the dispersion: a huge one, over a latent series that stays far in its tail,
#: mimics a random walk. It may be so many times the counts' own, and one more.
_MOST_DISPERSION = 2.0
_N_LAGS, _MOST_AR_LAGS = 40, 3
#: Another marginal is tried if the residuals miss by so many standard errors.
_MISFIT = 2.0


@record("candidate")
class Candidate(NamedTuple):
    """A latent Gaussian model to try."""

    marginal: str
    order: tuple[int, int] = (0, 0)
    #: Each season's period and number of harmonics.
    seasons: tuple[Any, ...] = ()
    has_covariates: bool = True

    def __str__(self) -> str:
        latent = (
            "ARMA({}, {})".format(*self.order) if any(self.order) else "white noise"
        )
        suffix = "" if self.has_covariates else ", no covariates"
        return f"{self.marginal}, latent {latent}{suffix}"


class Search:
    """Fits candidates by EP, and ranks them by BIC. One that fails is left out."""

    def __init__(self, evidence: Rows, dynamics: Dynamics) -> None:
        rows = evidence.take(np.arange(len(evidence))[-_MOST_COUNTS:]).from_step_zero()
        self._rows, self._rates = rows, rates_at(rows.covariates[:, 0], rows)
        self._offsets = offsets_of(rows)
        self.reports: dict[Candidate, Report] = {}
        self.failures: dict[Candidate, str] = {}
        #: What the user should know about the data, whatever the model.
        self.notes: list[Note] = []
        plainest = Candidate("negbin" if rows.trials is None else "betabinomial")
        first = plainest._replace(order=self._likeliest_order(dynamics))
        if any(first.order):
            self._try(first)
        if not self.reports:
            self._fit(first := plainest)
        if self._can_afford(3 + sum(first.order)) and not self.notes:
            for marginal in self._other_marginals(first):
                self._try(first._replace(marginal=marginal))

    def ranking(self) -> list[Candidate]:
        """The fitted candidates, best first."""
        return sorted(self.reports, key=lambda candidate: self.reports[candidate].bic)

    def coefficients(self, candidate: Candidate) -> Floats:
        """Those of the covariates of a baseline, for each of the marginal's parameters."""
        intercepts = self.reports[candidate].coefficients[:, 0]
        coefficients = np.zeros((len(intercepts), 1 + self._rows.covariates.shape[1]))
        coefficients[:, 0], coefficients[0, 1] = intercepts, 1.0
        return coefficients

    def _likeliest_order(self, dynamics: Dynamics) -> tuple[int, int]:
        """The order with the best Gaussian BIC for the residuals."""
        rows, n = self._rows, len(self._rows)
        means = self._rates * sizes_of(rows)
        residuals = np.log((rows.counts + 1) / (means + 1)) * (means + 1)
        weights = information(self._rates, rows)
        dispersion = dynamics.dispersion + dynamics.fast_variance
        residuals /= np.sqrt(weights * (1 + dispersion * weights) + 0.1)
        series = np.zeros(rows.stop + _N_LAGS)
        series[rows.steps] = residuals - residuals.mean()
        if not series @ series > 1e-20:
            return (0, 0)
        covariances = toeplitz(np.correlate(series, series[:-_N_LAGS]))
        # The Cholesky factor holds the innovation variance of each autoregression.
        leading = covariances[: _MOST_AR_LAGS + 1, : _MOST_AR_LAGS + 1]
        sds = np.linalg.cholesky(leading).diagonal()
        variances = {(p, 0): sd**2 for p, sd in enumerate(sds)}
        filters = _arma_filters()
        variances[1, 1] = np.sum(filters @ covariances * filters, axis=1).min()

        orders = [o for o in variances if not any(o) or self._can_afford(2 + sum(o))]
        return min(orders, key=lambda o: n * np.log(variances[o]) + _price(sum(o), n))

    def _most_log_dispersion(self) -> float:
        """From the moments of the counts about the baseline."""
        means = self._rates * sizes_of(self._rows)
        excess = np.sum((self._rows.counts - means) ** 2 - means) / (means @ means)
        return float(np.log1p(_MOST_DISPERSION * np.maximum(excess, 0.0)))

    def _can_afford(self, n_parameters: int) -> bool:
        return len(self._rows) >= _COUNTS_PER_PARAMETER * n_parameters

    def _other_marginals(self, fitted: Candidate) -> list[str]:
        """Those for excess zeros or for underdispersion, if the counts show either."""
        rows, law = self._rows, self._law(fitted)
        zeros = law.pmf(0)
        excess = np.sum(rows.counts == 0) - zeros.sum()
        if excess > _MISFIT * np.sqrt(zeros @ (1 - zeros)) + 1:
            return ["zinb" if rows.trials is None else "zibb"]
        ratio = np.sum((rows.counts - law.mean()) ** 2) / law.mean().sum()
        is_narrow = np.log(ratio + 1e-9) < -_MISFIT * np.sqrt(2 / len(rows))
        return ["genpoisson"] if is_narrow and rows.trials is None else []

    def _law(self, candidate: Candidate) -> Marginal:
        predictors = self.reports[candidate].coefficients + np.zeros(len(self._rows))
        predictors[0] += self._offsets
        return get_marginal(candidate.marginal).at(predictors, self._rows.trials)

    def _try(self, candidate: Candidate) -> None:
        try:
            self._fit(candidate)
        except _FAILURES as error:
            self.failures[candidate] = str(error)

    def _fit(self, candidate: Candidate) -> None:
        rows, family = self._rows, get_marginal(candidate.marginal)
        # An exposure is an offset of the first predictor, be that a log or a logit.
        rows = replace(
            rows, covariates=rows.covariates[:, :0], exposure=np.exp(self._offsets)
        )
        regression = Regression(family, rows, [[] for _ in family.parameters])
        regression.lower[0], regression.upper[0] = -_MOST_SHIFT, _MOST_SHIFT
        if candidate.marginal in ("negbin", "zinb"):
            regression.upper[1] = min(regression.upper[1], self._most_log_dispersion())
        structure = Structure(Orders(*candidate.order))
        report, notes = fit(
            Problem(rows, regression, structure, tol=_TOLERANCE), "ep", []
        )
        if any(candidate.order) and not np.isfinite(report.log_likelihood):
            raise FloatingPointError("its likelihood is not finite")
        self.reports[candidate] = report
        self.notes = [n for n in notes if n.category is DegenerateSeriesWarning]


def _price(n_lags: int, n_counts: int) -> float:
    """That of the BIC, but a first lag is likely beforehand and pays that of the AIC."""
    return 2 + (n_lags - 1) * np.log(n_counts) if n_lags else 0.0


@cache
def _arma_filters() -> Floats:
    """The weights that turn an ARMA(1, 1) into its innovations, over a grid of them."""
    ar, ma = np.meshgrid(np.tanh(np.arange(-1, 3, 0.2)), np.arange(-0.9, 0.95, 0.1))
    lags = -(ar + ma).reshape(-1, 1) * (-ma.reshape(-1, 1)) ** np.arange(_N_LAGS)
    return np.column_stack([np.ones(len(lags)), lags])
