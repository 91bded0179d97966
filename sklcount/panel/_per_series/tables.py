"""The fitted attributes of a panel: views of the plain records that it stores."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sklcount._compose import layers
from sklcount._estimator import SeriesForecaster
from sklcount._saving import record
from sklcount.panel._frame import as_columns, label_index
from sklcount.panel._long import SeriesKey
from sklcount.panel._per_series.calendar import PanelCalendar
from sklcount.panel._per_series.coupling import Coupling
from sklcount.panel._per_series.fallback import SampleMoments
from sklcount.panel._per_series.tasks import Estimates


@record("series model")
class SeriesEntry(NamedTuple):
    """One series: its model or the fallback, and how its fit went."""

    model: Any
    n_rows: int
    estimates: Estimates
    warnings: tuple[str, ...]
    error: str | None

    @property
    def status(self) -> str:
        return "failed" if self.error else "warned" if self.warnings else "ok"


@record("per-series fit")
class PerSeriesFit(NamedTuple):
    """All that `fit` learns."""

    series: SeriesKey
    names: list[str]
    are_counts: bool
    members: dict[Hashable, SeriesEntry]
    calendar: PanelCalendar = PanelCalendar()
    #: None if the series are independent, as they are in a panel saved by 0.1.0.
    coupling: Coupling | None = None
    #: Those of all the training counts, for a later series that has none.
    pooled: SampleMoments | None = None

    @property
    def models(self) -> dict[Hashable, Any]:
        return {label: member.model for label, member in self.members.items()}


class PanelTables:
    """Built on demand, so that a pickle holds no pandas object and a fit stays quick."""

    _fit: PerSeriesFit

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

    @property
    def _fitted(self) -> PerSeriesFit:
        check_is_fitted(self)
        return self._fit

    def summary(self) -> pd.DataFrame:
        """The status and estimates of each series.

        Returns
        -------
        DataFrame
            One row for each series. `status` is "ok", "warned" or "failed", and
            `n_rows` counts its training rows. With a time axis, `time_step`, `open_times`
            and `unobserved_steps` say how it was read. Where the models have them,
            `converged`, `log_likelihood`, `aicc`, a search's `best_params` and the
            columns of `params_` follow. Last come the text of its `warnings` and of its
            `error`.
        """
        members = self._fitted.members.values()
        head = self._table(
            {"status": member.status, "n_rows": member.n_rows}
            | _time_columns(member.model)
            | member.estimates.details
            for member in members
        )
        tail = self._table(
            {"warnings": "\n".join(member.warnings), "error": member.error or ""}
            for member in members
        )
        taken = {*head.columns, *tail.columns}
        params = self.params_.rename(columns={name: f"{name}_" for name in taken})
        return pd.concat([head, params, tail], axis=1)

    @property
    def series_(self) -> pd.Index:
        return label_index(list(self._fitted.members), self._fit.names)

    @property
    def estimators_(self) -> dict[Hashable, Any]:
        return self._fitted.models

    @property
    def failed_(self) -> dict[Hashable, str]:
        members = self._fitted.members
        return {
            label: member.error for label, member in members.items() if member.error
        }

    @property
    def params_(self) -> pd.DataFrame:
        members = self._fitted.members.values()
        return self._table(member.estimates.params for member in members)

    @property
    def standard_errors_(self) -> pd.DataFrame:
        members = self._fitted.members.values()
        return self._table(member.estimates.standard_errors for member in members)

    def _table(self, rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
        return pd.DataFrame(list(rows), self.series_)


def _time_columns(model: Any) -> dict[str, str]:
    """What the summary of one of our regressors says of its time axis, if it has one."""
    final = layers(model)[-1]
    if not isinstance(final, SeriesForecaster) or final._trained.schema.grid is None:
        return {}
    return as_columns(final._time_statistics())
