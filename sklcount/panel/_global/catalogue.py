"""A fitted panel: its model, and all that it has been told of its series."""

from dataclasses import dataclass, replace

import numpy as np

from sklcount._forecasting import LatentLaw, Law
from sklcount._inputs import show_time
from sklcount._saving import record
from sklcount._typing import Bools, Ints
from sklcount.limits import MAX_HORIZON, MAX_TABLE_CELLS
from sklcount.marginals import Marginal
from sklcount.panel._global.baselines.traits import Attributes, Traits
from sklcount.panel._global.history import Cells, PanelHistory
from sklcount.panel._global.learning.origins import Outlooks
from sklcount.panel._global.model import GlobalModel, Recipe, learn_model
from sklcount.panel._global.reading.cells import CellMaker
from sklcount.panel._global.reading.columns import LongColumns
from sklcount.panel._global.reading.reader import PanelReader
from sklcount.panel._global.workers import Workers

_MOST_CELLS_BY_ROW = 50  # of a history that is large already
_NEVER = np.iinfo(np.int64).max


@record("catalogue")
@dataclass(frozen=True)
class Catalogue:
    """Series are numbered in the order in which they became known."""

    reader: PanelReader
    maker: CellMaker
    absent_is_zero: bool
    model: GlobalModel
    history: PanelHistory
    attributes: Attributes
    traits: Traits

    @classmethod
    def learn(
        cls,
        reader: PanelReader,
        rows: LongColumns,
        absent_is_zero: bool,
        recipe: Recipe,
    ) -> "Catalogue":
        _check_size(rows, int(rows.steps.min()), 0, reader)
        maker = CellMaker.learn(rows, reader.grid, reader.exposure_name)
        history = PanelHistory.of(
            maker.cells(rows, np.isnan(rows.counts)), len(rows.labels)
        )
        if absent_is_zero:
            zeros = maker.absent_zeros(rows, _first_steps(rows), history.stop)
            history = history.including(zeros, len(rows.labels))
        attributes = maker.roles.attributes(rows)
        model, traits = learn_model(history, reader.grid, attributes, recipe)
        parts = (maker, absent_is_zero, model, history, attributes, traits)
        return cls(_after(reader, rows), *parts)

    def updated(self, rows: LongColumns) -> "Catalogue":
        """The catalogue that also knows these later rows, and any new series in them."""
        self._check_later(rows)
        cells = self.maker.cells(rows, np.isnan(rows.counts))
        known = self._including(rows, cells, np.ones(len(self.reader.labels), bool))
        return replace(known, reader=_after(self.reader, rows))

    def predict(
        self, rows: LongColumns, may_lack: Bools, workers: Workers
    ) -> tuple[Marginal, Law]:
        """Each row's law given the counts, known or in `rows`, strictly before it."""
        cells = self.maker.cells(rows, may_lack)
        is_asked = np.bincount(rows.series, minlength=len(rows.labels)) > 0
        known = self._including(rows, cells, is_asked[: len(self.reader.labels)])
        origins = known.history.origins(rows.steps)
        if (is_far := rows.steps - origins >= MAX_HORIZON).any():
            row = int(is_far.argmax())
            raise ValueError(
                f"Row {row} of X is {rows.steps[row] - origins[row] + 1:,} steps after the "
                f"last known count, and the limit is {MAX_HORIZON:,}. Check its time."
            )
        outlooks = Outlooks(self.model.baseline, known.history, known.traits)
        marginal = self.model.predict(outlooks, cells, origins, workers)
        closed = rows.is_closed()
        if (rows.steps <= known.history.last_steps()[rows.series]).any():
            return marginal, LatentLaw.standard(marginal, closed)
        horizons = rows.steps - known.history.stop + 1
        return marginal, self.model.array.law(marginal, rows.series, horizons, closed)

    def known_cells(self) -> Cells:
        """The informative counts of each series in turn."""
        order = self.reader.label_order()
        places, rows = np.nonzero(self.history.is_informative()[:, order].T)
        return self.history.cells(self.history.first_step + rows, order[places])

    def predict_known(self, cells: Cells, workers: Workers) -> Marginal:
        """The law of some known cells, each given the counts at earlier times."""
        outlooks = Outlooks(self.model.baseline, self.history, self.traits)
        origins = self.history.origins(cells.steps)
        return self.model.predict(outlooks, cells, origins, workers)

    def _including(
        self, rows: LongColumns, cells: Cells, are_told: Bools
    ) -> "Catalogue":
        """With the counts and the new series of `rows`.

        `are_told` marks the known series for which an absent row may stand for a zero.
        """
        n_known, n_series = len(self.reader.labels), len(rows.labels)
        _check_size(
            rows, self.history.first_step, self.history.counts.size, self.reader
        )
        history = self.history.including(cells, n_series)
        if self.absent_is_zero and not np.isnan(rows.counts).all():
            starts = _first_steps(rows)
            starts[:n_known] = np.where(are_told, self._silent_since(), _NEVER)
            zeros = self.maker.absent_zeros(rows, starts, history.stop)
            history = history.including(zeros, n_series)
        if n_series == n_known:
            return replace(self, history=history)
        new = self.maker.roles.attributes(rows).take(slice(n_known, None))
        traits = self.traits.joined(self.model.trait_model.traits(new))
        attributes = self.attributes.joined(new)
        return replace(self, history=history, attributes=attributes, traits=traits)

    def _silent_since(self) -> Ints:
        return np.maximum(self.reader.stops, self.history.stop)

    def _check_later(self, rows: LongColumns) -> None:
        lasts = np.full(len(rows.labels), -_NEVER)
        known = self.history.last_steps()
        lasts[: len(known)] = np.where(known < self.history.first_step, -_NEVER, known)
        is_old = (rows.steps <= lasts[rows.series]) & ~np.isnan(rows.counts)
        if is_old.any():
            row = int(is_old.argmax())
            raise ValueError(
                f"X has the time {show_time(self.reader.times(rows.steps[[row]])[0])} at "
                f"row {row}, which is not after the last known count of the series "
                f"{rows.label_of(row)!r}. Pass only later rows to update, or fit again to "
                "revise the past."
            )


def _after(reader: PanelReader, rows: LongColumns) -> PanelReader:
    """The reader that has seen these rows."""
    stops = np.full(len(rows.labels), -_NEVER)
    stops[: len(reader.stops)] = reader.stops
    np.maximum.at(stops, rows.series, rows.steps + 1)
    return replace(reader, labels=rows.labels.tolist(), stops=stops)


def _first_steps(rows: LongColumns) -> Ints:
    firsts = np.full(len(rows.labels), _NEVER)
    np.minimum.at(firsts, rows.series, rows.steps)
    return firsts


def _check_size(
    rows: LongColumns, first: int, n_cells: int, reader: PanelReader
) -> None:
    """Refuse counts that would make the history huge and nearly empty."""
    steps = rows.steps[~np.isnan(rows.counts)]
    ends = np.array([steps.min(initial=first), steps.max(initial=first)])
    size = (int(np.ptp(ends)) + 1) * len(rows.labels)
    if size > max(MAX_TABLE_CELLS, _MOST_CELLS_BY_ROW * len(steps) + 2 * n_cells):
        start, end = map(show_time, reader.times(ends))
        raise ValueError(
            f"The {len(rows.labels):,} series run from {start} to {end}, which makes "
            f"{size:,} steps in all, nearly all without a count. Correct a mistyped time, "
            "add the counts up over longer steps, or fit each period by itself."
        )
