"""The effect of events at known times."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from sklcount._checks import check_choice
from sklcount._inputs import show_time
from sklcount._typing import Floats, Ints
from sklcount.preprocessing._base import TimedRows, TimeFeatures, as_list
from sklcount.preprocessing._times import first_step_from


class InterventionFeatures(TimeFeatures):
    """One column for each event, zero before it.

    An event starts at the first step at or after its time; with periods, in the
    period that contains it. Chain two transformers for events of different kinds.

    Parameters
    ----------
    at : time, list of times, or dict of name to time
        When the events happen: dates, or integers if the time axis holds integers.
        The columns take the names in the dict, else `{kind}_{time}`.
    kind : {"step", "pulse", "decay", "ramp"}, default="step"
        From the start on, the column is 1, 1, 1, ... for a step; 1, 0, 0, ... for a
        pulse; 1, decay, decay², ... for a decay; and 0, 1, 2, ... for a ramp.
    decay : float, default=0.8
        The share of a decaying effect that is left after one step.
    time : str or int, optional
        The column that holds time. By default a dated index, else the one date column.
    freq : str or pandas offset, optional
        The step of the time grid. By default the `freq` of the index, else inferred.
    keep_input : bool, default=True
        Whether the columns of `X` come out too, before the new ones.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame(index=pd.date_range("2024-01-01", periods=4))
    >>> storm = InterventionFeatures({"storm": "2024-01-02"}, "decay", decay=0.5)
    >>> storm.fit_transform(X)["storm"].tolist()
    [0.0, 1.0, 0.5, 0.25]
    """

    _starts: Ints

    def __init__(
        self,
        at: Any,
        kind: str = "step",
        *,
        decay: float = 0.8,
        time: str | int | None = None,
        freq: Any = None,
        keep_input: bool = True,
    ) -> None:
        self.at = at
        self.kind = kind
        self.decay = decay
        self.time = time
        self.freq = freq
        self.keep_input = keep_input

    def _learn(self, rows: TimedRows) -> list[str]:
        check_choice(self.kind, "kind", ("step", "pulse", "decay", "ramp"))
        if not (isinstance(self.decay, Real) and 0 <= self.decay <= 1):
            raise ValueError(f"decay must be a number from 0 to 1, got {self.decay!r}.")
        if isinstance(self.at, Mapping):
            names, moments = [str(name) for name in self.at], list(self.at.values())
        else:
            moments = as_list(self.at)
            names = [f"{self.kind}_{show_time(moment)}" for moment in moments]
        if not moments:
            raise ValueError("at is empty. Give the time of at least one event.")
        self._starts = np.array([first_step_from(self._grid, m, "at") for m in moments])
        return names

    def _compute(self, rows: TimedRows) -> Floats:
        since = rows.steps[:, None] - self._starts
        elapsed = np.maximum(since, 0).astype(np.float64)
        if self.kind == "ramp":
            return elapsed
        kept = {"step": 1.0, "pulse": 0.0, "decay": float(self.decay)}[self.kind]
        with np.errstate(under="ignore"):
            return (since >= 0) * kept**elapsed
