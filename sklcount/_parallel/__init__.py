"""Run many fits on joblib's active backend."""

from sklcount._parallel.progress import as_they_finish, check_progress, progress_bar

__all__ = ["as_they_finish", "check_progress", "progress_bar"]
