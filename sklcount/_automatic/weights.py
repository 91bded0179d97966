"""The members' weights: they follow one-step scores, and are tilted for the horizon."""

from typing import NamedTuple

import numpy as np

from sklcount._automatic.kernels import SHARE, follow_scores
from sklcount._saving import record
from sklcount._typing import Bools, Floats, Ints

_LEAST_SCORE = -1e300
#: The prior weights count for so many training rows.
_PRIOR_ROWS = 8.0
_N_EM_STEPS = 25
#: The long-run weight that standby members gain in about ten steps of a real change.
_SURE_LEAD = 0.25


@record("weights")
class Weights(NamedTuple):
    """What the counts so far say of each member."""

    prior: Floats
    long_run: Floats
    current: Floats

    @classmethod
    def blank(cls, prior: Floats) -> "Weights":
        return cls(prior, prior, prior)

    def path(self, scores: Floats) -> Floats:
        """The long-run and the current weights (n + 1, 2, m) as these scores come in."""
        path = np.empty((len(scores) + 1, 2, len(self.prior)))
        path[0] = self.long_run, self.current
        follow_scores(_likelihoods(scores), np.array(self.prior), path)
        return path

    def after(self, scores: Floats) -> "Weights":
        """Take in log probabilities (n, m)."""
        return Weights(self.prior, *self.path(scores)[-1].copy())


@record("tilts")
class Tilts(NamedTuple):
    """How much more weight each member earned at some horizons than at one step."""

    horizons: Ints
    log_ratios: Floats  #: (len(horizons), m)
    #: The members that stand by for a lasting change, and their weight in training.
    is_standby: Bools
    usual_standby: float

    @classmethod
    def learn(cls, scores: dict[int, Floats], prior: Floats, fading: Floats) -> "Tilts":
        """From training scores (n, m) by horizon, the first of which is one.

        Beforehand, a member's weight is thought to fall like `horizon ** -fading`. One
        that fades is on standby.
        """
        nearest = _best_mixture(scores[1], prior, 1.0)
        mixtures = [nearest] + [
            _best_mixture(found, nearest * horizon**-fading, horizon**-0.5)
            for horizon, found in scores.items()
            if horizon > 1
        ]
        horizons, ratios = np.array(list(scores)), np.log(mixtures / nearest)
        return cls(horizons, ratios, fading > 0, float(nearest[fading > 0].sum()))

    def apply(self, weights: Floats, horizons: Ints) -> Floats:
        """The weights (n, m) at these horizons, from rows of a `Weights.path`."""
        long_run, current = weights.swapaxes(0, 1)
        kept = (1 - SHARE) ** (horizons[:, None] - 1.0)
        known, wanted = np.log(self.horizons), np.log(horizons)
        ratios = np.exp([np.interp(wanted, known, logs) for logs in self.log_ratios.T])
        tilted = (kept * current + (1 - kept) * long_run) * ratios.T
        tilted /= tilted.sum(axis=1, keepdims=True)
        # Once the standby members have led for a while, training is no longer a guide.
        now, lately = (w[:, self.is_standby].sum(axis=1) for w in (current, long_run))
        change = now * np.clip((lately - self.usual_standby) / _SURE_LEAD, 0, 1) ** 2
        return tilted + change[:, None] * (current - tilted)


def _best_mixture(scores: Floats, prior: Floats, worth: float) -> Floats:
    """The most probable fixed weights, by EM. Overlapping rows are each `worth` less."""
    likelihoods, weights = _likelihoods(scores), prior / prior.sum()
    pseudo_rows = _PRIOR_ROWS / worth * weights
    for _ in range(_N_EM_STEPS):
        weights = pseudo_rows + weights * (1 / (likelihoods @ weights) @ likelihoods)
    return weights / weights.sum()


def _likelihoods(scores: Floats) -> Floats:
    scores = np.fmax(scores, _LEAST_SCORE)
    return np.exp(scores - scores.max(axis=1, keepdims=True), order="C")
