"""Changes in the mean at unknown times."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._checks import check_choice, check_probability
from sklcount._compose import fitted_model
from sklcount._estimation import EventSearch
from sklcount._regressor import training_problem
from sklcount.exceptions import ConvergenceWarning
from sklcount.inference._models import check_ratios, refit_by_likelihood

_KINDS = ("step", "pulse", "decay")
_MOST_EVENTS = 10


def detect_interventions(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    kinds: str | Sequence[str] = _KINDS,
    level: float = 0.05,
    *,
    decay: float = 0.8,
) -> pd.DataFrame:
    """Find changes in the mean that neither the covariates nor the dependence explain.

    The likeliest event is compared with the likeliest in series simulated from the
    fitted model. If it stands out, it joins the model, and the search goes on.

    Parameters
    ----------
    estimator : estimator
        A `CountTimeSeriesRegressor` with method "pf" or "ep" and no penalty, or a
        pipeline or search that ends in one. A clone is fitted, and its `random_state`
        seeds the simulations.
    X, y
        As in `fit`.
    kinds : list of {"step", "pulse", "decay"}, default=all three
        A step lasts for good, a pulse for one count, and a decay fades. They are the
        columns of `InterventionFeatures`.
    level : float, default=0.05
        The chance of reporting anything in a series that has no such event.
    decay : float, default=0.8
        The share of a decay's effect on the log mean that is left after one step.

    Returns
    -------
    pandas.DataFrame
        A row for each event, in time order; none if nothing was found. `time` is that
        of the first count that it affects, or its step if the rows have no time. `ratio`
        multiplies the mean there, or the odds for the binomial kinds. `p_value` allows
        for the search over all times and kinds, given the events found before it.

    Warns
    -----
    ConvergenceWarning
        If the search stops at ten events. So many suggest that the model is wrong.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.inference import detect_interventions
    >>> y = [4, 6, 3, 5, 7, 4, 2, 5, 6, 3] * 2 + [13, 16, 11, 15, 18, 12] * 3
    >>> y = pd.Series(y, pd.date_range("2024-01-01", periods=38))
    >>> found = detect_interventions(CountTimeSeriesRegressor("poisson"), None, y)
    >>> found[["time", "kind", "ratio"]].round({"ratio": 1})
            time  kind  ratio
    0 2024-01-21  step    3.1
    """
    kinds, level = _read_kinds(kinds), check_probability(level, "level")
    rates = {"step": 1.0, "pulse": 0.0, "decay": check_probability(decay, "decay")}
    model = fitted_model(refit_by_likelihood(estimator, X, y, "detect_interventions"))
    check_ratios(model, "detect_interventions")
    problem, schema, rows = training_problem(model)
    search = EventSearch(problem, np.array([rates[kind] for kind in kinds]), level)
    events = search.run(_MOST_EVENTS)
    if len(events) == _MOST_EVENTS:
        warnings.warn(
            f"The search stopped at {_MOST_EVENTS} events, and there may be more. So many "
            "suggest a missing trend or season, or a marginal that is too narrow. Mend "
            "the model, or add the true events to X with InterventionFeatures.",
            ConvergenceWarning,
            stacklevel=2,
        )
    times = schema.times(rows.evidence().steps)
    return pd.DataFrame(
        {
            "time": times[[event.row for event in events]],
            "kind": pd.Series([kinds[event.kind] for event in events], dtype=str),
            "ratio": np.exp(search.sizes(events, model.method)),
            "p_value": np.array([event.p_value for event in events]),
        }
    )


def _read_kinds(kinds: Any) -> list[str]:
    is_list = isinstance(kinds, Iterable) and not isinstance(kinds, str)
    listed = {check_choice(k, "kinds", _KINDS) for k in (kinds if is_list else [kinds])}
    if not listed:
        raise ValueError(f"kinds is empty. Give some of {_KINDS}.")
    return [kind for kind in _KINDS if kind in listed]
