"""Robustness: negative binomial ARMA(1,1) on all 412 districts, at three lengths."""

import warnings

import numpy as np
import pandas as pd
from tqdm import tqdm

from benchmarks.common import fourier, load_districts
from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning


def check(y: pd.Series) -> dict[str, float]:
    """Fit one series and the three models nested in its own."""
    seasons = fourier(len(y) + 12, 52)
    X, future = seasons[: len(y)], seasons[len(y) :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SklcountWarning)
        *nested, model = (
            CountTimeSeriesRegressor("negbin", "arma", order).fit(X, y)
            for order in [(0, 0), (1, 0), (0, 1), (1, 1)]
        )
    return {
        "converged": model.converged_,
        "finite": bool(np.isfinite(model.forecast(future).to_frame()).all(axis=None)),
        "shortfall": max(m.log_likelihood_ for m in nested) - model.log_likelihood_,
    }


def main() -> None:
    districts = load_districts()
    for n_weeks in (30, 100, len(districts)):
        names = tqdm(districts.columns, leave=False, disable=None)
        results = pd.DataFrame([check(districts[name][:n_weeks]) for name in names])
        print(
            f"{n_weeks:5} weeks: of {len(results)} fits {results['converged'].sum()} "
            f"converged and {results['finite'].sum()} forecast finitely; at worst "
            f"{max(results['shortfall'].max(), 0):.3f} below a nested model"
        )


if __name__ == "__main__":
    main()
