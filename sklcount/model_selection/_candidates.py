"""The settings that an order search tries."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from sklearn.model_selection import ParameterGrid

from sklcount import limits
from sklcount._checks import check_integer

Grid = Mapping[str, Sequence[Any]]


class Setting(NamedTuple):
    """One setting of the estimator."""

    order: tuple[int, int]
    #: For `set_params` of the outermost estimator; the order is among them.
    params: dict[str, Any]


def list_candidates(
    estimator: Any, max_p: int, max_q: int, param_grid: Grid | Sequence[Grid] | None
) -> list[Setting]:
    """Every order with every point of the grid."""
    known = estimator.get_params()
    prefix = _prefix_of_count_model(estimator, known)
    rectangle = list(
        product(
            range(check_integer(max_p, "max_p", 0, limits.MAX_ORDER) + 1),
            range(check_integer(max_q, "max_q", 0, limits.MAX_ORDER) + 1),
        )
    )
    usual = "arfima" if known[prefix + "latent"] == "arfima" else "arma"
    candidates = []
    for point in ParameterGrid(param_grid or {}):
        params = {_full_name(key, prefix, known): point[key] for key in point}
        if (latent := params.get(prefix + "latent", usual)) not in ("arma", "arfima"):
            raise ValueError(
                f"param_grid cannot set latent to {latent!r}, only to 'arma' or 'arfima'. "
                "Use max_q=0 for AR, max_p=0 for MA, or list pairs (p, q) under 'order'."
            )
        key = prefix + "order"
        for order in [_read_order(params[key])] if key in params else rectangle:
            setting = {**params, prefix + "latent": latent, key: order}
            candidates.append(Setting(order, setting))
    return candidates


def check_one_likelihood(estimator: Any, candidates: list[Setting]) -> None:
    """Refuse to compare criteria of the Gaussian pseudo-likelihood with any other."""
    known = estimator.get_params()
    key = _prefix_of_count_model(estimator, known) + "method"
    methods = {candidate.params.get(key, known.get(key)) for candidate in candidates}
    if "gl" in methods and len(methods) > 1:
        raise ValueError(
            "param_grid mixes method='gl' with other methods, but the criteria of a "
            "pseudo-likelihood are not comparable with theirs. Use criterion='cv'."
        )


def _prefix_of_count_model(estimator: Any, known: dict[str, Any]) -> str:
    prefixes = [
        key.removesuffix("latent")
        for key in known
        if key.rpartition("__")[2] == "latent"
        and key.removesuffix("latent") + "order" in known
    ]
    if len(prefixes) != 1:
        raise ValueError(
            "estimator must be a CountTimeSeriesRegressor, or a pipeline that ends in "
            f"one, but {type(estimator).__name__} holds {len(prefixes)} of them."
        )
    return prefixes[0]


def _full_name(key: str, prefix: str, known: dict[str, Any]) -> str:
    """A parameter of the count model may go by its short name."""
    if key in known or ("__" in key and key.partition("__")[0] in known):
        return key
    if prefix + key in known:
        return prefix + key
    raise ValueError(
        f"param_grid has {key!r}, which is not a parameter of the estimator or of its "
        "count model. See estimator.get_params() for the names."
    )


def _read_order(order: Any) -> tuple[int, int]:
    if not hasattr(order, "__len__") or len(order) != 2:
        raise ValueError(
            f"An order in param_grid must be a pair (p, q), got {order!r}."
        )
    p, q = (check_integer(value, "order", 0, limits.MAX_ORDER) for value in order)
    return p, q
