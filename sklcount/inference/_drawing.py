"""What the displays of inference share: counts, marks on them, and their axes."""

from typing import Any

import pandas as pd

from sklcount.diagnostics import DATA_COLOR, Timeline

_MARK_COLOR = "C3"
_MOST_MARKERS = 200


def draw_counts(ax: Any, timeline: Timeline, counts: pd.Series) -> Any:
    style: dict[str, Any] = {"color": DATA_COLOR, "linewidth": 0.8, "zorder": 3}
    if len(counts) <= _MOST_MARKERS:
        style |= {"marker": "o", "markersize": 2.5}
    return timeline.line(ax, counts, label="Counts", **style)


def mark(
    ax: Any, timeline: Timeline, counts: pd.Series, marker: str, label: str
) -> Any:
    """Pick out the counts that are not NaN. The legend names them only if there are any."""
    return timeline.line(
        ax,
        counts,
        color=_MARK_COLOR,
        linestyle="none",
        marker=marker,
        markersize=4,
        zorder=4,
        label=label if counts.notna().any() else None,
    )
