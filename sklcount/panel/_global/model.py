"""The whole model on arrays: learn it from a history, and predict cells of one."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sklcount._forecasting import LatentArray
from sklcount._inputs import TimeGrid
from sklcount._saving import record
from sklcount._typing import Ints
from sklcount.marginals import NegativeBinomialMixture
from sklcount.panel._global.baselines.clock import PanelClock
from sklcount.panel._global.baselines.effects import Effects
from sklcount.panel._global.baselines.totals import Basket
from sklcount.panel._global.baselines.traits import (
    Attributes,
    TraitModel,
    Traits,
    groupings,
)
from sklcount.panel._global.dependence import estimate_array
from sklcount.panel._global.history import Cells, PanelHistory, Window
from sklcount.panel._global.learning.examples import describe_examples, draw_examples
from sklcount.panel._global.learning.learner import Learner, train_learner
from sklcount.panel._global.learning.mixture import Components
from sklcount.panel._global.learning.origins import BaselineModel, Outlook, Outlooks
from sklcount.panel._global.workers import Workers

_SAMPLE_STEPS, _SAMPLE_CELLS = 2_000, 500_000


class Recipe(NamedTuple):
    """The user's choices, checked."""

    horizon: int | None
    mean_model: Any
    generator: np.random.Generator
    workers: Workers


@record("global model")
@dataclass(frozen=True)
class GlobalModel:
    """All the parameters, which `update` leaves alone."""

    baseline: BaselineModel
    trait_model: TraitModel
    learner: Learner
    horizon: int
    array: LatentArray

    def predict(
        self, outlooks: Outlooks, cells: Cells, origins: Ints, workers: Workers
    ) -> NegativeBinomialMixture:
        """The law of each cell, from the counts before its origin."""
        blocks = outlooks.blocks(cells, origins)

        def arguments(j: int) -> tuple[Learner, Outlook]:
            origin = int(origins[blocks[j][0]])
            return self.learner, outlooks.at(origin, cells.take(blocks[j]))

        parts = workers.map("forecast", _components, len(blocks), arguments)
        components = np.empty((3, 3, len(origins)))
        for rows, part in zip(blocks, parts, strict=True):
            components[:, :, rows] = part
        return NegativeBinomialMixture(*np.log(components + 1e-300))


def _components(learner: Learner, outlook: Outlook) -> Components:
    return learner.components(outlook.describe())


def learn_model(
    history: PanelHistory, grid: TimeGrid | None, attributes: Attributes, recipe: Recipe
) -> tuple[GlobalModel, Traits]:
    """The model, and the traits of the training series."""
    n_steps, sample = len(history.counts), _sample(history, recipe.generator)
    clock, effects = PanelClock.learn(grid, n_steps, sample), Effects.learn(sample)
    baseline = BaselineModel(clock, effects, Basket.learn(history, effects))
    grouping = _best_grouping(history, attributes, baseline)
    trait_model, traits = TraitModel.learn(attributes, baseline.basket.rates, grouping)
    baseline = replace(baseline, prior_variance=trait_model.variance)
    horizon = min(recipe.horizon or clock.usual_horizon, n_steps)
    draws = draw_examples(history, horizon, recipe.generator)
    outlooks = Outlooks(baseline, history, traits)
    examples = describe_examples(outlooks, draws, recipe.workers)
    n_counts = int(np.count_nonzero(~np.isnan(history.counts)))
    learner = train_learner(
        examples, n_counts, recipe.mean_model, recipe.generator, recipe.workers
    )
    model = GlobalModel(
        baseline, trait_model, learner, horizon, LatentArray.independent()
    )
    predict = partial(model.predict, outlooks, workers=recipe.workers)
    array = estimate_array(history, horizon, predict, recipe.generator)
    return replace(model, array=array), traits


def _sample(history: PanelHistory, generator: np.random.Generator) -> Window:
    """The latest steps of as many series as are quick to work on."""
    n_steps, n_series = history.counts.shape
    n_sampled = _SAMPLE_CELLS // min(n_steps, _SAMPLE_STEPS)
    series = np.sort(generator.permutation(n_series)[:n_sampled])
    return history.window(history.stop, _SAMPLE_STEPS, series)


def _best_grouping(
    history: PanelHistory, attributes: Attributes, model: BaselineModel
) -> Ints:
    """Group the series by the attribute that tells most about their seasons."""
    positions = model.clock.positions(np.arange(history.first_step, history.stop))

    def seasonal_variance(group_of_code: Ints) -> float:
        groups = group_of_code[attributes.codes].max(axis=1)
        totals = model.basket.totals(history, model.effects, groups)
        common = totals.at(history.stop, model.clock.cycles, positions, groups)
        return sum(float(logs.var(axis=1).mean()) for logs in common.log_factors)

    none = np.zeros(attributes.n_codes + 1, np.int64)
    return max(groupings(attributes), key=seasonal_variance, default=none)
