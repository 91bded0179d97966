"""Checks on the values and arguments that users give to a marginal."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from sklcount._typing import Bools, Floats
from sklcount.limits import MAX_COUNT
from sklcount.marginals._family import Family
from sklcount.marginals._parameters import Parameter


def as_floats(name: str, value: ArrayLike) -> Floats:
    """Return the argument as an array of floats, none of them NaN."""
    try:
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a number or an array of numbers, got {value!r}."
        ) from error
    require(~np.isnan(array), name, array, "a number")
    return array


def require(is_valid: Bools, name: str, array: Floats, expected: str) -> None:
    """Raise an error that names the first entry that is not valid."""
    if is_valid.all():
        return
    first = np.unravel_index(np.argmin(is_valid), array.shape)
    where = f" at row {', '.join(map(str, first))}" if first else ""
    raise ValueError(f"{name} must be {expected}, got {array[first]:g}{where}.")


def check_value(parameter: Parameter, value: ArrayLike) -> Floats:
    """Return a parameter's value, if it lies in the range that can be computed."""
    array = as_floats(parameter.name, value)
    least, greatest = parameter.link.domain
    limits = parameter.link.to_value(parameter.limits or parameter.link.limits)
    # A limit next to a finite end of the domain stands for that end.
    if not abs(limits[0] - least) < 1e-9:
        least = limits[0]
    if not abs(limits[1] - greatest) < 1e-9:
        greatest = limits[1]
    least, greatest = float(f"{least:.12g}"), float(f"{greatest:.12g}")
    is_valid = (array >= least) & (array <= greatest)
    require(is_valid, parameter.name, array, f"between {least:g} and {greatest:g}")
    return array


def check_trials(trials: ArrayLike) -> Floats:
    """Return numbers of trials, if they are counts."""
    array = as_floats("trials", trials)
    is_valid = (array >= 0) & (array <= MAX_COUNT) & (array == np.floor(array))
    require(is_valid, "trials", array, "a whole number, zero or more")
    return array


def common_shape(shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    """Return the shape to which the named shapes broadcast."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        found = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
        raise ValueError(
            f"Shapes do not broadcast: {found}. Give one number, or one for each row."
        ) from None


def check_values(family: Family, given: Mapping[str, ArrayLike]) -> list[Floats]:
    """Return the values in order, then any trials, broadcast; or none for a family."""
    title = type(family).__name__
    if not family.parameters:
        raise ValueError(
            f"{title} declares no parameters. Give the class an attribute such as "
            "parameters = (Parameter('mean', LOG),)."
        )
    if type(family)._log_pmf is Family._log_pmf and not hasattr(
        family, "log_probability"
    ):
        raise ValueError(
            f"{title} has no log_probability. Give the class a method "
            "log_probability(self, k, ...) that takes each parameter by name."
        )
    if not given:
        return []
    names = [p.name for p in family.parameters] + ["trials"] * family.needs_trials
    if set(given) != set(names):
        raise ValueError(
            f"{title} got {', '.join(given)}. Give it {', '.join(names)} to make a "
            "distribution, or no values to make a family to be fitted."
        )
    arrays = {p.name: check_value(p, given[p.name]) for p in family.parameters}
    if family.needs_trials:
        arrays["trials"] = check_trials(given["trials"])
    shape = common_shape({name: array.shape for name, array in arrays.items()})
    return [np.broadcast_to(array, shape) for array in arrays.values()]
