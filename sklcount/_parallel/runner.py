"""Spread calls over the workers, and hand out again those of a worker that dies."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import nullcontext
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from sklearn import config_context, get_config

from sklcount._parallel.isolation import (
    Outcome,
    attempt,
    isolated,
    one_blas_thread,
    repeat_warnings,
)

#: From a label to the arguments of its call. It runs in the caller's process.
Arguments = Callable[[Any], tuple[Any, ...]]
Outcomes = dict[Hashable, Outcome]
Result = TypeVar("Result")

_LARGEST_BATCH = 32
_MOST_POOLS = 3
_SECONDS_BEFORE_BAR = 1.0


def run_all(
    task: Callable[..., Result],
    calls: Sequence[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    progress: bool | str,
    title: str,
) -> list[Result]:
    """`task(*call)` for each call. An error is raised, and each warning comes once."""
    check_workers(n_jobs, progress)
    if len(calls) == 1:  # which leaves the workers and threads to the task itself
        return [task(*calls[0])]
    outcomes = run_each(
        task,
        range(len(calls)),
        calls.__getitem__,
        n_jobs=n_jobs,
        progress=progress,
        title=title,
        raises=True,
    ).values()
    repeat_warnings(outcomes, stacklevel=3)
    return [outcome.value for outcome in outcomes]


def run_each(
    task: Callable[..., Any],
    labels: Sequence[Hashable],
    arguments: Arguments,
    *,
    n_jobs: int | None,
    progress: bool | str,
    title: str,
    unit: str = "it",
    raises: bool = False,
) -> Outcomes:
    """The outcome of `task(*arguments(label))` for each label, in their order.

    An outcome holds the call's warnings and, unless `raises`, its error. Calls start in
    the order of the labels, so list the slowest first.
    """
    check_workers(n_jobs, progress)
    outcomes: Outcomes = {}
    job = _Job(task, raises, get_config(), effective_n_jobs(n_jobs))
    bar = progress_bar(progress, total=len(labels), desc=title, unit=unit)
    # For workers that are threads: OpenBLAS may obey only the thread that set it first.
    with one_blas_thread, bar:
        for n_pools in range(1, _MOST_POOLS + 1):
            waiting = [label for label in labels if label not in outcomes]
            try:
                for finished in _run_batches(job, waiting, arguments, n_jobs):
                    outcomes.update(finished)
                    bar.update(len(finished))
                break
            except BrokenProcessPool:  # a worker died; joblib starts new ones
                if n_pools == _MOST_POOLS:
                    raise
    return {label: outcomes[label] for label in labels}


def check_workers(n_jobs: Any, progress: Any) -> None:
    if progress not in (True, False, "auto"):
        raise ValueError(f"progress must be True, False or 'auto'; got {progress!r}.")
    is_integer = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and not (is_integer and n_jobs):
        raise ValueError(
            f"n_jobs must be None or an integer other than 0; got {n_jobs!r}."
        )


def progress_bar(progress: bool | str, **options: Any) -> Any:
    """A tqdm bar. With "auto" it shows only in a terminal or notebook, after a wait."""
    from tqdm.auto import tqdm  # importing it probes for a notebook

    if progress == "auto":
        return tqdm(**options, disable=None, delay=_SECONDS_BEFORE_BAR, leave=False)
    return tqdm(**options, disable=not progress)


class _Job(NamedTuple):
    """What all the calls share."""

    task: Callable[..., Any]
    raises: bool
    sklearn_config: dict[str, Any]
    n_workers: int


class _Batch:
    """A few calls, with their data and no other's.

    joblib's Dask backend moves a large argument to one worker, where it is lost if that
    worker dies. It leaves alone what cannot be weakly referenced, so thanks to
    `__slots__` a batch stays with the scheduler, which can hand it out again.
    """

    __slots__ = ("arguments", "job")

    def __init__(self, job: _Job, arguments: dict[Hashable, tuple[Any, ...]]) -> None:
        self.job, self.arguments = job, arguments

    def run(self) -> Outcomes:
        task, raises, config, n_workers = self.job
        # These calls already fill the workers, so a search inside one runs in sequence.
        nesting = parallel_config("sequential") if n_workers > 1 else nullcontext()
        with isolated(), nesting, config_context(**config):
            return {
                label: attempt(task, arguments, raises)
                for label, arguments in self.arguments.items()
            }


def _run_batches(
    job: _Job, labels: Sequence[Hashable], arguments: Arguments, n_jobs: int | None
) -> Iterable[Outcomes]:
    """The outcomes of each batch, as soon as the backend can give them."""
    options = {"n_jobs": n_jobs, "batch_size": 1, "max_nbytes": None}
    try:
        parallel = Parallel(return_as="generator_unordered", **options)
    except ValueError:  # the backend can only return everything at the end
        parallel = Parallel(**options)
    return parallel(
        delayed(_Batch.run)(_Batch(job, {label: arguments(label) for label in some}))
        for some in _in_batches(labels, job.n_workers)
    )


def _in_batches(
    labels: Sequence[Hashable], n_workers: int
) -> Iterator[Sequence[Hashable]]:
    """Large batches hide the cost of sending; small last ones let workers end together."""
    start, largest = 0, _LARGEST_BATCH if n_workers > 1 else 1
    while start < len(labels):
        size = min(max((len(labels) - start) // (4 * n_workers), 1), largest)
        yield labels[start : start + size]
        start += size
