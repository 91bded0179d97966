"""How exact the law of a total is, against sums whose law is known."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from sklcount import Forecast
from sklcount._forecasting import LatentArray
from sklcount.marginals import NegativeBinomial

TAILS = np.array([1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9])
#: The number of totals and the rows in each, for the most paths and for the fewest.
SHAPES = {"65,536": (36, 28), "1,024": (2_400, 28)}
#: The mean and the dispersion of a row, from slow and lumpy to large and steady.
ROWS = [(0.05, 3.0), (2.0, 1.0), (30.0, 0.3), (5_000.0, 0.01)]


def errors(n_totals: int, n_rows: int) -> Iterator[dict[str, object]]:
    """Independent negative binomial counts of one law have a negative binomial sum."""
    means, dispersions = np.resize(ROWS, (n_totals, 2)).T
    groups = np.arange(n_totals).repeat(n_rows)
    marginal = NegativeBinomial(means[groups], dispersions[groups])
    horizons = np.tile(np.arange(n_rows), n_totals)
    law = LatentArray.independent().law(marginal, groups, horizons, groups < 0)
    totals = Forecast(law, pd.Index(groups, name="group")).total("group")
    exact = stats.nbinom(n_rows / dispersions, 1 / (1 + dispersions * means))

    counts = exact.ppf(np.linspace(0.001, 0.999, 200)[:, None])
    yield _summary("cdf", totals.cdf(counts) - exact.cdf(counts))
    for tail in TAILS:
        counts = np.array([exact.ppf(tail), exact.isf(tail)])
        misses = totals.logpmf(counts) - exact.logpmf(counts)
        yield _summary(f"logpmf, tail {tail:g}", misses)


def _summary(name: str, misses: np.ndarray) -> dict[str, object]:
    typical, large = np.quantile(np.abs(misses), [0.5, 0.99])
    return {"of": name, "median": typical, "99%": large, "mean": misses.mean()}


def main() -> None:
    tables = {
        f"{n_paths} paths": pd.DataFrame(errors(*shape)).set_index("of")
        for n_paths, shape in SHAPES.items()
    }
    print("The size of the errors, and their signed mean")
    print(pd.concat(tables, axis=1).round(4).to_string())


if __name__ == "__main__":
    main()
