"""From checked rows to what the estimation and forecasting layers take."""

import zlib

import numpy as np

from sklcount._estimation.regression import Observations
from sklcount._forecasting.tracker import PlacedRows
from sklcount._inputs import Rows
from sklcount._typing import Bools, Floats, Ints
from sklcount.marginals import Marginal


def steps_of(rows: Rows, next_step: int) -> Ints:
    """Dated rows sit at their own steps, and others follow on from `next_step`."""
    return next_step + np.arange(len(rows.counts)) if rows.steps is None else rows.steps


def observations_of(rows: Rows) -> Observations:
    """The rows that carry information, in time order."""
    steps = steps_of(rows, 0)
    kept = np.flatnonzero(~np.isnan(rows.counts) & ~_is_closed(rows))
    if not len(kept):
        raise ValueError(
            "Every row with a count in y has zero exposure or zero trials, so there is "
            "nothing to fit. Give some rows in which a count was possible."
        )
    kept = kept[np.argsort(steps[kept], kind="stable")]
    return Observations(
        steps[kept] - steps[kept[0]],
        rows.counts[kept],
        rows.covariates[kept],
        None if rows.exposure is None else rows.exposure[kept],
        None if rows.trials is None else rows.trials[kept],
    )


def place(
    rows: Rows, next_step: int, family: Marginal, coefficients: Floats
) -> PlacedRows:
    """Give each row its step and its marginal law. Incomplete rows get a placeholder."""
    closed = _is_closed(rows)
    with np.errstate(all="ignore"):
        predictors = np.einsum("kd,nd->kn", coefficients[:, 1:], rows.covariates)
        predictors += coefficients[:, :1]
        if rows.exposure is not None:
            predictors[0] += np.log(np.where(closed, 1.0, rows.exposure))
    trials = None if rows.trials is None else np.fmax(rows.trials, 1.0)
    marginal = family.at(np.where(np.isnan(predictors), 0.0, predictors), trials)
    return PlacedRows(steps_of(rows, next_step), marginal, rows.counts, closed)


def incomplete_rows(rows: Rows) -> Bools:
    """The unobserved rows that lack a covariate, an exposure or a number of trials."""
    is_missing = np.isnan(rows.covariates).sum(axis=1) > 0
    for extra in (rows.exposure, rows.trials):
        is_missing |= False if extra is None else np.isnan(extra)
    return is_missing


def fingerprint(rows: Rows) -> int | None:
    """A checksum by which undated rows are recognised, if they have anything to show."""
    labels = None if rows.index is None else np.asarray(rows.index)
    if rows.covariates.size:
        return zlib.crc32(rows.covariates.data)
    if labels is not None and labels.dtype.kind == "i":
        return zlib.crc32(np.ascontiguousarray(labels).data)
    return None


def _is_closed(rows: Rows) -> Bools:
    size = rows.trials if rows.exposure is None else rows.exposure
    return np.zeros(len(rows.counts), bool) if size is None else size == 0
