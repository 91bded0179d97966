"""The link function: how much of the latent correlation reaches the counts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sklcount import hermite
from sklcount._compose import fitted_model, require, unwrap
from sklcount._saving import Saved
from sklcount.diagnostics import _drawing
from sklcount.marginals import Marginal

_N_POINTS = 101
_LINE_STYLES = ("-", "--", "-.", (0, (1, 1)))


class LinkDisplay(Saved):
    """The correlation L(u) of two counts against that of their latent values, u.

    A dot marks L(−1), the least correlation that the marginal allows. Make one with
    `from_estimator` or `from_marginal`.

    Parameters
    ----------
    links : pandas.DataFrame
        Indexed by u from −1 to 1, with a column for each curve, named by its label.

    Attributes
    ----------
    lines_ : dict of str to matplotlib.lines.Line2D
        The curves.
    ax_, figure_
        Where they were drawn.

    Examples
    --------
    >>> from sklcount.diagnostics import LinkDisplay
    >>> from sklcount.marginals import Poisson
    >>> LinkDisplay.from_marginal(Poisson([0.1, 1.0])).links.iloc[0].round(2).to_dict()
    {'Poisson(mean=0.1)': -0.1, 'Poisson(mean=1)': -0.74}
    """

    def __init__(self, *, links: pd.DataFrame) -> None:
        self.links = links

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any = None, *, ax: Any = None
    ) -> "LinkDisplay":
        """Draw the link of a fitted marginal.

        With covariates each row has its own. Those of the rows with the least, the
        median and the greatest mean are drawn.

        Parameters
        ----------
        estimator : estimator
            A fitted `CountTimeSeriesRegressor` or panel, or a pipeline or search that
            ends in one.
        X : array-like of shape (n_rows, n_features), optional
            The rows to choose from; by default the observed training rows.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        LinkDisplay
        """
        parts = _marginals(estimator, X)
        firsts = np.cumsum([0, *(part.shape[0] for part in parts)])
        means = np.concatenate([part.mean() for part in parts])
        variances = np.concatenate([part.var() for part in parts])
        order, curves = np.lexsort([variances, means]), {}
        for j in order[[0, len(order) // 2, -1]]:
            part = firsts.searchsorted(j, "right") - 1
            name = f"Mean {_short(means[j])}, variance {_short(variances[j])}"
            curves[name] = parts[part].take(j - firsts[part])
        return cls.from_marginal(curves, ax=ax)

    @classmethod
    def from_marginal(
        cls,
        marginal: Marginal | Sequence[Marginal] | Mapping[str, Marginal],
        *,
        ax: Any = None,
    ) -> "LinkDisplay":
        """Draw the link of each of some distributions.

        Parameters
        ----------
        marginal : Marginal, list of Marginal, or dict of str to Marginal
            Distributions with values. One with arrays of values gives a curve for each
            entry. The keys of a dict are the labels.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        LinkDisplay
        """
        # Dense at the ends, where a link is steepest; exact at −1, 0 and 1.
        u = np.sin(np.linspace(-np.pi / 2, np.pi / 2, _N_POINTS)).round(12)
        links = {
            name: hermite.link(law, u) for name, law in _labelled(marginal).items()
        }
        if not links:
            raise ValueError("marginal is empty. Give at least one distribution.")
        return cls(links=pd.DataFrame(links, pd.Index(u, name="u"))).plot(ax)

    def plot(self, ax: Any = None) -> "LinkDisplay":
        """Draw on `ax`, or on a new figure, and return the display."""
        self.ax_ = ax = _drawing.get_axes(ax, (4.4, 4.2))
        self.figure_ = ax.figure
        for x, y in (((-1, 1), (0, 0)), ((0, 0), (-1, 1)), ((-1, 1), (-1, 1))):
            ax.plot(x, y, color=_drawing.BAND_COLOR, linewidth=0.8, zorder=1)
        self.lines_ = {
            name: ax.plot(
                curve.index,
                curve.to_numpy(),
                linestyle=_LINE_STYLES[k % len(_LINE_STYLES)],
                marker="o",
                markersize=4,
                markevery=[0],
                label=str(name),
            )[0]
            for k, (name, curve) in enumerate(self.links.items())
        }
        ticks, limits = np.linspace(-1, 1, 5), (-1.05, 1.05)
        ax.set(xticks=ticks, yticks=ticks, xlim=limits, ylim=limits, aspect="equal")
        ax.set(
            xlabel="Latent correlation $u$", ylabel="Correlation of the counts $L(u)$"
        )
        self._add_legend()
        return self

    def _add_legend(self) -> None:
        # With the lines that were labelled before, on the caller's axes.
        wanted = {*self.ax_.get_legend_handles_labels()[0], *self.lines_.values()}
        shown = [line for line in self.ax_.get_lines() if line in wanted]
        # No link enters this corner, since L(u) has the sign of u.
        style = {"loc": "lower right", "fontsize": "small", "edgecolor": "none"}
        # Named afterwards, since a legend drops "_a" and reads "$" as mathematics.
        legend = self.ax_.legend(shown, [""] * len(shown), handlelength=3, **style)
        for text, line in zip(legend.get_texts(), shown, strict=True):
            text.set(text=line.get_label(), parse_math=False)


def _marginals(estimator: Any, X: Any) -> list[Marginal]:
    """The laws of the rows, in one part for each model that is fitted."""
    model, X = (fitted_model(estimator), X) if X is None else unwrap(estimator, X)
    if hasattr(model, "map_series"):
        return [
            part for own in model.map_series(_of_member, X).values() for part in own
        ]
    require(model, "marginal_distribution", "The link", "Use from_marginal.")
    if X is not None:
        return [model.marginal_distribution(X)]
    return [
        model.marginal_distribution().take(np.flatnonzero(~np.isnan(model.counts_)))
    ]


def _of_member(model: Any, X: Any, y: None) -> list[Marginal]:
    has_failed = not hasattr(fitted_model(model), "training_forecast")
    return [] if has_failed else _marginals(model, X)


def _labelled(marginals: Any) -> Mapping[str, Any]:
    if isinstance(marginals, Mapping):
        return marginals
    if isinstance(marginals, Marginal) and marginals.shape:
        marginals = [marginals.take(row) for row in range(marginals.shape[0])]
    listed = marginals if isinstance(marginals, list | tuple) else [marginals]
    return {repr(marginal): marginal for marginal in listed}


def _short(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:,.0f}"
