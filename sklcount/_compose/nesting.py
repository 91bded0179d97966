"""The one walk through any nesting of pipelines, searches and frozen estimators."""

from collections.abc import Iterator
from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted


def layers(model: Any) -> list[Any]:
    """`model`, then what each wrapper holds, fitted or not."""
    if isinstance(model, Pipeline):
        inner = model.steps[-1][1]
    elif isinstance(model, FrozenEstimator):
        inner = model.estimator
    elif hasattr(model, "best_estimator_") or _is_search(model):
        inner = getattr(model, "best_estimator_", model.estimator)
    else:
        return [model]
    return [model, *layers(inner)]


def take_apart(model: Any) -> tuple[list[Any], Any]:
    """The transformers that `X` passes through, and the fitted count model after them."""
    *wrappers, final = layers(model)
    for wrapper in wrappers:
        if _is_search(wrapper) and not hasattr(wrapper, "best_estimator_"):
            check_is_fitted(wrapper)
            raise ValueError(
                "model holds a search that must be fitted with refit=True."
            )
    if not hasattr(final, "forecast"):
        raise ValueError(
            f"model must end in a count model, but it ends in {type(final).__name__}."
        )
    return transformers_of(model), final


def transformers_of(model: Any) -> list[Any]:
    """The transformers that `X` passes through, fitted or not."""
    pipelines = (layer for layer in layers(model) if isinstance(layer, Pipeline))
    return [step for each in pipelines for step in active_steps(each.steps[:-1])]


def is_panel(model: Any) -> bool:
    """Whether `model` ends in an estimator of many series."""
    return hasattr(layers(model)[-1], "series")


def settings(model: Any, name: str) -> Iterator[Any]:
    """The values, other than None, of the arguments called `name` anywhere in `model`."""
    # A frozen estimator lists none of its contents' arguments.
    for layer in layers(model):
        for key, value in getattr(layer, "get_params", dict)().items():
            if key.rpartition("__")[2] == name and value is not None:
                yield value


def active_steps(steps: list[tuple[str, Any]]) -> list[Any]:
    return [step for _, step in steps if step not in (None, "passthrough", "drop")]


def _is_search(model: Any) -> bool:
    has_choice = hasattr(model, "refit") or hasattr(model, "param_grid")
    return has_choice and hasattr(model, "estimator")
