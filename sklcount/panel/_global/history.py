"""The known counts of a panel, as arrays with a row a step and a column a series."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints

#: Single precision halves the memory, and only summaries are made of these values.
#: They mix freely with doubles, which NumPy's annotations cannot say.
Singles: TypeAlias = NDArray[Any]

_FREE_COUNT, _MOST_LEAP = 100, 10


@dataclass(frozen=True)
class Cells:
    """Rows of a long frame, each with its place in the history."""

    series: Ints
    steps: Ints
    counts: Singles  #: NaN where unobserved; double if single would round them
    exposure: Singles | None
    covariates: Singles  #: shape (n_covariates, n_rows); NaN where missing

    def take(self, rows: Ints | Bools | slice) -> "Cells":
        return Cells(
            self.series[rows],
            self.steps[rows],
            self.counts[rows],
            None if self.exposure is None else self.exposure[rows],
            self.covariates[:, rows],
        )


@record("panel history")
@dataclass(frozen=True)
class PanelHistory:
    """Arrays of shape (n_steps, n_series), with NaN where nothing is known."""

    first_step: int
    counts: Singles
    exposure: Singles | None
    covariates: Singles  #: one such array for each covariate

    @classmethod
    def of(cls, cells: Cells, n_series: int) -> "PanelHistory":
        """The history that holds these cells alone."""
        blank = np.empty((0, n_series), np.float32)
        exposure = None if cells.exposure is None else blank
        covariates = np.empty((len(cells.covariates), *blank.shape), np.float32)
        empty = cls(int(cells.steps.min()), blank, exposure, covariates)
        return empty.including(cells, n_series)

    @property
    def stop(self) -> int:
        """The step after the last row."""
        return self.first_step + len(self.counts)

    def including(self, cells: Cells | None, n_series: int) -> "PanelHistory":
        """A new history with the observed `cells` written in."""
        if cells is None:
            return self
        if (is_unobserved := np.isnan(cells.counts)).any():
            cells = cells.take(~is_unobserved)
        if not len(cells.steps) and n_series == self.counts.shape[1]:
            return self
        first = int(cells.steps.min(initial=self.first_step))
        stop = int(cells.steps.max(initial=self.stop - 1)) + 1
        places = (..., cells.steps - first, cells.series)

        def merged(old: Singles, new: Singles) -> Singles:
            shape = (*old.shape[:-2], stop - first, n_series)
            array = np.full(shape, np.nan, np.result_type(old, new))
            rows = slice(self.first_step - first, self.stop - first)
            array[..., rows, : old.shape[-1]] = old
            array[places] = new
            return array

        history = PanelHistory(
            first,
            merged(self.counts, cells.counts),
            None,
            merged(self.covariates, cells.covariates),
        )
        if self.exposure is None or cells.exposure is None:
            return history
        return replace(history, exposure=merged(self.exposure, cells.exposure))

    def cells(self, steps: Ints, series: Ints) -> Cells:
        """The cells at these places."""
        rows = steps - self.first_step
        exposure = None if self.exposure is None else self.exposure[rows, series]
        covariates = self.covariates[:, rows, series]
        return Cells(series, steps, self.counts[rows, series], exposure, covariates)

    def is_informative(self) -> Bools:
        """Which cells have a count that could have been other than zero."""
        is_seen = ~np.isnan(self.counts)
        return is_seen if self.exposure is None else is_seen & (self.exposure > 0)

    def origins(self, steps: Ints) -> Ints:
        """For each step, the one after the last earlier count of any series."""
        known = self.first_step + np.flatnonzero(~np.isnan(self.counts).all(axis=1))
        n_earlier = known.searchsorted(steps)
        return np.where(n_earlier > 0, known[n_earlier - 1] + 1, steps)

    def last_steps(self) -> Ints:
        """The step of each series' last count; before `first_step` if it has none."""
        is_seen = ~np.isnan(self.counts[::-1])
        ages = np.where(is_seen.any(axis=0), is_seen.argmax(axis=0), len(is_seen))
        return self.stop - 1 - ages

    def window(self, origin: int, length: int, series: Ints) -> "Window":
        """Up to `length` steps before `origin` of some series; one blank step if none."""
        stop = origin - self.first_step
        rows = slice(max(stop - length, 0), max(stop, 0))

        def cut(array: Singles) -> Singles:
            if stop > 0:
                return array[..., rows, :].take(series, axis=-1)
            return np.full((*array.shape[:-2], 1, len(series)), np.nan, np.float32)

        counts = cut(self.counts)
        exposure = np.float32(1) if self.exposure is None else cut(self.exposure)
        is_seen = ~np.isnan(counts)
        counts, exposure = (
            np.where(is_seen, array, 0).astype(np.float32, copy=False)
            for array in (counts, exposure)
        )
        return Window(_winsorised(counts, exposure), exposure, cut(self.covariates))


def _winsorised(counts: Singles, exposure: Singles) -> Singles:
    """Hold each count to a multiple of its series' record until then.

    So one mistyped count moves no season, and a real leap is believed a step later.
    """
    if counts.max(initial=0) <= _FREE_COUNT:
        return counts
    rates = np.divide(
        counts, exposure, np.full_like(counts, np.nan), where=exposure > 0
    )
    records = np.fmax.accumulate(rates[:-1], axis=0)
    counts[1:] = np.fmin(counts[1:], _FREE_COUNT + _MOST_LEAP * records * exposure[1:])
    return counts


@dataclass(frozen=True)
class Window:
    """The latest steps of some series. An unobserved step has no count and no exposure."""

    counts: Singles
    exposure: Singles
    covariates: Singles

    def scaled_before(self, ages: Ints, factors: Floats) -> "Window":
        """With each series' counts before its last `ages` steps times its factor.

        A factor of zero makes them unobserved.
        """
        is_older = np.arange(len(self.counts))[::-1, None] >= ages
        scales = np.where(is_older, factors.astype(np.float32), np.float32(1))
        return Window(
            self.counts * scales, self.exposure * (scales > 0), self.covariates
        )
