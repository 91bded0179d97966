"""The likeliest time for an event, from a Gaussian model that tries all times at once.

A small change in the mean's predictor shifts a count's normal score in proportion. So an
event is a regressor for the normal scores, whose errors are taken to be an AR(1) series.
Its correlation is chosen anew for each time, since an unexplained step inflates it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sklcount._estimation.problem import Problem
from sklcount._inputs import Rows
from sklcount._typing import Bools, Floats
from sklcount.marginals import Marginal

_CORRELATIONS = np.array([0.0, -0.5, 0.3, 0.55, 0.75, 0.9, 0.97])
#: A step needs so many counts on either side, or it could not be told from a pulse.
_LEAST_STRETCH = 3
_FARTHEST_SCORE = 40.0


class Guess(NamedTuple):
    """The likeliest row for an event, and the information in its size there."""

    row: int
    information: float
    #: Where to report it. For a step, the likelihood's median errs less than its mode.
    start: int


class Screen:
    """For the rows of a problem, whose counts have about the law `marginal`.

    Arrays have the shape (n_correlations, ..., n_rows). An event's `rate` is the share
    of it that is left after one step.
    """

    def __init__(
        self, problem: Problem, marginal: Marginal, predictors: Floats, rates: Floats
    ) -> None:
        self.marginal, self.rates = marginal, rates
        self.steps = problem.observations.steps
        gaps = np.diff(self.steps, prepend=-1)
        correlations = _CORRELATIONS[: None if problem.structure.size else 1]
        self.carried = correlations[:, None, None] ** gaps
        self.carried[..., 0] = 0.0
        self.sds = np.sqrt(1 - self.carried**2)
        shifts = _shifts(marginal, predictors)
        design = self._whitened(shifts * problem.regression.designs[0].basis)
        self.axes = np.linalg.qr(design.swapaxes(1, 2))[0].swapaxes(1, 2)
        # Whitened, an event is `first` in its own row, and after it `later` discounted.
        self.first = shifts / self.sds
        self.later = [
            (shifts * rate**gaps - self.carried * np.roll(shifts, 1)) / self.sds
            for rate in rates
        ]
        self.informations = [self._information(k) for k in range(len(rates))]

    def best(self, observations: Rows, kinds: Sequence[int]) -> Iterator[Guess]:
        """A guess for each of these positions among the rates."""
        scores = self._whitened(_normal_scores(self.marginal, observations))
        residuals = scores - scores @ self.axes.swapaxes(1, 2) @ self.axes
        squares, n_rows = np.sum(residuals**2, axis=2, keepdims=True), len(self.steps)
        log_determinants = 2 * np.log(self.sds).sum(axis=2, keepdims=True)
        for k in kinds:
            information = self.informations[k]
            left = squares - self._products(k, residuals) ** 2 / information
            deviances = n_rows * np.log(np.maximum(left, 1e-12)) + log_determinants
            deviances = np.where(information < np.inf, deviances, np.inf)
            place = int(deviances.argmin())
            row = place % n_rows
            start = _median_row(deviances) if self.rates[k] == 1 else row
            yield Guess(row, float(information.flat[place]), start)

    def _whitened(self, values: Floats) -> Floats:
        return (values - self.carried * np.roll(values, 1, axis=-1)) / self.sds

    def _products(self, k: int, vectors: Floats) -> Floats:
        """The inner product of whitened `vectors` with an event in each row."""
        onward = self._discounted(self.later[k] * vectors, self.rates[k])
        return self.first * vectors + onward

    def _information(self, k: int) -> Floats:
        """Each event's squared length beside the covariates; infinite if it has none."""
        whole = self.first**2 + self._discounted(self.later[k] ** 2, self.rates[k] ** 2)
        own = whole - np.sum(self._products(k, self.axes) ** 2, axis=1, keepdims=True)
        own[~(own > 1e-8 * whole)] = np.inf
        own[..., ~allowed_rows(len(self.steps), self.rates[k])] = np.inf
        return own

    def _discounted(self, terms: Floats, rate: float) -> Floats:
        """For each row, Σ over later rows t of term t × rate ** (steps to row t - 1)."""
        from scipy.signal import lfilter  # slow to import, and no fit needs it

        grid = np.zeros((*terms.shape[:-1], self.steps[-1] + 1))
        grid[..., self.steps[:-1]] = terms[..., 1:]
        return lfilter([1.0], [1.0, -rate], grid[..., ::-1])[..., -1 - self.steps]


def allowed_rows(n_rows: int, rate: float) -> Bools:
    """Whether an event may begin in each row."""
    rows, margin = np.arange(n_rows), _LEAST_STRETCH if rate == 1 else 0
    return (rows >= margin) & (rows <= n_rows - margin)


def _median_row(deviances: Floats) -> int:
    masses = np.exp((deviances.min() - deviances) / 2).sum(axis=(0, 1)).cumsum()
    return int(np.argmax(masses >= masses[-1] / 2))


def _shifts(marginal: Marginal, predictors: Floats) -> Floats:
    """How far a unit of the mean's predictor moves the bounds of a typical count."""
    typical = np.maximum(marginal.ppf(0.5), 1.0)
    intervals = marginal.intervals(predictors, typical, marginal.trials)
    slopes = np.abs([intervals.lower_gradient[0], intervals.upper_gradient[0]])
    return np.fmax(slopes.max(axis=0), 1e-6)


def _normal_scores(marginal: Marginal, seen: Rows) -> Floats:
    """The median of each count's latent interval; far out in a tail, an end of it."""
    largest = seen.counts if seen.at_most is None else seen.at_most
    bounds = marginal.thresholds(np.stack([seen.counts - 1, largest]))
    medians = np.clip(ndtri(ndtr(bounds).mean(axis=0)), *bounds)
    nearest = np.clip(0.0, *bounds).clip(-_FARTHEST_SCORE, _FARTHEST_SCORE)
    return np.where(np.isfinite(medians), medians, nearest)
