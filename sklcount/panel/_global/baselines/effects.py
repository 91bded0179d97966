"""The effects of covariates: slopes that the panel shares, and each series' departure.

Slopes are learnt from how counts move with a covariate about their moving level, so
that neither differences between series nor slow trends are taken for effects.
"""

from dataclasses import dataclass, replace

import numpy as np

from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.panel._global.baselines.smoothing import TINY, moving_ratio
from sklcount.panel._global.history import Singles, Window

_MOVING_STEPS = 56
_USUAL_DISCOUNT = 0.99  # by the step, in a covariate's usual value
_PRIOR_PRECISION = 4.0
_NEWTON_STEPS, _LONGEST_STEP = 6, 0.5
_LARGEST_LOG_EFFECT = 5.0


@record("panel effects")
@dataclass(frozen=True)
class Effects:
    """One value for each covariate. Slopes are on the log mean."""

    #: The standard deviation within a series, where that over all rows is one.
    scales: Floats
    slopes: Floats  #: by the unit of `scales`
    variances: Floats  #: of the series' own slopes about these

    @classmethod
    def learn(cls, window: Window) -> "Effects":
        """A quasi-Poisson regression by Newton's method, on a sample of the series."""
        ones = np.ones(len(window.covariates))
        effects = cls(ones, 0 * ones, 0 * ones)
        if not len(ones):
            return effects
        squares = effects.deviations(window)[0] ** 2
        scales = np.sqrt(squares.sum(axis=(1, 2)) / np.count_nonzero(window.exposure))
        effects = replace(effects, scales=np.clip(scales, 0.01, 1.0))
        deviations = effects.deviations(window)[0]
        for _ in range(_NEWTON_STEPS):
            multipliers = window.exposure * np.exp(effects.shared(deviations))
            scores, information = _scores(window.counts, multipliers, deviations)
            step = np.linalg.solve(
                information.sum(axis=0) + np.diag(_PRIOR_PRECISION * ones),
                scores.sum(axis=(0, 2)) - _PRIOR_PRECISION * effects.slopes,
            )
            step /= max(np.abs(step).max() / _LONGEST_STEP, 1.0)
            effects = replace(effects, slopes=effects.slopes + step)
        # A score varies by its information, and by what the series' slopes differ.
        information = np.einsum("sjj->sj", information)
        weights = 1 / (information + information.mean(axis=0) + 1e-9) ** 2
        excess = (weights * (scores.sum(axis=2) ** 2 - information)).sum(axis=0)
        variances = excess / ((weights * information**2).sum(axis=0) + 1e-9)
        # A slope within a standard error of zero is taken for noise, as James and Stein do.
        # Series that err together at a step do not confirm one another.
        total, by_step = information.sum(axis=0), scores.sum(axis=0)
        variance = np.maximum((by_step**2).sum(axis=1), total + 1e-9)
        t_squared = (effects.slopes * total) ** 2 / variance
        slopes = effects.slopes * (1 - 1 / np.maximum(t_squared, 1.0))
        return cls(effects.scales, slopes, np.clip(variances, 0.0, 0.25))

    def deviations(self, window: Window) -> tuple[Singles, Floats]:
        """The covariates less their usual values, in `scales`; and those values.

        A missing covariate counts as usual. A series that has none has NaN as usual.
        """
        is_known = (window.exposure > 0) & ~np.isnan(window.covariates)
        values = np.where(is_known, window.covariates, np.float32(0))
        ages = np.arange(len(window.counts))[::-1].clip(0, 2_000)
        weights = (_USUAL_DISCOUNT**ages).astype(np.float32)
        totals = weights @ is_known.astype(np.float32)
        usual = weights @ values / (totals + TINY)
        scales = self.scales.astype(np.float32)[:, None, None]
        deviations = (values - usual[:, None]) * is_known / scales
        return deviations, np.where(totals > 0, usual, np.nan)

    def deviations_from(self, usual: Floats, covariates: Singles) -> Floats:
        """The deviations of later rows, shape (n_covariates, n_rows).

        With no usual value, a covariate's distance from the panel's mean is put down to
        the row by the share of its variance that lies within series.
        """
        scales = self.scales[:, None]
        known = (covariates - usual) / scales
        return np.nan_to_num(np.where(np.isnan(usual), covariates * scales, known))

    def shared(self, deviations: Singles) -> Singles:
        """The log effect of these deviations under the panel's slopes."""
        return _bounded(np.tensordot(self.slopes.astype(np.float32), deviations, 1))

    def own_slopes(
        self, counts: Singles, multipliers: Singles, deviations: Singles
    ) -> Floats:
        """What each series adds to the panel's slopes, shape (n_covariates, n_series)."""
        if not self.variances.any():
            return np.zeros((len(self.slopes), counts.shape[1]))
        scores, information = _scores(counts, multipliers, deviations)
        precision = information + np.diag(1 / (self.variances + 1e-12))
        return np.linalg.solve(precision, scores.sum(axis=2, keepdims=True))[..., 0].T


def own_effect(slopes: Floats, deviations: Singles) -> Singles:
    """The log effect under slopes that run along the last axis of `deviations`."""
    slopes = slopes.astype(np.float32)
    return _bounded(np.einsum("js,j...s->...s", slopes, deviations))


def _bounded(log_effects: Singles) -> Singles:
    return np.clip(log_effects, -_LARGEST_LOG_EFFECT, _LARGEST_LOG_EFFECT)


def _scores(
    counts: Singles, multipliers: Singles, deviations: Singles
) -> tuple[Floats, Floats]:
    """The quasi-scores (n_series, p, n_steps) and the information (n_series, p, p)."""
    means = multipliers * moving_ratio(counts, multipliers, _MOVING_STEPS)
    centred = np.array(
        [x - moving_ratio(x * means, means, _MOVING_STEPS) for x in deviations]
    ).transpose(2, 0, 1)
    errors = (counts - means).astype(np.float64)
    dispersion = np.maximum((errors**2).sum(axis=0) / (means.sum(axis=0) + 1e-9), 1.0)
    scores = centred * (errors / dispersion).T[:, None]
    weighted = centred * (means / dispersion).T[:, None]
    return scores, weighted @ centred.transpose(0, 2, 1)
