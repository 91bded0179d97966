"""Rows that lie where training says almost nothing about their mean."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints
from sklcount.exceptions import ExtrapolationWarning

# A row's leverage is the variance of its estimated mean, in units of one count's. It
# is at most 1 in training, and 1 for a dummy that was seen once.
_MOST_LEVERAGE = 8.0
# A long series gives a far row little leverage, but the log-linear form is untested
# there. A column may pass its range by so many ranges, provided that the predictor
# passes its own by no more than so much.
_MOST_RANGES = 3.0
_MOST_EFFECT = np.log(10.0)
# The variance, over the squared range, that stands for none at all.
_LEAST_VARIANCE = 1e-11
_ROUNDING = 1e-13


class Extrapolation(NamedTuple):
    """Some rows that training says almost nothing about, for one kind of reason."""

    rows: Bools
    #: Whole sentences on the first of them: the cause, then the remedy.
    reason: str


@record("covariate region")
class CovariateRegion(NamedTuple):
    """Where the training rows lie, in the covariates of one linear predictor."""

    columns: Ints
    least: Floats
    greatest: Floats
    centre: Floats
    #: A row's leverage is the squared length of `(row - centre) @ whitening`.
    whitening: Floats
    #: The fitted coefficients, or zeros, and the range of `(row - centre) @ slopes`.
    slopes: Floats
    effect_range: tuple[float, float]

    @classmethod
    def learn(
        cls,
        covariates: Floats,
        columns: Sequence[int],
        slopes: Floats | float = 0.0,
        intercept: bool = True,
        alpha: float = 0.0,
    ) -> "CovariateRegion":
        """The region of these `columns`, fitted with the ridge penalty `alpha`."""
        chosen = np.array(columns, np.int64)
        values = covariates[:, chosen]
        least, greatest = values.min(axis=0), values.max(axis=0)
        centre = values.mean(axis=0) if intercept else np.zeros(len(chosen))
        sizes, ranges = np.maximum(-least, greatest), greatest - least
        varies = ranges > _ROUNDING * sizes
        scales = np.where(varies & intercept, ranges, np.where(sizes, sizes, 1.0))
        scaled = (values - centre) / scales
        moments = scaled.T @ scaled / len(values) + np.diag(alpha / scales**2)
        variances, axes = np.linalg.eigh(moments)
        lengths = np.sqrt(len(values) * np.maximum(variances, _LEAST_VARIANCE))
        whitening = axes / lengths / scales[:, None]
        slopes = slopes + np.zeros(len(chosen))
        effects = scaled @ (slopes * scales)
        effect_range = float(effects.min()), float(effects.max())
        return cls(chosen, least, greatest, centre, whitening, slopes, effect_range)

    def extrapolations(
        self, covariates: Floats, names: Sequence[str]
    ) -> list[Extrapolation]:
        """The rows outside the region, if there are any."""
        values = covariates[:, self.columns]
        with np.errstate(all="ignore"):
            if not (outside := self._is_outside(values)).any():
                return []
            reason = self._reason(values[outside][0], [names[j] for j in self.columns])
        return [Extrapolation(outside, reason)]

    def _is_outside(self, values: Floats) -> Bools:
        offsets = values - self.centre
        leverages = np.square(offsets @ self.whitening).sum(axis=1)
        effects, (least, greatest) = offsets @ self.slopes, self.effect_range
        is_extreme = np.maximum(least - effects, effects - greatest) > _MOST_EFFECT
        varies = self.least < self.greatest  # leverage alone judges a constant
        excess = self._excess(values).max(axis=1, where=varies, initial=0.0)
        is_far = excess > np.where(is_extreme, 0.0, _MOST_RANGES)
        return is_far | (leverages > _MOST_LEVERAGE)

    def _excess(self, values: Floats) -> Floats:
        """How far each value lies beyond its column's range, in such ranges."""
        beyond = np.maximum(self.least - values, values - self.greatest)
        is_beyond = beyond > _ROUNDING * np.abs(values)
        return np.where(is_beyond, beyond / (self.greatest - self.least), 0.0)

    def _reason(self, row: Floats, names: list[str]) -> str:
        excess = self._excess(row)
        if excess[j := int(excess.argmax())] > 0.5:
            least, greatest = f"{self.least[j]:g}", f"{self.greatest[j]:g}"
            seen = f"ran from {least} to {greatest}"
            seen = f"was always {least}" if least == greatest else seen
            return (
                f"Its column {names[j]!r} is {row[j]:g}, and in training it {seen}. "
                "Check the value, fit on rows like this one, or drop the column."
            )
        offsets = row - self.centre
        shares = np.abs(offsets * (self.whitening @ (offsets @ self.whitening)))
        leading = sorted(np.argsort(-shares)[:3])
        listed = ", ".join(
            repr(names[j]) for j in leading if shares[j] > shares.max() / 10
        )
        return (
            f"No training row comes near it in the columns {listed}. "
            "Fit on rows that cover the whole cycle or range, or use fewer columns."
        )


def warn_of_extrapolation(
    extrapolations: Sequence[Extrapolation], positions: Ints, index: pd.Index
) -> None:
    """Warn once, of the first such row. The masks run over `positions` of `index`."""
    first = min(extrapolations, key=lambda found: found.rows.argmax())
    row = int(positions[first.rows.argmax()])
    n_rows = np.any([found.rows for found in extrapolations], axis=0).sum()
    others = f", the first of {n_rows:,} such rows" if n_rows > 1 else ""
    label = "" if str(index[row]) == str(row) else f" ({index[row]})"
    warnings.warn(
        f"Training says almost nothing about the mean of row {row} of X{label}{others}, "
        f"so its forecast may be far off. {first.reason}",
        ExtrapolationWarning,
        stacklevel=5,
    )
