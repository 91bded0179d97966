"""A regressor of the user's choice, which learns the ratio of a count to its baseline."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from sklcount._typing import Floats
from sklcount.panel._global.learning.examples import Examples
from sklcount.panel._global.learning.features import Description

# A regressor may predict zero or less, which no count could then follow.
_RATIO_LIMITS = (0.01, 400.0)


def fit_mean_model(mean_model: Any, examples: Examples, seed: int) -> Any:
    """A fitted clone, seeded where the user left that open; None for None."""
    if mean_model is None:
        return None
    model, description = clone(mean_model), examples.description
    for name, value in model.get_params().items():
        if name.rpartition("__")[2] == "random_state" and value is None:
            model.set_params(**{name: seed})
    features, ratios = description.features, examples.counts / description.means
    # A noisy ratio tells little, and a precise one must not drown out the rest.
    weights = examples.weights / (description.variances + 0.1)
    if has_fit_parameter(model, "sample_weight"):
        return model.fit(features, ratios, sample_weight=weights / weights.mean())
    generator = np.random.default_rng(seed)
    rows = generator.choice(len(ratios), len(ratios), p=weights / weights.sum())
    return model.fit(features[rows], ratios[rows])


def predict_means(model: Any, description: Description) -> Floats:
    """The mean count of each row."""
    ratios = np.ravel(model.predict(description.features))
    if not np.isfinite(ratios).all():
        raise ValueError(
            f"mean_model, {model!r}, predicted {ratios[~np.isfinite(ratios)][0]}. "
            "Choose a regressor whose predictions are finite, or leave it as None."
        )
    return description.means * ratios.clip(*_RATIO_LIMITS)
