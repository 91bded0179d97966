"""Tell a person at a terminal or a notebook why the first fit takes a while."""

import multiprocessing
import sys

from numba.core import event

_MESSAGE = (
    "sklcount is compiling for this machine, which takes some seconds and is then saved. "
    "To compile everything ahead, run: python -m sklcount.compile"
)


class CompileNotice(event.Listener):
    """Speaks once, when numba first compiles a function of ours."""

    is_due = True

    def on_start(self, compiling: event.Event) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if self.is_due and module.startswith("sklcount."):
            self.is_due = False
            if _is_watched():
                print(_MESSAGE, file=sys.stderr, flush=True)

    def on_end(self, compiling: event.Event) -> None:
        pass


def _is_watched() -> bool:
    if sys.stderr is None or multiprocessing.parent_process() is not None:
        return False  # workers would each say it
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel") or sys.stderr.isatty()


NOTICE = CompileNotice()


def listen_for_compiling() -> None:
    event.register("numba:compile", NOTICE)
