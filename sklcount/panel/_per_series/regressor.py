"""One clone of an estimator for each series of a long frame."""

import copy
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from joblib import parallel_config
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)
from sklearn.utils.metaestimators import available_if

from sklcount import _compose
from sklcount._checks import check_choice, check_integer
from sklcount._estimator import CountForecaster, check_columns, learn_columns
from sklcount._forecasting import Forecast, stack
from sklcount._inputs import drop_blank_rows, is_integer
from sklcount._parallel import Arguments, Outcomes, run_each
from sklcount._typing import Floats, Ints
from sklcount.limits import MAX_HORIZON
from sklcount.panel._frame import LongFrame, StepsAhead, listed
from sklcount.panel._long import SeriesKey, as_keys, level_freq
from sklcount.panel._per_series import reporting, tasks
from sklcount.panel._per_series.calendar import PanelCalendar
from sklcount.panel._per_series.coupling import Coupling
from sklcount.panel._per_series.fallback import SampleMoments, make_fallbacks
from sklcount.panel._per_series.members import MemberViews
from sklcount.panel._per_series.tables import PerSeriesFit, SeriesEntry


def _models_counts(panel: "PerSeriesRegressor") -> bool:
    if panel.__sklearn_is_fitted__():
        return panel._fit.are_counts
    return tasks.is_count_model(panel.estimator)


class PerSeriesRegressor(MemberViews, MetaEstimatorMixin, CountForecaster):
    """Fit a clone of an estimator to each series of a long frame.

    Each clone gets its own series' rows, without the columns that name the series.
    Results come back in the order of the caller's rows, and are the same however many
    workers there are. `forecast`, `predict_proba`, `score_samples` and `update` exist
    if the estimator ends in a count model.

    Parameters
    ----------
    estimator : estimator
        A count model or any other regressor, alone or in pipelines and searches.
    series : str, int or list of them
        The column of `X`, or the level of its index, that names each row's series.
        With several, such as ``["store", "product"]``, a label is a tuple.
    n_jobs : int, optional
        The number of worker processes; -1 is one for each core. Under
        ``joblib.parallel_config(backend="dask")`` the whole cluster works.
    on_error : {"fallback", "raise"}, default="fallback"
        What follows if some series cannot be fitted. "fallback" names them in a
        `FailedSeriesWarning`, and predicts each from its own counts alone: as
        independent negative binomial counts with about their mean and variance, or by
        their mean if the estimator is no count model. A series with no usable count
        takes those of the whole frame. If every series fails, `fit` raises.
    progress : bool or "auto", default="auto"
        Whether to show a progress bar. "auto" shows one in a terminal or notebook, once
        a call has taken a second.
    freq : str or pandas offset, optional
        The step of the time grid that all series share. By default the `freq` of the
        estimator or of the index. Else it is inferred from all the rows together, and
        only a series that plainly has another step keeps its own.
    absent : {"unobserved", "zero"}, default="unobserved"
        What a time with no row means. "zero" gives it a count of zero, from a series'
        first row to the panel's last time, in `fit` and in `update`.

    Attributes
    ----------
    series_ : pandas.Index
        The labels of the series: those of `fit`, sorted, then any that `update` added.
    estimators_ : dict
        The fitted clone, or the fallback, by label.
    counts_ : ndarray
        The counts of the rows of `training_forecast`.
    failed_ : dict
        The error of each series that could not be fitted, by label.
    params_, standard_errors_ : pandas.DataFrame
        One row for each series; NaN where its model has no such parameter.
    n_features_in_ : int
        The number of columns in `fit`, with those that name the series.
    feature_names_in_ : ndarray of str
        Their names, if they are all strings.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklcount import CountTimeSeriesRegressor
    >>> from sklcount.panel import PerSeriesRegressor
    >>> X = pd.DataFrame({"shop": ["north", "south"] * 6})
    >>> y = [2, 20, 4, 25, 3, 18, 1, 22, 5, 19, 3, 28]
    >>> model = CountTimeSeriesRegressor("poisson", "wn")
    >>> panel = PerSeriesRegressor(model, "shop").fit(X, y)
    >>> panel.predict(pd.DataFrame({"shop": ["south", "north"]})).round(1)
    array([22.,  3.])
    >>> panel.summary()[["status", "intercept"]].round(2)
          status  intercept
    shop
    north     ok       1.10
    south     ok       3.09
    """

    def __init__(
        self,
        estimator: Any,
        series: SeriesKey,
        n_jobs: int | None = None,
        *,
        on_error: str = "fallback",
        progress: bool | str = "auto",
        freq: Any = None,
        absent: str = "unobserved",
    ) -> None:
        self.estimator = estimator
        self.series = series
        self.n_jobs = n_jobs
        self.on_error = on_error
        self.progress = progress
        self.freq = freq
        self.absent = absent

    def fit(self, X: Any, y: ArrayLike, **params: Any) -> "PerSeriesRegressor":
        """Fit every series. A fit that raises leaves the model as it was.

        The warnings of the series are gathered into one of each class.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_features), or None
            The rows of all the series. None will do if the index of `y` names them.
        y : array-like of shape (n_rows,)
            The counts.
        **params
            Passed to each clone's `fit`. One with a value for each row, such as
            `sample_weight`, is cut to the rows of the series.

        Returns
        -------
        self
        """
        check_choice(self.on_error, "on_error", ("fallback", "raise"))
        if y is None:
            raise ValueError("fit requires y to be passed, but the target y is None.")
        X, y = drop_blank_rows(X, y, *as_keys(self.series))
        frame = LongFrame(X, y, self.series)
        calendar = PanelCalendar.read(
            frame, self.estimator, self.freq, self.absent, level_freq(X, y)
        )
        estimator = _compose.with_grid(self.estimator, calendar.grid)
        frame = calendar.with_zeros(frame, estimator, params=params)
        fitted = copy.copy(self)
        learn_columns(fitted, X)
        is_routing = get_config()["enable_metadata_routing"]
        if is_routing and self.get_metadata_routing().consumes("fit", params):
            params = process_routing(self, "fit", **params).estimator.fit

        outcomes = self._fit_each(estimator, frame, list(frame.rows), params, True)
        if len(reporting.failures(outcomes)) == len(outcomes):
            reporting.raise_failures(outcomes, "fit")
        are_counts = tasks.is_count_model(estimator)
        pooled = SampleMoments.of(frame.counts, True) if are_counts else None
        members = _members(outcomes, frame, estimator, calendar, pooled)
        fitted._fit = PerSeriesFit(
            copy.copy(self.series),
            frame.names,
            are_counts,
            members,
            calendar,
            _coupling(outcomes, calendar),
            pooled,
        )
        if are_counts:
            calendar.warn_of_absent_zeros(frame, estimator)
        reporting.warn_of_failures(outcomes, stacklevel=2)
        reporting.repeat_warnings(outcomes, stacklevel=2)
        self.__dict__ = fitted.__dict__
        return self

    @available_if(_models_counts)
    def update(self, X: Any, y: ArrayLike) -> "PerSeriesRegressor":
        """Take in later counts of any of the series, and fit any series that is new.

        The parameters of the known series stay fixed. A new one is fitted to the rows
        given here, under `on_error`. If the call raises, no series changes.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_features), or None
            The new rows, each later than the last known count of its series.
        y : array-like of shape (n_rows,)
            Their counts; NaN where a step is unobserved.

        Returns
        -------
        self
        """
        if y is None:
            raise ValueError("update needs the new counts y, but y is None.")
        frame, fit = self._read(X, y, allow_new=True), self._fit
        calendar = fit.calendar.extended(frame, self.estimator)
        firsts = dict.fromkeys(fit.members, fit.calendar.stop)
        frame = calendar.with_zeros(frame, self.estimator, firsts)
        # Sending a model to a worker costs more than updating it.
        with parallel_config("sequential"):
            models = self._ask("update", tasks.updated, frame)
        members = {k: fit.members[k]._replace(model=models[k]) for k in models}
        fit = fit._replace(members=fit.members | members, calendar=calendar)
        self._fit = self._with_new_series(fit, frame)
        return self

    def predict(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """The prediction for each row, shape (n_rows,). See `forecast`."""
        if y is not None and not self._fitted.are_counts:
            raise ValueError("Only a count model predicts from y. Pass X alone.")
        frame = self._read_with_zeros(X, y)
        return frame.join(self._ask("predict", tasks.predict, frame))

    @available_if(_models_counts)
    def forecast(self, X: Any, y: ArrayLike | None = None) -> Forecast:
        """The predictive distribution of each row.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_features), or int
            Rows of any of the fitted series. If the models need no column, a number
            stands for so many next steps of each of `series_` in turn.
        y : array-like of shape (n_rows,), optional
            Their counts. Each row is then predicted from the earlier ones of its series.

        Returns
        -------
        Forecast
            Indexed by series and time. In its paths and totals the series move together
            as their errors did in training.
        """
        return self._forecast(X, y, False)[0]

    predict_proba = available_if(_models_counts)(CountForecaster.predict_proba)

    @available_if(_models_counts)
    def score_samples(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """The log probability of each count given the earlier ones of its series."""
        if y is None:
            return super().score_samples(X, y)  # raises
        frame = self._read_with_zeros(X, y)
        return frame.join(self._ask("score", tasks.score_samples, frame))

    def censoring_bounds(
        self, X: Any = None, y: ArrayLike | None = None
    ) -> Floats | None:
        """The largest true count that each row allows; None if there is no `at_most`."""
        if getattr(_compose.layers(self.estimator)[-1], "at_most", None) is None:
            return None
        if X is None and y is None:
            return self._training_bounds()
        frame = self._read(X, y)
        return frame.join(self._ask("score", tasks.censoring_bounds, frame))

    def map_series(
        self, function: Callable[[Any, Any, Any], Any], X: Any = None, y: Any = None
    ) -> dict[Hashable, Any]:
        """What ``function(model, X, y)`` gives for each series, by label.

        It gets the series' own model and rows. With neither `X` nor `y`, it gets None
        for both, and the series that failed are left out. So
        ``map_series(diagnostics.ljung_box_test)`` tests each fit by itself.
        """
        if X is not None or y is not None:
            return self._ask("map", function, self._read(X, y))
        members = self._fitted.members.items()
        return {k: function(m.model, None, None) for k, m in members if not m.error}

    def score(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean of `score_samples` over all observed rows; R² if there is none."""
        kind = CountForecaster if _models_counts(self) else RegressorMixin
        return kind.score(self, X, y, sample_weight)

    def _forecast(
        self, X: Any, y: Any, allow_incomplete: bool
    ) -> tuple[Forecast, Floats]:
        frame = self._read_with_zeros(X, y)
        parts = self._ask("forecast", _compose.forecast, frame)
        index, fit = frame.index([part.index for part in parts.values()]), self._fit
        shocks = fit.coupling.shocks(parts, fit.models) if fit.coupling else None
        rows, steps = list(frame.rows.values()), _steps(frame, parts)
        forecast = stack(list(parts.values()), rows, index, steps, shocks)
        if frame.given is None:
            return forecast, frame.counts
        return forecast[frame.given], frame.counts[frame.given]

    def _read_with_zeros(self, X: Any, y: Any) -> LongFrame:
        """Rows to predict, and the zeros among their counts that absent rows imply."""
        frame = self._read(X, y)
        return self._fit.calendar.with_earlier_zeros(frame, self.estimator)

    def _read(self, X: Any, y: Any, allow_new: bool = False) -> LongFrame:
        fit = self._fitted
        if is_integer(X):
            n_steps = check_integer(X, "The number of steps X", 1, MAX_HORIZON)
            return StepsAhead(self.series_, n_steps, y)
        check_columns(self, X, None, tasks.at_most_name(self.estimator))
        frame = LongFrame(X, y, fit.series)
        if unseen := [label for label in frame.rows if label not in fit.members]:
            _check_label_types(unseen, fit.members)
        if unseen and not allow_new:
            remedy = (
                "give their counts to update" if fit.are_counts else "fit with them"
            )
            raise ValueError(
                f"X has {len(unseen):,} series that fit did not see: {listed(unseen)}. It "
                f"saw {listed(list(fit.members))}. Drop those rows, or {remedy}."
            )
        return frame

    def _fit_each(
        self,
        estimator: Any,
        frame: LongFrame,
        labels: list[Hashable],
        params: dict[str, Any],
        are_coupled: bool,
    ) -> Outcomes:
        n_coupled = len(labels) if are_coupled else 0

        def arguments(label: Hashable) -> tuple[Any, ...]:
            return estimator, *frame.part(label), frame.slice(label, params), n_coupled

        outcomes = self._run("fit", tasks.fit, labels, arguments)
        if self.on_error == "raise":
            reporting.raise_failures(outcomes, "fit")
        return outcomes

    def _with_new_series(self, fit: PerSeriesFit, frame: LongFrame) -> PerSeriesFit:
        """`fit` with a model for each series of `frame` that it lacks."""
        if not (labels := [label for label in frame.rows if label not in fit.members]):
            return fit
        estimator = _compose.with_grid(self.estimator, fit.calendar.grid)
        outcomes = self._fit_each(estimator, frame, labels, {}, False)
        new = _members(outcomes, frame, estimator, fit.calendar, fit.pooled)
        reporting.warn_of_failures(outcomes, stacklevel=3)
        reporting.repeat_warnings(outcomes, stacklevel=3)
        models = {label: member.model for label, member in new.items()}
        coupling = fit.coupling.joined_by(models, fit.models) if fit.coupling else None
        return fit._replace(members=fit.members | new, coupling=coupling)

    def _ask(
        self, method: str, task: Callable[..., Any], frame: LongFrame
    ) -> dict[Hashable, Any]:
        """What `task(model, X, y)` gives for each known series. None may fail."""
        members = self._fit.members
        outcomes = self._run(
            method,
            task,
            [label for label in frame.rows if label in members],
            lambda label: (members[label].model, *frame.part(label)),
        )
        reporting.raise_failures(outcomes, method)
        reporting.repeat_warnings(outcomes, stacklevel=3)
        return {label: outcome.value for label, outcome in outcomes.items()}

    def _run(
        self,
        method: str,
        task: Callable[..., Any],
        labels: list[Hashable],
        arguments: Arguments,
    ) -> Outcomes:
        return run_each(
            task,
            labels,
            arguments,
            n_jobs=self.n_jobs,
            progress=self.progress,
            title=method,
            unit=" series",
        )

    def get_metadata_routing(self) -> MetadataRouter:
        """Where metadata goes: to the `fit` of each clone, and to this `score`."""
        to_fit = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(estimator=self.estimator, method_mapping=to_fit)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        are_counts = _models_counts(self)
        tags.target_tags.positive_only = tags.regressor_tags.poor_score = are_counts
        return tags


def _check_label_types(unseen: list[Hashable], known: Iterable[Hashable]) -> None:
    """Refuse a label such as "7" beside a known 7, which would pass for a new series."""

    def spelling(label: Hashable) -> tuple[str, ...]:
        return tuple(map(str, label if isinstance(label, tuple) else [label]))

    by_spelling = {spelling(label): label for label in known}
    for label in unseen:
        if spelling(label) in by_spelling:
            raise ValueError(
                f"X has the series {label!r}, which fit did not see, though it saw "
                f"{by_spelling[spelling(label)]!r}. Give the labels their type in fit."
            )


def _coupling(outcomes: Outcomes, calendar: PanelCalendar) -> Coupling | None:
    fits = {k: o.value for k, o in outcomes.items() if o.value and o.value.errors}
    models = {label: fit.model for label, fit in fits.items()}
    errors = {label: fit.errors for label, fit in fits.items()}
    return Coupling.estimate(models, errors, calendar.grid)


def _members(
    outcomes: Outcomes,
    frame: LongFrame,
    estimator: Any,
    calendar: PanelCalendar,
    pooled: SampleMoments | None,
) -> dict[Hashable, SeriesEntry]:
    failed = reporting.failures(outcomes)
    fallbacks = make_fallbacks(failed, frame, estimator, calendar, pooled)
    members = {}
    for label, outcome in outcomes.items():
        model, estimates, _ = outcome.value or tasks.FittedSeries(
            fallbacks[label], tasks.Estimates({}, {}, {})
        )
        n_rows, notes = len(frame.rows[label]), tuple(map(str, outcome.notes))
        members[label] = SeriesEntry(model, n_rows, estimates, notes, outcome.error)
    return members


def _steps(frame: LongFrame, parts: dict[Hashable, Forecast]) -> Ints:
    """The step of each row on the grid of its own series."""
    own = {k: range(len(p)) if p.steps is None else p.steps for k, p in parts.items()}
    return frame.join_all({k: np.asarray(own[k]) for k in own}).astype(np.int64)
