"""From latent values to counts: by a table where many share a row, else by search."""

from typing import Protocol

import numpy as np

from sklcount._typing import Floats, Ints
from sklcount.limits import MAX_COUNT
from sklcount.marginals._kernels.thresholds import TIE, look_up

_MIN_DRAWS_FOR_TABLE = 16
_CELLS_PER_DRAW = 8  # a search costs more than this many cells of a table
_TABLE_REACH = 4.5  # rarer latent values would stretch a heavy tail's table
_MAX_TABLE_CELLS = 2**22
_SEARCH_BATCH = 2**15
_NEWTON_STEPS = 12


class Invertible(Protocol):
    """The methods of a marginal that are used here."""

    def _bounds(
        self, predictors: Floats, counts: Floats, trials: Floats | None
    ) -> Floats: ...

    def _window(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats: ...

    def _rough_moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]: ...


def from_latent(
    law: Invertible,
    predictors: Floats,
    trials: Floats | None,
    shape: tuple[int, ...],
    z: Floats,
) -> Floats:
    """Return the counts of z, whose shape the law's `shape` broadcasts to."""
    if not z.size:
        return np.empty(z.shape)
    # Arrange z as (draws, rows), with the axes along which the law is constant first.
    padded = (1,) * (z.ndim - len(shape)) + shape
    order = np.argsort(np.array(padded) != 1, kind="stable")
    arranged = z.transpose(order)
    draws = arranged.reshape(-1, predictors.shape[1])
    draws = np.require(draws, requirements=["C", "W"])
    counts = _Inverter(law, predictors, trials).invert(draws)
    return counts.reshape(arranged.shape).transpose(np.argsort(order))


class _Inverter:
    def __init__(
        self, law: Invertible, predictors: Floats, trials: Floats | None
    ) -> None:
        self.law, self.predictors, self.trials = law, predictors, trials
        mean, variance = law._rough_moments(predictors, trials)
        # The first guess at a quantile is that of a shifted lognormal law.
        spread = np.log1p(np.minimum(variance / (mean + 1) ** 2, 20.0))
        self.centre, self.scale = np.log1p(mean) - spread / 2, np.sqrt(spread)

    def invert(self, z: Floats) -> Floats:
        """Return the counts of latent values of shape (n_draws, n_rows)."""
        counts = np.full(z.shape, -1.0)
        if len(z) >= _MIN_DRAWS_FOR_TABLE:
            self._tabulate(z, counts)
        # Row by row, since neighbours with one law may share its normalising constant.
        all_rows, all_draws = np.nonzero(counts.T < 0)
        for i in range(0, len(all_rows), _SEARCH_BATCH):
            batch = slice(i, i + _SEARCH_BATCH)
            rows, draws = all_rows[batch], all_draws[batch]
            counts[draws, rows] = self._search(rows, z[draws, rows])
        return counts

    def _select(self, rows: Ints) -> tuple[Floats, Floats | None]:
        trials = None if self.trials is None else self.trials[rows]
        return self.predictors.take(rows, axis=1), trials

    def _tabulate(self, z: Floats, counts: Floats) -> None:
        """Fill in the counts that lie in a window of affordable width for their row."""
        every = np.arange(z.shape[1])
        ends = np.clip([z.min(axis=0), z.max(axis=0)], -_TABLE_REACH, _TABLE_REACH)
        first, last = self._search(np.tile(every, 2), ends.ravel()).reshape(2, -1)
        widest = min(_CELLS_PER_DRAW * len(z), _MAX_TABLE_CELLS)
        width = last - first + 1
        # A heavy tail is cut short; a law that is wide throughout gets no table.
        is_tabled = width <= 50 * widest
        sizes = np.minimum(2 ** np.ceil(np.log2(np.maximum(width, 16))), widest)
        for size in np.unique(sizes[is_tabled]).astype(int):
            group = every[is_tabled & (sizes == size)]
            step = _MAX_TABLE_CELLS // size
            for rows in (group[i : i + step] for i in range(0, len(group), step)):
                predictors, trials = self._select(rows)
                table = self.law._window(predictors, first[rows], size, trials)
                look_up(table, first[rows], rows, z, counts)

    def _search(self, rows: Ints, z: Floats) -> Floats:
        """Return each z's count by Newton's method, kept in a shrinking bracket."""
        counts = np.empty(len(z))
        cells = np.arange(len(z))
        low, high = np.zeros(len(z)), np.full(len(z), float(MAX_COUNT))
        log_guess = self.centre[rows] + self.scale[rows] * np.clip(z, -40, 40)
        guess = np.expm1(np.minimum(log_guess, 40.0))
        n_steps = 0
        while len(cells):
            k = np.clip(np.round(guess), low, high - 1)
            predictors, trials = self._select(rows)
            lower, upper = self.law._bounds(predictors, k, trials)
            is_enough = upper >= z
            high = np.where(is_enough, k, high)
            low = np.where(is_enough, np.where(z > lower + TIE, k, low), k + 1)
            n_steps += 1
            guess = _next_guess(k, z, lower, upper, low, high, n_steps > _NEWTON_STEPS)
            counts[cells] = high
            active = np.flatnonzero(low < high)
            cells, rows, z = cells[active], rows[active], z[active]
            low, high, guess = low[active], high[active], guess[active]
        return counts


def _next_guess(
    k: Floats,
    z: Floats,
    lower: Floats,
    upper: Floats,
    low: Floats,
    high: Floats,
    bisect: bool,
) -> Floats:
    """Extend the line through k's two thresholds, or else halve the bracket."""
    middle = np.sqrt((low + 1) * high) - 0.5
    if bisect:
        return middle
    with np.errstate(all="ignore"):
        steps = (z - upper) / (upper - lower)
        # Going down, a step in log k cannot overshoot zero.
        newton = np.ceil(np.where(steps > 0, k + steps, k * np.exp(steps / k)))
    middle = np.minimum(middle, 4 * low + 1)
    is_inside = (newton >= low) & (newton <= high) & np.isfinite(lower + TIE * k)
    return np.where(is_inside, newton, middle)
