"""What the learner is told about a row. All of it is known at the origin.

Most features are log ratios to the baseline's level, in units of the row's relative
error. So a series of thousands that moves by 3% teaches the same as a series of tens
that moves by 30%.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sklcount._typing import Floats, Ints
from sklcount.panel._global.baselines.baseline import (
    LONG,
    SHORT,
    Baseline,
    Decomposition,
    Targets,
)
from sklcount.panel._global.baselines.smoothing import (
    TINY,
    levels_of,
    recent_sums,
)
from sklcount.panel._global.baselines.totals import Common
from sklcount.panel._global.history import Singles

#: The first features tell how far ahead the row lies.
N_HORIZON_FEATURES = 2

_N_RANKED = 24  # the latest steps, whose quantiles are features
_QUANTILES = (0.15, 0.5, 0.85, 1.0)
# Past these, size and age say little, and would let the learner tell series and times
# apart and learn their counts by heart.
_LARGE_MEAN, _OLD_AGE = 30.0, 100


@dataclass(frozen=True)
class Description:
    """Rows as the learner sees them."""

    features: Singles  #: shape (n_rows, n_features)
    means: Floats  #: of the baseline
    variances: Floats  #: of the baseline, relative to its squared mean

    def take(self, rows: Ints) -> "Description":
        return Description(self.features[rows], self.means[rows], self.variances[rows])

    @classmethod
    def join(cls, parts: list["Description"]) -> "Description":
        fields = zip(*((p.features, p.means, p.variances) for p in parts), strict=True)
        return cls(*map(np.concatenate, fields))


def relative_errors(variances: Floats) -> Floats:
    """The unit of a log ratio: the coefficient of variation while small, at most one."""
    return np.sqrt(variances / (1 + variances))


def describe(
    parts: Decomposition,
    baseline: Baseline,
    targets: Targets,
    common: Common,
    attributes: Singles,
    period: int,
) -> Description:
    """The rows' features. `attributes` has a row for each series of the window."""
    columns, units = targets.columns, relative_errors(baseline.variances)
    ratios = [
        *np.array([*_level_ratios(parts, period), *_common_growth(common)])[:, columns],
        *_unadjusted_ratios(parts, baseline, columns),
        *_factors(parts, baseline, targets, common),
    ]
    steps_ahead = targets.horizons + parts.gaps[columns]
    features = [
        *(np.log(steps_ahead), 1 / steps_ahead),
        *np.arcsinh(np.array(ratios) / units),
        *np.array([*_record(parts), *_intermittence(parts), *attributes.T])[:, columns],
        *_sizes(baseline),
        *_covariates(parts, baseline, targets),
    ]
    table = np.array(features, np.float32).T
    return Description(np.ascontiguousarray(table), baseline.means, baseline.variances)


def _log_ratios(parts: Decomposition, levels: Floats) -> Floats:
    return np.log((levels / parts.level + 0.02) / 1.02)


def _level_ratios(parts: Decomposition, period: int) -> Floats:
    """Other estimates of the level: over other stretches, and by quantiles."""
    counts, multipliers, blend = parts.window.counts, parts.multipliers, parts.level
    levels = [*parts.levels.by_gain, parts.levels.overall]
    has_begun = np.logical_or.accumulate(counts > 0, axis=0)
    stretches = [(counts[-n:], multipliers[-n:]) for n in (period, 2 * period)]
    for seen, expected in (*stretches, (counts, multipliers * has_begun)):
        levels.append((seen.sum(axis=0) + 0.1 * blend) / (expected.sum(axis=0) + 0.1))
    counts, multipliers = counts[-_N_RANKED:], multipliers[-_N_RANKED:]
    ranked = np.where(multipliers > 0, counts / (multipliers + TINY), np.inf)
    ranked.sort(axis=0)
    n_ranked = np.count_nonzero(multipliers, axis=0)
    ranks = np.rint(np.outer(_QUANTILES, (n_ranked - 1).clip(0))).astype(int)
    levels += list(np.where(n_ranked, np.take_along_axis(ranked, ranks, 0), blend))
    return _log_ratios(parts, np.array(levels))


def _unadjusted_ratios(
    parts: Decomposition, baseline: Baseline, columns: Ints
) -> Floats:
    """The levels if there were no season, as when an epidemic comes early."""
    window = parts.window
    levels = levels_of(window.counts, window.exposure, parts.prior_levels).by_gain
    factors = baseline.shared_season + baseline.own_season
    factors = factors + baseline.shared_effect + baseline.own_effect
    return _log_ratios(parts, levels[0:5:2])[:, columns] - factors


def _common_growth(common: Common) -> Iterator[Floats]:
    panel, group = np.log(common.panel.by_gain), np.log(common.group.by_gain)
    unadjusted, zeros = np.log(common.unadjusted.by_gain), np.zeros(group.shape[1])
    for fast in (0, 2, 4):
        yield zeros + panel[fast] - panel[fast + 2]
    yield zeros + unadjusted[0] - unadjusted[1]
    for fast, slow in ((0, SHORT), (SHORT, LONG)):
        yield group[fast] - group[slow] - (panel[fast] - panel[slow])


def _factors(
    parts: Decomposition, baseline: Baseline, targets: Targets, common: Common
) -> Iterator[Floats]:
    """The baseline's log factors, and the evidence that it left out of them."""
    yield from (baseline.shared_season, baseline.shared_effect, baseline.own_effect)
    yield from (baseline.trend, baseline.log_exposure.clip(-5, 5))
    pairs = zip(common.leftovers, targets.positions, strict=True)
    yield sum((logs[places] for logs, places in pairs), np.zeros(len(targets.columns)))
    for j, profile in zip(parts.own_cycles, parts.profiles, strict=True):
        for logs in (profile.shrunk, profile.raw, profile.latest):
            yield logs[targets.positions[j], targets.columns]


def _record(parts: Decomposition) -> Iterator[Floats]:
    """How long, how rough and how seasonal each series has been."""
    yield 1 / np.sqrt(1 + parts.n_counts)
    surprise = np.arcsinh(np.log(parts.prior_levels / parts.level))
    yield surprise / (1 + 0.2 * parts.n_counts)
    near, middle, far = np.log(parts.variogram)
    yield from (rough - near[LONG] for rough in (near[SHORT], middle[LONG], far[LONG]))
    yield from (profile.reliability for profile in parts.profiles)


def _intermittence(parts: Decomposition) -> Iterator[Floats]:
    """How often counts are positive, how large they are then, and when they last were."""
    counts, is_seen = parts.window.counts, parts.window.exposure > 0
    is_positive = counts > 0
    n_positive = recent_sums(is_positive)
    rates = (n_positive + 0.05) / (recent_sums(is_seen) + 0.1)
    yield from rates[[1, SHORT, LONG, -1]]
    yield np.log(1 / _LARGE_MEAN + (n_positive[-1] + 1) / (recent_sums(counts)[-1] + 1))
    n_since_first = (is_seen & np.logical_or.accumulate(is_positive, 0)).sum(axis=0)
    is_after_last = ~np.logical_or.accumulate(is_positive[::-1], 0)[::-1]
    n_since_last = (is_seen & is_after_last).sum(axis=0)
    yield from (np.log1p(n_since_last), np.log1p(np.minimum(n_since_first, _OLD_AGE)))
    yield n_since_first > 0
    yield np.log1p(-n_since_last * np.log1p(-np.minimum(rates[-1], 0.98)))


def _sizes(baseline: Baseline) -> Iterator[Floats]:
    means, variances = baseline.means, baseline.variances
    yield np.log(means / (1 + means / _LARGE_MEAN))
    yield np.log(relative_errors(variances) + 0.15)
    yield np.log(variances / (1 / means + 0.01))


def _covariates(
    parts: Decomposition, baseline: Baseline, targets: Targets
) -> Iterator[Floats]:
    """Each covariate itself, and beside its usual value and its latest ones."""
    yield from np.nan_to_num(targets.covariates)
    yield from np.arcsinh(baseline.deviations)
    for latest, values in zip(parts.window.covariates, targets.covariates, strict=True):
        is_known = (parts.window.exposure > 0) & ~np.isnan(latest)
        weights = recent_sums(is_known)[2]
        means = recent_sums(np.where(is_known, latest, np.float32(0)))[2]
        columns = targets.columns
        change = np.nan_to_num(values * weights[columns] - means[columns])
        yield change / (weights[columns] + 0.1)
