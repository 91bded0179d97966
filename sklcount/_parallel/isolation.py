"""Make a call so that its errors and warnings come back as data."""

import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

from sklcount.exceptions import SklcountWarning


class HeldWarning(NamedTuple):
    """A warning that was held back."""

    category: type[Warning]
    message: str

    def __str__(self) -> str:
        return f"{self.category.__name__}: {self.message}"

    def emit(self, stacklevel: int) -> None:
        try:
            warning = self.category(self.message)
        except TypeError:  # a class with arguments of its own
            warning = SklcountWarning(f"{self.category.__name__}. {self.message}")
        warnings.warn(warning, stacklevel=stacklevel + 1)


class Outcome(NamedTuple):
    """What came of one call. An error is text, since not every exception pickles."""

    value: Any
    notes: tuple[HeldWarning, ...]
    error: str | None = None
    traceback: str | None = None


def attempt(
    function: Callable[..., Any], arguments: tuple[Any, ...], raises: bool
) -> Outcome:
    """Call `function`, inside `isolated`, keeping this thread's warnings and error."""
    outer, _thread.notes = _thread.notes, (notes := dict[HeldWarning, None]())
    try:
        return Outcome(function(*arguments), tuple(notes))
    except Exception as error:
        if raises:
            raise
        text = f"{type(error).__name__}: {error}"
        return Outcome(None, tuple(notes), text, traceback.format_exc())
    finally:
        _thread.notes = outer


def repeat_warnings(
    outcomes: Iterable[Outcome], stacklevel: int, hidden: tuple[type[Warning], ...] = ()
) -> None:
    """Emit each of the calls' warnings once, but for those of the `hidden` classes."""
    for note in dict.fromkeys(note for outcome in outcomes for note in outcome.notes):
        if not issubclass(note.category, hidden):
            note.emit(stacklevel + 1)


@contextmanager
def isolated() -> Iterator[None]:
    """Send warnings to `attempt`, and hold numerical libraries to one thread.

    With one thread, workers don't oversubscribe the cores, and sums are taken in the
    same order wherever they run.
    """
    openmp = _thread_pools().select(user_api="openmp")  # its limit is a thread's own
    with _held_warnings, one_blas_thread, openmp.limit(limits=1):
        yield


class _Thread(threading.local):
    notes: dict[HeldWarning, None] | None = None


class _Shared:
    """A setting that belongs to the whole process, whose workers may be threads.

    So the first thread to come changes it, and the last to leave puts it back.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change = change
        self._lock, self._n_users, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._undo.enter_context(self._change())
            self._n_users += 1

    def __exit__(self, *error: Any) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._undo.close()


@contextmanager
def _hold_back_warnings() -> Iterator[None]:
    show = warnings.showwarning

    def hold_back(message: Any, category: Any, *place: Any, **options: Any) -> None:
        if _thread.notes is None:
            show(message, category, *place, **options)
        else:
            _thread.notes[HeldWarning(category, str(message))] = None

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = hold_back
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the libraries takes longer than a fit, so it is done once."""
    return ThreadpoolController()


_thread = _Thread()
_held_warnings = _Shared(_hold_back_warnings)
one_blas_thread = _Shared(
    lambda: _thread_pools().select(user_api="blas").limit(limits=1)
)
