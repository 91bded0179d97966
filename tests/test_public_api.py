"""A program written against a released version keeps working.

Run as a module with a version, this stores the interface of the sklcount that it imports.
"""

import importlib
import inspect
import json
import pkgutil
import sys
from pathlib import Path

import pytest

import sklcount

FOLDER = Path(__file__).parent / "stored"


def parameters(function):
    """Each parameter as [name, kind, default]; None if there is no signature."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in listed
    ]


def is_ours(value):
    return getattr(value, "__module__", "").startswith("sklcount")


def public_names(module):
    own = (n for n, v in vars(module).items() if is_ours(v) or n.startswith("MAX_"))
    return getattr(module, "__all__", None) or [n for n in own if n[0] != "_"]


def interface():
    """The parameters of every public function, class and method, by dotted path."""
    names = (m.name for m in pkgutil.iter_modules(sklcount.__path__))
    modules = [importlib.import_module(f"sklcount.{n}") for n in names if n[0] != "_"]
    found = {}
    for module in (sklcount, *modules):
        for name in public_names(module):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value)
            for base in filter(is_ours, getattr(value, "__mro__", ())):
                for member in (m for m in vars(base) if m[0] != "_"):
                    if not member.endswith("_request"):  # scikit-learn makes these
                        found[f"{path}.{member}"] = parameters(getattr(value, member))
    return found


def accepts(new, old):
    """Whether every call of `old` still means the same to `new`."""
    positional = [p for p in old if p[1].startswith("POSITIONAL")]
    added = [p for p in new if p not in old and not p[1].startswith("VAR")]
    return (
        new[: len(positional)] == positional
        and all(p in new for p in old)
        and all(default is not None for _, _, default in added)
    )


@pytest.mark.parametrize(
    "file", sorted(FOLDER.glob("api_*.json")), ids=lambda f: f.stem
)
def test_released_names_and_signatures_still_work(file):
    broken = []
    for path, old in json.loads(file.read_text("utf-8")).items():
        new = parameters(pkgutil.resolve_name(path))
        if old is not None and not accepts(new, old):
            broken.append(path)
    assert broken == []


def test_a_changed_signature_is_noticed():
    old = parameters(lambda a, b=1, *, c=2: None)
    assert accepts(parameters(lambda a, b=1, d=0, *, e=0, c=2: None), old)
    for changed in (
        lambda a, d=0, b=1, *, c=2: None,
        lambda a, b=1, *, c=3: None,
        lambda a, b=1, *, c=2, e: None,
        lambda a, b=1: None,
    ):
        assert not accepts(parameters(changed), old)


if __name__ == "__main__":
    lines = (
        f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(interface().items())
    )
    with open(FOLDER / f"api_{sys.argv[1]}.json", "x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
