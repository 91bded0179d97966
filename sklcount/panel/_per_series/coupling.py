"""How series with models of their own move together, learnt from their one-step errors.

A one-step error is the shock that drives a model's paths. So the latent array of these
errors says how to tie the shocks of different series, which changes no series' own law.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sklcount._compose import layers
from sklcount._estimator import OneStepErrors, SeriesForecaster
from sklcount._forecasting import CommonShocks, Forecast, LatentArray
from sklcount._inputs import TimeGrid
from sklcount._saving import record
from sklcount._typing import Floats, Ints

_MOST_CELLS = 3_000_000
_FEWEST_STEPS, _MOST_STEPS = 96, 384
_LONGEST_WINDOW, _FEWEST_WINDOWS = 24, 6
_N_STEPS_COMPARED = 32


def recent_errors(model: Any, n_series: int) -> OneStepErrors | None:
    """What one of so many fitted series has to tell, if its model is one of ours."""
    if n_series < 2 or (final := _series_model(model)) is None:
        return None
    return final._recent_errors(_n_steps(n_series))


@record("coupling")
class Coupling(NamedTuple):
    """The series that share the steps of `grid`, and the array that joins them.

    The other series are independent. Series with no time axis are taken to end together.
    """

    array: LatentArray
    grid: TimeGrid | None
    #: The column of each series in the array, and the panel's step less the series' own.
    places: dict[Hashable, tuple[int, int]]

    @classmethod
    def estimate(
        cls,
        models: Mapping[Hashable, Any],
        errors: Mapping[Hashable, OneStepErrors],
        grid: TimeGrid | None,
    ) -> "Coupling | None":
        """None if the `errors` of these `models` show no common movement."""
        offsets = _offsets(models, grid, 0)
        if len(offsets) < 2:
            return None
        placed = [errors[label].shifted(offset) for label, offset in offsets.items()]
        bounds, origins = _in_windows(placed, _n_steps(len(models)))
        sizes = np.array([own.mean_count for own in placed])
        array = LatentArray.estimate(bounds, sizes, origins)
        places = dict(zip(offsets, enumerate(offsets.values()), strict=True))
        return cls(array, grid, places) if array.loadings.any() else None

    def joined_by(
        self, new: Mapping[Hashable, Any], models: Mapping[Hashable, Any]
    ) -> "Coupling":
        """With `new` series, which follow the panel as a typical one does."""
        offsets = _offsets(new, self.grid, self._next_step(models))
        column = len(self.array.loadings) - 1
        places = {label: (column, offset) for label, offset in offsets.items()}
        return self._replace(places=self.places | places)

    def shocks(
        self, forecasts: Mapping[Hashable, Forecast], models: Mapping[Hashable, Any]
    ) -> CommonShocks | None:
        """What ties the paths of these forecasts."""
        is_placed = np.array([label in self.places for label in forecasts])
        if not is_placed.any():
            return None
        columns, offsets = np.transpose([self.places.get(k, (0, 0)) for k in forecasts])
        steps = np.concatenate(
            [
                forecast.steps + self.places[label][1]
                for label, forecast in forecasts.items()
                if label in self.places and forecast.steps is not None
            ]
        )
        origin = self._next_step({label: models[label] for label in forecasts})
        first = min(origin, int(steps.min()))
        loadings = self.array.loadings_of(columns) * is_placed[:, None]
        n_steps = int(steps.max()) + 1 - first
        return CommonShocks(loadings, self.array.common, first - offsets, n_steps)

    def _next_step(self, models: Mapping[Hashable, Any]) -> int:
        """The panel's step after the last row of these series."""
        return max(
            layers(model)[-1]._next_step + self.places[label][1]
            for label, model in models.items()
            if label in self.places
        )


def _n_steps(n_series: int) -> int:
    return int(np.clip(_MOST_CELLS // n_series, _FEWEST_STEPS, _MOST_STEPS))


def _series_model(model: Any) -> SeriesForecaster | None:
    final = layers(model)[-1]
    return final if isinstance(final, SeriesForecaster) else None


def _offsets(
    models: Mapping[Hashable, Any], grid: TimeGrid | None, next_step: int
) -> dict[Hashable, int]:
    """The panel's step less the series' own, for each series that keeps in step."""
    offsets = {}
    for label, model in models.items():
        if (final := _series_model(model)) is None:
            continue
        if (own := final._training.schema.grid) is None and grid is None:
            offsets[label] = next_step - final._next_step
        elif own and grid and (offset := _offset(own, grid)) is not None:
            offsets[label] = offset
    return offsets


def _offset(own: TimeGrid, grid: TimeGrid) -> int | None:
    if (own.clock, own.ruler) == (grid.clock, grid.ruler):
        return own.start - grid.start
    # A model that was not handed the panel's grid may have found the same steps.
    steps = np.arange(_N_STEPS_COMPARED)
    try:
        offsets = grid.steps(own.times(steps)) - steps
    except ValueError:
        return None
    return None if np.ptp(offsets) else int(offsets[0])


def _in_windows(errors: Sequence[OneStepErrors], n_steps: int) -> tuple[Floats, Ints]:
    """The bounds (3, windows, steps in one, series), and the first step of each window.

    The fullest windows are kept, which together have about `n_steps`.
    """
    steps = np.concatenate([own.steps for own in errors])
    series = np.repeat(np.arange(len(errors)), [len(own.steps) for own in errors])
    n_times = min(len(np.unique(steps)), n_steps)
    width = int(np.clip(n_times // _FEWEST_WINDOWS, 1, _LONGEST_WINDOW))
    stop = steps.max() + 1
    windows, lags = np.divmod(steps - stop, width)
    distinct, sizes = np.unique(windows, return_counts=True)
    kept = np.sort(distinct[np.argsort(sizes, kind="stable")[-n_steps // width :]])
    cells = np.isin(windows, kept)
    bounds = np.full((3, len(kept), width, len(errors)), np.nan)
    values = np.hstack([own.bounds for own in errors])[:, cells]
    bounds[:, kept.searchsorted(windows[cells]), lags[cells], series[cells]] = values
    return bounds, stop + width * kept
