"""The seven reference panels as long frames, and the loss that they are scored by."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import load

#: The levels of the nine quantiles, as a column.
LEVELS = np.arange(1, 10)[:, None] / 10
#: The horizon of each panel, and its number of test windows.
PROTOCOLS = {
    "carparts": (12, 1),
    "hospital": (12, 1),
    "raf": (12, 1),
    "pasta": (30, 7),
    "weekly pasta": (8, 4),
    "m5": (28, 2),
    "flu": (4, 13),
}
#: The file of the covariate that is known ahead, for the panels that have one.
COVARIATES = {"pasta": "pasta_promo", "m5": "m5_price"}


class Part(NamedTuple):
    """Some steps of a panel, series by series."""

    X: pd.DataFrame
    y: np.ndarray


class Panel(NamedTuple):
    """Wide frames with a row a time, whose last rows are the test windows."""

    counts: pd.DataFrame
    horizon: int
    n_windows: int
    covariate: pd.DataFrame | None = None
    attributes: pd.DataFrame | None = None  #: with a row a series

    @property
    def n_training(self) -> int:
        return len(self.counts) - self.horizon * self.n_windows

    def part(self, start: int, stop: int) -> Part:
        counts = self.counts.iloc[start:stop]
        places = [counts.columns, counts.index]
        X = pd.MultiIndex.from_product(places, names=["series", "date"]).to_frame(False)
        if self.covariate is not None:
            values = self.covariate.loc[counts.index, counts.columns]
            X["covariate"] = values.to_numpy(float).ravel("F")
        if self.attributes is not None:
            X = X.join(self.attributes, on="series")
        return Part(X, counts.to_numpy(float).ravel("F"))

    def training(self) -> Part:
        return self.part(0, self.n_training)

    def windows(self) -> Iterator[Part]:
        for start in range(self.n_training, len(self.counts), self.horizon):
            yield self.part(start, start + self.horizon)

    def of_series(self, is_kept: np.ndarray) -> "Panel":
        return self._replace(counts=self.counts.loc[:, is_kept])

    def without_test(self) -> "Panel":
        """The training rows alone, whose own last rows then serve as the windows."""
        return self._replace(counts=self.counts.iloc[: self.n_training])


def load_panel(name: str, columns: Sequence[str] = ()) -> Panel:
    """`columns` may hold "covariate" and "attributes", which are added where they exist."""
    counts = _wide(name.removeprefix("weekly "))
    if name.startswith("weekly"):
        counts = counts.resample("W-WED").sum().iloc[:260]
    panel = Panel(counts, *PROTOCOLS[name])
    if "covariate" in columns and name in COVARIATES:
        panel = panel._replace(covariate=_wide(COVARIATES[name]))
    if "attributes" in columns and name == "m5":
        attributes = load("panels/m5_static").set_index("id").astype("category")
        panel = panel._replace(attributes=attributes)
    return panel


def weighted_quantile_loss(quantiles: np.ndarray, counts: np.ndarray) -> float:
    """Twice the mean pinball loss over `LEVELS`, relative to the observed counts."""
    errors = (counts - quantiles)[:, ~np.isnan(counts)]
    losses = np.maximum(LEVELS * errors, (LEVELS - 1) * errors)
    return float(2 * losses.mean(axis=0).sum() / np.nansum(counts))


def _wide(file: str) -> pd.DataFrame:
    frame = load(f"panels/{file}")
    return frame.set_index(pd.to_datetime(frame.pop("date")))
