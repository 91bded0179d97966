"""Spread one task over the series, through whichever joblib backend is active."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import nullcontext
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from sklearn import config_context, get_config

from sklcount._parallel import as_they_finish, progress_bar
from sklcount.panel._isolation import Outcome, attempt, isolated, one_blas_thread

#: From a label to the arguments of its task. It runs in the caller's process.
Arguments = Callable[[Hashable], tuple[Any, ...]]
Outcomes = dict[Hashable, Outcome]

_LARGEST_BATCH = 32
_MOST_POOLS = 3


class _Batch:
    """The work on a few series, with their data and no other's.

    joblib's Dask backend moves a large argument to one worker, where it is lost if that
    worker dies. It leaves alone what cannot be weakly referenced, so thanks to
    `__slots__` a batch stays with the scheduler, which can hand it out again.
    """

    __slots__ = ("arguments", "config", "is_parallel", "task")

    def __init__(
        self,
        task: Callable[..., Any],
        arguments: dict[Hashable, tuple[Any, ...]],
        config: dict[str, Any],
        is_parallel: bool,
    ) -> None:
        self.task, self.arguments = task, arguments
        self.config, self.is_parallel = config, is_parallel

    def run(self) -> Outcomes:
        # The series already fill the workers, so a search inside one runs in sequence.
        nesting = parallel_config("sequential") if self.is_parallel else nullcontext()
        with isolated(), nesting, config_context(**self.config):
            return {
                label: attempt(self.task, *arguments)
                for label, arguments in self.arguments.items()
            }


def run_each(
    task: Callable[..., Any],
    labels: Sequence[Hashable],
    arguments: Arguments,
    *,
    n_jobs: int | None,
    progress: bool | str,
    title: str,
) -> Outcomes:
    """The outcome of `task(*arguments(label))` for each label, in their order."""
    outcomes: Outcomes = {}
    bar = progress_bar(progress, total=len(labels), desc=title, unit=" series")
    # For workers that are threads: OpenBLAS may obey only the thread that set it first.
    with one_blas_thread, bar:
        for n_pools in range(1, _MOST_POOLS + 1):
            waiting = [label for label in labels if label not in outcomes]
            try:
                for finished in _run_batches(task, waiting, arguments, n_jobs):
                    outcomes.update(finished)
                    bar.update(len(finished))
                break
            except BrokenProcessPool:  # a worker died; joblib starts new ones
                if n_pools == _MOST_POOLS:
                    raise
    return {label: outcomes[label] for label in labels}


def _run_batches(
    task: Callable[..., Any],
    labels: Sequence[Hashable],
    arguments: Arguments,
    n_jobs: int | None,
) -> Iterable[Outcomes]:
    n_workers, config = effective_n_jobs(n_jobs), get_config()
    batches = (
        _Batch(task, {label: arguments(label) for label in some}, config, n_workers > 1)
        for some in _in_batches(labels, n_workers)
    )
    parallel = as_they_finish(Parallel, n_jobs=n_jobs, max_nbytes=None)
    return parallel(delayed(_Batch.run)(batch) for batch in batches)


def _in_batches(
    labels: Sequence[Hashable], n_workers: int
) -> Iterator[Sequence[Hashable]]:
    """Large batches hide the cost of sending; small last ones let workers end together."""
    start, largest = 0, _LARGEST_BATCH if n_workers > 1 else 1
    while start < len(labels):
        size = min(max((len(labels) - start) // (4 * n_workers), 1), largest)
        yield labels[start : start + size]
        start += size
