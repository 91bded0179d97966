"""The arguments about time of all the estimators in a pipeline or search."""

from typing import Any

from sklearn.base import clone

from sklcount._inputs.times.grid import TimeGrid


def stated_freq(estimator: Any) -> Any:
    """The first `freq` that a part of `estimator` states, or None."""
    stated = (freq for freq in _named(estimator, "freq").values() if freq is not None)
    return next(stated, None)


def absent_is_zero(estimator: Any) -> bool:
    """Whether a part of `estimator` takes absent times for counts of zero."""
    return "zero" in _named(estimator, "absent").values()


def with_grid(estimator: Any, grid: Any) -> Any:
    """A clone whose parts put their rows on `grid`, unless they state a `freq`."""
    unset = [
        key for key, freq in _named(estimator, "freq").items() if not _is_stated(freq)
    ]
    return clone(estimator).set_params(**dict.fromkeys(unset, grid))


def _is_stated(freq: Any) -> bool:
    return freq is not None and not isinstance(freq, TimeGrid)


def _named(estimator: Any, name: str) -> dict[str, Any]:
    """The arguments of this name, in the parts that are ours."""
    params, found = {"": estimator} | estimator.get_params(), {}
    for key, value in params.items():
        path, _, last = key.rpartition("__")
        lineage = type(params.get(path)).__mro__ if last == name else ()
        if any(cls.__module__.startswith("sklcount") for cls in lineage):
            found[key] = value
    return found
