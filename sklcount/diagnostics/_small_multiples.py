"""Which series of a panel to draw, and a small plot for each."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from sklcount._compose import series_of
from sklcount.diagnostics import _drawing

_USUAL_SERIES, _MOST_SERIES = 6, 100
_WIDTH, _HEIGHT = 4.2, 2.1  # of each plot, in inches


def choose_series(labels: pd.Index, sizes: np.ndarray, series: Any) -> list[int]:
    """The positions of the named series, or of a few from the largest to the smallest."""
    if series is None:
        if len(labels) <= _USUAL_SERIES:
            return list(range(len(labels)))
        ranks = np.linspace(0, len(labels) - 1, _USUAL_SERIES).round().astype(int)
        return np.argsort(-sizes, kind="stable")[ranks].tolist()
    is_one_tuple = isinstance(series, tuple) and not isinstance(series[0], tuple)
    is_one = not pd.api.types.is_list_like(series) or (
        is_one_tuple and labels.nlevels > 1
    )
    named = list(dict.fromkeys([series] if is_one else series))
    if not 0 < len(named) <= _MOST_SERIES:
        raise ValueError(
            f"series must name from 1 to {_MOST_SERIES} series, got {len(named):,}. Draw "
            "more in several figures."
        )
    positions = {label: j for j, label in enumerate(labels.tolist())}
    if unknown := [label for label in named if label not in positions]:
        raise ValueError(
            f"series has {unknown[0]!r}, but the forecast has no such series. Its labels "
            f"are like {labels.tolist()[0]!r}."
        )
    return [positions[label] for label in named]


def rows_of(long: Any, label: Hashable) -> Any:
    """One series' rows, by time, of something indexed by series and time."""
    if long is None:
        return None
    codes, labels = series_of(long.index)
    if label not in (known := labels.tolist()):
        return None
    own = long[codes == known.index(label)]
    return own.set_axis(own.index.get_level_values(-1))


def get_grid(axes: Any, n_series: int) -> Any:
    """An array of the caller's axes, or of those of a new figure, one for each series."""
    if axes is not None:
        if np.size(axes) < n_series:
            raise ValueError(
                f"ax must hold an Axes for each of the {n_series} series, got "
                f"{np.size(axes)}. Pass more, or choose fewer with series=."
            )
        return np.ravel(axes)[:n_series]
    n_columns = int(np.sqrt(n_series))
    n_rows = -(-n_series // n_columns)
    size = max(_WIDTH * n_columns, 8.0), max(_HEIGHT * n_rows + 0.3, 3.6)
    figure = _drawing.pyplot().figure(figsize=size, layout="constrained")
    return np.array(
        [figure.add_subplot(n_rows, n_columns, j + 1) for j in range(n_series)]
    )


def name_series(ax: Any, label: Hashable) -> None:
    text = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    ax.set_title(text, loc="left", fontsize="medium", parse_math=False)


def legend_over_figure(axes: Any) -> None:
    """One legend for all the plots of a figure that is our own."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    axes[0].figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside upper center",
        ncols=len(entries),
        frameon=False,
        fontsize="small",
    )
