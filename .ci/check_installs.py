"""Install the checkout as users do, upgrade it, and see that the right code runs.

Each install goes into a new environment that borrows the dependencies of this one.
"""

import os
import site
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

FORECAST = """
import numpy as np, pandas as pd, sys, sklcount
from sklcount import panel

assert sklcount.__file__.startswith(sys.prefix), sklcount.__file__
y = np.random.default_rng(0).poisson(5, 120)
shops = pd.DataFrame({"shop": np.arange(120) % 3})
for model, X in [
    (sklcount.CountTimeSeriesRegressor(), None),
    (sklcount.AutoCountRegressor(), None),
    (panel.PerSeriesRegressor(sklcount.AutoCountRegressor(), "shop"), shops),
    (panel.PanelCountRegressor("shop"), shops),
]:
    means = model.fit(X, y).forecast(3).mean()
    assert np.all((3 < means) & (means < 7)), (model, means)
"""
# The kernel behind this call inlines `upper_quantile`, which lives in another file.
THRESHOLD = "import sklcount.marginals as m; print(m.Poisson(2.0).thresholds(4))"
HELPER, OLD_LINE = "sklcount/_kernels/special.py", "return near if log_square"
NEW_LINE = "return 2.0 * near if log_square"


def run(*command, folder):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def new_environment(folder):
    """The interpreter of a new environment."""
    run(sys.executable, "-m", "venv", folder, folder=folder.parent)
    python = folder / "bin" / "python"
    packages = next(folder.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
    return python


def install(python, source, *options):
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        *options,
        source,
        folder=ROOT.parent,
    )


def build_wheel(source, folder):
    command = sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, source
    run(*command, folder=source)
    return next(folder.glob("*.whl"))


def replace_in(path, old, new):
    text = path.read_text("utf-8")
    assert old in text, f"{path} lacks {old!r}"
    path.write_text(text.replace(old, new), "utf-8")


def main(scratch):
    python = new_environment(scratch / "from_git")
    install(python, f"git+{ROOT.as_uri()}", "--ignore-installed")
    run(python, "-c", FORECAST, folder=scratch)
    print("Installed from a git URL, every estimator fits and forecasts.")

    source = scratch / "source"
    run("git", "clone", "--quiet", ROOT, source, folder=scratch)
    python = new_environment(scratch / "from_wheel")
    install(python, build_wheel(source, scratch / "old"), "--ignore-installed")
    run(python, "-c", FORECAST, folder=scratch)
    print("Installed from a wheel, every estimator fits and forecasts.")

    before = float(run(python, "-c", THRESHOLD, folder=scratch))
    replace_in(source / HELPER, OLD_LINE, NEW_LINE)
    replace_in(source / "sklcount/__init__.py", '__version__ = "', '__version__ = "1!')
    install(python, build_wheel(source, scratch / "new"), "--upgrade")
    after = float(run(python, "-c", THRESHOLD, folder=scratch))
    assert abs(after / before - 2) < 1e-9, (
        f"the old machine code ran: {before}, {after}"
    )
    print("After an upgrade of an inlined helper alone, the new code runs.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
