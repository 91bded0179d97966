"""Tell the caller what happened to the series, in a few lines however many they are."""

import warnings
from collections.abc import Hashable

from sklcount._parallel import HeldWarning, Outcomes
from sklcount.exceptions import FailedSeriesWarning
from sklcount.panel._frame import listed


class _SeriesTraceback(Exception):
    """Shows where a series failed, which may have been in another process."""


def failures(outcomes: Outcomes) -> list[Hashable]:
    return [label for label, outcome in outcomes.items() if outcome.error]


def raise_failures(outcomes: Outcomes, method: str) -> None:
    """Raise one error for all the series that failed, if any did."""
    if failed := failures(outcomes):
        cause = _SeriesTraceback(f"\n{outcomes[failed[0]].traceback}")
        raise ValueError(_describe(failed, outcomes, method)) from cause


def warn_of_failures(outcomes: Outcomes, stacklevel: int) -> None:
    if failed := failures(outcomes):
        message = (
            f"{_describe(failed, outcomes, 'fit')}\nThey are predicted by a fallback that "
            "ignores X. summary() has each one's error."
        )
        warnings.warn(message, FailedSeriesWarning, stacklevel=stacklevel + 1)


def repeat_warnings(outcomes: Outcomes, stacklevel: int) -> None:
    """Emit one warning of each class that any series gave."""
    by_category: dict[type[Warning], dict[Hashable, str]] = {}
    for label, outcome in outcomes.items():
        for category, message in outcome.notes:
            by_category.setdefault(category, {}).setdefault(label, message)
    for category, messages in by_category.items():
        labels = list(messages)
        text = (
            f"In {len(labels):,} of {len(outcomes):,} series: {listed(labels)}. "
            f"In {labels[0]!r}: {messages[labels[0]]}"
        )
        HeldWarning(category, text).emit(stacklevel + 1)


def _describe(failed: list[Hashable], outcomes: Outcomes, method: str) -> str:
    return (
        f"{method} failed for {len(failed):,} of {len(outcomes):,} series: "
        f"{listed(failed)}. In {failed[0]!r}, counting only its own rows:\n"
        f"{outcomes[failed[0]].error}"
    )
