"""Run many independent calls on joblib's active backend."""

from sklcount._parallel.isolation import HeldWarning, Outcome, repeat_warnings
from sklcount._parallel.runner import (
    Arguments,
    Outcomes,
    check_workers,
    progress_bar,
    run_all,
    run_each,
)

__all__ = [
    "Arguments",
    "HeldWarning",
    "Outcome",
    "Outcomes",
    "check_workers",
    "progress_bar",
    "repeat_warnings",
    "run_all",
    "run_each",
]
