"""Seven real panels: accuracy beside the peers, coverage of totals, and new series."""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from time import process_time

import numpy as np
import pandas as pd

from benchmarks.panel_data import (
    LEVELS,
    PROTOCOLS,
    Panel,
    load_panel,
    weighted_quantile_loss,
)
from benchmarks.panel_forecasters import (
    LOCAL,
    auto_on_each,
    global_model,
    installed_forecasters,
    rolling_forecasts,
    warm_up,
)
from sklcount import Forecast
from sklcount.exceptions import SklcountWarning

_WITHHELD_SHARE, _N_FIRST_COUNTS = 0.3, 3
Row = dict[str, object]


def accuracy(panel: Panel, models: list[str], every: int = 1) -> Iterator[Row]:
    """The loss of each forecaster, and the CPU time of its fit and its quantiles.

    Only one series in `every` is scored. A model of each series alone is fitted to no
    others, and its time is scaled up to the whole panel.
    """
    is_scored = np.arange(panel.counts.shape[1]) % every == 0
    scored = panel.of_series(is_scored)
    rows = np.tile(is_scored.repeat(panel.horizon), panel.n_windows)
    counts = np.concatenate([window.y for window in scored.windows()])
    for name in models:
        forecaster, start = installed_forecasters()[name], process_time()
        deciles = forecaster(scored) if name in LOCAL else forecaster(panel)[:, rows]
        seconds = (process_time() - start) / (is_scored.mean() if name in LOCAL else 1)
        loss = weighted_quantile_loss(deciles, counts)
        yield {"model": name, "WQL": loss, "CPU seconds": seconds}


def coverage(panel: Panel, models: list[str]) -> Iterator[Row]:
    """How often 90% intervals hold a count, a series' total and the panel's total."""
    for name, model in {"global": global_model(), "auto": auto_on_each()}.items():
        if name not in models:
            continue
        hits: dict[str, list[bool]] = {"count": [], "series": [], "date": []}
        forecasts = rolling_forecasts(model, panel)
        for forecast, (X, y) in zip(forecasts, panel.windows(), strict=True):
            is_seen = ~np.isnan(y)
            forecast, counts = forecast[is_seen], pd.Series(y[is_seen])
            hits["count"] += _covers(forecast, counts)
            for level in ("series", "date"):
                totals = forecast.total(by=level)
                sums = counts.groupby(X[level].to_numpy()[is_seen]).sum()
                hits[level] += _covers(totals, sums[totals.index])
        yield {"model": name} | {key: np.mean(values) for key, values in hits.items()}


def new_series(panel: Panel, models: list[str]) -> Iterator[Row]:
    """The loss in the first window, on series known only by their last three counts."""
    labels = panel.counts.columns
    is_live = panel.counts.iloc[panel.n_training - 1].notna()
    is_new = (np.random.default_rng(0).random(len(labels)) < _WITHHELD_SHARE) & is_live
    old, new = panel.of_series(~is_new), panel.of_series(is_new)
    first = new.part(panel.n_training - _N_FIRST_COUNTS, panel.n_training)
    X, y = next(new.windows())
    fits = {
        "global": lambda: global_model().fit(*old.training()).update(*first),
        "auto": lambda: auto_on_each().fit(*first),
    }
    for name in (name for name in fits if name in models):
        deciles = fits[name]().forecast(X).ppf(LEVELS)
        yield {"model": name, "WQL": weighted_quantile_loss(deciles, y)}


def _covers(forecast: Forecast, counts: pd.Series) -> list[bool]:
    return counts.between(*forecast.interval(0.9)).tolist()


def _read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    models = [*installed_forecasters()]
    studies = ["accuracy", "coverage", "new_series"]
    parser.add_argument("study", nargs="?", choices=studies, default="accuracy")
    parser.add_argument("--panels", nargs="+", choices=PROTOCOLS, default=[*PROTOCOLS])
    parser.add_argument("--models", nargs="+", choices=models, default=models)
    parser.add_argument(
        "--columns",
        nargs="+",
        choices=["covariate", "attributes"],
        default=[],
        help="promotions on pasta and prices on m5; stores and departments on m5",
    )
    parser.add_argument(
        "--every", type=int, default=1, help="take accuracy on one series in so many"
    )
    parser.add_argument(
        "--development", action="store_true", help="leave the test rows unseen"
    )
    return parser.parse_args()


def main() -> None:
    options, rows = _read_options(), []
    study = {
        "accuracy": partial(accuracy, every=options.every),
        "coverage": coverage,
        "new_series": new_series,
    }[options.study]
    warnings.simplefilter("ignore", SklcountWarning)
    warm_up(options.models)
    for name in options.panels:
        panel = load_panel(name, options.columns)
        panel = panel.without_test() if options.development else panel
        for row in study(panel, options.models):
            rows.append({"panel": name} | row)
            cells = (f"{v:.4g}" if isinstance(v, float) else v for v in row.values())
            print(name, *cells, flush=True)
    table = pd.DataFrame(rows).set_index(["panel", "model"]).unstack(sort=False)
    print(table.round(4).to_string())


if __name__ == "__main__":
    main()
