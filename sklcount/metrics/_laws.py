"""What the scores need of a prediction, from a table or from a `Forecast`."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sklcount._forecasting import Forecast
from sklcount._summation import tail_sums
from sklcount._typing import Bools, Floats, Ints
from sklcount.exceptions import TruncatedTableWarning

_SUM_TOLERANCE = 1e-4
_ROUNDING = 1e-12  # 0.7 + 0.1 falls just short of 0.8
# Every sum here is of squares, so the terms left out are below 1e-14.
_NEGLIGIBLE_TAIL = 1e-7


class TableLaw:
    """Rows of probabilities, with the last column's taken to lie at its own count."""

    def __init__(self, proba: ArrayLike) -> None:
        self._table = _read_table(proba)
        self.n_rows, n_columns = self._table.shape
        self._counts = np.arange(float(n_columns))

    def probability(self, counts: Floats, largest: Floats) -> Floats:
        """P(count ≤ Y ≤ largest)."""
        return self._table.sum(axis=1, where=self._columns(counts, largest))

    def log_probability(self, counts: Floats, largest: Floats) -> Floats:
        if (is_past := counts > self._counts[-1]).any():
            row, last = int(is_past.argmax()), self._counts[-1]
            warnings.warn(
                f"y is {counts[row]:.0f} at row {row}, but proba ends at P(Y ≥ "
                f"{last:.0f}), so the log score is too kind. Raise max_count, or score "
                "the Forecast, which is exact at any count.",
                TruncatedTableWarning,
                stacklevel=3,
            )
        with np.errstate(divide="ignore"):
            return np.log(self.probability(counts, largest))

    def quantiles(self, levels: Floats) -> Floats:
        """A row of quantiles for each level, of which `levels` is a column."""
        below = self._table[:, :-1].cumsum(axis=1) + _ROUNDING
        return np.array([np.sum(below < level, axis=1) for level in levels], float)

    def moments(self) -> tuple[Floats, Floats]:
        mean = self._table @ self._counts
        return mean, np.sum(self._table * (self._counts - mean[:, None]) ** 2, axis=1)

    def squared_norm(self, least: Floats | float, most: Floats | float) -> Floats:
        """Σ P(Y = k)² from `least` to `most`."""
        return np.sum(self._table**2, axis=1, where=self._columns(least, most))

    def squared_cdf_distance(self, counts: Floats, largest: Floats) -> Floats:
        """Σ (P(Y ≤ k) − [count ≤ k])², without the k that a range leaves open."""
        misses, k = self._table[:, :-1].cumsum(axis=1), self._counts[:-1]
        misses -= largest[:, None] <= k
        misses[(counts[:, None] <= k) & (k < largest[:, None])] = 0.0
        beyond = np.maximum(counts - self._counts[-1], 0)
        return np.einsum("nk,nk->n", misses, misses) + beyond

    def _columns(self, least: Floats | float, most: Floats | float) -> Bools:
        first, last = (
            np.fmin(end, self._counts[-1])[..., None] for end in (least, most)
        )
        return (first <= self._counts) & (self._counts <= last)


class ForecastLaw:
    """The same from a `Forecast`, at a cost that hardly grows with the counts."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast, self.n_rows = forecast, len(forecast)

    def probability(self, counts: Floats, largest: Floats) -> Floats:
        return np.exp(self.log_probability(counts, largest))

    def log_probability(self, counts: Floats, largest: Floats) -> Floats:
        return self._forecast.logpmf(counts, largest)

    def quantiles(self, levels: Floats) -> Floats:
        return self._forecast.ppf(levels)

    def moments(self) -> tuple[Floats, Floats]:
        return self._forecast.mean(), self._forecast.var()

    def squared_norm(self, least: Floats | float, most: Floats | float) -> Floats:
        sf = self._forecast.sf
        low, high = self._support()
        low, high = np.maximum(low, least), np.minimum(high, most)
        width = np.maximum(high - low + 1, 1)

        def pmf(k: Floats) -> Floats:
            return self._forecast.pmf(k) * (k <= most)

        # A narrow peak could hide between the nodes of a panel. The survival function
        # drops at every peak, so it is added to reveal them, and taken off again.
        both = self._sum(lambda j: (width * pmf(low + j)) ** 2 + sf(low + j), width)
        return (both - self._sum(lambda j: sf(low + j), width)) / width**2

    def squared_cdf_distance(self, counts: Floats, largest: Floats) -> Floats:
        cdf, sf = self._forecast.cdf, self._forecast.sf
        low, high = self._support()
        below = self._sum(lambda j: cdf(counts - 1 - j) ** 2, counts - low)
        return below + self._sum(lambda j: sf(largest + j) ** 2, high - largest)

    def _support(self) -> Floats:
        return self._forecast.ppf([[_NEGLIGIBLE_TAIL], [1 - _NEGLIGIBLE_TAIL]])

    def _sum(self, terms: Callable[[Floats], Floats], lengths: Floats) -> Floats:
        """Σ terms(j) over j = 0, 1, ..., where the last axis of j runs over all rows."""

        def terms_of_panels(rows: Ints, nodes: Floats) -> Floats:
            layers = _occurrence_numbers(rows)
            padded = np.zeros((layers.max() + 1, nodes.shape[1], self.n_rows))
            padded[layers, :, rows] = nodes
            return terms(padded)[layers, :, rows]

        return tail_sums(terms_of_panels, np.nan_to_num(lengths))[0]


def _occurrence_numbers(values: Ints) -> Ints:
    """How often each value has come before."""
    order = np.argsort(values, kind="stable")
    numbers, ordered = np.empty_like(values), values[order]
    numbers[order] = np.arange(len(values)) - np.searchsorted(ordered, ordered)
    return numbers


def _read_table(proba: ArrayLike) -> Floats:
    table = np.asarray(proba, dtype=float)
    if table.ndim != 2 or not table.size:
        raise ValueError(
            "proba must be a Forecast or a table with one row for each count, as "
            f"predict_proba gives; got shape {table.shape}."
        )
    if (is_bad := ~((table >= 0) & (table < np.inf))).any():
        row, column = np.argwhere(is_bad)[0]
        raise ValueError(
            f"proba is {table[row, column]} at row {row}, column {column}, which is not "
            "a probability."
        )
    totals = table.sum(axis=1)
    if (is_off := np.abs(totals - 1) > _SUM_TOLERANCE).any():
        row = is_off.argmax()
        raise ValueError(
            f"proba sums to {totals[row]:.6g} at row {row}, not to one. Column k is "
            "P(Y = k), and the last column must hold all the rest."
        )
    return table
