import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.diagnostics import marginal_calibration, pit_histogram
from sklcount.diagnostics._calibration import _weight_variances
from sklcount.marginals import Poisson
from tests.diagnostics.models import independent_poisson
from tests.twins import QuadratureFilter, negative_binomial, thresholds


def spread_over_bins(below, upto, n_bins):
    """The paper's F(u | y), differenced: a row for each bin, a column for each count."""
    edges = np.linspace(0, 1, n_bins + 1)[:, None]
    return np.diff(np.clip((edges - below) / (upto - below), 0, 1), axis=0)


def is_outside(table, column):
    return (table[column] < table["lower"]) | (table[column] > table["upper"])


def test_pit_of_two_counts_worked_out_in_full():
    # Under Poisson(1), a zero spans (0, 1/e) and a one spans (1/e, 2/e).
    e = np.e
    zero, one = [e / 4, 1 - e / 4, 0, 0], [0, e / 2 - 1, 2 - e / 2, 0]
    histogram = pit_histogram(independent_poisson(1), y=[0, 1], n_bins=4)
    assert_allclose(histogram["share"], np.mean([zero, one], axis=0), atol=1e-6)
    assert list(histogram.index.right) == [0.25, 0.5, 0.75, 1.0]


def test_pit_agrees_with_the_exact_filter(data, model):
    X, y = data[:2]
    means = np.exp(model.intercept_ + X.to_numpy() @ model.coef_)
    law = negative_binomial(means, model.params_["dispersion"])
    exact, spans = QuadratureFilter(model.ar_[0]), []
    for bounds in np.column_stack([thresholds(law, y - 1), thresholds(law, y)]):
        spans.append(exact.cdf(bounds))
        exact.observe(*bounds)
    expected = spread_over_bins(*np.transpose(spans), 10).mean(axis=1)
    assert_allclose(pit_histogram(model)["share"], expected, atol=5e-4)


def test_far_outliers_fall_in_the_end_bins():
    histogram = pit_histogram(independent_poisson(1000), y=[0, 0, 0, 10**6])
    assert histogram["share"].tolist() == [0.75, *[0] * 8, 0.25]


def test_uniform_band_is_that_of_the_paper():
    # Its simulated 5th and 95th percentiles, for 104 counts.
    band = pit_histogram(
        independent_poisson(5), y=[5] * 104, confidence=0.9, band="uniform"
    )
    assert band["lower"].between(0.048, 0.058).all()
    assert band["upper"].between(0.145, 0.154).all()


@pytest.mark.parametrize("mean", [0.5, 3, 40])
@pytest.mark.parametrize("n_bins", [2, 10, 25])
def test_variance_of_each_bin_equals_a_sum_over_all_counts(mean, n_bins):
    law = stats.poisson(mean)
    counts = np.arange(law.ppf(1e-12), law.ppf(1 - 1e-12))
    weights = spread_over_bins(law.cdf(counts - 1), law.cdf(counts), n_bins)
    expected = weights**2 @ law.pmf(counts) - 1 / n_bins**2
    forecast = independent_poisson(mean).forecast(1)
    variances = _weight_variances(forecast, np.linspace(0, 1, n_bins + 1))
    assert_allclose(variances[:, 0], expected, atol=1e-6)


def test_bands_hold_their_share_of_series_from_the_model():
    training = CountProcess(Poisson(1.0)).sample(60, 0)
    model = CountTimeSeriesRegressor("poisson", "wn").fit(None, training)
    process = CountProcess(model.marginal_distribution().take(0))
    series = [process.sample(300, seed) for seed in range(150)]
    pit = [
        is_outside(pit_histogram(model, y=y, confidence=0.8), "share") for y in series
    ]
    tables = [
        marginal_calibration(model, y=y, bins=[0, 1, 2], confidence=0.8) for y in series
    ]
    # The standard error for any one bin is 0.033, and less for their mean.
    assert np.mean(pit) == pytest.approx(0.2, abs=0.07)
    assert np.mean([is_outside(t, "observed") for t in tables]) == pytest.approx(
        0.2, abs=0.07
    )


def test_a_missing_dispersion_is_caught_and_the_right_model_passes(data, model):
    wrong = CountTimeSeriesRegressor("poisson").fit(*data[:2])
    for rows in ((), data[2:]):
        ends = pit_histogram(wrong, *rows).iloc[[0, -1]]
        assert (ends["share"] > ends["upper"]).all()
        assert not is_outside(
            pit_histogram(model, *rows, confidence=0.995), "share"
        ).any()
    zeros = marginal_calibration(wrong).loc[0]
    assert zeros["observed"] > zeros["upper"]


def test_marginal_calibration_worked_out_in_full():
    table = marginal_calibration(independent_poisson(2), y=[0, 0, 1, 3, np.nan])
    expected = np.r_[stats.poisson.pmf(range(4), 2), stats.poisson.sf(3, 2)]
    assert table["observed"].to_dict() == {0: 0.5, 1: 0.25, 2: 0, 3: 0.25, 4: 0}
    assert_allclose(table["expected"], expected, atol=1e-6)
    assert_allclose(table["upper"], stats.binom.ppf(0.975, 4, expected) / 4)


def test_expected_shares_are_the_mean_of_predict_proba(data, model):
    table = marginal_calibration(model, *data[2:], bins=range(9))
    proba = model.predict_proba(*data[2:], max_count=8)
    assert_allclose(table["expected"], proba.mean(axis=0), atol=1e-12)


@given(
    counts=st.lists(
        st.integers(0, 12) | st.integers(0, 10**7), min_size=1, max_size=30
    ),
    mean=st.sampled_from([0.5, 6, 10**6]),
    n_bins=st.integers(3, 30),
)
def test_shares_sum_to_one_for_any_counts(counts, mean, n_bins):
    model = independent_poisson(mean)
    pit = pit_histogram(model, y=counts, n_bins=n_bins)
    table = marginal_calibration(model, y=counts, bins=n_bins)
    assert len(table) <= n_bins
    for shares in (pit["share"], table["observed"], table["expected"]):
        assert shares.sum() == pytest.approx(1) and shares.min() >= 0
    bands = pd.concat([pit, table])
    assert (bands["lower"] <= bands["upper"]).all()


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (pit_histogram, {"n_bins": 1}, "n_bins must be at least 2"),
        (pit_histogram, {"confidence": 95}, "Write 95% as 0.95"),
        (pit_histogram, {"band": "wide"}, "band must be one of"),
        *[
            (marginal_calibration, {"bins": bins}, "rise from 0")
            for bins in ([1, 2], [0, 2, 2], [0, 1.5], [0, np.inf], "auto", 2.5)
        ],
    ],
)
def test_bad_options_are_named(model, function, options, message):
    with pytest.raises(ValueError, match=message):
        function(model, **options)
