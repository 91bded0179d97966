"""The fan chart."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._compose import Predictions, series_of
from sklcount._forecasting import Forecast
from sklcount._inputs import find_times
from sklcount._saving import Saved
from sklcount.diagnostics import _drawing, _drawn_counts, _small_multiples

_MOST_MARKERS = 200


class ForecastDisplay(Saved):
    """A fan chart: the predictive mean and central intervals, after the recent counts.

    Make one with `from_estimator` or `from_forecast`. A panel gets a small chart for
    each of some series, with a scale of its own.

    Parameters
    ----------
    mean : pandas.Series
        The predictive means. All the parts are indexed by time, or by series and time.
    intervals : dict of float to pandas.DataFrame
        For each confidence, the columns "lower" and "upper".
    history, observed : pandas.Series, optional
        Earlier counts, and the counts of the predicted rows.

    Attributes
    ----------
    line_, history_line_, observed_line_ : matplotlib.lines.Line2D or None
        The mean and the counts.
    bands_ : dict of float to matplotlib.collections.PolyCollection
        The intervals.
    ax_, figure_
        Where they were drawn.
    displays_, axes_
        For a panel, in place of the lines and bands: the display of each series by its
        label, and their axes.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.diagnostics import ForecastDisplay
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson").fit(None, y)
    >>> ForecastDisplay.from_estimator(model, 3).intervals[0.8]
          lower  upper
    step
    20      3.0    8.0
    21      2.0    8.0
    22      2.0    8.0
    """

    def __init__(
        self,
        *,
        mean: pd.Series,
        intervals: Mapping[float, pd.DataFrame],
        history: pd.Series | None = None,
        observed: pd.Series | None = None,
    ) -> None:
        self.mean, self.intervals = mean, dict(intervals)
        self.history, self.observed = history, observed

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: ArrayLike | None = None,
        *,
        history: bool | int | pd.Series = True,
        observed: ArrayLike | None = None,
        confidence: float | Sequence[float] = (0.5, 0.8, 0.95),
        series: Any = None,
        ax: Any = None,
        color: Any = _drawing.MODEL_COLOR,
    ) -> "ForecastDisplay":
        """Forecast with a fitted model, and draw the fan.

        Parameters
        ----------
        estimator : estimator
            A fitted count model or panel, or a pipeline or search that ends in one.
        X : array-like of shape (n_rows, n_features), int or None
            The rows to predict, or their number. By default the training rows.
        y : array-like of shape (n_rows,), optional
            Their counts. As in `forecast`, each row is then predicted one step ahead.
        history : bool, int or pandas.Series, default=True
            The earlier counts to draw. True takes the training counts of twice as
            many steps as there are rows, and of at least 60; an integer sets that
            number. Pass a Series to include counts that came in through `update`.
        observed : array-like of shape (n_rows,), optional
            Counts to draw over the fan without predicting from them. By default `y`.
        confidence : float or list of float, default=(0.5, 0.8, 0.95)
            The probabilities of the central intervals.
        series : label or list of labels, optional
            Which series of a panel to draw. By default up to six, spread evenly from
            the largest forecast to the smallest.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure. For a panel, one for each series.
        color : color, default="C0"
            The colour of the fan.

        Returns
        -------
        ForecastDisplay
        """
        rows = Predictions(estimator, X, y)
        observed = rows.counts if observed is None else observed
        if rows.is_panel:
            display = cls._of_panel(rows, series, history, observed, confidence)
            return display.plot(ax, color=color)
        _refuse_series(series)
        index = rows.forecast.index
        if isinstance(history, pd.Series):
            past = history
            if _drawing.is_dated(past.index) and not _drawing.is_dated(index):
                times = find_times(X, y=y)  # a step of the pipeline has dropped them
                index = index if times is None else times
        elif history is False or (history is True and not rows.knows_training):
            past = None
        else:
            past = _drawn_counts.recent_counts(rows, history)
            index = rows.time_index
        display = cls._of(rows.forecast, index, past, observed, confidence)
        if rows.is_training and np.isnan(rows.counts).any():
            display._hide(np.isnan(getattr(rows.model, "fitted_values_", rows.counts)))
        return display.plot(ax, color=color)

    @classmethod
    def from_forecast(
        cls,
        forecast: Forecast,
        *,
        history: pd.Series | None = None,
        observed: ArrayLike | None = None,
        confidence: float | Sequence[float] = (0.5, 0.8, 0.95),
        series: Any = None,
        ax: Any = None,
        color: Any = _drawing.MODEL_COLOR,
    ) -> "ForecastDisplay":
        """Draw the fan of a `Forecast`.

        Parameters
        ----------
        forecast : Forecast
            The predictive distributions.
        history : pandas.Series, optional
            Earlier counts, indexed like the forecast: by time, or by series and time.
        observed, confidence, series, ax, color
            As in `from_estimator`.

        Returns
        -------
        ForecastDisplay
        """
        if not isinstance(forecast, Forecast):
            raise ValueError(
                f"forecast must be a Forecast, got {type(forecast).__name__}. For a "
                "model, use ForecastDisplay.from_estimator."
            )
        rows = Predictions(forecast, y=np.full(len(forecast), np.nan))
        if rows.is_panel:
            past = False if history is None else history
            display = cls._of_panel(rows, series, past, observed, confidence)
        else:
            _refuse_series(series)
            display = cls._of(forecast, forecast.index, history, observed, confidence)
        return display.plot(ax, color=color)

    def plot(
        self, ax: Any = None, *, color: Any = _drawing.MODEL_COLOR
    ) -> "ForecastDisplay":
        """Draw on `ax`, or on a new figure, and return the display."""
        if self.mean.index.nlevels > 1:
            self._draw_panel(ax, color)
        else:
            self._draw(ax, color)
            _drawing.legend_above(self.ax_)
        return self

    def _draw_panel(self, axes: Any, color: Any) -> None:
        codes, labels = series_of(self.mean.index)
        labels = labels[pd.unique(codes)].tolist()
        self.axes_ = _small_multiples.get_grid(axes, len(labels))
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        self.displays_ = {label: self._part(label) for label in labels}
        for ax, (label, display) in zip(
            self.axes_, self.displays_.items(), strict=True
        ):
            display._draw(ax, color)
            _small_multiples.name_series(ax, label)
        if axes is None:
            _small_multiples.legend_over_figure(self.axes_)
        else:
            _drawing.legend_above(self.ax_)

    def _part(self, label: Hashable) -> "ForecastDisplay":
        own = partial(_small_multiples.rows_of, label=label)
        return type(self)(
            mean=own(self.mean),
            intervals={level: own(ends) for level, ends in self.intervals.items()},
            history=own(self.history),
            observed=own(self.observed),
        )

    def _draw(self, ax: Any, color: Any) -> None:
        counts = [part for part in (self.history, self.observed) if part is not None]
        timeline = _drawing.Timeline(self.mean.index, *(part.index for part in counts))
        self.ax_ = ax = _drawing.get_axes(ax, (8.0, 3.6))
        self.figure_ = ax.figure
        self.history_line_ = self.observed_line_ = None
        style = {"color": _drawing.DATA_COLOR, "linewidth": 0.8, "zorder": 3}
        is_dense = sum(map(len, counts)) > _MOST_MARKERS
        if not is_dense:
            style |= {"marker": "o", "markersize": 2.5}
        if self.history is not None:
            self.history_line_ = timeline.line(
                ax, self.history, label="Counts", **style
            )
        if self.observed is not None:
            label = "Counts" if self.history is None else None
            style |= {"marker": "o", "markersize": 1.3 if is_dense else 2.5}
            self.observed_line_ = timeline.line(
                ax, self.observed, label=label, linestyle="none", **style
            )
        width = 1.0 if is_dense else 1.8
        self.line_ = timeline.line(
            ax, self.mean, color=color, linewidth=width, label="Predictive mean"
        )
        self._draw_bands(timeline, color)
        _drawing.label_counts(ax, timeline)

    def _draw_bands(self, timeline: _drawing.Timeline, color: Any) -> None:
        from matplotlib.colors import to_rgb

        # Solid tints, not layers of a transparent colour, so the legend matches the fan.
        levels = sorted(self.intervals)
        strengths = np.linspace(0.55, 0.18, len(levels)) if len(levels) > 1 else [0.3]
        background = np.array(to_rgb(self.ax_.get_facecolor()))
        self.bands_ = {
            level: timeline.band(
                self.ax_,
                self.intervals[level],
                color=background + strength * (to_rgb(color) - background),
                label=f"{_drawing.percent(level)} interval",
                zorder=2 - level,
            )
            for level, strength in zip(levels, strengths, strict=False)
        }

    @classmethod
    def _of(
        cls,
        forecast: Forecast,
        index: pd.Index,
        history: Any,
        observed: Any,
        confidence: Any,
    ) -> "ForecastDisplay":
        if _drawing.is_dated(index) and not index.is_unique:
            raise ValueError(
                f"The rows hold the time {index[index.duplicated()][0]} twice. Draw one "
                "series at a time."
            )
        if not _drawing.is_time(index):
            index = pd.RangeIndex(len(index), name="row")
        levels = map(_drawing.check_confidence, np.ravel(confidence).tolist())
        intervals = {
            level: pd.DataFrame(
                np.column_stack(forecast.interval(level)), index, ["lower", "upper"]
            )
            for level in levels
        }
        return cls(
            mean=pd.Series(forecast.mean(), index, name="mean"),
            intervals=intervals,
            history=_drawn_counts.read_history(history, index),
            observed=_drawn_counts.read_observed(observed, index),
        )

    @classmethod
    def _of_panel(
        cls,
        rows: Predictions,
        series: Any,
        history: Any,
        observed: Any,
        confidence: Any,
    ) -> "ForecastDisplay":
        # An unobserved training row may lack its covariates, and then has no law.
        is_shown = ~(np.isnan(rows.counts) & rows.is_training)
        sizes = np.bincount(rows.codes, np.where(is_shown, rows.forecast.mean(), 0.0))
        counts = _drawn_counts.read_long_observed(observed, rows.forecast.index)
        times, labels, parts = rows.time_index, rows.labels.tolist(), {}
        for j in _small_multiples.choose_series(rows.labels, sizes, series):
            own = (rows.codes == j) & is_shown
            past = _drawn_counts.past_of(
                rows, labels[j], history, times[own], counts[own]
            )
            parts[labels[j]] = cls._of(
                rows.forecast[own], times[own], past, counts[own], confidence
            )

        return cls._joined(parts, rows.labels.names)

    @classmethod
    def _joined(
        cls, parts: dict[Hashable, "ForecastDisplay"], names: Any
    ) -> "ForecastDisplay":
        """The displays of some series, by label, as one."""

        def joined(pieces: list[Any]) -> Any:
            given = {k: v for k, v in zip(parts, pieces, strict=True) if v is not None}
            return pd.concat(given, names=names) if given else None

        fans = list(parts.values())
        return cls(
            mean=joined([fan.mean for fan in fans]),
            intervals={
                level: joined([fan.intervals[level] for fan in fans])
                for level in fans[0].intervals
            },
            history=joined([fan.history for fan in fans]),
            observed=joined([fan.observed for fan in fans]),
        )

    def _hide(self, is_hidden: Any) -> None:
        """Blank the rows that lack a covariate, whose law means nothing."""
        for part in (self.mean, *self.intervals.values()):
            part.loc[is_hidden] = np.nan


def _refuse_series(series: Any) -> None:
    if series is not None:
        raise ValueError("series chooses among those of a panel, and here is only one.")
