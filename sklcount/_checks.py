"""Checks of scalar arguments, shared by every layer."""

from numbers import Integral, Real
from typing import Any

import numpy as np

RandomState = int | np.random.Generator | np.random.RandomState | None


def check_integer(value: Any, name: str, least: int, most: float = np.inf) -> int:
    """`value` as an int, or a ValueError that names it and gives its limits."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be an integer, got {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}.")
    if int(value) > most:
        raise ValueError(f"{name} is {value:,}, past the limit of {most:,}.")
    return int(value)


def check_probability(value: Any, name: str) -> float:
    """`value` as a float, or a ValueError unless it lies strictly between 0 and 1."""
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise ValueError(
            f"{name} must be a number between 0 and 1, got {value!r}. Write 5% as 0.05."
        )
    return float(value)


def check_choice(value: Any, name: str, choices: tuple[str, ...]) -> str:
    """`value`, or a ValueError that lists the choices."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")
    return value


def make_generator(random_state: RandomState) -> np.random.Generator:
    """A generator of our own. None gives fresh entropy, never NumPy's global state."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1, size=4))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    return np.random.default_rng(check_integer(random_state, "random_state", 0))


def draw_seed(random_state: RandomState) -> int:
    """A seed for the particle filter, with room to add to it."""
    return int(make_generator(random_state).integers(2**62))
