"""The counts beside their counterfactual, above the excess as it adds up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._checks import check_integer
from sklcount._saving import Saved
from sklcount.diagnostics import (
    DATA_COLOR,
    MODEL_COLOR,
    Timeline,
    get_axes,
    label_counts,
    legend_above,
    percent,
    pyplot,
)
from sklcount.inference._counterfactual import compare
from sklcount.inference._drawing import draw_counts

_LEAST_HISTORY = 60


class CounterfactualDisplay(Saved):
    """The counts and what was expected without the event, then the cumulative excess.

    Make one with `from_estimator`.

    Parameters
    ----------
    effect : pandas.DataFrame
        The result of `counterfactual`.
    confidence : float
        The probability of its intervals.
    history : pandas.Series
        The counts before the event.

    Attributes
    ----------
    observed_line_, line_, excess_line_ : matplotlib.lines.Line2D
        The counts, their expected values, and the cumulative excess.
    band_, excess_band_ : matplotlib.collections.PolyCollection
        The intervals of the last two.
    axes_, figure_
        Where they were drawn.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.inference import CounterfactualDisplay
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6, 19, 24, 15]
    >>> model = CountTimeSeriesRegressor("poisson")
    >>> CounterfactualDisplay.from_estimator(model, None, y, 20).effect.index.tolist()
    [20, 21, 22]
    """

    def __init__(
        self, *, effect: pd.DataFrame, confidence: float, history: pd.Series
    ) -> None:
        self.effect, self.confidence, self.history = effect, confidence, history

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: ArrayLike,
        start: Any,
        *,
        confidence: float = 0.95,
        history: int | None = None,
        ax: Sequence[Any] | None = None,
        color: Any = MODEL_COLOR,
    ) -> "CounterfactualDisplay":
        """Fit a clone before `start`, and draw the later counts against its forecast.

        Parameters
        ----------
        estimator, X, y, start, confidence
            As in `counterfactual`.
        history : int, optional
            The number of earlier rows to draw. By default as many as there are later
            ones, and at least 60.
        ax : pair of matplotlib.axes.Axes, optional
            Where to draw the counts and the excess; by default a new figure.
        color : color, default="C0"
            The colour of the forecast and the excess.

        Returns
        -------
        CounterfactualDisplay
        """
        if history is not None:
            check_integer(history, "history", 0)
        earlier, effect = compare(estimator, X, y, start, confidence)
        n_rows = max(len(effect), _LEAST_HISTORY) if history is None else history
        display = cls(
            effect=effect, confidence=confidence, history=earlier.tail(n_rows)
        )
        return display.plot(ax, color=color)

    def plot(
        self, ax: Sequence[Any] | None = None, *, color: Any = MODEL_COLOR
    ) -> "CounterfactualDisplay":
        """Draw on a pair of axes, or on a new figure, and return the display."""
        self.axes_ = top, bottom = _pair_of_axes(ax)
        self.figure_ = top.figure
        parts = [part for part in (self.history, self.effect["observed"]) if len(part)]
        counts = pd.concat(parts)
        timeline = Timeline(counts.index)
        self.observed_line_ = draw_counts(top, timeline, counts)
        self.line_, self.band_ = self._draw(top, timeline, "expected", color)
        label_counts(top, timeline)
        legend_above(top)

        self.excess_line_, self.excess_band_ = self._draw(
            bottom, timeline, "cumulative_excess", color
        )
        bottom.axhline(0, color=DATA_COLOR, linewidth=0.6)
        timeline.label(bottom)
        bottom.yaxis.set_major_formatter("{x:,.10g}")
        bottom.set(xlim=top.get_xlim(), ylabel="Cumulative excess")
        top.label_outer()
        return self

    def _draw(
        self, ax: Any, timeline: Timeline, name: str, color: Any
    ) -> tuple[Any, Any]:
        """A column of the effect, and its interval."""
        label, ends = name.capitalize(), self.effect[[f"{name}_low", f"{name}_high"]]
        line = timeline.line(ax, self.effect[name], color=color, label=label)
        label = f"{percent(self.confidence)} interval"
        return line, timeline.band(ax, ends, color=color, alpha=0.25, label=label)


def _pair_of_axes(ax: Sequence[Any] | None) -> tuple[Any, Any]:
    if ax is None:
        ax = pyplot().subplots(
            2,
            sharex=True,
            figsize=(8.0, 5.2),
            height_ratios=[3, 2],
            layout="constrained",
        )[1]
    if np.shape(np.asarray(ax, object)) != (2,):
        raise ValueError("ax must be a pair of axes, as from matplotlib's subplots(2).")
    top, bottom = (get_axes(one, (8.0, 2.6)) for one in ax)
    return top, bottom
