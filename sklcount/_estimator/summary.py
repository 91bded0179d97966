"""A fit as a table, readable as text and in a notebook."""

import html
import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd

from sklcount._saving import Saved


class Summary(Saved):
    """Estimates, criteria and warnings of a fit. Print it, or show it in a notebook.

    Attributes
    ----------
    title : str
        The model that was fitted.
    table : pandas.DataFrame
        One row for each parameter.
    statistics : dict of str to str
        The log-likelihood, criteria and convergence.
    warnings : tuple of str
        What `fit` warned of.
    notes : tuple of str
        What else it found, which calls for no action.
    decimals : int or None
        The decimals shown in the table. By default small numbers keep their digits.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> model = CountTimeSeriesRegressor("poisson", "wn").fit(None, [1, 4, 2, 5])
    >>> model.summary().statistics["Observations"]
    '4'
    """

    notes: tuple[str, ...] = ()
    decimals: int | None = None

    def __init__(
        self,
        title: str,
        table: pd.DataFrame,
        statistics: Mapping[str, str],
        warnings: Sequence[str] = (),
        notes: Sequence[str] = (),
        decimals: int | None = None,
    ) -> None:
        self.title, self.table = title, table
        self.statistics, self.warnings = dict(statistics), tuple(warnings)
        self.notes, self.decimals = tuple(notes), decimals

    def __repr__(self) -> str:
        width = max(map(len, self.statistics))
        statistics = [
            f"{name:{width}}  {text}" for name, text in self.statistics.items()
        ]
        table = self.table.to_string(float_format=self._figure, na_rep="-")
        notes = [textwrap.fill(f"{kind}: {text}", 80) for kind, text in self._remarks()]
        return "\n\n".join([self.title, table, "\n".join(statistics), *notes])

    def __contains__(self, text: str) -> bool:
        return text in repr(self)

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format=self._figure, na_rep="-", border=0)
        statistics = (
            pd.Series(self.statistics).to_frame().to_html(header=False, border=0)
        )
        notes = "".join(
            f"<p><b>{kind}:</b> {html.escape(m)}</p>" for kind, m in self._remarks()
        )
        title = f"<p><b>{html.escape(self.title)}</b></p>"
        return f"<div>{title}{table}{statistics}{notes}</div>"

    def _remarks(self) -> list[tuple[str, str]]:
        warned = [("Warning", message) for message in self.warnings]
        return warned + [("Note", message) for message in self.notes]

    def _figure(self, value: float) -> str:
        if self.decimals is not None:
            return f"{value:.{self.decimals}f}"
        is_plain = value == 0 or 1e-3 <= abs(value) < 1e5
        return f"{value:.4f}" if is_plain else f"{value:.2e}"
