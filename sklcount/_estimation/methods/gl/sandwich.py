"""The covariance of an estimate that is, to first order, a sum over time."""

import numpy as np

from sklcount._typing import Bools, Floats

_MOST_PERSISTENCE = 0.97


def sandwich(influence: Floats, is_unknown: Bools) -> Floats:
    """The covariance of the row sums of `influence`, of shape (size, n_counts).

    The terms are correlated over time. Each row is whitened by its own AR(1), and what
    correlation is left is summed under Bartlett's window.
    """
    size, n = influence.shape
    centred = influence - influence.mean(axis=1, keepdims=True)
    persistence = _lag_one(centred)[:, None]
    white = (centred[:, 1:] - persistence * centred[:, :-1]) / (1 - persistence)
    width = 1 + int(4 * (n / 100) ** (2 / 9))  # the rule of Newey and West (1994)
    # Bartlett's window is the overlap of two boxes.
    running = np.pad(white, ((0, 0), (width, width - 1))).cumsum(axis=1)
    boxes = running[:, width:] - running[:, :-width]
    covariance = boxes @ boxes.T * (n / (width * max(n - 1 - size, 1)))
    covariance[is_unknown] = covariance[:, is_unknown] = 0.0
    covariance[is_unknown, is_unknown] = np.nan
    return covariance


def _lag_one(rows: Floats) -> Floats:
    products, squares = (rows[:, 1:] * rows[:, :-1]).sum(axis=1), (rows**2).sum(axis=1)
    correlation = products / np.maximum(squares, 1e-300)
    return np.clip(correlation, -_MOST_PERSISTENCE, _MOST_PERSISTENCE)
