"""Run the work on one series so that its errors and warnings come back as data."""

import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController


class Note(NamedTuple):
    """A warning that was held back."""

    category: type[Warning]
    message: str

    def __str__(self) -> str:
        return f"{self.category.__name__}: {self.message}"


class Outcome(NamedTuple):
    """What came of one call. An error is text, since not every exception pickles."""

    value: Any
    notes: tuple[Note, ...]
    error: str | None = None
    traceback: str | None = None


def attempt(function: Callable[..., Any], *arguments: Any) -> Outcome:
    """Call `function`, inside `isolated`, keeping this thread's warnings and error."""
    outer, _thread.notes = _thread.notes, (notes := dict[Note, None]())
    try:
        return Outcome(function(*arguments), tuple(notes))
    except Exception as error:
        text = f"{type(error).__name__}: {error}"
        return Outcome(None, tuple(notes), text, traceback.format_exc())
    finally:
        _thread.notes = outer


@contextmanager
def isolated() -> Iterator[None]:
    """Send warnings to `attempt`, and hold numerical libraries to one thread.

    With one thread, workers don't oversubscribe the cores, and sums are taken in the
    same order wherever they run.
    """
    with _process.changed(), _thread_pools().limit(limits=1, user_api="openmp"):
        yield


class _Thread(threading.local):
    notes: dict[Note, None] | None = None


class _Process:
    """Warning filters and BLAS limits belong to a process, and workers may be threads.

    So the first thread to come changes them, and the last to leave puts them back.
    """

    def __init__(self) -> None:
        self._lock, self._n_users, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def changed(self) -> Iterator[None]:
        with self._lock:
            if not self._n_users:
                self._change()
            self._n_users += 1
        try:
            yield
        finally:
            with self._lock:
                self._n_users -= 1
                if not self._n_users:
                    self._undo.close()

    def _change(self) -> None:
        self._undo.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        self._undo.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always")
        show = warnings.showwarning

        def hold_back(message: Any, category: Any, *place: Any, **options: Any) -> None:
            if _thread.notes is None:
                show(message, category, *place, **options)
            else:
                _thread.notes[Note(category, str(message))] = None

        warnings.showwarning = hold_back


_thread, _process = _Thread(), _Process()


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the libraries takes longer than a fit, so it is done once."""
    return ThreadpoolController()
