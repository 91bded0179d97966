"""What a fit needs of a marginal: parameters, a start, and the terms of the likelihood.

Everything derives from three log masses at a count k: log P(Y < k), log P(Y = k) and
log P(Y > k). Each is accurate relative to its own size, so both tails are exact. They
travel as one array of shape (3, 1 + n_parameters, n_rows): along the second axis come
the log mass and then, where asked for, its derivative in each predictor.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sklcount._summation import Terms
from sklcount._typing import Bools, Floats, Ints
from sklcount.marginals import _from_pmf
from sklcount.marginals._censoring import Masses, widen_masses
from sklcount.marginals._kernels.thresholds import latent_bounds
from sklcount.marginals._parameters import Parameter
from sklcount.marginals._starts import location_start

BELOW, AT, ABOVE = range(3)


class Intervals(NamedTuple):
    """The latent interval of each count. Gradients are in the row's own predictors.

    Examples
    --------
    >>> import numpy as np
    >>> from sklcount.marginals import Poisson
    >>> Poisson().intervals(np.zeros((1, 2)), np.array([0.0, 1.0])).upper.round(2)
    array([-0.34,  0.63])
    """

    lower: Floats  #: Φ⁻¹(F(y − 1)), shape (n_rows,)
    upper: Floats  #: Φ⁻¹(F(y))
    log_pmf: Floats
    lower_gradient: Floats  #: shape (n_parameters, n_rows); zero at an infinite bound
    upper_gradient: Floats
    log_pmf_gradient: Floats


class Family:
    """The half of `Marginal` that works on linear predictors and holds no values."""

    #: The location (`mean` or `prob`) comes first.
    parameters: tuple[Parameter, ...] = ()
    #: Whether a count is the number of successes in a known number of trials.
    needs_trials: bool = False

    # What a new family writes. Values arrive by name, as arrays that broadcast with k.

    #: ``log_probability(k, **values)``: log P(Y = k) at whole numbers k >= 0.
    log_probability: Callable[..., Floats]
    #: Optional ``log_tails(k, **values)``: log P(Y <= k) and log P(Y > k).
    log_tails: Callable[..., tuple[Floats, Floats]]
    #: Optional ``moments(**values)``: the mean and the variance.
    moments: Callable[..., tuple[Floats, Floats]]

    def start(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Return vectors of constant predictors from which a fit may start.

        By default the location matches the average count, and every other predictor
        is zero, or the middle of its bounds if zero is not between them.
        """
        others = [
            0.0 if low < 0.0 < high else (low + high) / 2
            for low, high in (parameter.bounds for parameter in self.parameters[1:])
        ]
        location = location_start(self.parameters[0].link, counts, trials, exposure)
        return [np.array([location, *others])]

    # What a fit calls.

    def intervals(
        self,
        predictors: Floats,
        counts: Floats,
        trials: Floats | None = None,
        at_most: Floats | None = None,
    ) -> Intervals:
        """Return each count's latent interval and log probability, with gradients.

        Nothing is validated: `predictors` holds floats of shape (n_parameters, n_rows)
        and `counts` whole floats of shape (n_rows,). Where `at_most` exceeds the count,
        the interval and the probability are those of the whole range up to it.
        """
        clipped = self._clip(predictors)
        masses = self._log_masses(clipped, counts, trials, True)
        if at_most is not None:
            widen_masses(masses, counts, at_most, self._masses_of(clipped, trials))
        _flatten(masses[:, 1:], clipped != predictors)
        bounds = latent_bounds(masses)
        return Intervals(
            bounds[0, 0],
            bounds[1, 0],
            masses[AT, 0],
            bounds[0, 1:],
            bounds[1, 1:],
            masses[AT, 1:],
        )

    def log_pmf_terms(
        self,
        predictors: Floats,
        counts: Floats,
        trials: Floats | None = None,
        at_most: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Return the `log_pmf` and `log_pmf_gradient` of `intervals` alone."""
        if at_most is not None:
            intervals = self.intervals(predictors, counts, trials, at_most)
            return intervals.log_pmf, intervals.log_pmf_gradient
        clipped = self._clip(predictors)
        terms = self._log_pmf(clipped, counts, trials, True)
        _flatten(terms[1:], clipped != predictors)
        return terms[0], terms[1:]

    # What the built-in families replace with compiled code. Predictors are clipped and
    # of shape (n_parameters, n_rows); derivatives may be left out unless `gradient`.

    def _log_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        """Return the middle one of the log masses."""

        def log_pmf(shifted: Floats) -> Floats:
            return self._checked_log_probability(shifted, counts, trials)[None]

        return _from_pmf.with_differences(log_pmf, predictors, gradient)[0]

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        """Return the log masses below, at and above each count."""

        def masses(shifted: Floats) -> Floats:
            log_pmf = self._checked_log_probability(shifted, counts, trials)
            if hasattr(self, "log_tails"):
                below, above = self._checked_log_tails(shifted, counts, trials)
            else:
                terms = self._terms(shifted, trials)
                below, above = _from_pmf.log_tails(terms, counts, log_pmf)
            return np.stack([below, log_pmf, above])

        return _from_pmf.with_differences(masses, predictors, gradient)

    def _log_pmf_table(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        """Return log P(Y = first + j) for j < n_counts, shape (n_rows, n_counts)."""
        counts = first[:, None] + np.arange(n_counts)
        return self._terms(predictors, trials)(np.arange(len(first)), counts)

    def _moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        if not hasattr(self, "moments"):
            terms = self._terms(predictors, trials)
            return _from_pmf.moments(terms, predictors.shape[1])
        with np.errstate(all="ignore"):
            return self.moments(**self._arguments(predictors, trials))

    def _rough_moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        """Return a mean and variance that are cheap, to start a search from."""
        if hasattr(self, "moments"):
            mean, variance, _ = np.broadcast_arrays(
                *self._moments(predictors, trials), predictors[0]
            )
            return np.fmin(mean, 1e15), variance
        location = np.abs(self.parameters[0].link.to_value(predictors[0]))
        mean = location if trials is None else location * trials
        return mean, mean

    def _terms(self, predictors: Floats, trials: Floats | None) -> Terms:
        """Return the log PMF as a function of some rows and a table of their counts."""

        def terms(rows: Any, counts: Floats) -> Floats:
            rows = np.repeat(rows, counts.shape[1])
            log_pmf = self._log_pmf(
                predictors.take(rows, axis=1),
                counts.ravel(),
                None if trials is None else trials[rows],
                False,
            )
            return log_pmf[0].reshape(counts.shape)

        return terms

    def _masses_of(self, predictors: Floats, trials: Floats | None) -> Masses:
        """Return the log masses as a function of some rows and a count for each."""

        def masses(rows: Ints, counts: Floats) -> Floats:
            sizes = None if trials is None else trials[rows]
            return self._log_masses(predictors.take(rows, axis=1), counts, sizes, True)

        return masses

    def _checked_log_probability(
        self, predictors: Floats, counts: Floats, trials: Floats | None
    ) -> Floats:
        inside = counts if trials is None else np.minimum(counts, trials)
        with np.errstate(all="ignore"):
            result = self.log_probability(inside, **self._arguments(predictors, trials))
        return np.where(counts == inside, result, -np.inf)

    def _checked_log_tails(
        self, predictors: Floats, counts: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        arguments = self._arguments(predictors, trials)
        top = np.inf if trials is None else trials
        with np.errstate(all="ignore"):
            below = self.log_tails(np.clip(counts - 1, 0, top), **arguments)[0]
            above = self.log_tails(np.minimum(counts, top), **arguments)[1]
        below = np.where(counts > 0, below, -np.inf)
        return below, np.where(counts < top, above, -np.inf)

    def _arguments(
        self, predictors: Floats, trials: Floats | None
    ) -> dict[str, Floats]:
        """Return the values by name, with the trials if there are any."""
        arguments = {
            parameter.name: parameter.link.to_value(predictor)
            for parameter, predictor in zip(self.parameters, predictors, strict=True)
        }
        return arguments if trials is None else {**arguments, "trials": trials}

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        limits = np.array([p.limits or p.link.limits for p in self.parameters])
        return limits[:, :1], limits[:, 1:]

    def _clip(self, predictors: Floats) -> Floats:
        low, high = self._limits
        return np.minimum(np.maximum(predictors, low), high, order="C")


def _flatten(gradient: Floats, is_clipped: Bools) -> None:
    """Zero the derivatives in predictors past their limits, where nothing changes."""
    if np.count_nonzero(is_clipped):
        gradient[..., is_clipped] = 0.0
