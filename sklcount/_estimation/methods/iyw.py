"""method='iyw': the implied Yule-Walker estimates of a latent autoregression.

The marginal is that of independent counts. The autocorrelation of its Pearson residuals
goes back through the link, lag by lag, and gives the coefficients. Counts of infinite
variance have no autocorrelation, so each is replaced by whether it exceeds its median.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh, toeplitz

from sklcount._estimation.methods.ep import exact_estimate
from sklcount._estimation.methods.gl.moments import Moments
from sklcount._estimation.methods.gl.sandwich import sandwich
from sklcount._estimation.methods.independent import (
    IndependentFit,
)
from sklcount._estimation.methods.likelihood import Likelihood
from sklcount._estimation.methods.pf import first_correction
from sklcount._estimation.optimizer.curvature import differences
from sklcount._estimation.problem import Estimate, Note, Problem
from sklcount._kernels.filters.gaussian import fill_acf
from sklcount._typing import Floats, Ints
from sklcount.exceptions import RepairedCorrelationWarning
from sklcount.hermite import Laws, LinkSeries, autoregression_with
from sklcount.latent import Orders, Structure
from sklcount.marginals import Binomial

# Below this eigenvalue, a matrix is singular within the error of the link.
_SINGULAR = 1e-6
_LEAST_SLOPE = 1e-3
_LEAST_VARIANCE = 1e-100


class Lags(NamedTuple):
    """What the counts say of lags 1 to p, under one marginal."""

    #: The sample autocorrelation of the Pearson residuals; zero if a lag has no pair.
    correlations: Floats
    #: (p, n_counts) each count's share of its error
    influence: Floats
    #: Averaged over the pairs of counts at each lag.
    links: list[LinkSeries]

    def misfit(self, latent: Floats) -> Floats:
        linked = [link(np.array(u)) for link, u in zip(self.links, latent, strict=True)]
        return self.correlations - np.array(linked)


def check_autoregression(structure: Structure) -> None:
    if structure.orders.p < structure.size:
        raise ValueError(
            "method='iyw' fits only autoregressions, with no moving average or seasonal "
            "terms. Set latent='ar' and seasonal_order=None, or use method='pf' or 'gl'."
        )


def fit_iyw(problem: Problem, root: IndependentFit) -> Estimate:
    """Solve the equations, and take the particle likelihood of their solution."""
    white = Problem(problem.observations, problem.regression, Structure(Orders()))
    marginal = exact_estimate(white, root.optimum)
    if not problem.structure.size:
        return marginal
    series = _Series(problem, marginal.point)
    lags, implied = series.implied_acf(marginal.point)
    acf, notes = _repair(implied, series)
    latent = problem.structure.coordinates(autoregression_with(acf))
    point = np.r_[marginal.point, latent]
    covariance = _covariance(problem, root, marginal, series, lags, latent)
    log_likelihood, error = _log_likelihood(problem, point)
    return Estimate(
        point,
        covariance,
        log_likelihood,
        marginal.converged,
        marginal.n_iter,
        error,
        notes=notes,
    )


class _Series:
    """The counts, and their pairs at each lag."""

    def __init__(self, problem: Problem, point: Floats) -> None:
        self.seen, self.moments = problem.observations, Moments(problem)
        lags = range(1, problem.structure.size + 1)
        self.pairs = [_pairs_at(self.seen.steps, lag) for lag in lags]
        self.n_terms = 32
        laws = self.moments.laws(point)
        self.medians = None
        if np.isinf(laws.variance).any():
            self.medians = laws.family.at(laws.predictors, laws.trials).ppf(0.5)

    def implied_acf(self, point: Floats) -> tuple[Lags, Floats]:
        """The latent correlations from lag 1 on, by as many terms as they need."""
        while True:
            lags = self.lags(point)
            pairs = zip(lags.links, lags.correlations, strict=True)
            implied = np.array([link.inverse(np.array(value)) for link, value in pairs])
            needed = self.moments.terms_for(np.abs(implied).max())
            if needed <= self.n_terms:
                return lags, implied
            self.n_terms = needed

    def lags(self, point: Floats) -> Lags:
        (laws, counts), which = self._laws_and_counts(point), self.moments.law_of_count
        variance = np.maximum(laws.variance, _LEAST_VARIANCE)
        laws = laws._replace(variance=variance)
        residuals = (counts - laws.mean[which]) / np.sqrt(variance[which])
        residuals -= residuals.mean()
        residuals /= max(math.sqrt(np.mean(residuals**2)), 1e-150)
        coefficients = self.moments.coefficients(laws, self.n_terms)[:, 0]
        shares = np.zeros((len(self.pairs), len(residuals)))
        for row, (early, late) in enumerate(self.pairs):
            # Without gaps, this makes the usual sample autocorrelation.
            weight = (1 - (row + 1) / self.seen.stop) / max(len(late), 1)
            products = residuals[early] * residuals[late]
            shares[row, late] = weight * products
        correlations, influence = shares.sum(axis=1), shares
        for row, (_, late) in enumerate(self.pairs):
            influence[row, late] -= correlations[row] / max(len(late), 1)
        influence -= np.outer(correlations, residuals**2 - 1) / len(residuals)
        links = [_mean_link(coefficients, *which[pairs]) for pairs in self.pairs]
        return Lags(correlations, influence, links)

    def _laws_and_counts(self, point: Floats) -> tuple[Laws, Floats]:
        laws, counts = self.moments.laws(point), self.seen.counts
        if self.medians is None:
            return laws, counts
        log_above = laws.family.at(laws.predictors, laws.trials).logsf(self.medians)
        log_odds = log_above - np.log(-np.expm1(log_above))
        indicators = Laws.at(Binomial(), log_odds[None], np.ones(len(log_odds)))
        return indicators, 1.0 * (counts > self.medians[self.moments.law_of_count])


def _pairs_at(steps: Ints, lag: int) -> Ints:
    """The earlier and the later count of each pair this far apart, shape (2, n_pairs)."""
    late = np.minimum(np.searchsorted(steps, steps + lag), len(steps) - 1)
    early = np.flatnonzero(steps[late] == steps + lag)
    return np.array([early, late[early]])


def _mean_link(coefficients: Floats, early: Ints, late: Ints) -> LinkSeries:
    """The mean correlation of pairs of counts with these laws."""
    if not len(early):
        return LinkSeries(np.ones(1))
    n_laws = len(coefficients)
    codes, repeats = np.unique(early * n_laws + late, return_counts=True)
    shares, (one, other) = repeats / len(early), np.divmod(codes, n_laws)
    series = np.einsum("n,nk,nk->k", shares, coefficients[one], coefficients[other])
    # The later terms of two laws keep in step only if the laws are the same.
    rests = np.maximum(1 - (coefficients[one] ** 2).sum(axis=1), 0.0)
    rest = float(shares @ (rests * (one == other)))
    return LinkSeries(series, rest / 2, rest / 2)


def _repair(implied: Floats, series: _Series) -> tuple[Floats, tuple[Note, ...]]:
    """A positive definite autocorrelation from lag 0 on, and what was done to get it."""
    acf, faults = np.r_[1.0, implied], []
    if unseen := [k + 1 for k, pairs in enumerate(series.pairs) if not pairs.size]:
        faults.append(
            f"No two observed counts lie at the lags {unseen} from each other, so the "
            "latent correlation there was taken as zero."
        )
    if (least := eigvalsh(toeplitz(acf))[0]) < _SINGULAR:
        # As far from singular as the sampling error of a correlation.
        margin = min(1 / math.sqrt(len(series.seen.counts)), 0.1)
        factor = (1 - margin) / (1 - least)
        acf[1:] *= factor
        fault = (
            f"The correlation of y at lag {np.abs(implied).argmax() + 1} is beyond what "
            "this marginal allows"
            if np.abs(implied).max() > 1 - _SINGULAR
            else "The latent autocorrelation that y implies is not positive definite"
        )
        faults.append(
            f"{fault}, so the latent correlations were scaled by {factor:.3f}."
        )
    message = " ".join([*faults, "Lower the order, or use method='pf'."])
    return acf, (Note(RepairedCorrelationWarning, message),) if faults else ()


def _covariance(
    problem: Problem,
    root: IndependentFit,
    marginal: Estimate,
    series: _Series,
    lags: Lags,
    latent: Floats,
) -> Floats:
    """The sandwich of both stages: the latent part inherits the marginal's error."""
    regression, structure = problem.regression, problem.structure
    terms = regression.log_pmf_terms(regression.predictors(marginal.point))
    scores = terms[1][regression.owners] * regression.basis
    rows = regression.row_of_step[problem.observations.steps]
    of_marginal = np.nan_to_num(marginal.covariance) @ scores[:, rows]

    acf = _acf(structure, latent)
    drift = differences(
        lambda point: series.lags(point).misfit(acf),
        lags.misfit(acf),
        root.optimum,
        (regression.lower, regression.upper),
    )
    pairs = zip(lags.links, acf, strict=True)
    slopes = np.maximum(
        [link.derivative(np.array(u)) for link, u in pairs], _LEAST_SLOPE
    )
    of_acf = (lags.influence + drift.T @ of_marginal) / slopes[:, None]
    moves = [_acf(structure, latent + step) - acf for step in 1e-6 * np.eye(len(acf))]
    of_latent = np.linalg.lstsq(np.transpose(moves) / 1e-6, of_acf, rcond=None)[0]

    is_unpaired = [not pairs.size for pairs in series.pairs]
    is_unknown = np.r_[np.isnan(marginal.covariance.diagonal()), is_unpaired]
    return sandwich(np.vstack([of_marginal, of_latent]), is_unknown)


def _acf(structure: Structure, latent: Floats) -> Floats:
    """The autocorrelation at lags 1 to p, at these coordinates."""
    system = structure.state_space(structure.coefficients(latent)[0])
    acf = np.empty(structure.size + 1)
    fill_acf(system.ar, system.covariance[0], acf)
    return acf[1:]


def _log_likelihood(problem: Problem, point: Floats) -> tuple[float, float]:
    """The particle log-likelihood as method='pf' takes it, and its Monte Carlo error."""
    likelihood = Likelihood(problem.regression, problem.structure)
    correction = first_correction(likelihood, point, problem)
    value = likelihood(point)[0] + problem.regression.penalty(point) + correction.mean
    return value, correction.error
