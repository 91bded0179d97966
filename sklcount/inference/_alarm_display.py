"""The counts beside their alarm thresholds."""

from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from sklcount._saving import Saved
from sklcount.diagnostics import (
    MODEL_COLOR,
    Timeline,
    get_axes,
    label_counts,
    legend_above,
)
from sklcount.inference._alarms import watch
from sklcount.inference._drawing import draw_counts, mark


class AlarmDisplay(Saved):
    """The counts, the range in which they raise no alarm, and the alarms.

    Make one with `from_estimator`.

    Parameters
    ----------
    alarms : pandas.DataFrame
        The result of `alarms`, indexed by time.
    observed : pandas.Series
        The counts of the same rows.

    Attributes
    ----------
    line_, observed_line_, alarm_line_ : matplotlib.lines.Line2D
        The expected counts, the observed ones, and the marks of the alarms.
    band_ : matplotlib.collections.PolyCollection
        The counts up to the threshold.
    ax_, figure_
        Where they were drawn.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.inference import AlarmDisplay
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
    >>> display = AlarmDisplay.from_estimator(model, None, [6, 25, 31, 5])
    >>> display.alarms.query("alarm").index.tolist()
    [21, 22]
    """

    def __init__(self, *, alarms: pd.DataFrame, observed: pd.Series) -> None:
        self.alarms, self.observed = alarms, observed

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: ArrayLike,
        level: float = 0.01,
        *,
        ax: Any = None,
        color: Any = MODEL_COLOR,
    ) -> "AlarmDisplay":
        """Watch the rows with a fitted model, and draw its alarms.

        Parameters
        ----------
        estimator, X, y, level
            As in `alarms`.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        color : color, default="C0"
            The colour of the expected counts and their range.

        Returns
        -------
        AlarmDisplay
        """
        rows, table = watch(estimator, X, y, level)
        table = table.set_axis(rows.time_index)
        display = cls(alarms=table, observed=pd.Series(rows.counts, table.index))
        return display.plot(ax, color=color)

    def plot(self, ax: Any = None, *, color: Any = MODEL_COLOR) -> "AlarmDisplay":
        """Draw on `ax`, or on a new figure, and return the display."""
        timeline = Timeline(self.alarms.index)
        self.ax_ = ax = get_axes(ax, (8.0, 3.6))
        self.figure_ = ax.figure
        self.observed_line_ = draw_counts(ax, timeline, self.observed)
        self.line_ = timeline.line(
            ax, self.alarms["expected"], color=color, linewidth=1.2, label="Expected"
        )
        self.band_ = timeline.band(
            ax,
            self.alarms[["threshold"]].assign(floor=0.0),
            color=color,
            alpha=0.18,
            label="Up to the threshold",
        )
        alarmed = self.observed.where(self.alarms["alarm"].to_numpy())
        self.alarm_line_ = mark(ax, timeline, alarmed, "o", "Alarm")
        label_counts(ax, timeline)
        legend_above(ax)
        return self
