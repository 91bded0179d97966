"""The results of a backtest, in a few figures."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from sklcount.metrics import SCORES

_QUANTILE = re.compile(r"q(0\.\d+|[\d.]+e-\d+)")


def summarize_backtest(
    results: pd.DataFrame, by: Hashable | Sequence[Hashable] = ()
) -> pd.DataFrame:
    """The mean scores and the coverage of a backtest, for the model and each baseline.

    Parameters
    ----------
    results : pandas.DataFrame
        What `backtest` returned, or some of its rows.
    by : str or list of str, optional
        Further columns to group by, such as "horizon" or those that name the series.

    Returns
    -------
    pandas.DataFrame
        A row for each group, with `n_forecasts` and the mean of each score. Beside
        `quantile_loss` stands `weighted_quantile_loss`, its total over that of the
        counts, which is NaN if they are all zero. Each pair of quantiles such as q0.05
        and q0.95 gives a column such as `coverage_0.9`, the share of the counts that
        lay in that interval or on its ends.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.model_selection import backtest
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> model = CountTimeSeriesRegressor("poisson")
    >>> results = backtest(model, None, y, baselines="seasonal_naive")
    >>> summarize_backtest(results)["weighted_quantile_loss"].round(2).to_dict()
    {'model': 0.31, 'seasonal_naive': 0.55}
    """
    if not isinstance(results, pd.DataFrame) or "observed" not in results:
        raise ValueError("results must be the frame that backtest returns.")
    keys = list(by) if isinstance(by, list | tuple) else [by]
    if unknown := [key for key in keys if key not in results]:
        raise ValueError(
            f"by has {unknown[0]!r}, which is none of the columns {list(results)}."
        )
    results = results.assign(forecaster=results.get("forecaster", "model"))
    scores, coverage = [name for name in SCORES if name in results], _coverage(results)
    groups = results.assign(**coverage).groupby(
        list(dict.fromkeys([*keys, "forecaster"])), observed=True
    )
    summary = groups[["observed", *scores]].mean()
    mean_count = summary.pop("observed").replace(0, np.nan)
    summary.insert(0, "n_forecasts", groups.size())
    if "quantile_loss" in summary:
        summary["weighted_quantile_loss"] = summary["quantile_loss"] / mean_count
    return summary.assign(**{name: groups[name].mean() for name in coverage})


def _coverage(results: pd.DataFrame) -> dict[str, pd.Series]:
    """Whether each count, or some of its range, lay in each central interval."""
    counts = results["observed"]
    largest, covered = results.get("at_most", counts), {}
    for name in results:
        level = float(name[1:]) if _QUANTILE.fullmatch(str(name)) else 1.0
        if level < 0.5 and (upper := f"q{1 - level:g}") in results:
            is_inside = (largest >= results[name]) & (counts <= results[upper])
            covered[f"coverage_{1 - 2 * level:g}"] = is_inside
    return covered
