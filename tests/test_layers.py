"""Imports point one way, and the limits in the manual are the real ones."""

import ast
import re
from pathlib import Path

import pytest

from sklcount import limits

ROOT = Path(__file__).parents[1]
#: From the bottom up. A layer may import only from those before it.
LAYERS = [
    {"_typing", "limits", "exceptions"},
    {"_checks", "_parallel"},
    {"_kernels"},
    {"marginals", "latent", "_inputs"},
    {"hermite"},
    {"_forecasting", "_process"},
    {"_estimation"},
    {"_regressor", "preprocessing"},
    {"_auto"},
    {"_wrapped", "_rolling"},
    {"diagnostics"},
    {"metrics"},
    {"panel", "model_selection"},
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "sklcount":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("sklcount."):
            yield node.module.split(".")[1]


@pytest.mark.parametrize("package", sorted(HEIGHTS))
def test_imports_point_down(package):
    path = ROOT / "sklcount" / package
    files = path.glob("*.py") if path.is_dir() else [path.with_suffix(".py")]
    used = {name for file in files for name in imported_packages(file)} - {package}
    assert [name for name in used if HEIGHTS[name] >= HEIGHTS[package]] == []


def test_the_manual_states_every_limit():
    rows = re.findall(
        r"`(MAX_\w+)` \| ([\d,]+)", (ROOT / "docs/limits.md").read_text("utf-8")
    )
    stated = {name: int(value.replace(",", "")) for name, value in rows}
    assert stated == {k: v for k, v in vars(limits).items() if k.startswith("MAX_")}
