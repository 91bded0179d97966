"""Each series' own forecast from one origin: a level, times seasons, effects, trend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklcount._typing import Floats, Ints
from sklcount.panel._global.baselines.effects import Effects, own_effect
from sklcount.panel._global.baselines.seasons import (
    SeasonalCycle,
    SeasonalProfile,
    deseason,
)
from sklcount.panel._global.baselines.smoothing import (
    N_RECENT,
    TINY,
    Levels,
    levels_of,
    recent_sums,
)
from sklcount.panel._global.baselines.totals import Common
from sklcount.panel._global.baselines.trends import Trend, trend_of
from sklcount.panel._global.history import Singles, Window

#: The places in `GAINS` of the averages that stand for a short and a long stretch.
SHORT, LONG = 3, 5
_LAGS = (1, 3, 8)
_PRIOR_DISPERSION = 0.1
_DRIFT_TRUST = 0.3  # one leap in a window looks like constant wandering
_TREND_ERROR = 0.5  # as a part of the trend
_LEAST_MEAN = 1e-6


class Targets(NamedTuple):
    """The rows to forecast from one origin."""

    columns: Ints  #: the series of each row, as a column of the window
    horizons: Ints  #: 1 for the step at the origin
    positions: Ints  #: in each cycle, shape (n_cycles, n_rows)
    exposure: Singles | None
    covariates: Singles


class Prior(NamedTuple):
    """What attributes say of each series' level, before any count."""

    rates: Floats
    variance: float  #: of the log level


@dataclass(frozen=True)
class Decomposition:
    """A window taken apart. Levels are counts at each series' usual exposure."""

    window: Window  #: with exposure in units of `usual_exposure`
    usual_exposure: Floats
    usual_covariates: Floats
    multipliers: Singles
    own_slopes: Floats
    own_cycles: list[int]  #: which of the cycles have one of the `profiles`
    profiles: list[SeasonalProfile]
    trend: Trend
    prior_levels: Floats
    levels: Levels
    level: Floats  #: their blend
    #: Half the mean squared relative change over each of `_LAGS`, under each gain.
    variogram: Floats
    n_counts: Floats
    gaps: Ints  #: the steps between a series' last count and the origin


class Baseline(NamedTuple):
    """The forecast of each row, and the log factors by which it differs from the level."""

    means: Floats
    variances: Floats  #: relative to the squared mean
    shared_season: Floats
    own_season: Floats
    shared_effect: Floats
    own_effect: Floats
    trend: Floats
    log_exposure: Floats
    deviations: Floats  #: of the covariates, shape (n_covariates, n_rows)


def decompose(
    window: Window,
    cycles: Sequence[SeasonalCycle],
    positions: Ints,
    common: Common,
    effects: Effects,
    prior: Prior,
) -> Decomposition:
    """Take out what is shared first, and then what is each series' own."""
    counts, is_seen = window.counts, window.exposure > 0
    n_counts = is_seen.sum(axis=0)
    total_exposure = window.exposure.sum(axis=0)
    usual_exposure = np.where(n_counts, total_exposure / n_counts.clip(1), 1.0)
    exposure: Singles = window.exposure / usual_exposure.astype(np.float32)
    deviations, usual_covariates = effects.deviations(window)
    multipliers = exposure.copy()
    for logs, places in zip(common.log_factors, positions, strict=True):
        multipliers *= np.exp(logs)[places]
    if len(deviations):
        multipliers *= np.exp(effects.shared(deviations))
    own_slopes = effects.own_slopes(counts, multipliers, deviations)
    if len(deviations):
        multipliers *= np.exp(own_effect(own_slopes, deviations))
    own = [j for j, cycle in enumerate(cycles) if not cycle.is_shared]
    own_cycles = [cycles[j] for j in own]
    multipliers, profiles = deseason(counts, multipliers, own_cycles, positions[own])
    trend = trend_of(counts, multipliers)
    multipliers *= trend.past_factors(len(counts))
    prior_levels = prior.rates * usual_exposure * common.panel.by_gain[SHORT]
    levels = levels_of(counts, multipliers, prior_levels)
    variogram = np.array(
        [_variogram(counts, multipliers, levels.blend(), k) for k in _LAGS]
    )
    return Decomposition(
        Window(counts, exposure, window.covariates),
        usual_exposure,
        usual_covariates,
        multipliers,
        own_slopes,
        own,
        profiles,
        trend,
        prior_levels,
        levels,
        levels.blend(_drifts(variogram)),
        variogram,
        n_counts,
        is_seen[::-1].argmax(axis=0),
    )


def baseline_of(
    parts: Decomposition,
    targets: Targets,
    common: Common,
    effects: Effects,
    prior: Prior,
) -> Baseline:
    """The forecast that a series gets before anything is learnt from the others' errors."""
    columns, positions = targets.columns, targets.positions
    shared_season, own_season, log_exposure = np.zeros((3, len(columns)))
    for logs, places in zip(common.log_factors, positions, strict=True):
        shared_season += logs[places, columns]
    for j, profile in zip(parts.own_cycles, parts.profiles, strict=True):
        own_season += profile.shrunk[positions[j], columns]
    if targets.exposure is not None:
        log_exposure = np.log(targets.exposure / parts.usual_exposure[columns] + 1e-300)
    usual = parts.usual_covariates[:, columns]
    deviations = effects.deviations_from(usual, targets.covariates)
    trend = parts.trend.log_factors(columns, targets.horizons)
    log_factors = (
        shared_season,
        own_season,
        effects.shared(deviations),
        own_effect(parts.own_slopes[:, columns], deviations),
        trend,
    )
    levels = parts.level[columns]
    means = np.maximum(levels * np.exp(np.sum(log_factors, axis=0)), _LEAST_MEAN)
    means = np.maximum(means * np.exp(log_exposure), _LEAST_MEAN**2)
    variances = _variances(parts, targets, levels / means, prior)
    variances = np.maximum(variances + (_TREND_ERROR * trend) ** 2, 0.5 / means)
    return Baseline(means, variances, *log_factors, log_exposure, deviations)


def _drifts(variogram: Floats) -> Floats:
    """The variance of a step of the level over that of the noise, for each series."""
    near, *others = variogram[:, LONG]
    rise = np.maximum(np.mean(others, axis=0) - near, 0)
    slope = rise / (np.mean(_LAGS[1:]) - _LAGS[0])
    return _DRIFT_TRUST * 2 * slope / np.maximum(near - slope, slope)


def _variances(
    parts: Decomposition, targets: Targets, shortfalls: Floats, prior: Prior
) -> Floats:
    """Noise, plus the drift of the level until the row, plus the error of the level."""
    near, middle, far = parts.variogram[:, LONG]
    noise, drift = (near + middle) / 2, np.maximum(far - near, 0)
    error = 1 / (1 / prior.variance + parts.n_counts / noise)
    columns = targets.columns
    steps_ahead = targets.horizons + parts.gaps[columns]
    # A lower mean is noisier, by less than Poisson counts would be.
    total = noise[columns] * np.sqrt(shortfalls) + error[columns]
    return total + drift[columns] * np.sqrt(steps_ahead / _LAGS[-1])


def _variogram(
    counts: Singles, multipliers: Singles, levels: Floats, lag: int
) -> Floats:
    """Shape (n_gains, n_series). With few pairs it is that of mild overdispersion."""
    counts, multipliers = counts[-N_RECENT:], multipliers[-N_RECENT:]
    later, earlier = slice(lag, None), slice(None, -lag)
    first, second = multipliers[earlier], multipliers[later]
    changes = counts[later] * first - counts[earlier] * second
    changes /= first + second + TINY
    is_pair = ((first > 0) & (second > 0)).astype(np.float32)
    sizes = recent_sums((counts[later] + counts[earlier]) * is_pair) / 2
    fading = (1 + 0.3 * recent_sums(is_pair)) ** 2
    levels = levels + 1e-4
    prior = levels + _PRIOR_DISPERSION * levels**2 / fading
    return (2 * recent_sums(changes**2) + prior) / (sizes + levels) / levels
