"""The summary of one latent Gaussian model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sklcount._estimation import Report
from sklcount._estimator import Summary
from sklcount.marginals import Marginal


def summarize(
    report: Report,
    family: Marginal,
    method: str,
    warnings: Sequence[str],
    notes: Sequence[str],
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
    return Summary(title, _parameter_table(report, family), statistics, warnings, notes)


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
