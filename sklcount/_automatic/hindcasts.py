"""Forecasts of the training counts from several steps before, and how they fared."""

import numpy as np

from sklcount._automatic.latent.member import LatentMember
from sklcount._automatic.level.calibration import Errors
from sklcount._automatic.level.member import Level, LevelMember
from sklcount._inputs import Rows
from sklcount._typing import Floats, Ints

_HORIZONS = (1, 4, 16, 64, 256)
_MOST_SCORES, _MOST_ERRORS = 1000, 3000  # at each of those horizons


def errors_by_horizon(level: Level, rows: Rows) -> dict[int, Errors]:
    """The errors of the level's own law in training, at each horizon."""
    member, positions = LevelMember(level), rows.covariates[:, 2].astype(np.int64)
    return {
        horizon: Errors.of(
            member.hindcast(rows, targets, origins),
            rows.counts[targets],
            positions[targets],
        )
        for horizon, (targets, origins) in _hindcasts(rows.steps, _MOST_ERRORS).items()
    }


def scores_by_horizon(
    members: tuple[LatentMember | LevelMember, ...], rows: Rows
) -> dict[int, Floats]:
    """The members' log probabilities (n, m) of training counts, at each horizon."""
    pairs = _hindcasts(rows.steps, _MOST_SCORES) | {1: (np.arange(len(rows)),) * 2}
    targets, origins = np.hstack(list(pairs.values()))
    laws = (member.hindcast(rows, targets, origins) for member in members)
    scores = np.hstack([law.log_pmf(rows.counts[targets, None]) for law in laws])
    ends = np.cumsum([len(targets) for targets, _ in pairs.values()])
    return dict(zip(pairs, np.split(scores, ends[:-1]), strict=True))


def _hindcasts(steps: Ints, most: int) -> dict[int, tuple[Ints, Ints]]:
    """By horizon, the latest rows to forecast, and how many counts are known for each.

    A horizon is left out if the series is too short to show much of it.
    """
    pairs = {}
    for horizon in _HORIZONS:
        origins = np.searchsorted(steps, steps - horizon, "right")
        targets = np.flatnonzero(origins >= 2)
        if horizon == 1 or 2 * len(targets) > len(steps):
            pairs[horizon] = targets[-most:], origins[targets[-most:]]
    return pairs
