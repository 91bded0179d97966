"""The residual panel: series, QQ plot, ACF and PACF."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr, ndtri

from sklcount._checks import RandomState, check_choice
from sklcount._compose import Predictions
from sklcount._inputs import TimeGrid
from sklcount._saving import Saved
from sklcount._typing import Ints
from sklcount.diagnostics import _drawing
from sklcount.diagnostics._autocorrelation import correlogram, residuals_of

_MOST_IN_BOLD, _MOST_POINTS = 400, 2000


class ResidualDisplay(Saved):
    """Residuals over time, their normal QQ plot, and their ACF and PACF.

    Grey marks where a right model keeps any one point, with the given confidence. Make
    one with `from_estimator`. For a panel, the first plot shows the mean residual at
    each time, and the range of the middle 80% of the series.

    Parameters
    ----------
    residuals : pandas.Series
        Indexed by time, or by series and time; NaN where unobserved.
    autocorrelation : pandas.DataFrame
        The result of `residual_autocorrelation`.
    kind : {"quantile", "latent"}, default="quantile"
        Quantile residuals are held against the standard normal law, and latent ones
        against the normal law with their own mean and standard deviation.
    confidence : float, default=0.95
        That of the envelope of the QQ plot.

    Attributes
    ----------
    line_, points_, envelope_ : matplotlib artists
        The series, and the points and envelope of the QQ plot.
    acf_lines_, pacf_lines_ : matplotlib.collections.LineCollection
        The autocorrelations.
    axes_ : ndarray of four matplotlib.axes.Axes
        Those of the series, the QQ plot, the ACF and the PACF.
    figure_ : matplotlib.figure.Figure

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import ResidualDisplay
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
    >>> [ax.get_ylabel() for ax in ResidualDisplay.from_estimator(model).axes_]
    ['Quantile residual', 'Sorted residual', 'ACF', 'PACF']
    """

    def __init__(
        self,
        *,
        residuals: pd.Series,
        autocorrelation: pd.DataFrame,
        kind: str = "quantile",
        confidence: float = 0.95,
    ) -> None:
        self.residuals, self.autocorrelation = residuals, autocorrelation
        self.kind, self.confidence = kind, confidence

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: ArrayLike | None = None,
        *,
        kind: str = "quantile",
        n_lags: int | None = None,
        confidence: float = 0.95,
        random_state: RandomState = 0,
        axes: Any = None,
        color: Any = _drawing.MODEL_COLOR,
    ) -> "ResidualDisplay":
        """Compute the residuals of a fitted model or a `Forecast`, and draw the panel.

        Parameters
        ----------
        estimator, X, y, kind, n_lags, confidence, random_state
            As in `residual_autocorrelation`.
        axes : array-like of four matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        color : color, default="C0"
            The colour of the residuals.

        Returns
        -------
        ResidualDisplay
        """
        rows = Predictions.observed(estimator, X, y)
        residuals = residuals_of(rows, kind, random_state)
        display = cls(
            residuals=pd.Series(residuals, _places(rows), name=f"{kind} residual"),
            autocorrelation=correlogram(rows, residuals, n_lags, confidence),
            kind=kind,
            confidence=confidence,
        )
        return display.plot(axes, color=color)

    def plot(
        self, axes: Any = None, *, color: Any = _drawing.MODEL_COLOR
    ) -> "ResidualDisplay":
        """Draw on four `axes`, or on a new figure, and return the display."""
        check_choice(self.kind, "kind", ("quantile", "latent"))
        self.axes_ = _four_axes(axes)
        self.figure_ = self.axes_[0].figure
        self._draw_series(self.axes_[0], color)
        self._draw_quantiles(self.axes_[1], color)
        self.acf_lines_ = self._draw_lags(self.axes_[2], "acf", color)
        self.pacf_lines_ = self._draw_lags(self.axes_[3], "pacf", color)
        return self

    @property
    def _is_panel(self) -> bool:
        return self.residuals.index.nlevels > 1

    def _draw_series(self, ax: Any, color: Any) -> None:
        by_time = self.residuals.groupby(level=-1)
        means = by_time.mean()
        timeline = _drawing.Timeline(means.index)
        ax.axhline(0, color=_drawing.DATA_COLOR, linewidth=0.6)
        width = 0.9 if len(means) <= _MOST_IN_BOLD else 0.45
        self.line_ = timeline.line(ax, means, color=color, linewidth=width)
        if self._is_panel:
            self.line_.set_label("Mean over the series")
            ends = by_time.quantile([0.1, 0.9]).unstack()
            timeline.band(ax, ends, color=color, alpha=0.25, label="Middle 80%")
            _drawing.legend_above(ax)
        timeline.label(ax)
        ax.margins(x=0.01)
        ax.set_ylabel(f"{self.kind.capitalize()} residual")

    def _draw_quantiles(self, ax: Any, color: Any) -> None:
        values = np.sort(self.residuals.dropna().to_numpy())
        centre, scale = 0.0, 1.0
        if self.kind == "latent":
            centre, scale = values.mean(), values.std(ddof=1)
        # The i-th least of n uniform draws has the law Beta(i, n + 1 − i).
        ranks, tail = np.arange(1, len(values) + 1), (1 - self.confidence) / 2
        ranks = _thinned(ranks) if self._is_panel else ranks
        levels = [[tail], [0.5], [1 - tail]]
        low, middle, high = ndtri(betaincinv(ranks, len(values) + 1 - ranks, levels))
        values = values[ranks - 1]
        self.envelope_ = ax.fill_between(
            middle,
            centre + scale * low,
            centre + scale * high,
            color=_drawing.BAND_COLOR,
            linewidth=0,
        )
        ax.plot(
            middle, centre + scale * middle, color=_drawing.DATA_COLOR, linewidth=0.6
        )
        size = 2.5 if len(values) <= _MOST_IN_BOLD else 1.5
        self.points_ = ax.plot(middle, values, "o", color=color, markersize=size)[0]
        ax.set(xlabel="Normal quantile", ylabel="Sorted residual")

    def _draw_lags(self, ax: Any, column: str, color: Any) -> Any:
        table = self.autocorrelation
        lags, limit = np.arange(len(table) + 2), np.pad(table["limit"], 1, "edge")
        ax.fill_between(lags, -limit, limit, color=_drawing.BAND_COLOR, linewidth=0)
        ax.axhline(0, color=_drawing.DATA_COLOR, linewidth=0.6)
        lines = ax.vlines(table.index, 0, table[column], color=color, linewidth=1.6)
        reach = 1.15 * table.abs().to_numpy().max() or 1.0
        ax.set(xlim=(0, len(table) + 1), ylim=(-reach, reach))
        ax.set(xlabel="Lag", ylabel=column.upper())
        _drawing.whole_ticks(ax.xaxis)
        return lines


def _places(rows: Predictions) -> pd.Index:
    """The index of the residuals: by step for series that have no grid together."""
    places = rows.places
    if not rows.is_panel or _share_a_grid(rows.time_index, rows.steps):
        return places
    labels = map(places.get_level_values, range(places.nlevels - 1))
    return pd.MultiIndex.from_arrays([*labels, pd.Index(rows.steps, name="step")])


def _share_a_grid(times: pd.Index, steps: Ints) -> bool:
    try:
        TimeGrid.infer(times.unique().sort_values())
    except ValueError:  # but a stated freq may have given each step one time
        return len(pd.MultiIndex.from_arrays([times, steps]).unique()) == len(
            set(steps)
        )
    return True


def _thinned(ranks: Ints) -> Ints:
    """Ranks that lie evenly along the QQ plot, and so include all the extreme ones."""
    if len(ranks) <= _MOST_POINTS:
        return ranks
    reach = -ndtri(0.5 / len(ranks))
    shares = ndtr(np.linspace(-reach, reach, _MOST_POINTS))
    return ranks[np.unique((shares * len(ranks)).astype(np.int64))]


def _four_axes(axes: Any) -> Any:
    size = (8.0, 5.0)
    if axes is None:
        figure = _drawing.pyplot().figure(figsize=size, layout="constrained")
        axes = list(figure.subplot_mosaic("sss;qap").values())
    if np.size(axes) != 4:
        raise ValueError(
            f"axes must hold four Axes, as plt.subplots(2, 2) gives; got {np.size(axes)}."
        )
    return np.array([_drawing.get_axes(ax, size) for ax in np.ravel(axes)])
