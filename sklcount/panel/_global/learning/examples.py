"""The examples to learn from: past rows, each described from an earlier origin."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklcount._typing import Floats, Ints
from sklcount.panel._global.history import Cells, PanelHistory
from sklcount.panel._global.learning.features import Description
from sklcount.panel._global.learning.origins import Outlook, Outlooks
from sklcount.panel._global.workers import Workers

N_EXAMPLES = 200_000
_MOST_ORIGINS = 200
_ROWS_BY_WINDOW = 8  # a window costs far more than a row, but its rows are much alike
_HALF_LIFE = 0.35  # of an origin's weight, as a part of the history
_NEW_SHARE, _NEW_LENGTHS = 0.12, (0, 0, 1, 2, 3, 4, 6, 9, 14)
_LEAP_SHARE, _LEAP_AGE = 0.02, 10
_AMPLE_HORIZONS = 16.0


class Draw(NamedTuple):
    """The examples of one origin, not yet described."""

    cells: Cells
    origin: int
    weight: float
    #: For each of their series, the arguments of `Window.scaled_before`.
    ages: Ints
    factors: Floats

    def outlook(self, outlooks: Outlooks) -> Outlook:
        outlook = outlooks.at(self.origin, self.cells)
        window = outlook.window.scaled_before(self.ages, self.factors)
        return outlook._replace(window=window)


@dataclass(frozen=True)
class Examples:
    """Described rows, with their counts."""

    description: Description
    counts: Floats
    origins: Ints
    steps: Ints
    weights: Floats

    def coverage_of_time(self) -> float:
        """Near 0 if the examples span few horizons, and near 1 if they span many.

        Errors last for about a horizon, so more series cannot make up for a short past.
        """
        horizon = (self.steps - self.origins).max() + 1
        n_horizons = (np.ptp(self.steps) + 1) / horizon
        return float(n_horizons**2 / (n_horizons**2 + _AMPLE_HORIZONS**2))

    def take(self, rows: Ints) -> "Examples":
        return Examples(
            self.description.take(rows),
            self.counts[rows],
            self.origins[rows],
            self.steps[rows],
            self.weights[rows],
        )


def draw_examples(
    history: PanelHistory, horizon: int, generator: np.random.Generator
) -> list[Draw]:
    """About `N_EXAMPLES` observed cells, more of them from recent origins."""
    is_seen = history.is_informative()
    rows, shares = _origins(np.flatnonzero(is_seen.any(axis=1)), generator)
    draws = []
    for row, share in zip(rows.tolist(), shares, strict=True):
        n_wanted, ahead = share * N_EXAMPLES, is_seen[row : row + horizon]
        series = generator.permutation(np.flatnonzero(ahead.any(axis=0)))
        series = series[: int(n_wanted / min(horizon, _ROWS_BY_WINDOW)) + 1]
        lags, columns = np.nonzero(ahead[:, series])
        kept = generator.permutation(len(lags))[: int(n_wanted) + 1]
        origin = history.first_step + row
        cells = history.cells(origin + lags[kept], series[columns[kept]])
        # A small panel has fewer cells than are wanted, so each stands for more.
        weight = n_wanted / min(len(series) * horizon, n_wanted)
        changes = _changes_of_past(len(np.unique(cells.series)), generator)
        draws.append(Draw(cells, origin, weight, *changes))
    return draws


def _changes_of_past(
    n_series: int, generator: np.random.Generator
) -> tuple[Ints, Floats]:
    """Make some series new and give some a leap, since training may hold neither."""
    lots = generator.random(n_series)
    is_new, has_leap = lots < _NEW_SHARE, lots > 1 - _LEAP_SHARE
    lengths = generator.choice(_NEW_LENGTHS, n_series)
    ages = np.where(is_new, lengths, 1 + generator.geometric(1 / _LEAP_AGE, n_series))
    return ages, np.where(has_leap, generator.lognormal(size=n_series), ~is_new)


def describe_examples(
    outlooks: Outlooks, draws: list[Draw], workers: Workers
) -> Examples:
    """Larger series weigh more, as they do in the losses that users count."""

    def outlook(j: int) -> tuple[Outlook]:
        return (draws[j].outlook(outlooks),)

    parts = workers.map("fit: features", Outlook.describe, len(draws), outlook)
    description, sizes = Description.join(parts), [len(part.means) for part in parts]
    weights = np.repeat([draw.weight for draw in draws], sizes)
    relative = description.means / description.means.mean()
    return Examples(
        description,
        np.concatenate([draw.cells.counts for draw in draws], dtype=np.float64),
        np.repeat([draw.origin for draw in draws], sizes),
        np.concatenate([draw.cells.steps for draw in draws]),
        weights * (np.minimum(relative, 30.0) + 0.3) ** 0.5,
    )


def _origins(observed: Ints, generator: np.random.Generator) -> tuple[Ints, Floats]:
    """Some of the `observed` rows but the first, and the share of the examples of each."""
    rows = observed[1:] if len(observed) > 1 else observed
    shares = 0.5 ** (np.arange(len(rows))[::-1] / (_HALF_LIFE * len(rows)))
    shares /= shares.sum()
    if len(rows) <= _MOST_ORIGINS:
        return rows, shares
    strata = np.arange(_MOST_ORIGINS) + generator.random(_MOST_ORIGINS)
    drawn = shares.cumsum()[:-1].searchsorted(strata / _MOST_ORIGINS)
    chosen, n_times = np.unique(drawn, return_counts=True)
    return rows[chosen], n_times / _MOST_ORIGINS
