"""How a public object is named in a pickle, and what it keeps there."""

import copy
import inspect
from functools import cache, cached_property
from typing import Any

from sklearn.base import BaseEstimator

from sklcount._saving.migrations import format_version, migrate
from sklcount._saving.records import State, from_plain, to_plain

_VERSION_KEY = "_format_version"


def publish(namespace: dict[str, Any]) -> None:
    """Give the classes and functions in a package's `__all__` that package's path.

    Pickles name them by it, which leaves the private modules free to move.
    """
    for name in namespace["__all__"]:
        if inspect.isclass(value := namespace[name]) or inspect.isfunction(value):
            for member in (value, *vars(value).values()):
                # doctest looks only at the methods that share their class's module.
                member = getattr(member, "__func__", member)
                if member is value or _is_method_of(member, value):
                    member.__module__ = namespace["__name__"]


class Saved:
    """A public class that is pickled as a format version and plain attributes."""

    def __getstate__(self) -> State:
        derived = _cached_properties(type(self))  # type: ignore[arg-type]
        attributes = {k: v for k, v in vars(self).items() if k not in derived}
        return {**to_plain(attributes), _VERSION_KEY: format_version()}

    def __setstate__(self, state: State) -> None:
        state = dict(state)
        state = migrate(type(self), state, state.pop(_VERSION_KEY, 1))
        # An argument that is newer than the pickle takes its default.
        defaults = _default_arguments(type(self))  # type: ignore[arg-type]
        vars(self).update(defaults | from_plain(state))

    # Copies need not pass through the saved format.

    def __copy__(self) -> Any:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        other = memo[id(self)] = object.__new__(type(self))
        vars(other).update(copy.deepcopy(vars(self), memo))
        return other


def _is_method_of(member: Any, owner: Any) -> bool:
    is_function = inspect.isfunction(member)
    return is_function and member.__qualname__.startswith(f"{owner.__qualname__}.")


@cache
def _cached_properties(cls: type) -> frozenset[str]:
    members = (item for base in cls.__mro__ for item in vars(base).items())
    return frozenset(name for name, m in members if isinstance(m, cached_property))


@cache
def _default_arguments(cls: type) -> State:
    """The defaults of the constructors of our own estimators among the bases of `cls`."""
    defaults: State = {}
    for base in cls.__mro__:
        if issubclass(base, BaseEstimator) and base.__module__.startswith("sklcount"):
            parameters = inspect.signature(base).parameters.values()
            defaults |= {
                p.name: p.default for p in parameters if p.default is not p.empty
            }
    return defaults
