"""Checked rows, placed in time: what every layer above works on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints


@record("rows")
@dataclass(frozen=True)
class Rows:
    """Rows at distinct steps, in any order. Each field has one entry for each row."""

    steps: Ints
    #: NaN where a step is unobserved.
    counts: Floats
    #: Shape (n, d), row-major.
    covariates: Floats
    exposure: Floats | None = None
    trials: Floats | None = None
    #: Shape (n, 2): the interval of the latent series that a model gave each count.
    bounds: Floats | None = None
    #: The largest count that each row may have had: `counts` unless it is censored.
    at_most: Floats | None = None

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def stop(self) -> int:
        """The step after the latest row."""
        return int(self.steps.max()) + 1

    @property
    def sizes(self) -> Floats | None:
        """The exposure or the trials, if there are any."""
        return self.trials if self.exposure is None else self.exposure

    @property
    def log_sizes(self) -> Floats:
        """The log of `sizes`; zero if there are none."""
        with np.errstate(divide="ignore"):
            return np.zeros(len(self)) if self.sizes is None else np.log(self.sizes)

    @property
    def closed(self) -> Bools:
        """The rows that can only be zero."""
        return np.zeros(len(self), bool) if self.sizes is None else self.sizes == 0

    @property
    def censored(self) -> Bools:
        """The rows whose count is only known to lie from `counts` to `at_most`."""
        if self.at_most is None:
            return np.zeros(len(self), bool)
        return self.at_most > self.counts

    @property
    def incomplete(self) -> Bools:
        """The rows that lack a covariate or their size, as unobserved ones may."""
        lacks_covariate = np.isnan(self.covariates).sum(axis=1) > 0
        return lacks_covariate | (self.sizes is not None and np.isnan(self.sizes))

    def informative(self) -> Ints:
        """The positions of the rows whose count says something, in time order."""
        says_nothing = np.isnan(self.counts) | self.closed
        if self.at_most is not None:
            largest = np.inf if self.trials is None else self.trials
            says_nothing |= (self.counts == 0) & (self.at_most == largest)
        kept = np.flatnonzero(~says_nothing)
        return kept[np.argsort(self.steps[kept], kind="stable")]

    def evidence(self) -> "Rows":
        """The informative rows, in time order."""
        kept = self.informative()
        is_all = len(kept) == len(self) and bool((kept[1:] > kept[:-1]).all())
        return self if is_all else self.take(kept)

    def from_step_zero(self) -> "Rows":
        """The same rows, with their steps counted from the first."""
        return replace(self, steps=self.steps - self.steps.min())

    def take(self, positions: Ints | Bools) -> "Rows":
        """The rows at these positions."""
        return Rows(
            **{name: array[positions] for name, array in self._arrays().items()}
        )

    def join(self, *others: "Rows") -> "Rows":
        """These rows, then those of the others in turn."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in (self, *others)])
            for name in self._arrays()
        }
        return Rows(**arrays)

    def _arrays(self) -> dict[str, Any]:
        return {name: array for name, array in vars(self).items() if array is not None}
