"""Run the code of the manual, and write its output and pictures into the pages.

What a block of Python prints goes in a block of text just below it. If a picture comes
next, it is saved from the figure that the block drew. A block that opens with anything
more than "python", such as title="not run", is left alone.

    python -m docs.run_pages [--check] [page.md ...]
"""

import argparse
import contextlib
import io
import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklcount.exceptions import SklcountWarning

DOCS = Path(__file__).resolve().parent
MANUAL = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
PAGES = [*MANUAL, *sorted(DOCS.glob("tutorials/*.md"))]
BLOCK = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?P<output>\n```text\n.*?^```\n)?"
    r"(?P<picture>\n!\[[^\]]*\]\((?P<path>[^)]*)\)\n)?",
    re.MULTILINE | re.DOTALL,
)


@contextlib.contextmanager
def _readers_session() -> Iterator[None]:
    """A scratch folder with the README's file. A page must catch any warning of ours."""
    days = pd.date_range("2024-01-01", periods=200, name="date")
    counts = np.random.default_rng(0).negative_binomial(3, 0.4, len(days))
    plt.switch_backend("agg")
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        stack.callback(os.chdir, Path.cwd())
        os.chdir(scratch)
        pd.Series(counts, days, name="sales").to_csv("sales.csv")
        stack.enter_context(
            pd.option_context("display.width", 100, "display.max_columns", 20)
        )
        stack.enter_context(warnings.catch_warnings())
        for category in RuntimeWarning, SklcountWarning:
            warnings.simplefilter("error", category)
        yield


def run_page(page: Path, save_pictures: bool = False) -> str:
    """The text of a page, with fresh output."""
    namespace = {"__name__": "manual"}

    def run(block: re.Match) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(block["code"], str(page), "exec"), namespace)
        if block["path"]:
            # Another library may close the figure that it was given to draw on.
            figure = plt.gcf() if plt.get_fignums() else namespace.pop("figure")
            if save_pictures:
                figure.savefig(page.parent / block["path"], dpi=100)
        plt.close("all")
        lines = [line.rstrip() for line in printed.getvalue().strip("\n").splitlines()]
        output = "\n```text\n{}\n```\n".format("\n".join(lines)) if lines else ""
        return f"```python\n{block['code']}```\n{output}{block['picture'] or ''}"

    with _readers_session():
        return BLOCK.sub(run, page.read_text("utf-8"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES)
    parser.add_argument("--check", action="store_true", help="run, but write nothing")
    options = parser.parse_args()
    for page in map(Path.resolve, options.pages):
        print("Running", page.name, flush=True)
        text = run_page(page, save_pictures=not options.check)
        if not options.check:
            page.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
