"""A fit as a table, readable as text and in a notebook."""

import html
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sklcount._estimation.report import Report
from sklcount.marginals import Marginal


class Summary:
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
    """

    def __init__(
        self,
        title: str,
        table: pd.DataFrame,
        statistics: Mapping[str, str],
        warnings: Sequence[str] = (),
    ) -> None:
        self.title, self.table = title, table
        self.statistics, self.warnings = dict(statistics), tuple(warnings)

    def __repr__(self) -> str:
        width = max(map(len, self.statistics))
        statistics = [
            f"{name:{width}}  {text}" for name, text in self.statistics.items()
        ]
        table = self.table.to_string(float_format=_figure, na_rep="-")
        notes = [textwrap.fill(f"Warning: {message}", 80) for message in self.warnings]
        return "\n\n".join([self.title, table, "\n".join(statistics), *notes])

    def __contains__(self, text: str) -> bool:
        return text in repr(self)

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format=_figure, na_rep="-", border=0)
        statistics = (
            pd.Series(self.statistics).to_frame().to_html(header=False, border=0)
        )
        notes = "".join(
            f"<p><b>Warning:</b> {html.escape(m)}</p>" for m in self.warnings
        )
        title = f"<p><b>{html.escape(self.title)}</b></p>"
        return f"<div>{title}{table}{statistics}{notes}</div>"


def _figure(value: float) -> str:
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e5 else f"{value:.2e}"


def summarize(
    report: Report, family: Marginal, method: str, warnings: Sequence[str]
) -> Summary:
    """The summary of one regressor, with 95% intervals."""
    error = report.log_likelihood_error
    statistics = {
        "Observations": f"{report.n_observations:,}",
        "Log-likelihood": f"{report.log_likelihood:.3f}"
        + (f" (Monte Carlo error {error:.3f})" if error else ""),
        "AIC": f"{report.aic:.2f}",
        "AICc": f"{report.aicc:.2f}",
        "BIC": f"{report.bic:.2f}",
        "Converged": f"{'yes' if report.converged else 'no'}, {report.n_iter} iterations",
    }
    name = repr(family).removesuffix("()")
    title = f"{name} counts with latent {report.latent.describe()}, method={method!r}"
    return Summary(title, _parameter_table(report, family), statistics, warnings)


def _parameter_table(report: Report, family: Marginal) -> pd.DataFrame:
    values, errors = report.values, np.sqrt(report.covariance.diagonal())
    margins = ndtri(0.975) * np.outer([-1, 1], errors)
    ends, z = values + margins, values / errors
    # A positive parameter or a probability gets its interval on the link's scale, and
    # no test of zero, which is the edge of its range.
    for parameter in family.parameters[1:]:
        if parameter.name in report.names and np.isfinite(parameter.link.domain[0]):
            j = len(values) - 1 - report.names[::-1].index(parameter.name)
            with np.errstate(all="ignore"):
                centre = parameter.link.to_predictor(values[j])
                reach = margins[:, j] / parameter.link.derivative(centre)
                ends[:, j], z[j] = parameter.link.to_value(centre + reach), np.nan
    columns = {"estimate": values, "std err": errors}
    if report.sandwich_covariance is not None:
        columns["sandwich"] = np.sqrt(report.sandwich_covariance.diagonal())
    columns |= {
        "z": z,
        "P>|z|": 2 * ndtr(-np.abs(z)),
        "2.5%": ends[0],
        "97.5%": ends[1],
    }
    return pd.DataFrame(columns, index=list(report.names))
