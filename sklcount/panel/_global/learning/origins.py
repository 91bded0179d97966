"""Describe rows of a panel from the origins of their forecasts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklcount._saving import record
from sklcount._typing import Ints
from sklcount.panel._global.baselines.baseline import (
    Prior,
    Targets,
    baseline_of,
    decompose,
)
from sklcount.panel._global.baselines.clock import PanelClock
from sklcount.panel._global.baselines.effects import Effects
from sklcount.panel._global.baselines.seasons import SeasonalCycle
from sklcount.panel._global.baselines.totals import Basket, Common
from sklcount.panel._global.baselines.traits import Traits
from sklcount.panel._global.history import Cells, PanelHistory, Singles, Window
from sklcount.panel._global.learning.features import Description, describe

_WINDOW, _CYCLES_IN_WINDOW = 2_000, 5
_USUAL_PERIOD = 12
_CELLS_IN_BLOCK = 2**18


@record("baseline model")
@dataclass(frozen=True)
class BaselineModel:
    """The parameters of the baselines and the features."""

    clock: PanelClock
    effects: Effects
    basket: Basket
    prior_variance: float = 1.0


class Outlook(NamedTuple):
    """Some rows, and all that is known of their series at one origin. A worker's task."""

    window: Window
    targets: Targets
    cycles: tuple[SeasonalCycle, ...]
    positions: Ints  #: of the window's steps in the cycles
    common: Common
    effects: Effects
    prior: Prior
    attributes: Singles

    def describe(self) -> Description:
        shared = self.common, self.effects, self.prior
        parts = decompose(self.window, self.cycles, self.positions, *shared)
        baseline = baseline_of(parts, self.targets, *shared)
        period = round(self.cycles[0].length) if self.cycles else _USUAL_PERIOD
        return describe(
            parts, baseline, self.targets, self.common, self.attributes, period
        )


class Outlooks:
    """A history, ready to be read from any origin."""

    def __init__(
        self, model: BaselineModel, history: PanelHistory, traits: Traits
    ) -> None:
        self._model, self._history, self._traits = model, history, traits
        self._positions = model.clock.positions(
            np.arange(history.first_step, history.stop)
        )
        self._totals = model.basket.totals(history, model.effects, traits.groups)
        lengths = (_CYCLES_IN_WINDOW * round(c.length) for c in model.clock.cycles)
        self._length = max([_WINDOW, *lengths])

    def blocks(self, cells: Cells, origins: Ints) -> list[Ints]:
        """The rows in parts, each with one origin and few enough series to describe."""
        n_steps, n_series = self._history.counts.shape
        width = _CELLS_IN_BLOCK // min(self._length, n_steps) + 1
        keys = origins * (n_series // width + 1) + cells.series // width
        order = np.argsort(keys, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)

    def at(self, origin: int, cells: Cells) -> Outlook:
        """These cells, as seen from before `origin`. The window's series are sorted."""
        model, traits, cycles = self._model, self._traits, self._model.clock.cycles
        series, columns = np.unique(cells.series, return_inverse=True)
        window = self._history.window(origin, self._length, series)
        stop = max(origin - self._history.first_step, 1)
        positions = self._positions[:, stop - len(window.counts) : stop]
        horizons, places = cells.steps - origin + 1, self._positions_at(cells.steps)
        return Outlook(
            window,
            Targets(columns, horizons, places, cells.exposure, cells.covariates),
            cycles,
            positions,
            self._totals.at(origin, cycles, positions, traits.groups[series]),
            model.effects,
            Prior(traits.prior_rates[series], model.prior_variance),
            traits.features[series],
        )

    def _positions_at(self, steps: Ints) -> Ints:
        rows = steps - self._history.first_step
        if rows.min() >= 0 and rows.max() < self._positions.shape[1]:
            return self._positions[:, rows]
        distinct, places = np.unique(steps, return_inverse=True)
        return self._model.clock.positions(distinct)[:, places]
