"""The predictive law of some rows, under SciPy's names."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklcount._checks import RandomState, check_integer, make_generator
from sklcount._forecasting.joint.shocks import CommonShocks
from sklcount._forecasting.labels.choosing import choose_rows, group_rows
from sklcount._forecasting.labels.saving import plain_index, restored_index
from sklcount._forecasting.laws.base import Law
from sklcount._forecasting.laws.ranges import log_range
from sklcount._forecasting.laws.stacked import StackedLaw
from sklcount._forecasting.laws.sums import selection, totals
from sklcount._forecasting.laws.table import probability_table
from sklcount._forecasting.randomness import Randomness
from sklcount._saving import Saved
from sklcount._typing import Floats, Ints
from sklcount.limits import MAX_TABLE_CELLS

_MODE_GRID = 33


class Forecast(Saved):
    """The predictive distribution of the count in each row.

    Models return it from ``forecast``. Every method gives one value a row, in the order
    of the rows. An argument is a number, or an array whose last axis runs over the
    rows. Nothing here needs a table of all counts, so counts may be in the millions.

    Attributes
    ----------
    index : pandas.Index
        The time of each row, or its label if it has none.
    steps : ndarray of int, or None
        The place of each row on the model's time grid, on which the first training row
        is step 0. A total has none.

    Examples
    --------
    >>> from sklcount import CountTimeSeriesRegressor
    >>> y = [3, 5, 4, 7, 9, 6, 4, 2, 1, 3, 2, 5, 8, 7, 9, 5, 4, 2, 3, 6]
    >>> forecast = CountTimeSeriesRegressor("poisson").fit(None, y).forecast(3)
    >>> forecast.mean().round(1)
    array([5.4, 5.1, 4.9])
    >>> forecast.interval(0.9)
    (array([2., 2., 2.]), array([9., 9., 9.]))
    >>> forecast.total().ppf(0.95)
    array([24.])
    >>> forecast[1:].total().mean().round(1)
    array([10.])
    """

    steps: Ints | None = None

    def __init__(self, law: Law, index: pd.Index, steps: Ints | None = None) -> None:
        self._law, self.index = law, index
        self.steps = None if steps is None else steps.copy()

    def __len__(self) -> int:
        return self._law.n_rows

    def __repr__(self) -> str:
        if len(self) == 1:
            return f"<Forecast of 1 row, {self.index[0]}>"
        return f"<Forecast of {len(self)} rows, {self.index[0]} to {self.index[-1]}>"

    def __getitem__(self, rows: Any) -> "Forecast":
        """The forecast of some rows, by position, slice or mask, with their joint law."""
        rows = choose_rows(self.index, rows)
        steps = None if self.steps is None else self.steps[rows]
        return Forecast(selection(self._law, rows), self.index.take(rows), steps)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return self._law.moments()

    def mean(self) -> Floats:
        """The expected count."""
        return self._moments[0].copy()

    def var(self) -> Floats:
        """The variance of the count."""
        return self._moments[1].copy()

    def std(self) -> Floats:
        """The standard deviation of the count."""
        return np.sqrt(self._moments[1])

    def median(self) -> Floats:
        """The least count k with P(Y ≤ k) ≥ 1/2."""
        return self.ppf(0.5)

    def mode(self) -> Floats:
        """The most probable count; the least of them, in a tie."""
        # Quantiles lie thickest at every peak. Zoom in on the best of them.
        levels = np.linspace(1e-9, 1 - 1e-9, 2 * _MODE_GRID)
        counts = self._law.quantile(np.tile(levels, (len(self), 1)))
        while True:
            best = self._law.log_pmf(counts).argmax(axis=1)[:, None]
            mode = np.take_along_axis(counts, best, axis=1)
            low = np.where(counts < mode, counts, counts[:, :1]).max(axis=1)
            high = np.where(counts > mode, counts, counts[:, -1:]).min(axis=1)
            if np.all(high - low <= 2):
                return mode[:, 0]
            grid = np.round(np.linspace(low, high, _MODE_GRID, axis=1))
            counts = np.sort(np.hstack([grid, mode]), axis=1)

    def pmf(self, k: ArrayLike) -> Floats:
        """P(Y = k)."""
        return np.exp(self.logpmf(k))

    def logpmf(self, k: ArrayLike, at_most: ArrayLike | None = None) -> Floats:
        """log P(Y = k), finite however far out a possible count lies.

        Where `at_most`, with one value a row, exceeds k, it is log P(k ≤ Y ≤ at_most).
        """

        def log_pmf(k: Floats) -> Floats:
            if at_most is None:
                return np.where(k == _whole(k), self._law.log_pmf(_whole(k)), -np.inf)
            most = _whole(np.fmax(self._column(at_most, "at_most"), k))
            least = _whole(np.ceil(k))
            return np.where(least <= most, log_range(self._law, least, most), -np.inf)

        return self._over_rows(log_pmf, k, "k")

    def cdf(self, k: ArrayLike) -> Floats:
        """P(Y ≤ k)."""
        return self._over_rows(lambda k: self._law.tails(_whole(k))[0], k, "k")

    def sf(self, k: ArrayLike) -> Floats:
        """P(Y > k)."""
        return self._over_rows(lambda k: self._law.tails(_whole(k))[1], k, "k")

    def ppf(self, q: ArrayLike) -> Floats:
        """The least count k with P(Y ≤ k) ≥ q, for q between 0 and 1."""

        def quantile(levels: Floats) -> Floats:
            counts = self._law.quantile(np.where(levels > 0, levels, 0.5))
            return np.where(levels > 0, counts, 0.0)

        return self._over_rows(quantile, _probabilities(q, "q"), "q")

    def interval(self, confidence: ArrayLike) -> tuple[Floats, Floats]:
        """The ends of a central interval that holds at least this probability."""
        tail = (1 - _probabilities(confidence, "confidence")) / 2
        low, high = self.ppf(np.stack([tail, 1 - tail]).reshape(2, *tail.shape or (1,)))
        return low, high

    def pmf_table(self, max_count: int | None = None) -> Floats:
        """The table of ``predict_proba``: P(Y = k) by column, and last P(Y ≥ K)."""
        return probability_table(self._law, max_count)

    def to_frame(
        self, quantiles: Sequence[float] = (0.05, 0.5, 0.95), long: bool = False
    ) -> pd.DataFrame:
        """A frame over `index` with the columns mean, var, and q0.05 and so on.

        With ``long=True`` each row is repeated for each level, as forecast hubs want,
        and the columns are `quantile` and `value`.
        """
        levels = _probabilities(quantiles, "quantiles").ravel()
        values = self.ppf(levels[:, None])
        if long:
            columns = {
                "quantile": np.tile(levels, len(self)),
                "value": values.T.ravel(),
            }
            return pd.DataFrame(columns, self.index.repeat(len(levels)))
        columns = {f"q{q:g}": row for q, row in zip(levels, values, strict=True)}
        return pd.DataFrame(
            {"mean": self.mean(), "var": self.var(), **columns}, self.index
        )

    def sample(self, n_paths: int = 1, random_state: RandomState = 0) -> Ints:
        """Joint future paths, shape (n_paths, n_rows), with the rows' dependence."""
        n_paths = check_integer(n_paths, "n_paths", 1, MAX_TABLE_CELLS // len(self))
        paths = np.empty((n_paths, len(self)), np.int64)
        randomness = Randomness(n_paths, make_generator(random_state))
        for rows, counts in self._law.paths(randomness):
            paths[:, rows] = counts
        return paths

    def total(self, by: Any = None) -> "Forecast":
        """The law of the sum over the rows, or over each group of them.

        Parameters
        ----------
        by : str, list or array-like, optional
            The name of a level of `index`, a pandas frequency such as ``"D"``, one
            label for each row, or a list of several of these.

        Returns
        -------
        Forecast
            One row for each group, in order of their labels. Its means are exact, and
            so is a group of one row. The rest comes from joint paths with a fixed seed:
            65,536 of them for up to 1,024 rows, and down to 1,024 for more rows.
            Probabilities then have a standard error of at most 0.002, or 0.016. The
            tails beyond the paths are extrapolated, so `logpmf` is finite there, but
            gives only an order of magnitude.
        """
        groups, index = group_rows(self.index, by)
        return Forecast(totals(self._law, groups, self.mean), index)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        # A row is a forecast too, so NumPy would otherwise unpack it without end.
        holder = np.empty((), object)
        holder[()] = self
        return holder

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"index": plain_index(self.index)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.index = restored_index(self.index)

    def _column(self, argument: ArrayLike, name: str) -> Floats:
        """An argument with one value, or one for each row, in the shape (n_rows, 1)."""
        values = _numbers(argument, name)
        if values.shape not in ((), (1,), (len(self),)):
            raise ValueError(
                f"{name} has shape {values.shape}, but the forecast has {len(self)} rows. "
                "Give one value, or one for each row."
            )
        return values.reshape(-1, 1)

    def _over_rows(
        self, function: Callable[[Floats], Floats], argument: ArrayLike, name: str
    ) -> Floats:
        """Apply a method of the law, which has the rows first. NaN stays NaN."""
        values = _numbers(argument, name)
        if (
            values.ndim
            and values.shape[-1] != 1
            and len(self) not in (1, values.shape[-1])
        ):
            raise ValueError(
                f"{name} has shape {values.shape}, but the forecast has {len(self)} rows. "
                f"Give one value, one for each row, or a column such as {name}[:, None]."
            )
        values = values + np.zeros(len(self))
        table = np.ascontiguousarray(values.reshape(-1, len(self)).T)
        is_missing = np.isnan(table)
        result = np.where(
            is_missing, np.nan, function(np.where(is_missing, 0.0, table))
        )
        return result.T.reshape(values.shape)


def stack(
    forecasts: Sequence[Forecast],
    rows: Sequence[Ints],
    index: pd.Index,
    steps: Ints | None = None,
    shocks: CommonShocks | None = None,
) -> Forecast:
    """One forecast over `index`, in which each of `forecasts` fills its `rows`."""
    laws = [part._law for part in forecasts]
    return Forecast(StackedLaw(laws, rows, shocks), index, steps)


def _whole(k: Floats) -> Floats:
    return np.floor(np.clip(k, -1.0, 1e100))


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        if isinstance(values, pd.Series):
            return values.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from error


def _probabilities(values: ArrayLike, name: str) -> Floats:
    array = _numbers(values, name)
    if (is_bad := ~((array >= 0) & (array <= 1))).any():
        raise ValueError(
            f"{name} must lie between 0 and 1, got {array[is_bad].flat[0]:g}. "
            "Write 95% as 0.95."
        )
    return array
