"""Random laws from the whole range in which a fit may end."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from .laws import FAMILIES


def random_rows(family, seed, n_rows=150):
    """Predictors, a third of them anywhere within their bounds, and trials."""
    generator = np.random.default_rng(seed)
    low, high = np.array([p.bounds for p in family.parameters]).T[:, :, None]
    high[0] = min(high[0, 0], 16.0)
    shape = len(low), n_rows
    usual = np.clip(generator.normal(0, 2, shape), low, high)
    is_wild = generator.random(shape) < 1 / 3
    predictors = np.where(is_wild, generator.uniform(low, high, shape), usual)
    trials = np.round(10 ** generator.uniform(0, 6.5, n_rows))
    return predictors, trials if family.needs_trials else None


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_any_law_is_consistent_at_its_own_counts(family, seed):
    predictors, trials = random_rows(family, seed)
    law = family.at(predictors, trials)
    z = np.random.default_rng(seed).uniform(-7, 7, law.shape)
    counts = law.from_latent(z)
    rows = np.flatnonzero(counts < 1e12)
    law, z, counts = law.take(rows), z[rows], counts[rows]

    lower, upper = law.thresholds([counts - 1, counts])
    assert ((lower < z + 1e-8) & (z <= upper + 1e-8)).all()
    log_pmf = law.logpmf(counts)
    for outer, inner in [
        (law.logcdf(counts), law.logcdf(counts - 1)),
        (law.logsf(counts - 1), law.logsf(counts)),
    ]:
        assert_allclose(outer, np.logaddexp(inner, log_pmf), rtol=0, atol=1e-8)
    intervals = family.intervals(predictors[:, rows], counts, law.trials)
    assert_allclose(intervals.log_pmf, log_pmf, rtol=0, atol=1e-8)
    assert np.isfinite(intervals[3:]).all()
    assert (np.isfinite(law.mean()) & (law.mean() >= 0) & (law.var() >= 0)).all()


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_any_count_has_a_finite_log_probability_under_any_law(family, seed):
    predictors, trials = random_rows(family, seed)
    law = family.at(predictors, trials)
    counts = np.floor(10 ** np.random.default_rng(seed).uniform(-1, 7, law.shape))
    counts = counts if trials is None else np.minimum(counts, trials)
    log_pmf = law.logpmf(counts)
    assert (np.isfinite(log_pmf) & (log_pmf < 1e-12)).all()
    lower, upper = law.thresholds([counts - 1, counts])
    assert ((lower < np.inf) & (upper > -np.inf) & (lower <= upper + 1e-8)).all()
