"""Where a kernel's machine code is kept between processes.

numba notices a change only in a kernel's own file, and by default writes beside it. So
an upgrade could go on running an inlined helper's old code, and pip could not remove the
package. Here the folder lies outside the package, and is named after all the sources that
a kernel can reach.
"""

import hashlib
import os
import re
import sys
import tempfile
from functools import cache
from pathlib import Path

import numba

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^ *from (sklcount[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def cache_folder(module: str) -> Path | None:
    """A writable folder for the kernels of `module`, if one can be had."""
    digest = hashlib.sha256()
    for name in sorted(reachable_modules(module)):
        digest.update(name.encode() + _source(name))
    try:
        folder = _base_folder() / "sklcount" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # it is read-only, or the user has no home
        return None
    return folder if _source(module) else None


def reachable_modules(module: str) -> set[str]:
    """`module`, and every module of ours that its imports lead to."""
    found, waiting = {module}, {module}
    while waiting:
        news = _imports(waiting.pop()) - found
        found |= news
        waiting |= news
    return found


@cache
def _imports(module: str) -> frozenset[str]:
    names = set()
    for parent, members in _IMPORT.findall(_source(module)):
        names |= {parent, *(parent + b"." + m for m in re.findall(rb"\w+", members))}
    return frozenset(name for name in map(bytes.decode, names) if _source(name))


@cache
def _source(module: str) -> bytes:
    """The text of a module; empty if there is no such file."""
    path = _ROOT.joinpath(*module.split("."))
    files = path / "__init__.py", path.with_suffix(".py")
    return next((file.read_bytes() for file in files if file.is_file()), b"")


def _base_folder() -> Path:
    """The folder that `NUMBA_CACHE_DIR` names, or else the user's own cache."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    if chosen := vars(numba.config)["CACHE_DIR"] or os.environ.get(variable):
        return Path(chosen)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
