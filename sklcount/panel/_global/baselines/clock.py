"""What the steps of a panel mean on the calendar."""

from dataclasses import dataclass

import numpy as np

from sklcount._inputs import DAY, TimeGrid
from sklcount._saving import record
from sklcount._typing import Ints
from sklcount.panel._global.baselines import cycles
from sklcount.panel._global.baselines.seasons import SeasonalCycle
from sklcount.panel._global.history import Window

#: The horizon that suits steps of up to so many days.
_USUAL_HORIZONS = {0.9: 168, 4: 35, 20: 13, 70: 12, 200: 8, np.inf: 6}
_UNDATED_HORIZONS = (12, 48)


@record("panel clock")
@dataclass(frozen=True)
class PanelClock:
    """A panel's grid, which is None for undated rows, and its seasonal cycles."""

    grid: TimeGrid | None
    cycles: tuple[SeasonalCycle, ...]
    usual_horizon: int

    @classmethod
    def learn(cls, grid: TimeGrid | None, n_steps: int, sample: Window) -> "PanelClock":
        """The calendar's cycles, or without dates those that the `sample` shows."""
        if grid is None or grid.kind == "integers":
            found = cycles.detected_cycles(sample)
            period = found[0].length if found else 0
            return cls(grid, found, int(np.clip(period, *_UNDATED_HORIZONS)))
        step, pace = grid.step_seconds, grid.mean_step_seconds
        horizon = next(n for days, n in _USUAL_HORIZONS.items() if step <= days * DAY)
        return cls(grid, cycles.calendar_cycles(step, pace, n_steps), horizon)

    def positions(self, steps: Ints) -> Ints:
        """The position of each step in each cycle, shape (n_cycles, n_steps)."""
        is_dated = self.grid is not None and self.grid.kind != "integers"
        dates = self.grid.local_times(steps) if self.grid and is_dated else None
        return cycles.positions_in(self.cycles, steps, dates)
