"""The errors that all series share at a time, which a learner must not learn by heart.

A thousand series over five years show only five yearly shocks. A learner that can tell
the years apart would take each shock for a thousand confirmations of some rule. So in
training each shock is swapped for a random one of its size: its variance is learnt, and
its sign is not. The longer the history, the more of each shock is left as it was.
"""

from typing import NamedTuple

import numpy as np

from sklcount._typing import Floats, Ints
from sklcount.panel._global.learning.examples import Examples

_DRIFT_KEPT = 0.2  # of the mean shock, since the baselines follow clear trends already


class Shocks(NamedTuple):
    """A baseline's log mean is moved by a normal draw with these moments."""

    centres: Floats
    scales: Floats

    def draw(self, rows: Ints, generator: np.random.Generator) -> Floats:
        return self.centres[rows] + self.scales[rows] * generator.normal(size=len(rows))


def shocks_in(examples: Examples) -> Shocks:
    """The shock of each example, which is that of its origin and its step."""
    lags = examples.steps - examples.origins
    horizon = lags.max() + 1
    keys, groups = np.unique(examples.origins * horizon + lags, return_inverse=True)
    logs, errors = _log_ratios(examples, groups)
    weights = np.bincount(groups) / (errors + np.median(errors))
    growth = np.sqrt(keys % horizon + 1)
    drift = growth * np.sum(weights * growth * logs) / np.sum(weights * growth**2)
    variance = max(np.average((logs - drift) ** 2 - errors, weights=weights), 0.0)
    shocks = (logs - drift) * variance / (variance + errors)
    left = examples.coverage_of_time()
    centres = (1 - left) * (shocks + (1 - _DRIFT_KEPT) * drift)
    return Shocks(centres[groups], np.sqrt(1 - left**2) * shocks[groups])


def _log_ratios(examples: Examples, groups: Ints) -> tuple[Floats, Floats]:
    """Each group's log ratio of counts to baselines, and its sandwich variance."""
    means, counts = examples.description.means, examples.counts
    weights = 1 / (examples.description.variances * means)
    seen = np.bincount(groups, weights * counts) + 1
    ratios = seen / (np.bincount(groups, weights * means) + 1)
    scores = weights * (counts - ratios[groups] * means)
    return np.log(ratios), (np.bincount(groups, scores**2) + 1) / seen**2
