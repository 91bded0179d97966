"""The PIT histogram and the marginal calibration chart."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._saving import Saved
from sklcount.diagnostics import _drawing
from sklcount.diagnostics._calibration import marginal_calibration, pit_histogram

_MOST_TICKS = 11


class PITDisplay(Saved):
    """The non-randomized PIT histogram, with the band of a right model.

    Make one with `from_estimator`.

    Parameters
    ----------
    histogram : pandas.DataFrame
        The result of `pit_histogram`.
    confidence : float, default=0.95
        That of its band, for the legend.

    Attributes
    ----------
    bars_ : matplotlib.container.BarContainer
        The histogram.
    band_, line_ : matplotlib artists
        The band, and the level of a uniform histogram.
    ax_, figure_
        Where they were drawn.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import PITDisplay
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
    >>> len(PITDisplay.from_estimator(model, n_bins=5).bars_)
    5
    """

    def __init__(self, *, histogram: pd.DataFrame, confidence: float = 0.95) -> None:
        self.histogram, self.confidence = histogram, confidence

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: ArrayLike | None = None,
        *,
        n_bins: int = 10,
        confidence: float = 0.95,
        band: str = "discrete",
        ax: Any = None,
        color: Any = _drawing.MODEL_COLOR,
    ) -> "PITDisplay":
        """Compute the histogram of a fitted model or a `Forecast`, and draw it.

        Parameters
        ----------
        estimator, X, y, n_bins, confidence, band
            As in `pit_histogram`.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        color : color, default="C0"
            The colour of the bars.

        Returns
        -------
        PITDisplay
        """
        histogram = pit_histogram(
            estimator, X, y, n_bins=n_bins, confidence=confidence, band=band
        )
        return cls(histogram=histogram, confidence=confidence).plot(ax, color=color)

    def plot(
        self, ax: Any = None, *, color: Any = _drawing.MODEL_COLOR
    ) -> "PITDisplay":
        """Draw on `ax`, or on a new figure, and return the display."""
        self.ax_ = ax = _drawing.get_axes(ax, (4.6, 3.4))
        self.figure_ = ax.figure
        table, n_bins = self.histogram, len(self.histogram)
        self.bars_ = _bars(ax, table.index.mid, table["share"], 1 / n_bins, color)
        self.line_ = ax.axhline(
            1 / n_bins, color=_drawing.DATA_COLOR, linewidth=1, label="Uniform"
        )
        self.band_ = ax.plot(
            np.tile(np.r_[np.linspace(0, 1, n_bins + 1), np.nan], 2),
            np.r_[_stairs(table["lower"]), _stairs(table["upper"])],
            drawstyle="steps-post",
            color=_drawing.DATA_COLOR,
            linestyle="--",
            linewidth=0.8,
            label=f"{_drawing.percent(self.confidence)} band",
        )[0]
        ax.set(
            xlim=(0, 1),
            xlabel="Probability integral transform",
            ylabel="Share of counts",
        )
        _drawing.round_ticks(ax.yaxis)
        _drawing.legend_above(ax)
        return self


class MarginalCalibrationDisplay(Saved):
    """The share of each count as a bar, with the share and band that the model expects.

    Make one with `from_estimator`.

    Parameters
    ----------
    calibration : pandas.DataFrame
        The result of `marginal_calibration`.
    confidence : float, default=0.95
        That of its band, for the legend.

    Attributes
    ----------
    bars_ : matplotlib.container.BarContainer
        The observed shares.
    line_, band_ : matplotlib artists
        The expected shares, and the band.
    ax_, figure_
        Where they were drawn.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import MarginalCalibrationDisplay
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
    >>> len(MarginalCalibrationDisplay.from_estimator(model).bars_)
    11
    """

    def __init__(self, *, calibration: pd.DataFrame, confidence: float = 0.95) -> None:
        self.calibration, self.confidence = calibration, confidence

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: ArrayLike | None = None,
        *,
        bins: int | ArrayLike = 20,
        confidence: float = 0.95,
        ax: Any = None,
        color: Any = _drawing.MODEL_COLOR,
    ) -> "MarginalCalibrationDisplay":
        """Compute the calibration of a fitted model or a `Forecast`, and draw it.

        Parameters
        ----------
        estimator, X, y, bins, confidence
            As in `marginal_calibration`.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        color : color, default="C0"
            The colour of the bars.

        Returns
        -------
        MarginalCalibrationDisplay
        """
        table = marginal_calibration(estimator, X, y, bins=bins, confidence=confidence)
        return cls(calibration=table, confidence=confidence).plot(ax, color=color)

    def plot(
        self, ax: Any = None, *, color: Any = _drawing.MODEL_COLOR
    ) -> "MarginalCalibrationDisplay":
        """Draw on `ax`, or on a new figure, and return the display."""
        self.ax_ = ax = _drawing.get_axes(ax, (5.4, 3.4))
        self.figure_ = ax.figure
        table, places = self.calibration, np.arange(len(self.calibration))
        self.bars_ = _bars(ax, places, table["observed"], 1.0, color, label="Observed")
        style = {"color": _drawing.DATA_COLOR, "linewidth": 0.8}
        self.line_ = ax.plot(
            places, table["expected"], "o", markersize=3.5, label="Expected", **style
        )[0]
        self.line_.set_clip_on(False)  # a share near zero sits on the axis
        label = f"{_drawing.percent(self.confidence)} band"
        self.band_ = ax.vlines(
            places, table["lower"], table["upper"], label=label, **style
        )
        _label_bins(ax, table.index.to_numpy())
        ax.set(xlim=(-0.6, len(table) - 0.4), xlabel="Count", ylabel="Share of counts")
        _drawing.round_ticks(ax.yaxis)
        _drawing.legend_above(ax)
        return self


def _bars(
    ax: Any, centres: Any, heights: pd.Series, width: float, color: Any, **style: Any
) -> Any:
    return ax.bar(centres, heights, 0.92 * width, color=color, alpha=0.55, **style)


def _stairs(heights: pd.Series) -> Any:
    """The heights at the edges of the bins, and then a break in the line."""
    return np.r_[heights, heights.iloc[-1], np.nan]


def _label_bins(ax: Any, starts: Any) -> None:
    """Name as many bins as there is room for, always with the open one at the end."""
    labels = [
        f"{first:,}" if first == last else f"{first:,}–{last:,}"
        for first, last in zip(starts[:-1], starts[1:] - 1, strict=True)
    ]
    if starts[1] > 1:
        labels[0] = f"<{starts[1]:,}"
    labels.append(f"≥{starts[-1]:,}")
    room = int(_drawing.characters_across(ax) / (max(map(len, labels)) + 1))
    stride = -(-len(labels) // np.clip(room, 2, _MOST_TICKS))
    shown = [*range(0, len(labels) - stride, stride), len(labels) - 1]
    ax.set_xticks(shown, [labels[place] for place in shown])
