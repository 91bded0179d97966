"""What zero inflation and the hurdle share: a base law, mixed with a mass at zero."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sklcount._typing import Floats
from sklcount.marginals._base import Marginal, brief
from sklcount.marginals._family import AT
from sklcount.marginals._kernels.mixture import add_zeros
from sklcount.marginals._parameters import Parameter, log_shares


class ZeroModified(Marginal, ABC):
    """With probability `zero_prob` a zero, and otherwise a count from the other part."""

    _zero_prob: Parameter

    def __init__(self, base: Marginal, zero_prob: ArrayLike | None = None) -> None:
        title = type(self).__name__
        if not isinstance(base, Marginal):
            raise ValueError(
                f"base must be a marginal, as in {title}(Poisson()); got {base!r}."
            )
        if any(parameter.name == "zero_prob" for parameter in base.parameters):
            raise ValueError(
                f"base={base!r} already has a zero_prob. Wrap its own base."
            )
        self._family = base._with(None, None, None)
        self.parameters = (*map(self._reworded, base.parameters), self._zero_prob)
        self.needs_trials = base.needs_trials
        super().__init__(**base.values, trials=base.trials, zero_prob=zero_prob)
        if self._predictors is not None and base._predictors is not None:
            for ours, exact in zip(
                self._predictors[:, None], base._predictors, strict=False
            ):
                ours[...] = exact  # a value may have rounded what its predictor holds

    @property
    def base(self) -> Marginal:
        """The law before its zeros are modified."""
        if self._predictors is None:
            return self._family
        given = None if self._given is None else self._given[:-1]
        return self._family._with(self._predictors[:-1], self._trials, given)

    @abstractmethod
    def _part_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        """Return the log masses of the other part, at the base's predictors."""

    @abstractmethod
    def _part_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        """Return the middle one of those."""

    @abstractmethod
    def _part_table(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        """Return a table of the other part's log PMF."""

    @abstractmethod
    def _part_moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        """Return the mean and the variance of the other part."""

    def _log_masses(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        masses = self._part_masses(predictors[:-1], counts, trials, gradient)
        return add_zeros(np.ascontiguousarray(masses), predictors[-1], counts)

    def _log_pmf(
        self, predictors: Floats, counts: Floats, trials: Floats | None, gradient: bool
    ) -> Floats:
        terms = self._part_pmf(predictors[:-1], counts, trials, gradient)
        return add_zeros(np.array([terms] * 3), predictors[-1], counts)[AT]

    def _log_pmf_table(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        log_zero, log_rest = log_shares(predictors[-1])
        table = self._part_table(predictors[:-1], first, n_counts, trials)
        table += log_rest[:, None]
        table[:, 0] = np.logaddexp(table[:, 0], np.where(first > 0, -np.inf, log_zero))
        return table

    def _moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        mean, variance = self._part_moments(predictors[:-1], trials)
        zero, rest = np.exp(log_shares(predictors[-1]))
        return rest * mean, rest * (variance + zero * mean**2)

    def _rough_moments(
        self, predictors: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        return self._family._rough_moments(predictors[:-1], trials)

    def _base_starts(
        self, counts: Floats, trials: Floats | None, exposure: Floats | None
    ) -> list[Floats]:
        """Return the base's starts for the positive counts, if there are any."""
        rows = counts > 0 if counts.any() else slice(None)
        return self._family.start(
            counts[rows],
            None if trials is None else trials[rows],
            None if exposure is None else exposure[rows],
        )

    def _reworded(self, parameter: Parameter) -> Parameter:
        """Make a remedy that names a simpler marginal name a simpler base."""
        if parameter.at_lower is None:
            return parameter
        phrase = parameter.at_lower.replace("marginal=", "a base of ")
        return replace(parameter, at_lower=phrase)

    def _settings(self) -> dict[str, Any]:
        return {"base": self._family}

    def __repr__(self) -> str:
        value = f", zero_prob={brief(self.values['zero_prob'])}" if self.values else ""
        return f"{type(self).__name__}({self.base!r}{value})"
