"""Read the pickles of release 0.1.0, which name classes in modules that are gone.

An import hook serves those modules, with a stand-in for each private class. `migrate`
then turns the stand-ins into the plain records of format 2. Nothing else knows format 1,
and this module knows no later format than 2, so it never has to change.
"""

import pkgutil
import sys
from collections import namedtuple
from collections.abc import Callable
from functools import cache, partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

import numpy as np

from sklcount._saving.records import TAG, State, Visit, rebuild, visit_items

# Each private class, with its tag in format 2 and the fields to carry over.
_NAMED_TUPLES = {
    "_auto.kernels.Noise": ("noise", "dispersion excess"),
    "_auto.kernels.Profile": ("profile", "period stiffness"),
    "_auto.kernels.Smoother": ("smoother", "shares gains cushion"),
    "_auto.level.Memory": ("level memory", "step averages totals"),
    "_auto.pool.Weights": ("weights", "prior long_run current"),
    "_auto.regressor.AutoFit": ("auto fit", "schema choice warnings fingerprint"),
    "_auto.search.Candidate": ("candidate", "marginal order seasons has_covariates"),
    "_auto.seasons.Season": ("harmonic season", "period n_harmonics"),
    "_auto.selection.Choice": ("choice", "names scores trials n_observations"),
    "_auto.selection.Trial": ("trial", "candidate bic status"),
    "_forecasting.cloud.LatentForecast": ("latent forecast", "points sds"),
    "_forecasting.tracker.PlacedRows": ("placed rows", "steps marginal counts closed"),
    "_kernels.kalman.StateSpace": ("state space", "ar noise covariance"),
    "_regressor.attributes.Fit": (
        "regression fit",
        "schema family method report warnings training incomplete fingerprint",
    ),
    "panel._tables.Fit": ("per-series fit", "series names are_counts members"),
    "panel._tables.Member": ("series model", "model n_rows estimates warnings error"),
    "panel._tasks.Estimates": ("series estimates", "details params standard_errors"),
}
_OBJECTS = {
    "_auto.level.Level": ("level", "coefficients smoother noise start profile"),
    "_auto.members.LatentMember": ("latent member", "family coefficients tracker"),
    "_auto.members.LevelMember": ("level member", "level spread memory"),
    "_auto.members._Surprises": ("level future", "cloud system steps sds"),
    "_auto.pool.Pool": ("pool", "members seasons weights training later next_step"),
    "_auto.rows.SteppedRows": ("rows", "steps counts covariates exposure trials"),
    "_estimation.report.Report": (
        "report",
        "names values covariance sandwich_covariance coefficients latent log_likelihood "
        "log_likelihood_error n_free n_observations converged n_iter",
    ),
    "_forecasting.cloud.Cloud": ("filter state", "step states log_weights covariance"),
    "_forecasting.latent_law.LatentLaw": (
        "latent law",
        "marginal latent closed future",
    ),
    "_forecasting.law.SampledLaw": ("sampled law", "draws mean"),
    "_forecasting.paths.Future": ("future", "cloud system steps"),
    "_forecasting.pool.PooledLaw": ("pooled law", "laws weights"),
    "_forecasting.stacked.StackedLaw": ("stacked law", "parts"),
    "_forecasting.tracker.Tracker": ("tracker", "latent seed history cloud next_step"),
    "_inputs.grid.TimeGrid": (
        "time grid",
        "kind ruler name unit resolution zone on_wall_clock utc_offset",
    ),
    "_inputs.rulers.Even": ("even ruler", "origin stride"),
    "_inputs.rulers.HalfMonths": ("half-month ruler", "even odd"),
    "_inputs.rulers.Months": ("month ruler", "first_month stride day time_of_day roll"),
    "_inputs.rulers.Weekdays": ("cycle ruler", "origin weekmask"),
    "_inputs.schema.Schema": (
        "schema",
        "covariate_names grid column_names time_name exposure_name trials fractional",
    ),
    "panel._fallback._IndependentLaw": ("independent law", "marginal n_rows"),
    "preprocessing._lag._History": ("lag history", "steps values"),
}
#: No module of today may take one of these names, as the hook would hide it.
RESERVED_MODULES = frozenset(
    f"sklcount.{path.rpartition('.')[0]}" for path in (*_NAMED_TUPLES, *_OBJECTS)
)
# The modules that held only public classes. The hook serves them once they are gone.
_OTHER_MODULES = frozenset(
    f"sklcount.{package}{module}"
    for package, modules in {
        "": "_auto _process _regressor _wrapped",
        "_forecasting.": "forecast",
        "_regressor.": "regressor summary",
        "diagnostics._": "autocorrelation calibration calibration_displays "
        "forecast_display latent_residuals likelihood_ratio link_display "
        "quantile_residuals residual_display",
        "hermite._": "link",
        "latent._": "arma",
        "marginals._": "base beta_binomial beta_negative_binomial binomial "
        "conway_maxwell_poisson family generalized_poisson hurdle mixture_poisson names "
        "negative_binomial parameters poisson zero_inflated",
        "metrics._": "scorer scores",
        "model_selection._": "backtest display search",
        "panel._": "regressor",
        "preprocessing._": "calendar fourier holiday intervention trend",
    }.items()
    for module in modules.split()
)


def serve_old_modules() -> None:
    """Let `pickle` import the modules that format 1 names."""
    sys.meta_path.insert(0, _OldModules())


class _OldModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name in RESERVED_MODULES or (
            name in _OTHER_MODULES and _is_gone(name, path)
        ):
            return ModuleSpec(name, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_old_object, module.__name__)


def _is_gone(name: str, path: Any) -> bool:
    spec = PathFinder.find_spec(name, path)
    return spec is None or spec.origin is None  # an upgrade may leave an empty folder


class _StandIn:
    """Holds what an object of a private class held."""

    saved_tag: str
    saved_names: list[str]


@cache
def _old_object(module: str, name: str) -> Any:
    """A stand-in for a private class, or else the public object of that name."""
    path = f"{module.removeprefix('sklcount.')}.{name}"
    if layout := _NAMED_TUPLES.get(path) or _OBJECTS.get(path):
        tag, names = layout[0], layout[1].split()
        bases = (namedtuple("Old", names),) if path in _NAMED_TUPLES else ()
        return type(name, (*bases, _StandIn), {"saved_tag": tag, "saved_names": names})
    package = pkgutil.resolve_name(module.partition("._")[0])
    if name not in package.__all__:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(package, name)


def migrate(cls: type, state: State) -> State:
    """The state of a public object in format 2."""
    state = rebuild(state, _as_record)
    if "_tracker" in state:
        return _regressor_state(state)
    return _automatic_state(state) if "_pool" in state else state


def _as_record(node: Any, visit: Visit) -> Any:
    if not isinstance(node, _StandIn):
        return visit_items(node, visit)
    if isinstance(node, tuple):
        held = dict(zip(node.saved_names, node, strict=True))
    else:
        held = {name.lstrip("_"): value for name, value in vars(node).items()}
    fields = {name: visit(held[name]) for name in node.saved_names}
    if "cloud" in fields:
        fields["state"] = fields.pop("cloud")
    return {TAG: node.saved_tag, **_RESHAPED.get(node.saved_tag, dict)(**fields)}


def _time_grid(ruler: State, name: str | None, **clock: Any) -> State:
    return {"clock": {TAG: "clock", **clock}, "ruler": ruler, "name": name}


def _working_days(origin: int, weekmask: str) -> State:
    day = 86_400
    weekday = origin // day + 3  # 1970 began on a Thursday
    phases = tuple(day * k for k in range(7) if weekmask[(weekday + k) % 7] == "1")
    return {"origin": origin, "period": 7 * day, "phases": phases}


def _tracker(history: tuple[np.ndarray, ...], **others: Any) -> State:
    table = np.hstack(history)  # its rows are the steps, the counts and both bounds
    table = table[:, np.argsort(table[0], kind="stable")]
    rows = _rows(table[0].astype(np.int64), table[1], bounds=table[2:].T.copy())
    return {"history": {TAG: "history", "parts": (rows,)}, **others}


def _latent_member(family: Any, coefficients: np.ndarray, tracker: State) -> State:
    tracker = {**tracker, "family": family, "coefficients": coefficients}
    del tracker["next_step"]
    return {"tracker": tracker}


def _stacked_law(parts: list[tuple[State, np.ndarray]]) -> State:
    laws, rows = zip(*parts, strict=True)
    return {"laws": laws, "rows": rows}


_RESHAPED: dict[str, Callable[..., State]] = {
    "time grid": _time_grid,
    "cycle ruler": _working_days,
    "tracker": _tracker,
    "latent member": _latent_member,
    "stacked law": _stacked_law,
}


def _regressor_state(state: State) -> State:
    fit, tracker = state.pop("_fit"), state.pop("_tracker")
    placed = fit.pop("training")
    # The covariates were not kept, but the marginal of each row was.
    rows = _rows(placed["steps"], placed["counts"], exposure=1.0 - placed["closed"])
    member = _latent_member(fit.pop("family"), fit["report"]["coefficients"], tracker)
    return state | {
        "_training": _training(fit, rows, fit.pop("incomplete")),
        "_next_step": tracker["next_step"],
        "_model": member["tracker"],
        "_fit": fit | {"marginal": placed["marginal"]},
    }


def _automatic_state(state: State) -> State:
    fit, pool = state.pop("_fit"), state.pop("_pool")
    rows, next_step = pool.pop("training"), pool.pop("next_step")
    sizes = [rows[name] for name in ("exposure", "trials") if rows[name] is not None]
    incomplete = np.isnan(np.column_stack([rows["covariates"], *sizes])).any(axis=1)

    is_open = np.all(np.not_equal(sizes, 0), axis=0)
    kept = np.flatnonzero(~np.isnan(rows["counts"]) & is_open)
    kept = kept[np.argsort(rows["steps"][kept], kind="stable")]
    evidence = {k: v[kept] if isinstance(v, np.ndarray) else v for k, v in rows.items()}
    history = {TAG: "history", "parts": (evidence, *pool.pop("later"))}
    baseline = {TAG: "harmonic baseline", "seasons": pool.pop("seasons")}
    return state | {
        "_training": _training(fit, rows, incomplete),
        "_next_step": next_step,
        "_model": pool | {"history": history, "baseline": baseline},
        "_choice": fit["choice"],
    }


def _rows(steps: np.ndarray, counts: np.ndarray, **others: Any) -> State:
    covariates = np.empty((len(steps), 0))
    return {
        TAG: "rows",
        "steps": steps,
        "counts": counts,
        "covariates": covariates,
    } | others


def _training(fit: State, rows: State, incomplete: np.ndarray) -> State:
    """Takes what it needs out of `fit`."""
    shared = {name: fit.pop(name) for name in ("schema", "warnings", "fingerprint")}
    return {TAG: "training", "rows": rows, "incomplete": incomplete, **shared}
