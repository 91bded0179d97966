"""What the count models of the series know, joined for the checks and displays."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from sklcount._compose import fitted_model, require
from sklcount._forecasting import Forecast, stack
from sklcount._typing import Floats
from sklcount.panel._frame import label_index, listed
from sklcount.panel._per_series.tables import PanelTables


class MemberViews(PanelTables):
    """A series that failed keeps no training rows, and is left out of these."""

    def training_forecast(self) -> Forecast:
        """The one-step-ahead `Forecast` of the training rows of each series in turn."""
        models = self._trained_models()
        parts = [model.training_forecast() for model in models.values()]
        sizes = [len(part) for part in parts]
        labels = label_index(list(models), self._fit.names).repeat(sizes)
        times = parts[0].index.append([part.index for part in parts[1:]])
        levels = [*map(labels.get_level_values, range(labels.nlevels)), times]
        rows = np.split(np.arange(len(times)), np.cumsum(sizes)[:-1])
        steps = np.concatenate([part.steps for part in parts])
        return stack(parts, rows, pd.MultiIndex.from_arrays(levels), steps)

    @property
    def counts_(self) -> Floats:
        if not self._fitted.are_counts:
            raise AttributeError("Only a panel of count models keeps its counts.")
        return np.concatenate([m.counts_ for m in self._trained_models().values()])

    def known_counts(self, label: Hashable) -> pd.Series:
        """The observed training counts of one series, by time."""
        members = self._fitted.members
        if label not in members:
            raise ValueError(
                f"The model knows no series {label!r}. It knows {listed(list(members))}."
            )
        if members[label].error:
            return pd.Series([], dtype=float)
        model = _count_model(members[label].model)
        counts = pd.Series(model.counts_, model.training_forecast().index)
        return counts.dropna().sort_index()

    def next_times(self, n_steps: int) -> pd.Index:
        """The `n_steps` times after the series that ends last; steps if it had no time."""
        models = self._trained_models().values()
        return max(models, key=lambda model: model.next_times(1)[0]).next_times(n_steps)

    def _training_bounds(self) -> Floats:
        models = self._trained_models().values()
        return np.concatenate([model.censoring_bounds() for model in models])

    def _trained_models(self) -> dict[Hashable, Any]:
        members = self._fitted.members.items()
        return {label: _count_model(m.model) for label, m in members if not m.error}


def _count_model(member: Any) -> Any:
    model = fitted_model(member)
    require(model, "training_forecast", "Reading the training rows", "Pass X and y.")
    return model
