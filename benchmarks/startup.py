"""A new process that imports and fits, with a cold and then a warm cache of kernels."""

import os
import subprocess
import sys
import tempfile
import time

IMPORT = "import sklearn, pandas, numba"
FIT = """
import numpy as np
from sklcount import CountTimeSeriesRegressor

generator = np.random.default_rng(0)
X, y = generator.normal(size=(200, 2)), generator.negative_binomial(3, 0.3, 200)
model = CountTimeSeriesRegressor("negbin", "ar", 3).fit(X, y)
"""


def run(code: str, cache: str) -> float:
    start = time.perf_counter()
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        importing = min(run(IMPORT, cache) for _ in range(5))
        cold = run(FIT, cache)
        warm = min(run(FIT, cache) for _ in range(5))
    print(f"{IMPORT}: {importing:.2f} s")
    print(f"first import and fit: {cold:.2f} s, {cold / importing:.1f} times that")
    print(f"later import and fit: {warm:.2f} s, {warm / importing:.2f} times that")


if __name__ == "__main__":
    main()
