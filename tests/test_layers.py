"""Imports point one way, and the limits in the manual are the real ones."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

from sklcount import limits

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "sklcount"
#: From the bottom up. A layer may import only from those before it.
LAYERS = [
    {"_typing", "limits", "exceptions"},
    {"_checks", "_parallel", "_saving"},
    {"_kernels"},
    {"_summation"},
    {"marginals", "latent", "_inputs"},
    {"hermite"},
    {"_forecasting"},
    {"_estimation"},
    {"_estimator"},
    {"_regressor", "preprocessing"},
    {"_automatic"},
    {"_compose"},
    {"diagnostics", "metrics"},
    {"panel"},
    {"model_selection"},
    {"adapters", "inference"},
    {"compile"},
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names}


def nodes_of(package):
    path = PACKAGE / package
    for file in path.rglob("*.py") if path.is_dir() else [path.with_suffix(".py")]:
        yield from ast.walk(ast.parse(file.read_text("utf-8")))


def imports_of(package):
    """The dotted path, below sklcount, of each name that comes from another package."""
    paths = []
    for node in nodes_of(package):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "the kernels' cache follows absolute imports only"
            paths += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            assert not any(alias.name.startswith("sklcount") for alias in node.names)
    ours = [path.split(".")[1:] for path in paths if path.startswith("sklcount.")]
    return [parts for parts in ours if parts[0] != package]


def is_module(parts):
    path = PACKAGE.joinpath(*parts)
    files = path / "__init__.py", path.with_suffix(".py")
    # By listing, since a file system may not tell the class Rows from rows.py.
    is_listed = path.name in {entry.stem for entry in path.parent.glob("*")}
    return is_listed and any(file.is_file() for file in files)


def test_every_package_has_a_layer():
    found = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {name.removesuffix(".py") for name in found} == {*HEIGHTS, "__init__"}


@pytest.mark.parametrize("package", sorted(HEIGHTS))
def test_imports_point_down(package):
    used = {parts[0] for parts in imports_of(package)}
    assert [name for name in used if HEIGHTS[name] >= HEIGHTS[package]] == []


@pytest.mark.parametrize("package", ["__init__", *sorted(HEIGHTS)])
def test_other_packages_are_used_through_their_init(package):
    reaching = [
        ".".join(parts)
        for parts in imports_of(package)
        if parts[0] != "_kernels" and len(parts) > 1
        if len(parts) > 2 or is_module(parts) or parts[1].startswith("_")
    ]
    assert reaching == []


def test_a_class_name_has_one_meaning():
    nodes = (node for package in HEIGHTS for node in nodes_of(package))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, n in names.items() if n > 1] == []


def test_the_manual_states_every_limit():
    rows = re.findall(
        r"`(MAX_\w+)` \| ([\d,]+)", (ROOT / "docs/limits.md").read_text("utf-8")
    )
    stated = {name: int(value.replace(",", "")) for name, value in rows}
    assert stated == {k: v for k, v in vars(limits).items() if k.startswith("MAX_")}
