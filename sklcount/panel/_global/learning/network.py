"""A small neural network from features to the outputs that move a row's law.

It has two hidden layers and a linear path round them, since much of what there is to
learn is a blend of the levels. It starts at zero, which is the baseline, and weight
decay draws it back there.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklcount._saving import record
from sklcount._typing import Floats
from sklcount.panel._global.history import Singles
from sklcount.panel._global.learning import mixture
from sklcount.panel._global.learning.examples import Examples
from sklcount.panel._global.learning.features import N_HORIZON_FEATURES
from sklcount.panel._global.learning.shocks import shocks_in

_WIDTH = 48
_BATCH = 512
_LEARNING_RATE, _WARM_UP_STEPS = 4e-3, 30
_MOMENTUM, _SQUARES_MOMENTUM = 0.9, 0.99
_LARGEST_SLOPE = 8.0  # so that one wild count cannot throw the weights
_LEAST_SCALE = 0.2  # a feature that hardly varied is not blown up
_NOISE_ROWS = 8_192


class Schedule(NamedTuple):
    """How long to train, and how hard to regularise."""

    n_steps: int
    weight_decay: float
    noise: float  #: added to the standardised features

    @classmethod
    def for_size(cls, n_counts: int, coverage: float) -> "Schedule":
        """The fewer the counts and the less time they cover, the more cautious."""
        return cls(
            n_steps=int(np.clip(2.5 * np.sqrt(n_counts), 60, 1_500)),
            weight_decay=float(np.clip(250_000 / n_counts, 0.5, 10.0) / 6**coverage),
            noise=float(np.clip(160 / np.sqrt(n_counts), 0.2, 0.8) / 3**coverage),
        )


class Layers(NamedTuple):
    """The weights and biases."""

    first: Singles
    first_bias: Singles
    second: Singles
    second_bias: Singles
    last: Singles
    last_bias: Singles
    linear: Singles

    @classmethod
    def views(cls, vector: Singles, n_features: int) -> "Layers":
        shapes = _shapes(n_features)
        parts = np.split(vector, np.cumsum([np.prod(shape) for shape in shapes[:-1]]))
        return cls(*(p.reshape(shape) for p, shape in zip(parts, shapes, strict=True)))

    def forward(self, inputs: Singles) -> tuple[Singles, Singles, Singles]:
        """The two hidden layers and the outputs."""
        first = np.maximum(inputs @ self.first + self.first_bias, 0)
        second = np.maximum(first @ self.second + self.second_bias, 0)
        return first, second, second @ self.last + self.last_bias + inputs @ self.linear

    def backward(
        self, inputs: Singles, first: Singles, second: Singles, by_output: Singles
    ) -> Singles:
        """From a gradient in the outputs to that in the vector of all weights."""
        by_second = by_output @ self.last.T * (second > 0)
        by_first = by_second @ self.second.T * (first > 0)
        parts = (
            *(inputs.T @ by_first, by_first.sum(axis=0)),
            *(first.T @ by_second, by_second.sum(axis=0)),
            *(second.T @ by_output, by_output.sum(axis=0)),
            inputs.T @ by_output,
        )
        return np.concatenate([part.ravel() for part in parts])


@record("network")
@dataclass(frozen=True)
class Network:
    """A trained network. Features are held to the range that it was trained on."""

    lows: Singles
    highs: Singles
    centres: Singles
    scales: Singles
    weights: Singles

    def outputs(self, features: Singles) -> Floats:
        inputs = (features.clip(self.lows, self.highs) - self.centres) / self.scales
        layers = Layers.views(self.weights, features.shape[1])
        # In double precision, a row's result does not depend on the rows beside it.
        return layers.forward(inputs.astype(np.float64))[2]


def train_network(examples: Examples, schedule: Schedule, seed: int) -> Network:
    """Maximise the likelihood of the examples by AdamW."""
    generator, description = np.random.default_rng(seed), examples.description
    features, shocks = description.features, shocks_in(examples)
    centres = features.mean(axis=0, dtype=np.float64).astype(np.float32)
    scales = np.maximum(features.std(axis=0), np.float32(_LEAST_SCALE))
    weights = _initial_weights(features.shape[1], generator)
    layers, optimiser = Layers.views(weights, len(scales)), _AdamW(weights, schedule)
    noise = generator.standard_normal((_NOISE_ROWS, len(scales)), np.float32)
    noise *= schedule.noise
    noise[:, :N_HORIZON_FEATURES] = 0
    chances = examples.weights / examples.weights.sum()
    for rows in generator.choice(len(chances), (schedule.n_steps, _BATCH), p=chances):
        start = generator.integers(_NOISE_ROWS - _BATCH)
        inputs = (features[rows] - centres) / scales + noise[start : start + _BATCH]
        moves = shocks.draw(rows, generator)
        baseline = description.means[rows] * np.exp(moves), description.variances[rows]
        first, second, outputs = layers.forward(inputs)
        slopes = mixture.gradient(outputs, *baseline, examples.counts[rows])
        slopes = slopes.clip(-_LARGEST_SLOPE, _LARGEST_SLOPE).astype(np.float32)
        optimiser.ascend(layers.backward(inputs, first, second, slopes / _BATCH))
    return Network(features.min(axis=0), features.max(axis=0), centres, scales, weights)


class _AdamW:
    """Moves `weights` in place, at a rate that falls linearly to zero."""

    def __init__(self, weights: Singles, schedule: Schedule) -> None:
        self._weights, self._schedule, self._n_done = weights, schedule, 0
        self._mean, self._squares = np.zeros((2, len(weights)), np.float32)

    def ascend(self, gradient: Singles) -> None:
        n = self._n_done = self._n_done + 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._squares += (1 - _SQUARES_MOMENTUM) * (gradient**2 + 1e-20 - self._squares)
        sizes = np.sqrt(self._squares / (1 - _SQUARES_MOMENTUM**n)) + 1e-8
        direction = self._mean / (1 - _MOMENTUM**n) / sizes
        rate = min(n / _WARM_UP_STEPS, 1) * (1 - n / (self._schedule.n_steps + 1))
        decay = self._schedule.weight_decay * self._weights
        self._weights += _LEARNING_RATE * rate * (direction - decay)


def _shapes(n_features: int) -> list[tuple[int, ...]]:
    n_outputs = mixture.N_OUTPUTS
    return [
        *((n_features, _WIDTH), (_WIDTH,)),
        *((_WIDTH, _WIDTH), (_WIDTH,)),
        *((_WIDTH, n_outputs), (n_outputs,)),
        (n_features, n_outputs),
    ]


def _initial_weights(n_features: int, generator: np.random.Generator) -> Singles:
    weights = np.zeros(sum(np.prod(shape) for shape in _shapes(n_features)), np.float32)
    layers = Layers.views(weights, n_features)
    for hidden in (layers.first, layers.second):
        hidden[:] = generator.normal(size=hidden.shape) / np.sqrt(len(hidden))
    return weights
