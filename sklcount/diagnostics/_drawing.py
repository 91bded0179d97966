"""What the displays share: matplotlib on demand, a look, and an axis of time."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sklcount._inputs import TimeGrid
from sklcount._typing import Floats, Ints

MODEL_COLOR, DATA_COLOR, BAND_COLOR = "C0", "0.15", "0.88"
_OWN_AXES = {"step": "Step", "row": "Row"}


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Displays need matplotlib to draw. Install it with: pip install matplotlib"
        ) from error
    return plt


def get_axes(ax: Any, size: tuple[float, float]) -> Any:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        ax = pyplot().subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def whole_ticks(axis: Any) -> None:
    """Put ticks at whole numbers only."""
    axis.set_major_locator(
        pyplot().MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    )


def round_ticks(axis: Any) -> None:
    """Put ticks at multiples of 1, 2 or 5, which need no further decimal."""
    axis.set_major_locator(pyplot().MaxNLocator(7, steps=[1, 2, 5, 10]))


def characters_across(ax: Any) -> float:
    """About how many characters of ordinary text fit across the axes."""
    points = 72 * ax.bbox.width / ax.figure.dpi
    return points / (0.6 * pyplot().rcParams["font.size"])


def legend_above(ax: Any) -> None:
    """A legend in room made for it at the top, where it hides nothing."""
    labels = ax.get_legend_handles_labels()[1]
    # Each label is in small type, after a handle.
    needed = sum(0.75 * len(label) + 4.5 for label in labels)
    n_rows = min(int(np.ceil(needed / characters_across(ax))), len(labels))
    # Fixed limits would cut off whatever is drawn later on these or on shared axes.
    top = ax.dataLim.y1 + 0.1 * n_rows * ax.dataLim.height
    ax.update_datalim([(0, top)], updatex=False)
    ax.autoscale_view()
    ax.legend(
        loc="upper center",
        ncols=-(-len(labels) // n_rows),
        handlelength=1.4,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        columnspacing=1.4,
    )


def check_confidence(confidence: Any) -> float:
    if not isinstance(confidence, Real) or not 0 < float(confidence) < 1:
        raise ValueError(
            f"confidence must lie between 0 and 1, got {confidence!r}. Write 95% as 0.95."
        )
    return float(confidence)


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def is_dated(index: Any) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def is_time(index: pd.Index) -> bool:
    return is_dated(index) or (index.dtype.kind in "iu" and index.is_unique)


class _UnevenDates:
    """Steps that will do to draw dates whose calendar only the model's `freq` tells."""

    def __init__(self, times: pd.DatetimeIndex) -> None:
        dates = times.unique().sort_values()
        usual = (dates[1:] - dates[:-1]).median()
        dates = dates.insert(0, dates[0] - usual).append(dates[-1:] + usual)
        gaps = np.rint((dates[1:] - dates[:-1]) / usual).to_numpy(np.int64)
        self._dates, self._steps = dates, np.r_[0, np.maximum(gaps, 1).cumsum()]

    def steps(self, times: pd.Index) -> Ints:
        return self._steps[self._dates.get_indexer(times)]

    def times(self, steps: Ints) -> pd.Index:
        first = self._dates[0]
        seconds = np.interp(steps, self._steps, (self._dates - first).total_seconds())
        return first + pd.to_timedelta(seconds, unit="s")


class Timeline:
    """The horizontal axis shared by some series, each indexed by time."""

    def __init__(self, *indexes: pd.Index) -> None:
        self._example = indexes[0]
        self._zone = getattr(self._example, "tz", None)
        others = [self._in_zone(index) for index in indexes[1:]]
        times = self._example.append(others) if others else self._example
        # A lone date shows no step, and any step will do to draw it.
        if isinstance(times, pd.DatetimeIndex) and times.nunique() == 1:
            times = pd.date_range(times[0], periods=2)
        self._grid: TimeGrid | _UnevenDates
        try:
            self._grid = TimeGrid.infer(times)
        except ValueError:
            if not isinstance(times, pd.DatetimeIndex):
                raise
            self._grid = _UnevenDates(times)

    def label(self, ax: Any) -> None:
        """Give the axes readable ticks."""
        if not is_dated(self._example):
            whole_ticks(ax.xaxis)
            name = str(self._example.name or "step")
            ax.set_xlabel(_OWN_AXES.get(name, name), parse_math=False)
            return
        from matplotlib import dates

        locator = dates.AutoDateLocator(self._zone, minticks=3, maxticks=9)
        ax.xaxis_date(self._zone)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, self._zone))

    def line(self, ax: Any, series: pd.Series, **style: Any) -> Any:
        """Draw a series in time order, broken at absent steps, with lone points marked."""
        steps, values = self._with_breaks(series.index, series.to_numpy(float))
        is_known = np.pad(~np.isnan(values), 1)
        if "marker" not in style:
            is_alone = is_known[1:-1] & ~is_known[:-2] & ~is_known[2:]
            if is_alone.any():
                style |= {"marker": "o", "markersize": 3, "markevery": is_alone}
        return ax.plot(self._positions(steps), values, **style)[0]

    def band(self, ax: Any, ends: pd.DataFrame, **style: Any) -> Any:
        """Fill between two columns, over half a step either side of each row."""
        steps, values = self._with_breaks(ends.index, ends.to_numpy(float))
        before, at, after = (self._positions(steps + shift) for shift in (-1, 0, 1))
        edges = np.column_stack([before + at, at + after]).ravel() / 2
        return ax.fill_between(edges, *values.repeat(2, axis=0).T, linewidth=0, **style)

    def _in_zone(self, index: pd.Index) -> pd.Index:
        if not isinstance(index, pd.DatetimeIndex):
            return index
        is_aware = index.tz is not None and self._zone is not None
        return (
            index.tz_convert(self._zone) if is_aware else index.tz_localize(self._zone)
        )

    def _with_breaks(self, index: pd.Index, values: Floats) -> tuple[Ints, Floats]:
        """Sort by time, and put a row of NaN into each gap."""
        steps = self._grid.steps(self._in_zone(index))
        order = np.argsort(steps)
        steps, values = steps[order], values[order]
        gaps = np.flatnonzero(np.diff(steps) > 1) + 1
        return (
            np.insert(steps, gaps, steps[gaps - 1] + 1),
            np.insert(values, gaps, np.nan, axis=0),
        )

    def _positions(self, steps: Ints) -> Floats:
        times = self._grid.times(steps)
        if not is_dated(times):
            return times.to_numpy(float)
        from matplotlib import dates

        if isinstance(times, pd.PeriodIndex):
            times = times.to_timestamp()
        utc = times if times.tz is None else times.tz_convert(None)
        return dates.date2num(utc.to_numpy())


def label_counts(ax: Any, timeline: Timeline) -> None:
    """Give a chart of counts over time its ticks and labels."""
    timeline.label(ax)
    whole_ticks(ax.yaxis)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.margins(x=0.01)
    ax.set_ylabel("Count")
