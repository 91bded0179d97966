"""The scores of an order search, over (p, q)."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sklcount._checks import check_choice
from sklcount._compose import layers
from sklcount._saving import Saved
from sklcount._typing import Floats
from sklcount.diagnostics import DATA_COLOR, get_axes, pyplot
from sklcount.model_selection._search import ARMAOrderSearchCV

_CRITERION_LABELS = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}


class OrderSearchDisplay(Saved):
    """A table of scores over the orders (p, q), shaded by how near each is to the best.

    Make one with `from_estimator`.

    Parameters
    ----------
    scores : pandas.DataFrame
        The score of each p (rows) and q (columns); NaN where there is none.
    score_name : str, default="Score"
        What the scores are.
    higher_is_better : bool, default=True
        False for an information criterion.

    Attributes
    ----------
    image_ : matplotlib.image.AxesImage
        The shading.
    text_ : ndarray of matplotlib.text.Text
        The numbers, in the shape of `scores`.
    ax_, figure_
        Where they were drawn.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson")
    >>> search = ARMAOrderSearchCV(model, 1, 0, criterion="bic").fit(None, y)
    >>> OrderSearchDisplay.from_estimator(search).scores.round()
    q     0
    p
    0  92.0
    1  88.0
    """

    def __init__(
        self,
        scores: pd.DataFrame,
        *,
        score_name: str = "Score",
        higher_is_better: bool = True,
    ) -> None:
        self.scores, self.score_name = scores, score_name
        self.higher_is_better = higher_is_better

    @classmethod
    def from_estimator(
        cls,
        search: Any,
        *,
        score: str | None = None,
        ax: Any = None,
        cmap: Any = "Blues_r",
    ) -> "OrderSearchDisplay":
        """Draw the results of a search. Each order shows its best over any `param_grid`.

        Parameters
        ----------
        search : ARMAOrderSearchCV
            A fitted search, or a pipeline that ends in one.
        score : str, optional
            Which of several scores to draw; by default the one that `refit` names.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        cmap : str or Colormap, default="Blues_r"
            The shading, from the best score to the worst.

        Returns
        -------
        OrderSearchDisplay
        """
        found = [part for part in layers(search) if isinstance(part, ARMAOrderSearchCV)]
        if not found:
            raise ValueError(
                f"search must be an ARMAOrderSearchCV, got {type(search).__name__}."
            )
        search = found[0]
        check_is_fitted(search)
        results, name = search.cv_results_, _choose_score(search, score)
        values = np.where(results["error"] == "", results[f"mean_test_{name}"], np.nan)
        orders = pd.MultiIndex.from_arrays(
            [results["p"], results["q"]], names=["p", "q"]
        )
        best = pd.Series(values, orders).groupby(level=["p", "q"]).max().unstack()
        if search.criterion == "cv":
            display = cls(best, score_name=_label(search.scoring, name))
        else:
            label = _CRITERION_LABELS[search.criterion]
            display = cls(-best, score_name=label, higher_is_better=False)
        return display.plot(ax, cmap=cmap)

    def plot(self, ax: Any = None, *, cmap: Any = "Blues_r") -> "OrderSearchDisplay":
        """Draw again, on `ax` or in a new figure, and return the display."""
        n_rows, n_columns = self.scores.shape
        size = (max(2.2 + 0.85 * n_columns, 4.4), max(1.3 + 0.6 * n_rows, 2.6))
        self.ax_ = ax = get_axes(ax, size)
        self.figure_ = ax.figure
        values = self.scores.to_numpy(float)
        shortfalls = _shortfalls(values if self.higher_is_better else -values)
        self._shade(shortfalls, cmap)
        self._write(values, shortfalls)
        better = "higher" if self.higher_is_better else "lower"
        title = f"{self.score_name} ({better} is better)"
        ax.set_title(title, fontsize="medium", parse_math=False)
        ax.set_xticks(range(n_columns), self.scores.columns)
        ax.set_yticks(range(n_rows), self.scores.index)
        ax.set(xlabel="MA order q", ylabel="AR order p")
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
        return self

    def _shade(self, shortfalls: Floats, cmap: Any) -> None:
        from matplotlib.colors import PowerNorm

        # A few orders are often far behind, and would leave the rest all one shade.
        behind = shortfalls[shortfalls > 0]
        most = min(behind.max(), 4 * np.median(behind)) if len(behind) else 1.0
        self.image_ = self.ax_.imshow(
            shortfalls, cmap, PowerNorm(0.5, 0, most), aspect="auto"
        )
        bar = self.figure_.colorbar(
            self.image_,
            ax=self.ax_,
            label="Distance from the best",
            extend="max" if np.any(behind > most) else "neither",
        )
        bar.outline.set_visible(False)
        bar.ax.invert_yaxis()

    def _write(self, values: Floats, shortfalls: Floats) -> None:
        decimals = _decimals(shortfalls)
        shades = self.image_.to_rgba(np.ma.masked_invalid(shortfalls))
        is_dark = (shades[..., :3] @ [0.3, 0.6, 0.1] < 0.55) & ~np.isnan(shortfalls)
        self.text_ = np.empty(values.shape, dtype=object)
        for (row, column), value in np.ndenumerate(values):
            self.text_[row, column] = self.ax_.text(
                column,
                row,
                "–" if np.isnan(value) else f"{value:.{decimals}f}".replace("-", "−"),
                ha="center",
                va="center",
                color="white" if is_dark[row, column] else DATA_COLOR,
                fontweight="bold" if shortfalls[row, column] == 0 else "normal",
            )
        for row, column in np.argwhere(shortfalls == 0)[:1]:
            corner = (column - 0.47, row - 0.46)
            style = {"fill": False, "edgecolor": "C1", "linewidth": 2.5}
            self.ax_.add_patch(pyplot().Rectangle(corner, 0.94, 0.92, **style))


def _choose_score(search: ARMAOrderSearchCV, score: str | None) -> str:
    keys = [key for key in search.cv_results_ if key.startswith("mean_test_")]
    names = tuple(key.removeprefix("mean_test_") for key in keys)
    if score is None:
        return str(search.refit) if search.refit in names else names[0]
    return check_choice(score, "score", names)


def _label(scoring: Any, name: str) -> str:
    if scoring is None:
        return "Held-out log probability"
    if name == "score":
        name = scoring if isinstance(scoring, str) else getattr(scoring, "name", name)
    return f"Held-out {name}"


def _shortfalls(scores: Floats) -> Floats:
    """How far each finite score is below the highest; NaN for the others."""
    is_finite = np.isfinite(scores)
    return scores[is_finite].max(initial=-np.inf) - np.where(is_finite, scores, np.nan)


def _decimals(shortfalls: Floats) -> int:
    """Enough to show a typical distance from the best to two digits."""
    behind = shortfalls[shortfalls > 0]
    if not len(behind):
        return 2
    return int(np.clip(1 - np.floor(np.log10(np.median(behind))), 1, 4))
