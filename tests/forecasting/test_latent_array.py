"""The latent array against its dense covariance matrix, and its estimate against truth."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklcount import Forecast
from sklcount._forecasting import CommonShocks, LatentArray, Randomness
from sklcount._forecasting.joint.persistence import Persistence
from sklcount.marginals import Poisson

ARRAY = LatentArray(
    loadings=np.array([[0.7, 0.3], [0.5, -0.5], [0.1, 0.0], [0.4, 0.0]]),
    growth=np.array([0.8, 1.0, 1.1]),
    common=Persistence(0.5, 0.2, 1.0, 0.6),
    own=(Persistence(0.3), Persistence(0.0, 0.4, 2.0, 0.8)),
    classes=np.array([0, 1, 1, 0]),
)
# Ragged and shuffled, with gaps, two unseen series, and horizons past the estimate.
SERIES = np.array([1, 0, 0, 7, 2, 1, 0, 9, 7, 1])
HORIZONS = np.array([2, 1, 6, 1, 2, 1, 2, 1, 5, 6])


def dense_process(process, horizons):
    """Its correlations, from the matrix that makes it out of white noise."""
    n = max(horizons)
    transient = np.tril(process.decay ** np.abs(np.subtract.outer(*[np.arange(n)] * 2)))
    transient[:, 1:] *= np.sqrt(1 - process.decay**2)
    parts = [np.ones((n, 1)), np.tril(np.ones((n, n))), transient, np.eye(n)]
    sds = np.sqrt([*process[:3], 1])
    root = np.hstack([sd * part for sd, part in zip(sds, parts, strict=True)])
    root = (root / np.linalg.norm(root, axis=1, keepdims=True))[horizons - 1]
    return root @ root.T


def dense_array(array, series, horizons):
    known = np.minimum(series, len(array.classes) - 1)
    growth = array.growth[np.minimum(horizons, len(array.growth)) - 1]
    loadings = array.loadings[known] * growth[:, None]
    rest = np.sqrt(1 - (loadings**2).sum(axis=1))
    own = np.array([dense_process(process, horizons) for process in array.own])
    own = own[array.classes[known], np.arange(len(series))]
    own *= np.outer(rest, rest) * (series[:, None] == series)
    return loadings @ loadings.T * dense_process(array.common, horizons) + own


def forecast_of(array, means, series, horizons):
    law = array.law(Poisson(means), series, horizons, np.zeros(len(series), bool))
    return Forecast(
        law, pd.MultiIndex.from_arrays([series, horizons], names=["i", "h"])
    )


@pytest.mark.parametrize("rows", [slice(None), [8, 2, 3, 9]])
def test_paths_have_the_dense_correlations(rows):
    # Counts this large are the latent values themselves, but for scale.
    forecast = forecast_of(ARRAY, np.full(10, 1e4), SERIES, HORIZONS)[rows]
    latent = (forecast.sample(50_000) - 1e4) / 100
    expected = dense_array(ARRAY, SERIES[rows], HORIZONS[rows])
    assert_allclose(latent.T @ latent / 50_000, expected, atol=0.025)  # 4 s.e.


def test_totals_of_small_counts_match_the_dense_twin():
    means, k = np.linspace(0.2, 3.0, 10), np.arange(40)[:, None]
    covariance = dense_array(ARRAY, SERIES, HORIZONS)
    latent = np.random.default_rng(1).multivariate_normal(0 * means, covariance, 60_000)
    counts = (stats.norm.cdf(latent)[:, None] > stats.poisson.cdf(k[:20], means)).sum(1)
    sums = pd.DataFrame(counts.T).groupby(HORIZONS).sum().to_numpy()
    totals = forecast_of(ARRAY, means, SERIES, HORIZONS).total("h")
    assert_allclose(totals.cdf(k), (sums <= k[..., None]).mean(axis=2), atol=0.011)
    restored = pickle.loads(pickle.dumps(totals))
    assert_array_equal(restored.total().cdf(k), totals.total().cdf(k))


def test_series_in_different_batches_share_the_factors():
    array = LatentArray(
        np.array([[0.6]]), np.ones(1), Persistence(), (Persistence(),), np.zeros(1, int)
    )
    n = 40
    total = forecast_of(array, np.full(n, 400.0), np.arange(n), np.ones(n, int)).total()
    assert total.var() == pytest.approx(400 * n * (1 + (n - 1) * 0.36), rel=0.025)


def test_paths_need_no_more_memory_than_a_block():
    series, horizons = np.repeat(np.arange(1500), 10), np.tile(np.arange(1, 11), 1500)
    forecast = forecast_of(ARRAY, np.ones(15_000), series, horizons)
    tracemalloc.start()
    for _ in forecast._law.paths(Randomness(1000, np.random.default_rng(0))):
        peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6  # the paths themselves are 120 MB


def test_common_shocks_are_white_in_each_series_and_persistent_between_them():
    loadings, process = np.array([[0.4, 0.1], [0.3, -0.2]]), Persistence(1.0, 0.1)
    common = CommonShocks(loadings, process, firsts=np.array([10, 3]), n_steps=4)
    sources = common.of_each_series(Randomness(100_000, np.random.default_rng(0)))
    shocks = np.array(
        [
            source.shocks(first + j)
            for source, first in zip(sources, common.firsts, strict=True)
            for j in range(4)
        ]
    )
    between = loadings[0] @ loadings[1] * dense_process(process, np.arange(1, 5))
    expected = np.block([[np.eye(4), between], [between, np.eye(4)]])
    assert_allclose(shocks @ shocks.T / 100_000, expected, atol=0.018)  # 4 s.e.


def estimate_from(loadings, means, n_origins, own=0.0, common=0.0, seed=0):
    """From Poisson counts at 6 horizons, a tenth of them unobserved."""
    rng = np.random.default_rng(seed)

    def process(share, n):
        lasting, noise = (rng.normal(size=(n_origins, h, n)) for h in (1, 6))
        return np.sqrt(share) * lasting + np.sqrt(1 - share) * noise

    latent = process(common, loadings.shape[1]) @ loadings.T
    latent += np.sqrt(1 - (loadings**2).sum(axis=1)) * process(own, len(means))
    counts = Poisson(means).from_latent(latent)
    bounds = Poisson(means).thresholds(np.array([counts - 1, counts, 0 * counts]))
    bounds[:, rng.random(counts.shape) < 0.1] = np.nan
    return LatentArray.estimate(bounds, means, 6 * np.arange(n_origins))


@pytest.mark.parametrize("mean", [0.08, 1.0, 30.0])
def test_the_estimate_undoes_discreteness(mean):
    array = estimate_from(np.full((40, 1), 0.5), np.full(40, mean), 500, 0.4, 0.7)
    series, horizons = np.repeat(np.arange(40), 2), np.tile([2, 5], 40)
    found = dense_array(array, series, horizons).reshape(40, 2, 40, 2)
    within = np.eye(40, dtype=bool)
    # Over seeds these have a standard deviation of up to 0.02.
    assert found[:, 0, :, 0][~within].mean() == pytest.approx(0.25, abs=0.05)
    assert found[:, 0, :, 1][~within].mean() == pytest.approx(0.175, abs=0.05)
    assert found[:, 0, :, 1][within].mean() == pytest.approx(0.475, abs=0.05)


def test_the_estimate_finds_groups_and_gives_new_series_the_main_factor():
    truth = np.repeat(np.diag([0.6, 0.6, 0.6]), 20, axis=0)
    array = estimate_from(truth, np.full(60, 4.0), 40)
    errors = array.loadings[:-1] @ array.loadings[:-1].T - truth @ truth.T
    assert np.sqrt(np.mean(errors**2)) < 0.06  # one factor alone leaves 0.17
    assert_allclose(array.loadings_of(np.array([99])), [[0.35, 0, 0]], atol=0.05)


def test_independent_series_stay_almost_independent():
    for seed in range(5):
        array = estimate_from(np.zeros((30, 1)), np.full(30, 2.0), 12, 0.3, seed=seed)
        assert array.loadings.shape[1] <= 1
        assert np.sum(array.loadings**2) / 30 < 0.015


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (1, 1, 5), (1, 4, 2), (3, 1, 1), (9, 3, 4)]
)
@pytest.mark.parametrize("count", [0.0, 50.0, np.nan])
def test_any_errors_give_a_sound_array(shape, count):
    bounds = Poisson(0.5).thresholds(np.nan_to_num([count - 1, count, 0])) + 0 * count
    bounds = np.tile(bounds[:, None, None, None], shape)
    array = LatentArray.estimate(bounds, np.zeros(shape[2]), np.arange(shape[0]))
    forecast = forecast_of(array, np.ones(10), SERIES, HORIZONS)
    assert_allclose(forecast.sample(4000).mean(axis=0), 1, atol=0.07)
