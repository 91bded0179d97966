"""One time grid for every part of a pipeline or search, and for every fold or series."""

from typing import Any

from sklearn.base import clone

from sklcount._inputs import TimeGrid


def stated_freq(model: Any) -> Any:
    """The first `freq` that a part of `model` states, or None."""
    stated = (freq for freq in _arguments(model, "freq").values() if freq is not None)
    return next(stated, None)


def absent_is_zero(model: Any) -> bool:
    """Whether a part of `model` takes absent times for counts of zero."""
    return "zero" in _arguments(model, "absent").values()


def with_grid(model: Any, grid: TimeGrid | None) -> Any:
    """A clone whose parts put their rows on `grid`, unless they state another `freq`."""
    own = stated_freq(model) if grid is not None and grid.is_stated else None
    keys = [
        key for key, freq in _arguments(model, "freq").items() if freq in (None, own)
    ]
    model = clone(model)
    return model.set_params(**dict.fromkeys(keys, grid)) if keys else model


def without_implied_zeros(model: Any) -> Any:
    """A clone for rows that hold their zeros, so that a gap between folds stays one."""
    zero = [key for key, own in _arguments(model, "absent").items() if own == "zero"]
    model = clone(model)
    return model.set_params(**dict.fromkeys(zero, "unobserved")) if zero else model


def _arguments(model: Any, name: str) -> dict[str, Any]:
    """The arguments of this name in the parts that are ours, as `set_params` calls them."""
    params, found = {"": model} | model.get_params(), {}
    for key, value in params.items():
        path, _, last = key.rpartition("__")
        lineage = type(params.get(path)).__mro__ if last == name else ()
        if any(cls.__module__.startswith("sklcount") for cls in lineage):
            found[key] = value
    return found
