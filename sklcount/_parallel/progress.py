"""What the searches and panels share in running many fits."""

from typing import Any, TypeVar

from joblib import Parallel

_Parallel = TypeVar("_Parallel", bound=Parallel)
_SECONDS_BEFORE_BAR = 1.0


def as_they_finish(kind: type[_Parallel], **options: Any) -> _Parallel:
    """A `Parallel` that yields each task's result as soon as its backend can."""
    try:
        return kind(batch_size=1, return_as="generator_unordered", **options)
    except ValueError:  # the backend can only return everything at the end
        return kind(batch_size=1, **options)


def check_progress(progress: Any) -> None:
    if progress not in (True, False, "auto"):
        raise ValueError(f"progress must be True, False or 'auto'; got {progress!r}.")


def progress_bar(progress: bool | str, **options: Any) -> Any:
    """A tqdm bar. With "auto" it shows only in a terminal or notebook, after a wait."""
    from tqdm.auto import tqdm  # importing it probes for a notebook

    if progress == "auto":
        return tqdm(**options, disable=None, delay=_SECONDS_BEFORE_BAR, leave=False)
    return tqdm(**options, disable=not progress)
