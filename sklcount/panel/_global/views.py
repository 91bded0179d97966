"""The fitted attributes of a global model: views of the plain records that it stores."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sklcount._inputs import TimeGrid
from sklcount._typing import Floats
from sklcount.panel._frame import as_columns, listed
from sklcount.panel._global.catalogue import Catalogue
from sklcount.panel._global.history import PanelHistory


class CatalogueViews:
    """Built on demand, so that a pickle holds no pandas object."""

    _catalogue: Catalogue

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_catalogue")

    @property
    def _fitted(self) -> Catalogue:
        check_is_fitted(self)
        return self._catalogue

    def summary(self) -> pd.DataFrame:
        """What the model knows of each series.

        Returns
        -------
        DataFrame
            One row for each of `series_`. `status` is "ok" for a series of `fit` and
            "new" for one of `update`. `n_counts` is the number of its known counts,
            `mean_count` their mean, and `last_time` the time of the last. With a time
            axis, `time_step`, `open_times` and `unobserved_steps` say how it was read.
        """
        reader, history = self._fitted.reader, self._fitted.history
        n_counts = np.count_nonzero(~np.isnan(history.counts), axis=0)
        totals = np.nansum(history.counts, axis=0, dtype=np.float64)
        n_trained = len(self._fitted.model.baseline.basket.rates)
        columns = {
            "status": np.where(np.arange(len(reader.labels)) < n_trained, "ok", "new"),
            "n_counts": n_counts,
            "mean_count": totals / np.where(n_counts, n_counts, np.nan),
            "last_time": reader.times(history.last_steps()).where(n_counts > 0),
        }
        if reader.grid is not None:
            columns |= _time_columns(reader.grid, history)
        return pd.DataFrame(columns, reader.label_index()).iloc[reader.label_order()]

    def known_counts(self, label: Hashable) -> pd.Series:
        """The observed counts of one series, from `fit` and `update`, by time."""
        reader, history = self._fitted.reader, self._fitted.history
        if label not in reader.labels:
            raise ValueError(
                f"The model knows no series {label!r}. It knows {listed(reader.labels)}."
            )
        counts = history.counts[:, reader.labels.index(label)].astype(np.float64)
        rows = np.flatnonzero(~np.isnan(counts))
        return pd.Series(counts[rows], reader.times(history.first_step + rows))

    def next_times(self, n_steps: int) -> pd.Index:
        """The `n_steps` times after the panel's last row; steps if it had no time."""
        return self._fitted.reader.times(self._fitted.reader.next_steps(n_steps))

    @property
    def series_(self) -> pd.Index:
        return self._fitted.reader.label_index()[self._fitted.reader.label_order()]

    @property
    def counts_(self) -> Floats:
        return self._fitted.known_cells().counts.astype(np.float64)

    @property
    def attribute_names_(self) -> list[str]:
        return self._fitted.maker.roles.attribute_names

    @property
    def covariate_names_(self) -> list[str]:
        return self._fitted.maker.roles.covariate_names

    @property
    def horizon_(self) -> int:
        return self._fitted.model.horizon

    @property
    def mean_model_(self) -> Any:
        return self._fitted.model.learner.mean_model


def _time_columns(grid: TimeGrid, history: PanelHistory) -> dict[str, Any]:
    """How time was read. The steps of a series run from its first count on."""
    is_known = ~np.isnan(history.counts)
    is_open = grid.is_open(np.arange(history.first_step, history.stop))
    is_due = np.logical_or.accumulate(is_known) & is_open[:, None]
    pairs = zip((is_due & ~is_known).sum(axis=0), is_due.sum(axis=0), strict=True)
    unobserved = [f"{n:,} of {n_steps:,}" for n, n_steps in pairs]
    return {**as_columns(grid.describe()), "unobserved_steps": unobserved}
