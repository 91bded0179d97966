"""The base class of every marginal: a family, or with values a distribution."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sklcount._saving import Saved
from sklcount._typing import Floats
from sklcount.limits import MAX_COUNT, MAX_TABLE_CELLS, MAX_TABLE_COLUMNS
from sklcount.marginals import _quantiles, _validation
from sklcount.marginals._family import ABOVE, AT, BELOW, Family
from sklcount.marginals._kernels.thresholds import latent_bounds, table_thresholds

_Self = TypeVar("_Self", bound="Marginal")
_CELLS_IN_CACHE = 2**15


class Marginal(Saved, Family):
    """A family of count distributions, or with values one distribution for each row.

    To add a family, declare `parameters` and write ``log_probability(k, **values)``.
    Tails, quantiles, moments and gradients follow from it. Writing ``log_tails``,
    ``moments`` or `start` as well makes it faster.

    Parameters
    ----------
    **values : float or array-like
        A value for every parameter (and `trials`, if `needs_trials`), or for none.

    Examples
    --------
    >>> import numpy as np
    >>> from sklcount.marginals import LOG, Marginal, Parameter
    >>> class Geometric(Marginal):
    ...     parameters = (Parameter("mean", LOG),)
    ...
    ...     def log_probability(self, k, mean):
    ...         return k * np.log(mean) - (k + 1) * np.log1p(mean)
    >>> Geometric(mean=1.0).cdf([0, 1, 2]).round(3)
    array([0.5  , 0.75 , 0.875])
    """

    _predictors: Floats | None = None  # shape (n_parameters, *shape)
    _trials: Floats | None = None
    _given: Floats | None = None  # the user's values, which a link would round

    def __init__(self, **values: ArrayLike | None) -> None:
        given = {name: value for name, value in values.items() if value is not None}
        arrays = _validation.check_values(self, given)
        if not arrays:
            return
        n_parameters = len(self.parameters)
        pairs = zip(self.parameters, arrays, strict=False)
        predictors = np.array([p.link.to_predictor(value) for p, value in pairs])
        self._set(
            _predictors=self._clip_any(predictors),
            _given=np.array(arrays[:n_parameters]),
            _trials=np.array(arrays[-1]) if self.needs_trials else None,
        )

    # Values.

    @property
    def has_values(self) -> bool:
        """Whether this is a distribution, and not a family to be fitted."""
        return self._predictors is not None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the values broadcast."""
        return () if self._predictors is None else self._predictors.shape[1:]

    @property
    def values(self) -> Mapping[str, Floats]:
        """The value of each parameter by name; empty for a family."""
        if self._predictors is None:
            return MappingProxyType({})
        if self._given is None:
            return MappingProxyType(self._arguments(self._predictors, None))
        names = (parameter.name for parameter in self.parameters)
        return MappingProxyType(dict(zip(names, self._given.copy(), strict=True)))

    @property
    def trials(self) -> Floats | None:
        """The numbers of trials, for the binomial kinds."""
        return None if self._trials is None else self._trials.copy()

    def at(self: _Self, predictors: Floats, trials: ArrayLike | None = None) -> _Self:
        """Return the law at unchecked predictors of shape (n_parameters, n_rows)."""
        predictors = self._clip_any(np.asarray(predictors, dtype=np.float64))
        if not self.needs_trials:
            return self._with(predictors, None, None)
        if trials is None:
            raise ValueError(f"{self!r} needs trials, the number of trials in a row.")
        return self._with(
            predictors, np.full(predictors.shape[1:], trials, dtype=np.float64), None
        )

    def take(self: _Self, indices: ArrayLike) -> _Self:
        """Return the rows at these indices. A scalar distribution stays as it is."""
        if self._predictors is None or not self.shape:
            return self
        rows = np.asarray(indices, dtype=np.intp)
        return self._with(
            self._predictors.take(rows, axis=1),
            None if self._trials is None else self._trials.take(rows, axis=0),
            None if self._given is None else self._given.take(rows, axis=1),
        )

    def join(self: _Self, *others: _Self) -> _Self:
        """Return these rows, then those of other distributions of this family in turn."""
        if not all(map(self.shares_family, others)):
            raise ValueError(f"others must all be of the family of {self!r}.")
        parts = (law._rows(law.shape) for law in (self, *others))
        predictors, trials = zip(*parts, strict=True)
        sizes = np.concatenate(trials) if self.needs_trials else None
        return self._with(np.hstack(predictors), sizes, None)

    def shares_family(self, other: "Marginal") -> bool:
        """Whether the two differ in nothing but their values."""
        return type(other) is type(self) and self._settings() == other._settings()

    # The distribution, under SciPy's names.

    def pmf(self, k: ArrayLike) -> Floats:
        """Return P(Y = k)."""
        return np.exp(self.logpmf(k))

    def logpmf(self, k: ArrayLike) -> Floats:
        """Return log P(Y = k)."""
        k, predictors, counts, trials = self._at_counts(k)
        log_pmf = self._log_pmf(predictors, counts, trials, False)[0].reshape(k.shape)
        return np.where(k == counts.reshape(k.shape), log_pmf, -np.inf)[()]

    def cdf(self, k: ArrayLike) -> Floats:
        """Return P(Y ≤ k)."""
        return np.exp(self.logcdf(k))

    def logcdf(self, k: ArrayLike) -> Floats:
        """Return log P(Y ≤ k), exact however far out k lies."""
        return _sharpen(*self._log_cdf_and_sf(k))

    def sf(self, k: ArrayLike) -> Floats:
        """Return P(Y > k)."""
        return np.exp(self.logsf(k))

    def logsf(self, k: ArrayLike) -> Floats:
        """Return log P(Y > k), exact however far out k lies."""
        return _sharpen(*self._log_cdf_and_sf(k)[::-1])

    def ppf(self, q: ArrayLike) -> Floats:
        """Return the least count k with P(Y ≤ k) ≥ q; infinite if there is none."""
        q = _validation.as_floats("q", q)
        _validation.require((q >= 0) & (q <= 1), "q", q, "between 0 and 1")
        # The slack undoes rounding, so that ppf(cdf(k)) is k.
        z = np.where(q < 1, ndtri(q * (1 - 4e-16)) - 1e-12, np.inf)
        counts = self.from_latent(z)
        return np.where((q == 1) & (counts == MAX_COUNT), np.inf, counts)[()]

    def mean(self) -> Floats:
        """Return the mean."""
        return self._shaped_moment(0)

    def var(self) -> Floats:
        """Return the variance, which a heavy tail can make infinite."""
        return self._shaped_moment(1)

    # The latent scale.

    def thresholds(self, k: ArrayLike) -> Floats:
        """Return Φ⁻¹(P(Y ≤ k)), the latent value at which the count passes k."""
        k, predictors, counts, trials = self._at_counts(k)
        upper = self._bounds(predictors, counts, trials)[1].reshape(k.shape)
        return np.where(k < 0, -np.inf, np.where(k == np.inf, np.inf, upper))[()]

    def threshold_table(self, n_counts: int) -> Floats:
        """Return the thresholds of the counts below `n_counts`, a row for each row.

        A scalar distribution has one row.
        """
        predictors, trials = self._rows(self.shape)
        n_rows = predictors.shape[1]
        if (
            not 0 <= n_counts <= MAX_TABLE_COLUMNS
            or n_rows * n_counts > MAX_TABLE_CELLS
        ):
            raise ValueError(
                f"n_counts must be from 0 to {MAX_TABLE_COLUMNS:,} and give at most "
                f"{MAX_TABLE_CELLS:,} cells, got {n_counts:,} for {n_rows:,} rows. "
                "Call thresholds(k) at the counts that you need."
            )
        return self._window(predictors, np.zeros(n_rows), int(n_counts), trials)

    def from_latent(self, z: ArrayLike) -> Floats:
        """Return the count of a latent value: the least k with thresholds(k) ≥ z."""
        z = self._broadcast("z", z)
        return _quantiles.from_latent(self, *self._rows(self.shape), self.shape, z)[()]

    # Plumbing.

    def _rows(self, shape: tuple[int, ...]) -> tuple[Floats, Floats | None]:
        """Return the predictors and trials, broadcast to a shape and flattened."""
        if self._predictors is None:
            example = ", ".join(f"{p.name}=..." for p in self.parameters)
            raise ValueError(
                f"{self!r} is a family, not a distribution. Give it values ({example})."
            )
        rows = self._predictors.copy()
        if shape != self.shape:
            rows = np.array([np.broadcast_to(row, shape) for row in rows])
        trials = self._trials
        if trials is not None:
            trials = np.broadcast_to(trials, shape).flatten()
        return rows.reshape(len(rows), -1), trials

    def _broadcast(self, name: str, argument: ArrayLike) -> Floats:
        array = _validation.as_floats(name, argument)
        shapes = {name: array.shape, "the distribution": self.shape}
        return np.broadcast_to(array, _validation.common_shape(shapes))

    def _at_counts(self, k: ArrayLike) -> tuple[Floats, Floats, Floats, Floats | None]:
        """Return k broadcast, and flat predictors, nearest counts and trials."""
        k = self._broadcast("k", k)
        predictors, trials = self._rows(k.shape)
        return k, predictors, np.floor(np.clip(k.ravel(), 0, MAX_COUNT)), trials

    def _log_cdf_and_sf(self, k: ArrayLike) -> tuple[Floats, Floats]:
        k, predictors, counts, trials = self._at_counts(k)
        masses = self._log_masses(predictors, counts, trials, False)[:, 0]
        log_cdf = np.logaddexp(masses[BELOW], masses[AT]).reshape(k.shape)
        log_sf = np.where(k == np.inf, -np.inf, masses[ABOVE].reshape(k.shape))
        log_cdf = np.where(k == np.inf, 0.0, log_cdf)
        return np.where(k < 0, -np.inf, log_cdf), np.where(k < 0, 0.0, log_sf)

    def _shaped_moment(self, which: int) -> Floats:
        predictors, trials = self._rows(self.shape)
        moment = self._moments(predictors, trials)[which]
        return np.full(predictors.shape[1], moment).reshape(self.shape)[()]

    def _bounds(
        self, predictors: Floats, counts: Floats, trials: Floats | None
    ) -> Floats:
        """Return the thresholds of counts − 1 and of counts, shape (2, n_rows)."""
        masses = self._log_masses(predictors, counts, trials, False)
        return latent_bounds(np.ascontiguousarray(masses[:, :1]))[:, 0]

    def _window(
        self, predictors: Floats, first: Floats, n_counts: int, trials: Floats | None
    ) -> Floats:
        """Return the thresholds of `n_counts` counts from each row's `first` on."""
        table = np.empty((len(first), n_counts))
        if not table.size:
            return table
        last = first + (n_counts - 1)
        below = self._log_masses(predictors, first, trials, False)[BELOW, 0]
        above = self._log_masses(predictors, last, trials, False)[ABOVE, 0]
        step = max(_CELLS_IN_CACHE // n_counts, 1)
        for rows in (slice(i, i + step) for i in range(0, len(first), step)):
            table[rows] = self._log_pmf_table(
                np.ascontiguousarray(predictors[:, rows]),
                first[rows],
                n_counts,
                None if trials is None else trials[rows],
            )
            table_thresholds(table[rows], below[rows], above[rows])
        return table

    def _clip_any(self, predictors: Floats) -> Floats:
        flat = predictors.reshape(len(self.parameters), -1)
        return self._clip(flat).reshape(predictors.shape)

    def _with(
        self: _Self, predictors: Floats | None, trials: Floats | None, given: Any
    ) -> _Self:
        other = object.__new__(type(self))
        other._set(**self.__dict__)
        other._set(_predictors=predictors, _trials=trials, _given=given)
        return other

    # Immutable plain data.

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def _settings(self) -> dict[str, Any]:
        """Return what, beside its class, tells this family from another."""
        public = {k: v for k, v in self.__dict__.items() if not k.startswith("_")}
        return {name: value for name, value in public.items() if name != "parameters"}

    def __setattr__(self, name: str, value: Any) -> None:
        # A subclass may store its settings once, in its constructor.
        if name in self.__dict__ or name in self.values or name in ("values", "trials"):
            raise AttributeError(
                f"A marginal is immutable: build one with a new {name}."
            )
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Marginal) or type(other) is not type(self):
            return NotImplemented
        return self.shares_family(other) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("_predictors", "_trials")
        )

    def __hash__(self) -> int:
        if self.has_values:
            raise TypeError("A marginal with values is not hashable; its family is.")
        return hash((type(self), *self._settings().items()))

    def __repr__(self) -> str:
        arguments = {**self._settings(), **self.values}
        if self._trials is not None:
            arguments["trials"] = self._trials
        listed = ", ".join(f"{k}={brief(v)}" for k, v in arguments.items())
        return f"{type(self).__name__}({listed})"


def brief(value: Any) -> str:
    """Return a value as text, with long arrays abridged."""
    if not isinstance(value, np.ndarray | np.floating):
        return repr(value)
    return np.array2string(
        np.asarray(value),
        separator=", ",
        threshold=6,
        edgeitems=2,
        formatter={"float_kind": "{:.6g}".format},
    )


def _sharpen(log_tail: Floats, log_other: Floats) -> Floats:
    """Take a log probability near zero from its complement, which has more digits."""
    complement = np.log1p(-np.exp(np.minimum(log_other, -0.5)))
    return np.where(log_other < -1, complement, log_tail)[()] + 0.0
