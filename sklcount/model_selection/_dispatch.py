"""Run independent fits on joblib's active backend, under a progress bar."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from sklearn.utils.parallel import Parallel, delayed

from sklcount import exceptions
from sklcount._parallel import as_they_finish, progress_bar

Result = TypeVar("Result")

# Too large an order on too short a fold draws these, and its score tells the same.
_ABOUT_ONE_FIT = (
    exceptions.BoundaryWarning,
    exceptions.ConvergenceWarning,
    exceptions.DegenerateSeriesWarning,
    exceptions.IdentifiabilityWarning,
    exceptions.RedundantColumnWarning,
    exceptions.RepairedCorrelationWarning,
    exceptions.SeparationWarning,
)


@contextmanager
def quiet_fits() -> Iterator[None]:
    """Hide the warnings that describe a single trial fit."""
    with warnings.catch_warnings():
        for category in _ABOUT_ONE_FIT:
            warnings.simplefilter("ignore", category)
        yield


def run_all(
    tasks: Sequence[Callable[[], Result]],
    *,
    n_jobs: int | None,
    progress: bool | str,
    title: str,
) -> list[Result]:
    """The result of each task. The last start first, so list the slowest last."""
    # A task holds its data. As an argument, Dask would keep it on one worker only, and
    # lose it with that worker.
    calls = (delayed(_Numbered(i, tasks[i]))() for i in reversed(range(len(tasks))))
    results = {}
    with progress_bar(progress, total=len(tasks), desc=title) as bar:
        for number, result in as_they_finish(Parallel, n_jobs=n_jobs)(calls):
            results[number] = result
            bar.update()
    return [results[number] for number in range(len(tasks))]


class _Numbered:
    """A task whose result says which task it came from."""

    __name__ = "sklcount"  # what Dask's dashboard shows

    def __init__(self, number: int, task: Callable[[], Any]) -> None:
        self.number, self.task = number, task

    def __call__(self) -> tuple[int, Any]:
        return self.number, self.task()
