"""What is unusual about a fit, in words that say what to do."""

from collections.abc import Iterator, Sequence

import numpy as np

from sklcount._estimation.optimizer.bfgs import on_bound
from sklcount._estimation.problem import Estimate, Note, Problem
from sklcount._typing import Bools, Floats
from sklcount.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    DegenerateSeriesWarning,
    IdentifiabilityWarning,
    RedundantColumnWarning,
    SeparationWarning,
)

_CANCELLING_DISTANCE = 0.15
_PLATEAU = 3.0
_ROUNDING = 1e-6
# Past this d, most of the latent variance moves too slowly to show in 1,000 steps.
_EDGE_OF_D = 0.475


def degenerate(problem: Problem) -> Note:
    return Note(
        DegenerateSeriesWarning,
        f"The {len(problem.observations.counts)} counts in y hardly vary, so they were "
        "fitted as independent and the standard errors mean little. Fit a longer series "
        "or add the counts up over longer steps.",
    )


def about_columns(
    problem: Problem, runaways: dict[int, Bools], names: Sequence[str]
) -> Iterator[Note]:
    regression = problem.regression

    def listed(flags: dict[int, Bools]) -> list[str]:
        columns = (np.array(regression.columns[k], int)[v] for k, v in flags.items())
        return list(dict.fromkeys(names[j] for chosen in columns for j in chosen))

    redundant = {k: design.redundant for k, design in enumerate(regression.designs)}
    closing = {k: _completes_a_set(problem, k) for k in redundant}
    if baselines := listed(closing):
        message = (
            f"The columns {baselines} of X each complete a set that adds up to a "
            "constant, as dummies do. They are its baseline, with a coefficient of zero."
        )
        yield Note(RedundantColumnWarning, message, is_warning=False)
    if others := listed({k: redundant[k] & ~closing[k] for k in redundant}):
        yield Note(
            RedundantColumnWarning,
            f"The columns {others} of X are constant or follow from earlier columns "
            "in the training rows, so their coefficients are zero. Drop them to silence "
            "this warning.",
        )
    if runaways:
        yield Note(
            SeparationWarning,
            f"The columns {listed(runaways)} of X predict some counts perfectly, as when "
            "the count is always zero, or sold out, on certain days. A weak penalty "
            "keeps their coefficients finite. Set alpha, or give closed days an exposure "
            "of zero.",
        )


def _completes_a_set(problem: Problem, parameter: int) -> Bools:
    """The redundant columns that are a constant less others, as the last dummy is."""
    regression = problem.regression
    redundant = regression.designs[parameter].redundant
    if redundant.all() or not redundant.any():
        return np.zeros_like(redundant)
    columns = problem.observations.covariates[:, list(regression.columns[parameter])]
    varies = np.ptp(columns, axis=0) > 0
    scaled = (columns - columns.mean(axis=0)) / np.where(varies, columns.std(axis=0), 1)
    weights = np.linalg.lstsq(scaled[:, ~redundant], scaled, rcond=_ROUNDING)[0]
    is_rest = (weights < _ROUNDING).all(axis=0) & (weights < -_ROUNDING).any(axis=0)
    return redundant & varies & is_rest


def about_estimate(problem: Problem, estimate: Estimate) -> Iterator[Note]:
    held = on_bound(estimate.point, problem.box())
    if not estimate.converged:
        yield _unconverged(problem, estimate, held)
        return
    edges = list(_marginal_edges(problem, estimate))
    edges += [Note(BoundaryWarning, m) for m in _latent_edges(problem, estimate, held)]
    yield from (edge for edge in edges if not edge.is_warning)
    if messages := [edge.message for edge in edges if edge.is_warning]:
        yield Note(BoundaryWarning, " ".join(messages))
    is_unknown = np.isnan(estimate.covariance.diagonal()) & ~held
    if _has_cancelling_roots(problem, estimate) or (is_unknown.any() and not edges):
        yield Note(
            IdentifiabilityWarning,
            "The counts cannot tell some of the parameters apart, as when AR and MA terms "
            "cancel. Forecasts hold, but those estimates mean little. Lower the order, or "
            "choose a simpler marginal.",
        )


def _unconverged(problem: Problem, estimate: Estimate, held: Bools) -> Note:
    advice = list(_latent_edges(problem, estimate, held))
    if estimate.n_iter >= problem.max_iter:
        advice += [f"Raise max_iter (now {problem.max_iter}), or fit a simpler model."]
    else:
        advice += ["It found no higher point: try another marginal or a lower order."]
    stopped = f"The fit stopped after {estimate.n_iter} iterations without converging."
    return Note(ConvergenceWarning, " ".join([stopped, *advice]))


def _marginal_edges(problem: Problem, estimate: Estimate) -> Iterator[Note]:
    regression = problem.regression
    predictors = regression.predictors(estimate.point)
    for k, parameter in enumerate(regression.family.parameters):
        if (j := regression.constants.get(k)) is not None:
            value, is_flat = estimate.point[j], np.isnan(estimate.covariance[j, j])
            is_low = value <= regression.lower[j] + 1e-7
            is_high = value >= regression.upper[j] - 1e-7
            # It may also lie on the plateau before an end.
            if k and is_flat and not (is_low or is_high):
                is_low = value < -_PLATEAU and parameter.at_lower is not None
                is_high = value > _PLATEAU and parameter.at_upper is not None
        else:  # covariates drive it, and it can only approach a limit
            block = regression.slices[k]
            is_adrift = k > 0 and np.isnan(estimate.covariance.diagonal()[block]).all()
            is_low, is_high = is_adrift and predictors[k].max() < 0, False
        if is_low or is_high:
            meaning = parameter.at_lower if is_low else parameter.at_upper
            advice = meaning or "another marginal may suit these counts better"
            message = f"{parameter.name} ended at the boundary of its range: {advice}."
            yield Note(BoundaryWarning, message, not (is_low and parameter.can_vanish))


def _latent_edges(problem: Problem, estimate: Estimate, held: Bools) -> Iterator[str]:
    structure, first = problem.structure, problem.regression.size
    values = structure.coefficients(estimate.point[first:])[0]
    ar, ma, seasonal_ar, seasonal_ma = structure.slices
    slowest = max(np.abs(_inverse_roots(-values[ar])), default=0.0)
    n_memories = (1 - slowest) * max(problem.observations.stop, 40)
    is_slow = n_memories < 2 or (n_memories < 10 and _lies_above(problem, estimate))
    if is_slow or held[first:][ar].any() or held[first:][seasonal_ar].any():
        yield (
            "The autoregression is at the boundary of stationarity, with a memory as long "
            "as the series, so its marginal and its distant forecasts mean little. Add a "
            "trend or seasonal covariates, or choose a marginal that suits the counts "
            "better, such as 'betanegbin' for outliers or 'zinb' for excess zeros."
        )
    if held[first:][ma].any() or held[first:][seasonal_ma].any():
        yield "The moving average is at the boundary of invertibility. Lower the order."
    d = values[-1] if structure.orders.fractional else 0.0
    if d > _EDGE_OF_D:
        yield (
            "d is at the boundary of stationarity, 0.5, so the marginal and distant "
            "forecasts mean little. Add AR terms, a trend or seasonal covariates, or "
            "choose a marginal that suits the counts better."
        )
    if d < -_EDGE_OF_D:
        yield (
            "d is at the boundary of invertibility, -0.5, where it may only be "
            "offsetting an AR term. Lower the order, or set latent='arma'."
        )


def _lies_above(problem: Problem, estimate: Estimate) -> bool:
    """Whether the marginal's typical mean, where forecasts head, exceeds every count."""
    regression = problem.regression
    laws = regression.family.at(
        regression.predictors(estimate.point), regression.trials
    )
    return bool(np.median(laws.mean()) > regression.counts.max())


def _has_cancelling_roots(problem: Problem, estimate: Estimate) -> bool:
    """Whether an AR and an MA root are close, and within the noise of each other."""
    structure, first = problem.structure, problem.regression.size
    if not (structure.orders.p and structure.orders.q):
        return False
    values = structure.coefficients(estimate.point[first:])[0]
    ar, ma = (values[block] for block in structure.slices[:2])
    ar_roots, ma_roots = _inverse_roots(-ar)[:, None], _inverse_roots(ma)
    distances = np.abs(ar_roots - ma_roots)
    # To first order a pair of roots adds n d² / (1 - |root|²) to twice the likelihood.
    n_counts = len(problem.observations.counts)
    evidence = n_counts * distances**2 / (1 - np.abs(ma_roots) ** 2)
    return bool(np.any((distances < _CANCELLING_DISTANCE) & (evidence < 6.0)))


def _inverse_roots(coefficients: Floats) -> np.ndarray:
    """The reciprocals of the roots of 1 + Σ cᵢ Bⁱ."""
    if len(coefficients) < 2:
        return -coefficients
    companion = np.eye(len(coefficients), k=-1)
    companion[0] = -coefficients
    return np.linalg.eigvals(companion)
