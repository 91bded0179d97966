"""Seasonal profiles: a factor for each position of a cycle, as strong as it repeats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sklcount._saving import record
from sklcount._typing import Floats, Ints
from sklcount.panel._global.baselines.smoothing import moving_ratio
from sklcount.panel._global.history import Singles

_HALF_LIVES_READ = 3
_LATEST_DISCOUNT = 0.25  # by the cycle


@record("seasonal cycle")
class SeasonalCycle(NamedTuple):
    """A repeating stretch of steps, such as a week."""

    clock: str  #: what tells a step's position in it
    n_positions: int
    length: float  #: in steps
    half_life: float  #: of its evidence, in cycles
    bandwidth: float = 0.0  #: over which neighbouring positions are averaged
    is_shared: bool = False  #: whether it is too fine for a single series to show

    @property
    def memory(self) -> int:
        """The steps that its profile looks back."""
        return int(_HALF_LIVES_READ * self.half_life * self.length)


class SeasonalProfile(NamedTuple):
    """Log ratios of counts to their moving level, shape (n_positions, n_series)."""

    raw: Singles
    latest: Singles  #: mostly from the last cycle
    signal: Floats  #: the variance over positions that odd and even cycles share
    noise: Floats  #: the rest of the variance of `raw`

    @property
    def reliability(self) -> Floats:
        return self.signal / (self.signal + self.noise + 1e-9)

    @property
    def shrunk(self) -> Singles:
        return self.raw * self.reliability.astype(np.float32)


def deseason(
    counts: Singles,
    multipliers: Singles,
    cycles: Sequence[SeasonalCycle],
    positions: Ints,
) -> tuple[Singles, list[SeasonalProfile]]:
    """The multipliers with each cycle's factors taken in, and the profiles in turn."""
    profiles = []
    for cycle, places in zip(cycles, positions, strict=True):
        profiles.append(profile_of(counts, multipliers, cycle, places))
        multipliers = multipliers * np.exp(profiles[-1].shrunk)[places]
    return multipliers, profiles


def profile_of(
    counts: Singles, multipliers: Singles, cycle: SeasonalCycle, positions: Ints
) -> SeasonalProfile:
    """The classical decomposition, with its split-half reliability."""
    read = slice(-cycle.memory, None)
    counts, multipliers = counts[read], multipliers[read]
    means = multipliers * moving_ratio(counts, multipliers, round(cycle.length))
    seen, expected = _sums_by_position(cycle, positions[read], counts, means)
    odd, even, latest = np.log((seen + 1) / (expected + 1))
    weights = expected[0] * expected[1] / (expected[0] + expected[1] + 1e-9)
    weights /= 1 + weights / (weights.mean(axis=0) + 1e-9)  # or a peak alone decides
    weights /= weights.sum(axis=0) + 1e-9
    odd, even = (half - (weights * half).sum(axis=0) for half in (odd, even))
    return SeasonalProfile(
        np.log((seen[0] + seen[1] + 1) / (expected[0] + expected[1] + 1)),
        latest,
        np.maximum((weights * odd * even).sum(axis=0), 0),
        (weights * (odd - even) ** 2).sum(axis=0) / 4,
    )


def _sums_by_position(
    cycle: SeasonalCycle, positions: Ints, *arrays: Singles
) -> list[Singles]:
    """Sums over odd cycles, even ones and the latest: (3, n_positions, n_series) each."""
    n_steps, n = len(positions), cycle.n_positions
    ages = np.arange(n_steps)[::-1] / cycle.length
    weights = np.c_[
        0.5 ** (ages / cycle.half_life), _LATEST_DISCOUNT ** ages.clip(0, 20)
    ]
    rows = positions[:, None] + n * np.c_[ages.astype(int) % 2, np.full(n_steps, 2)]
    adder = sparse.csc_array(
        (weights.ravel().astype(np.float32), rows.ravel(), 2 * np.arange(n_steps + 1)),
        shape=(3 * n, n_steps),
    )
    sums = [(adder @ array).reshape(3, n, -1) for array in arrays]
    if not cycle.bandwidth:
        return sums
    lags = np.abs(np.arange(n)[:, None] - np.arange(n))
    distances = np.minimum(lags, n - lags) / cycle.bandwidth
    kernel = np.where(distances < 6, np.exp(-(distances**2) / 2), 0).astype(np.float32)
    return [kernel @ part for part in sums]
