"""What series have in common: the season and the level of their totals.

There is a total of the whole panel, and one for each group of like series.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.panel._global.baselines.effects import Effects
from sklcount.panel._global.baselines.seasons import SeasonalCycle, deseason
from sklcount.panel._global.baselines.smoothing import Levels, levels_of
from sklcount.panel._global.baselines.trends import trend_of
from sklcount.panel._global.history import PanelHistory, Singles

_SERIES_IN_BLOCK = 1_024


@record("basket")
@dataclass(frozen=True)
class Basket:
    """The training series as the parts of an index, which later series leave alone."""

    rates: Floats  #: the mean count by the unit of the multipliers; 0 if unobserved
    weights: Floats  #: less than one for large series, so that none rules the total
    usual_covariates: Floats  #: shape (n_covariates, n_series)

    @classmethod
    def learn(cls, history: PanelHistory, effects: Effects) -> "Basket":
        rates, means, usual = [], [], []
        for series in _blocks(history.counts.shape[1]):
            window = history.window(history.stop, len(history.counts), series)
            deviations, block_usual = effects.deviations(window)
            multipliers = window.exposure * np.exp(effects.shared(deviations))
            totals = window.counts.sum(axis=0, dtype=np.float64)
            sizes = multipliers.sum(axis=0)
            rates.append(np.where(sizes > 0, totals + 0.5, 0) / (sizes + 1e-20))
            means.append(totals / np.count_nonzero(multipliers, axis=0).clip(1))
            usual.append(block_usual)
        all_rates, all_means = np.concatenate(rates), np.concatenate(means)
        weights = (all_rates > 0) / np.sqrt(1 + all_means / (all_means.mean() + 1e-9))
        return cls(all_rates, weights, np.hstack(usual))

    def totals(self, history: PanelHistory, effects: Effects, groups: Ints) -> "Totals":
        """The totals at each step. `groups` numbers the series' groups from 1."""
        n_series, n_steps = len(self.rates), len(history.counts)
        n_columns = int(groups.max()) + 1
        members = (np.arange(n_series), groups[:n_series])
        adder = sparse.csr_array((self.weights, members), shape=(n_series, n_columns))
        sums = np.zeros((2, n_steps, n_columns))
        for series in _blocks(n_series):
            window = history.window(history.stop, n_steps, series)
            usual = self.usual_covariates[:, None, series].astype(np.float32)
            deviations = np.nan_to_num(window.covariates - usual)
            log_effects = effects.shared(deviations / effects.scales[:, None, None])
            expected = window.exposure * np.exp(log_effects) * self.rates[series]
            sums += [array @ adder[series] for array in (window.counts, expected)]
        sums[:, :, 0] = sums.sum(axis=2)
        return Totals(history.first_step, *sums.astype(np.float32))


class Common(NamedTuple):
    """What the totals show at an origin. Each series has the column of its group."""

    #: The log factor of each position, for each cycle: (n_positions, n_series).
    log_factors: list[Singles]
    #: What shrinking left out of the panel's own factors: (n_positions,).
    leftovers: list[Singles]
    panel: Levels  #: of the one total, out of season
    unadjusted: Levels  #: of the same, with its season left in
    group: Levels


@dataclass(frozen=True)
class Totals:
    """Shape (n_steps, 1 + n_groups). Column 0 is the whole panel."""

    first_step: int
    counts: Singles
    #: What the series observed at each step would add up to at their mean rates.
    expected: Singles

    def at(
        self,
        origin: int,
        cycles: Sequence[SeasonalCycle],
        positions: Ints,
        groups: Ints,
    ) -> Common:
        """From the steps before `origin`, whose `positions` in the cycles are given."""
        stop = origin - self.first_step
        columns, places = np.unique(np.r_[0, groups], return_inverse=True)
        counts = expected = np.zeros((1, len(columns)), np.float32)
        if stop > 0:
            rows = slice(stop - positions.shape[1], stop)
            counts, expected = self.counts[rows, columns], self.expected[rows, columns]
        whole, one = counts[:, :1], np.ones(1)
        adjusted, profiles = deseason(whole, expected[:, :1], cycles, positions)
        if (trend := trend_of(whole, adjusted)).slopes.any():
            # At the ends of the window a trend passes for a season, so take it out first.
            factors = trend.past_factors(len(whole))
            trended = expected[:, :1] * factors
            adjusted, profiles = deseason(whole, trended, cycles, positions)
            adjusted /= factors
        log_factors = [profile.shrunk for profile in profiles]
        panel = group = levels_of(whole, adjusted, one)
        if len(columns) > 1:
            multipliers = expected * (adjusted / (expected[:, :1] + 1e-20))
            multipliers, own = deseason(counts, multipliers, cycles, positions)
            pairs = zip(log_factors, own, strict=True)
            log_factors = [logs + part.shrunk * (columns > 0) for logs, part in pairs]
            group = levels_of(counts, multipliers, np.ones(len(columns)))
        return Common(
            [logs[:, places[1:]] for logs in log_factors],
            [(profile.raw - profile.shrunk)[:, 0] for profile in profiles],
            panel,
            levels_of(whole, expected[:, :1], one),
            Levels(group.by_gain[:, places[1:]], group.overall[places[1:]]),
        )


def _blocks(n_series: int) -> list[Ints]:
    every = np.arange(n_series)
    return np.split(every, every[_SERIES_IN_BLOCK::_SERIES_IN_BLOCK])
