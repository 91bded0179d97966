"""The counts, with the missing and the censored ones filled in."""

from typing import Any

import numpy as np
import pandas as pd

from sklcount._checks import check_probability
from sklcount._compose import Predictions
from sklcount._saving import Saved
from sklcount.diagnostics import (
    MODEL_COLOR,
    Timeline,
    get_axes,
    label_counts,
    legend_above,
    percent,
)
from sklcount.inference._drawing import draw_counts, mark
from sklcount.inference._smoothing import smoothed_distribution


class SmoothedDisplay(Saved):
    """The training counts, and the smoothed law of those that are missing or censored.

    Make one with `from_estimator`.

    Parameters
    ----------
    smoothed : pandas.DataFrame
        The columns "mean", "lower" and "upper", indexed by time. NaN is not drawn.
    confidence : float
        The probability of that interval.
    exact, censored : pandas.Series
        The exact counts, and the least values of the censored ones.

    Attributes
    ----------
    line_, exact_line_, censored_line_ : matplotlib.lines.Line2D
        The smoothed mean and the counts.
    band_ : matplotlib.collections.PolyCollection
        The interval.
    ax_, figure_
        Where they were drawn.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.inference import SmoothedDisplay
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, None, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
    >>> SmoothedDisplay.from_estimator(model).smoothed.dropna().index.tolist()
    [13]
    """

    def __init__(
        self,
        *,
        smoothed: pd.DataFrame,
        confidence: float,
        exact: pd.Series,
        censored: pd.Series,
    ) -> None:
        self.smoothed, self.confidence = smoothed, confidence
        self.exact, self.censored = exact, censored

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        *,
        leave_one_out: bool = False,
        confidence: float = 0.95,
        ax: Any = None,
        color: Any = MODEL_COLOR,
    ) -> "SmoothedDisplay":
        """Smooth the rows with a fitted model, and draw them.

        Parameters
        ----------
        estimator, X
            As in `smoothed_distribution`. Pass some of the rows to see just those, or
            more to fill in absent dates.
        leave_one_out : bool, default=False
            Whether to draw the law of the exact counts too, which shows outliers. It is
            always drawn if no count is missing or censored.
        confidence : float, default=0.95
            The probability of the central interval.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        color : color, default="C0"
            The colour of the smoothed law.

        Returns
        -------
        SmoothedDisplay
        """
        confidence = check_probability(confidence, "confidence")
        law, training = smoothed_distribution(estimator, X), Predictions(estimator)
        times = law.index
        if training.time_index.name == "step":
            times = pd.Index(law.steps, name="step")
        counts, largest = (
            pd.Series(values, training.steps).reindex(law.steps).set_axis(times)
            for values in (training.counts, training.largest)
        )
        values = np.column_stack([law.mean(), *law.interval(confidence)])
        is_exact = (counts == largest).to_numpy()
        if not leave_one_out and not is_exact.all():
            values[is_exact] = np.nan
        return cls(
            smoothed=pd.DataFrame(values, times, ["mean", "lower", "upper"]),
            confidence=confidence,
            exact=counts.where(is_exact),
            censored=counts.mask(is_exact),
        ).plot(ax, color=color)

    def plot(self, ax: Any = None, *, color: Any = MODEL_COLOR) -> "SmoothedDisplay":
        """Draw on `ax`, or on a new figure, and return the display."""
        timeline = Timeline(self.smoothed.index)
        self.ax_ = ax = get_axes(ax, (8.0, 3.6))
        self.figure_ = ax.figure
        self.exact_line_ = draw_counts(ax, timeline, self.exact)
        self.censored_line_ = mark(ax, timeline, self.censored, "^", "At least")
        self.line_ = timeline.line(
            ax, self.smoothed["mean"], color=color, linewidth=1.5, label="Smoothed mean"
        )
        self.band_ = timeline.band(
            ax,
            self.smoothed[["lower", "upper"]],
            color=color,
            alpha=0.25,
            label=f"{percent(self.confidence)} interval",
        )
        label_counts(ax, timeline)
        legend_above(ax)
        return self
