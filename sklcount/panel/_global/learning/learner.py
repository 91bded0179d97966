"""From the description of a row to its law: networks, checked on held-out origins."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.panel._global.learning import mixture
from sklcount.panel._global.learning.examples import Examples
from sklcount.panel._global.learning.features import Description
from sklcount.panel._global.learning.mean_model import fit_mean_model, predict_means
from sklcount.panel._global.learning.mixture import Components
from sklcount.panel._global.learning.network import Network, Schedule, train_network
from sklcount.panel._global.workers import Workers

_N_NETWORKS = 3
_HELD_OUT_SHARE = 0.2
_LEAST_COUNTS = 150  # fewer teach a network nothing
_MOST_CHECKED = 10_000
# Held-out counts share their few times, so they are never worth more independent ones
# than this, in a short history and in a long one.
_MOST_EVIDENCE = (80, 600)
# They go past the limit of 1, or a posterior mean would always fall short of it.
_TRUSTS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25)
_CHOICES = {
    "shape_trust": _TRUSTS,
    "shift_trust": _TRUSTS,
    "log_widening": (-0.45, -0.3, -0.15, 0.0, 0.3),
}


@record("calibration")
class Calibration(NamedTuple):
    """How far the networks' outputs are followed, and how much wider the law is made."""

    shape_trust: float = 1.0
    shift_trust: float = 1.0
    log_widening: float = 0.0

    def apply(self, outputs: Floats) -> Floats:
        trusts = np.repeat([self.shape_trust, self.shift_trust, self.shape_trust], 3)
        return outputs * trusts + np.repeat([0.0, 0.0, self.log_widening], 3)


@record("learner")
@dataclass(frozen=True)
class Learner:
    """With no networks and no mean model, it gives the baseline's own law."""

    networks: tuple[Network, ...] = ()
    mean_model: Any = None
    calibration: Calibration = field(default_factory=Calibration)

    def components(self, description: Description) -> Components:
        return self._laws(description)(self.calibration)

    def _laws(self, description: Description) -> Callable[[Calibration], Components]:
        """The rows' law under any calibration."""
        outputs = np.zeros((len(description.means), mixture.N_OUTPUTS))
        for network in self.networks:
            outputs += network.outputs(description.features) / len(self.networks)
        means = None
        if self.mean_model is not None:
            means = predict_means(self.mean_model, description)

        def law(calibration: Calibration) -> Components:
            baseline = description.means, description.variances
            parts = mixture.components_of(calibration.apply(outputs), *baseline)
            if means is None:
                return parts
            return parts._replace(means=parts.means * (means / parts.mean()))

        return law

    def calibrated(self, held_out: Examples, worth: float) -> Calibration:
        """Each setting in turn at its posterior mean, given examples `worth` so many."""
        law, calibration = self._laws(held_out.description), self.calibration
        for name, values in _CHOICES.items():
            laws = (law(calibration._replace(**{name: value})) for value in values)
            scores = [mixture.log_probabilities(c, held_out.counts)[0] for c in laws]
            evidence = np.average(scores, axis=1, weights=held_out.weights)
            posterior = softmax(evidence * worth)
            value = min(float(posterior @ values), 1.0)
            calibration = calibration._replace(**{name: value})
        return calibration


def train_learner(
    examples: Examples,
    n_counts: int,
    mean_model: Any,
    generator: np.random.Generator,
    workers: Workers,
) -> Learner:
    """Calibrate a learner of the earlier steps on the later ones, then learn from all.

    `n_counts` is the number of distinct counts that the examples were drawn from.
    """
    seeds = generator.integers(2**31 - 1, size=1 + _N_NETWORKS).tolist()
    fitted_mean_model = fit_mean_model(mean_model, examples, seeds[0])
    cut = examples.steps.max() - _HELD_OUT_SHARE * np.ptp(examples.steps)
    earlier = examples.take(np.flatnonzero(examples.steps < cut))
    later = generator.permutation(np.flatnonzero(examples.origins >= cut))
    if n_counts < _LEAST_COUNTS or not len(earlier.counts) or not len(later):
        return Learner((), fitted_mean_model)
    coverage = examples.coverage_of_time()
    schedule = Schedule.for_size(n_counts, coverage)
    sets = [earlier, *[examples] * _N_NETWORKS]
    jobs = [(part, schedule, seed) for part, seed in zip(sets, seeds, strict=True)]
    first, *networks = workers.map(
        "fit: networks", train_network, len(jobs), jobs.__getitem__
    )
    trial = Learner((first,), fit_mean_model(mean_model, earlier, seeds[0]))
    worth = min(_HELD_OUT_SHARE * n_counts, np.interp(coverage, (0, 1), _MOST_EVIDENCE))
    calibration = trial.calibrated(examples.take(later[:_MOST_CHECKED]), worth)
    return Learner(tuple(networks), fitted_mean_model, calibration)
