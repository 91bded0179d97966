"""The regressor's arguments, checked and put in the terms of the estimation layer."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from sklcount._checks import check_choice, check_integer
from sklcount._inputs import Schema
from sklcount.latent import Orders, Structure, check_lags
from sklcount.limits import MAX_ORDER, MAX_PARTICLES
from sklcount.marginals import Marginal


def read_structure(latent: Any, order: Any, seasonal_order: Any) -> Structure:
    check_choice(latent, "latent", ("wn", "ar", "ma", "arma", "arfima"))
    p = q = seasonal_p = seasonal_q = period = 0
    if latent in ("arma", "arfima"):
        rule = f"With latent={latent!r}, order must be a pair (p, q)"
        if latent == "arfima":
            rule += ", such as (0, 0); d is estimated"
        pair = _sequence(order, 2, rule)
        p, q = (check_integer(value, "order", 0, MAX_ORDER) for value in pair)
    elif latent != "wn":
        if isinstance(order, tuple | list):
            raise ValueError(
                f"With latent={latent!r}, order must be one integer, got {order!r}. "
                "For a pair (p, q), set latent='arma'."
            )
        order = check_integer(order, "order", 0, MAX_ORDER)
        p, q = (order, 0) if latent == "ar" else (0, order)
    if seasonal_order is not None:
        *pair, period = _sequence(
            seasonal_order, 3, "seasonal_order must be (P, Q, period)"
        )
        seasonal_p, seasonal_q = (
            check_integer(value, "seasonal_order", 0, MAX_ORDER) for value in pair
        )
        period = check_integer(period, "The period of seasonal_order", 2 * any(pair))
    check_lags(p, q, seasonal_p, seasonal_q, period)
    fractional = int(latent == "arfima")
    return Structure(Orders(p, q, seasonal_p, seasonal_q, fractional), period)


def read_n_particles(n_particles: Any) -> int | None:
    if isinstance(n_particles, str):
        check_choice(n_particles, "n_particles, if not an integer,", ("auto",))
        return None
    return check_integer(n_particles, "n_particles", 1, MAX_PARTICLES)


def read_non_negative(value: Any, name: str) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not 0 <= value < np.inf:
        raise ValueError(
            f"{name} must be a finite number, zero or more; got {value!r}."
        )
    return float(value)


def read_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def check_family_arguments(family: Marginal, trials: Any, exposure: Any) -> None:
    if family.needs_trials and trials is None:
        raise ValueError(
            f"marginal={family!r} needs trials: their number, or the column that holds it."
        )
    if family.needs_trials and exposure is not None:
        raise ValueError(
            f"exposure does not apply to marginal={family!r}, whose size is set by trials."
        )
    if not family.needs_trials and trials is not None:
        raise ValueError(
            f"trials applies only to the binomial kinds, not to marginal={family!r}. "
            "To scale the mean, use exposure."
        )


def check_censoring(at_most: Any, method: str) -> None:
    if at_most is not None and method in ("gl", "iyw"):
        raise ValueError(
            f"method={method!r} works on the moments of exact counts, so it cannot use "
            "at_most. Set method='pf' or method='ep'."
        )


def check_long_memory(latent: Any, method: str) -> None:
    if isinstance(latent, str) and latent == "arfima" and method in ("gl", "iyw"):
        raise ValueError(
            f"method={method!r} uses the correlations at a limited number of lags, so it "
            "cannot fit the long memory of latent='arfima'. Set method='pf' or method='ep'."
        )


def read_covariates(
    covariates: Any, family: Marginal, schema: Schema
) -> list[list[int]]:
    """For each parameter of the family, the positions of the covariates that drive it."""
    names = [parameter.name for parameter in family.parameters]
    columns: list[list[int]] = [[] for _ in names]
    columns[0] = list(range(len(schema.covariate_names)))
    if covariates is None:
        return columns
    if not isinstance(covariates, Mapping):
        raise ValueError(
            "covariates must map parameters to lists of columns, such as "
            f"{{{names[0]!r}: ['promo']}}; got {covariates!r}."
        )
    places = {"mean": 0, **{name: k for k, name in enumerate(names)}}
    for name, chosen in covariates.items():
        if name not in places:
            raise ValueError(
                f"covariates names the parameter {name!r}, but {family!r} has only {names}."
            )
        chosen = [chosen] if isinstance(chosen, str | Integral) else chosen
        positions = (_position(column, name, schema) for column in chosen)
        columns[places[name]] = sorted(set(positions))
    return columns


def _position(column: Any, parameter: str, schema: Schema) -> int:
    is_position = isinstance(column, Integral) and not isinstance(column, bool)
    if is_position and 0 <= column < len(schema.column_names):
        column = schema.column_names[column]
    if column not in schema.covariate_names:
        raise ValueError(
            f"covariates[{parameter!r}] names the column {column!r}, but the covariates "
            f"in X are {list(schema.covariate_names)}. Time, exposure, trials and at_most "
            "are not covariates."
        )
    return schema.covariate_names.index(column)


def _sequence(value: Any, length: int, rule: str) -> list[Any]:
    if not isinstance(value, tuple | list | np.ndarray) or np.shape(value) != (length,):
        raise ValueError(f"{rule}, got {value!r}.")
    return list(value)
