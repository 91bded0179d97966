"""Quantiles at several levels, against their definition in terms of the tails."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklcount import Forecast
from sklcount._forecasting import LatentForecast, LatentLaw, PooledLaw
from sklcount._forecasting.laws.stacked import StackedLaw
from sklcount.marginals import Binomial, NegativeBinomial, Poisson

LEVELS = np.array([1e-12, 1e-4, *np.arange(1, 10) / 10, 0.999, 1 - 1e-10])[:, None]


def random_law(generator, scales):
    """Rows whose means are about `scales`, under lopsided latent mixtures."""
    n_rows, n_points = len(scales), generator.integers(1, 6)
    means = scales * generator.lognormal(0, 0.7, n_rows)
    marginal = [
        Poisson(means),
        NegativeBinomial(means, generator.lognormal(-1, 1, n_rows)),
        Binomial(np.full(n_rows, 0.4), trials=np.ceil(means)),
    ][generator.choice(3, p=[0.25, 0.6, 0.15])]
    places = generator.normal(size=(n_rows, n_points))
    weights = generator.dirichlet(np.ones(n_points), n_rows)
    latent = LatentForecast(
        np.stack([places, weights], axis=1), generator.uniform(0.3, 1.0, n_rows)
    )
    return LatentLaw(marginal, latent, np.arange(n_rows) == 1, None)


def random_pool(generator, scales):
    laws = [random_law(generator, scales) for _ in range(5)]
    return PooledLaw(laws, generator.dirichlet(np.full(5, 0.5), len(scales)).T)


def random_stack(generator, scales):
    rows = np.array_split(generator.permutation(len(scales)), 2)
    laws = (
        random_law(generator, scales[rows[0]]),
        random_pool(generator, scales[rows[1]]),
    )
    return StackedLaw(laws, rows)


@pytest.mark.parametrize("make", [random_law, random_pool, random_stack])
@pytest.mark.parametrize("seed", range(4))
def test_a_quantile_is_the_least_count_that_reaches_its_level(make, seed):
    generator = np.random.default_rng(seed)
    scales = 10 ** generator.uniform(-2, 7, 20)
    forecast = Forecast(make(generator, scales), pd.RangeIndex(20))
    counts = forecast.ppf(LEVELS)
    slack, is_low = 1e-8 * np.minimum(LEVELS, 1 - LEVELS), LEVELS < 0.5

    def excess(k):
        return np.where(is_low, forecast.cdf(k) - LEVELS, 1 - LEVELS - forecast.sf(k))

    assert np.all(excess(counts) >= -slack - 2e-15)
    assert np.all(excess(counts - 1) < slack)
    assert_array_equal(forecast.ppf(LEVELS[4]), counts[4])
    assert_array_equal(forecast.ppf(forecast.cdf(counts[2:-1])), counts[2:-1])
    assert_array_equal(forecast.interval(0.8), forecast.ppf([[0.1], [0.9]]))


def test_joining_the_members_of_a_family_changes_nothing():
    generator = np.random.default_rng(0)
    pool = random_pool(generator, 10 ** generator.uniform(-1, 2, 6))
    assert len(pool._by_family) < len(pool.laws)
    counts, weights = np.tile(np.arange(40.0), (6, 1)), pool.weights[..., None]
    pmf = np.sum(weights * np.exp([law.log_pmf(counts) for law in pool.laws]), axis=0)
    assert_allclose(np.exp(pool.log_pmf(counts)), pmf, rtol=1e-12, atol=1e-300)
    assert_allclose(pool.tails(counts)[0], pmf.cumsum(axis=1), atol=1e-12)
    assert_allclose(pool.table_tails(40)[0], pmf.cumsum(axis=1), atol=1e-12)
    means = [law.moments()[0] for law in pool.laws]
    assert_allclose(pool.moments()[0], np.sum(pool.weights * means, axis=0), rtol=1e-9)


def test_only_marginals_of_one_family_join():
    joined = Binomial([0.2, 0.5], trials=[3, 4]).join(Binomial(0.9, trials=10))
    assert_allclose(joined.mean(), [0.6, 2.0, 9.0])
    with pytest.raises(ValueError, match="family"):
        Poisson(1.0).join(NegativeBinomial(1.0, 0.5))
