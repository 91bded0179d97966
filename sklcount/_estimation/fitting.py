"""The steps that every method shares, before and after its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sklcount._estimation.methods.ep import fit_ep
from sklcount._estimation.methods.gl.fit import fit_gl
from sklcount._estimation.methods.independent import IndependentFit, fit_independent
from sklcount._estimation.methods.iyw import check_autoregression, fit_iyw
from sklcount._estimation.methods.pf import fit_pf
from sklcount._estimation.methods.separation import restrain_runaways
from sklcount._estimation.problem import Estimate, Note, Problem
from sklcount._estimation.reporting import findings
from sklcount._estimation.reporting.report import Report, make_report
from sklcount.limits import MAX_STATE_CELLS

#: Each method starts from the fit of independent counts.
METHODS: dict[str, Callable[[Problem, IndependentFit], Estimate]] = {
    "pf": fit_pf,
    "ep": fit_ep,
    "gl": fit_gl,
    "iyw": fit_iyw,
}


def fit(
    problem: Problem, method: str, covariate_names: Sequence[str]
) -> tuple[Report, list[Note]]:
    """Fit a problem, and say what the user should be warned of."""
    estimate, notes = find_estimate(problem, method, covariate_names)
    return make_report(problem, estimate, covariate_names), notes


def find_estimate(
    problem: Problem, method: str, covariate_names: Sequence[str]
) -> tuple[Estimate, list[Note]]:
    """The same, with the estimate still in the problem's coordinates."""
    if method == "iyw":
        check_autoregression(problem.structure)
    _check_size(problem)
    _check_bounded(problem)
    # Trial points overflow, and the line search steps back from them.
    with np.errstate(all="ignore"):
        if is_degenerate(problem):
            estimate, notes = _fit_degenerate(problem), [findings.degenerate(problem)]
        else:
            root = fit_independent(problem)
            runaways = restrain_runaways(problem.regression, root)
            root = fit_independent(problem) if runaways else root
            estimate = METHODS[method](problem, root)
            notes = [
                *findings.about_columns(problem, runaways, covariate_names),
                *findings.about_estimate(problem, estimate),
                *estimate.notes,
            ]
    return estimate, notes


def _check_size(problem: Problem) -> None:
    regression, structure = problem.regression, problem.structure
    n_counts, n_steps = len(problem.observations.counts), problem.observations.stop
    needed = structure.size
    for design, intercept in zip(
        regression.designs, regression.has_intercept, strict=True
    ):
        if len(regression.penalty_target):
            needed += intercept
        else:  # with as many columns as rows, any further one looks redundant
            is_saturated = len(design.basis) == n_counts
            needed += len(design.transform if is_saturated else design.basis)
    if n_counts < max(needed, 2):
        raise ValueError(
            f"y has {n_counts} sample(s) with an observed count, and this model needs at "
            f"least {max(needed, 2)}, one for each parameter. Give more rows, or lower "
            "the order, drop covariates or set alpha."
        )
    if n_steps * structure.state_size > MAX_STATE_CELLS:
        raise ValueError(
            f"{n_steps:,} steps with lags up to {structure.state_size} are past the limit "
            f"of {MAX_STATE_CELLS:,} for their product. Lower the order or the period."
        )


def _check_bounded(problem: Problem) -> None:
    at_most = problem.regression.at_most
    if at_most is not None and np.all(at_most == np.inf):
        raise ValueError(
            "at_most is infinite in every row with a count, so the counts could be of any "
            "size. Set it to NaN in the rows whose count is exact."
        )


def is_degenerate(problem: Problem) -> bool:
    """Whether all the counts but at most one are the same."""
    counts, trials = problem.observations.counts, problem.observations.trials
    if trials is not None and np.array_equal(counts, trials):
        return True
    allowed = 1 if len(counts) >= 5 else 0
    return any(np.count_nonzero(counts != value) <= allowed for value in counts[:2])


def _fit_degenerate(problem: Problem) -> Estimate:
    """Independent counts, held away from a law that allows nothing else."""
    regression, seen = problem.regression, problem.observations
    white = problem.independent()
    if seen.counts.any() and not np.array_equal(seen.counts, seen.trials):  # type: ignore[arg-type]
        for k, design in enumerate(regression.designs):
            if regression.has_intercept[k]:  # one odd count cannot settle any slope
                regression.add_penalty(k, np.eye(len(design.basis))[1:], 0.0)
        root = fit_independent(white)
        if restrain_runaways(regression, root):
            root = fit_independent(white)
        estimate = fit_ep(white, root)
    else:  # the maximum is at infinity; the moment estimates allow half a count
        point = regression.start_point(seen)
        log_pmf = regression.log_pmf_terms(regression.predictors(point))[0]
        unknown = np.diag(np.full(len(point), np.nan))
        estimate = Estimate(
            point, unknown, float(log_pmf @ regression.weights), True, 1
        )
    n_latent = problem.structure.size
    covariance = np.diag(np.full(regression.size + n_latent, np.nan))
    covariance[: regression.size, : regression.size] = estimate.covariance
    point = np.r_[estimate.point, np.zeros(n_latent)]
    return replace(estimate, point=point, covariance=covariance)
