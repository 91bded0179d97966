"""The fitted baseline: an intercept, seasonal profiles and the effects of covariates."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklcount._automatic.baseline.cycles import CalendarCycle
from sklcount._inputs import Rows, TimeGrid
from sklcount._saving import record
from sklcount._typing import Floats, Ints

#: The covariates together pass their largest effect in training by at most so much.
_MOST_FURTHER_EFFECT = np.log(2.0)
_MOST_ERROR = 2.0
_SHARE_IN_HARMONICS = 0.95


@record("season")
class Season(NamedTuple):
    """A profile: an effect for each position of a cycle, with its posterior variance."""

    cycle: CalendarCycle
    effects: Floats
    variances: Floats

    @classmethod
    def of(
        cls, cycle: CalendarCycle, seen: Ints, effects: Floats, covariance: Floats
    ) -> "Season":
        """From the posterior. A position not `seen` stays in the range of the others."""
        shares = np.bincount(seen, minlength=len(effects)) / len(seen)
        with_mean, observed = covariance @ shares, effects[shares > 0]
        variances = covariance.diagonal() - 2 * with_mean + with_mean @ shares
        return cls(cycle, np.clip(effects, observed.min(), observed.max()), variances)

    def __str__(self) -> str:
        return str(self.cycle)

    @property
    def period(self) -> float:
        return self.cycle.period

    @property
    def n_harmonics(self) -> int:
        """How many of the first harmonics hold nearly all the profile's variance."""
        power = np.cumsum(np.abs(np.fft.rfft(self.effects)[1:]) ** 2)
        needed = np.searchsorted(power, _SHARE_IN_HARMONICS * power[-1]) + 1
        return int(min(needed, self.period // 2))


@record("covariate range")
class Ranges(NamedTuple):
    """Each covariate's least training value and range, which is infinite if it has none."""

    least: Floats
    widths: Floats

    @classmethod
    def of(cls, covariates: Floats) -> "Ranges":
        least, greatest = covariates.min(axis=0), covariates.max(axis=0)
        varies = greatest - least > 1e-13 * np.maximum(-least, greatest)
        return cls(least, np.where(varies, greatest - least, np.inf))

    def scale(self, covariates: Floats) -> Floats:
        """From zero to one in training, and levelling off within one more range."""
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = np.nan_to_num((covariates - self.least) / self.widths)
        return _level_off(scaled, 0.0, 1.0, 1.0)


@record("slopes")
class Slopes(NamedTuple):
    """The effects of the scaled covariates."""

    ranges: Ranges
    slopes: Floats
    covariance: Floats
    #: The training mean of the scaled covariates, and the range of their total effect.
    centre: Floats
    effect_range: tuple[float, float]

    @classmethod
    def of(
        cls, ranges: Ranges, scaled: Floats, slopes: Floats, covariance: Floats
    ) -> "Slopes":
        """From the scaled training covariates and the posterior."""
        effects = scaled @ slopes
        effect_range = float(effects.min()), float(effects.max())
        return cls(ranges, slopes, covariance, scaled.mean(axis=0), effect_range)

    def at(self, covariates: Floats) -> tuple[Floats, Floats]:
        """Each row's effect and its variance."""
        scaled = self.ranges.scale(covariates)
        effects = np.einsum("nd,d->n", scaled, self.slopes)
        offsets = scaled - self.centre
        variances = np.sum(offsets @ self.covariance * offsets, axis=1)
        return _level_off(effects, *self.effect_range, _MOST_FURTHER_EFFECT), variances


@record("left out")
class LeftOut(NamedTuple):
    """How the baseline of each training row changes when its own count is left out."""

    steps: Ints
    shifts: Floats
    errors: Floats


@record("seasonal baseline")
@dataclass(frozen=True)
class SeasonalBaseline:
    """The log of each row's mean, or the logit of its probability, at a level of zero.

    A training row gets the baseline that the other rows imply. So the members meet
    errors of the usual size in training, and their noise allows for those. Only a row
    whose baseline is less certain than any in training needs a variance of its own.
    """

    grid: TimeGrid | None = None
    intercept: float = 0.0
    seasons: tuple[Season, ...] = ()
    slopes: Slopes | None = None
    usual_variance: float = 0.0
    left_out: LeftOut | None = None
    #: No baseline is higher, whatever effects meet in its row.
    ceiling: float = np.inf

    @property
    def is_constant(self) -> bool:
        return not self.seasons and self.slopes is None

    def transform(self, rows: Rows) -> Rows:
        """The covariates become the baseline, its unusual variance, and a position."""
        effects, variances = self.at(rows)
        errors = variances - self.usual_variance
        if (left_out := self.left_out) is not None:
            places = np.searchsorted(left_out.steps[:-1], rows.steps)
            is_known = left_out.steps[places] == rows.steps
            effects = effects + is_known * left_out.shifts[places]
            errors = np.where(is_known, left_out.errors[places], errors)
        effects, errors = (
            np.fmin(effects, self.ceiling),
            np.clip(errors, 0, _MOST_ERROR),
        )
        positions = self.main_cycle.positions(self.grid, rows.steps)
        return replace(rows, covariates=np.column_stack([effects, errors, positions]))

    @property
    def main_cycle(self) -> CalendarCycle:
        """The cycle round which the errors may change their shape."""
        cycles = [season.cycle for season in self.seasons] or [
            CalendarCycle("steps", 1.0, 1)
        ]
        return next((cycle for cycle in cycles if cycle.kind == "week"), cycles[0])

    def at(self, rows: Rows) -> tuple[Floats, Floats]:
        """The baseline, and the sum of the variances of its parts."""
        parts = np.zeros((2, len(rows)))
        if self.slopes is not None:
            parts += self.slopes.at(rows.covariates)
        for cycle, effects, variances in self.seasons:
            positions = cycle.positions(self.grid, rows.steps)
            parts += effects[positions], variances[positions]
        return self.intercept + parts[0], parts[1]


def _level_off(values: Floats, least: float, greatest: float, reach: float) -> Floats:
    """Values inside the range as they are; others bend to within `reach` of it."""
    inside = np.clip(values, least, greatest)
    return inside + reach * np.tanh((values - inside) / reach)
