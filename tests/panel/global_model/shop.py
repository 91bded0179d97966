"""A small simulated catalogue, whose true means are known."""

from typing import NamedTuple

import numpy as np
import pandas as pd

N_DAYS, N_LATER = 140, 7
PROMOTION_RATIO = 2.0


class Shop(NamedTuple):
    X: pd.DataFrame
    y: np.ndarray
    means: np.ndarray

    def take(self, rows):
        rows = np.asarray(rows)
        return Shop(self.X[rows], self.y[rows], self.means[rows])

    def split(self, n_later=N_LATER):
        is_later = (
            self.X["day"] >= self.X["day"].drop_duplicates().nlargest(n_later).min()
        )
        return self.take(~is_later), self.take(is_later)


def make_shop(n_products=40, n_days=N_DAYS, seed=0):
    """Drinks sell ten times as much as tools, and on weekends where tools do not."""
    generator = np.random.default_rng(seed)
    days = pd.date_range("2024-01-01", periods=n_days + N_LATER)
    products = [f"p{number:02}" for number in range(n_products)]
    X = pd.MultiIndex.from_product([products, days], names=["product", "day"])
    X = X.to_frame(index=False)
    is_drink = np.repeat(np.arange(n_products) % 2 == 0, len(days))
    X["department"] = np.where(is_drink, "drinks", "tools")
    X["promo"] = generator.binomial(1, 0.15, len(X))
    levels = np.repeat(generator.lognormal(0, 0.3, n_products), len(days))
    season = np.where(X["day"].dt.day_of_week >= 5, np.where(is_drink, 2.0, 0.5), 1.0)
    means = levels * np.where(is_drink, 20, 2) * season * PROMOTION_RATIO ** X["promo"]
    means = means.to_numpy()
    return Shop(X, generator.negative_binomial(8, 8 / (8 + means)).astype(float), means)


def long_frame(counts, times):
    """The frame and counts of an array with a row a series."""
    places = pd.MultiIndex.from_product(
        [range(len(counts)), times], names=["id", "time"]
    )
    return places.to_frame(index=False), np.ravel(counts).astype(float)
