import json

import numpy as np
import pytest
from scipy import stats

from sklcount import CountProcess
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial, Poisson
from tests import twins


@pytest.mark.parametrize(
    ("ar", "ma", "counts"),
    [
        ([0.8], [], [0, 1, 3]),
        ([], [-0.7], [4, 0, 2, 1]),
        ([0.5, -0.4], [0.3], [1, 0, 2, 5, 3]),
    ],
)
@pytest.mark.parametrize("method", ["guided", "sisr", "sis"])
def test_a_few_counts_have_the_rectangle_probability(ar, ma, counts, method):
    law, counts = stats.poisson(2.0), np.array(counts)
    exact = twins.box_probability(
        twins.correlation_matrix(ar, ma, len(counts)),
        twins.thresholds(law, counts - 1),
        twins.thresholds(law, counts),
        n_nodes=20,
    )
    process = CountProcess(Poisson(2.0), ARMA(ar, ma))
    found = process.log_likelihood(counts, 20_000, method=method)
    assert found == pytest.approx(
        np.log(exact), abs=2e-4 if method == "guided" else 2e-3
    )


@pytest.mark.parametrize("method", ["guided", "sisr", "sis"])
def test_every_filter_is_unbiased_with_three_particles(method):
    counts = np.array([0, 0, 1, np.nan, 0, 0, 2, 0, 0, 0])
    exact = twins.QuadratureFilter(0.8).observe_counts(stats.poisson(0.5), counts)
    process = CountProcess(Poisson(0.5), ARMA([0.8]))
    runs = [
        process.log_likelihood(counts, 3, seed, method=method) for seed in range(800)
    ]
    ratios = np.exp(np.array(runs) - exact.log_likelihood)
    assert abs(ratios.mean() - 1) < 3.5 * stats.sem(ratios) < 0.15


def test_a_changing_mean_and_gaps_match_quadrature():
    means = np.exp(1 + np.sin(np.arange(300) / 10))
    process = CountProcess(NegativeBinomial(means, 0.3), ARMA([0.85]))
    counts = process.sample(300, 0).astype(float)
    counts[[0, 40, 41, 42, 299]] = np.nan
    law = twins.negative_binomial(means, 0.3)
    exact = twins.QuadratureFilter(0.85).observe_counts(law, counts).log_likelihood
    assert process.log_likelihood(counts, 1000) == pytest.approx(exact, abs=0.01)


def test_white_noise_is_exact_far_out():
    found = CountProcess(Poisson(3.0)).log_likelihood([60, 1000])
    assert found == pytest.approx(stats.poisson(3).logpmf([60, 1000]).sum(), rel=1e-12)


def test_samples_have_the_marginal_law():
    counts = CountProcess(NegativeBinomial(3.0, 0.5), ARMA([0.5])).sample(200_000, 0)
    exact = twins.negative_binomial(3.0, 0.5).pmf(np.arange(10))
    assert np.bincount(counts)[:10] / len(counts) == pytest.approx(exact, abs=0.004)


@pytest.fixture(scope="module")
def cases(data_dir):
    def build(case):
        marginal = NegativeBinomial(case["mean"], case.get("dispersion", 0.0))
        return CountProcess(marginal, ARMA(case["ar"], case["ma"])), case

    listed = json.loads((data_dir / "likelihood_cases.json").read_text())
    return {case["name"]: build(case) for case in listed}


def errors_of(process, case, n_particles, n_seeds, method="guided"):
    runs = [
        process.log_likelihood(case["y"], n_particles, seed, method=method)
        for seed in range(n_seeds)
    ]
    return np.array(runs) - case["log_likelihood"]


def test_reference_likelihoods_with_100_particles(cases):
    errors = np.array([errors_of(*pair, 100, 30) for pair in cases.values()])
    root_mean_squares = np.sqrt((errors**2).mean(axis=1))
    assert len(cases) == 9
    assert root_mean_squares.max() <= 0.3
    assert np.sum(root_mean_squares <= 0.02) >= 5


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("positive", "sisr"),
        ("overdispersed ARMA", "sisr"),
        ("sparse and persistent", "sisr"),
        ("large counts", "sis"),
    ],
)
def test_plain_filters_agree_within_their_own_error(cases, name, method):
    errors = errors_of(*cases[name], 1000, 8, method)
    # The log of an unbiased estimate is low by half its variance.
    assert abs(errors.mean() + errors.var() / 2) < 4 * stats.sem(errors) + 0.002
    assert errors.std() < 1


def test_sis_agrees_before_its_weights_degenerate(cases):
    process, case = cases["overdispersed ARMA"]
    y = case["y"][:100]
    runs = [process.log_likelihood(y, 1000, seed, method="sis") for seed in range(24)]
    # One run has a standard deviation of 0.07.
    assert np.mean(runs) == pytest.approx(process.log_likelihood(y), abs=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CountProcess(Poisson()), "distribution with values"),
        (lambda: CountProcess(Poisson(1.0), [0.5]), "latent must be an ARMA"),
        (lambda: CountProcess(Poisson([1.0, 2.0])).sample(3), "values for 2"),
        (lambda: CountProcess(Poisson(1.0)).log_likelihood([1, -1]), "row 1"),
        (lambda: CountProcess(Poisson(1.0)).log_likelihood([1], 0), "n_particles"),
        (lambda: CountProcess(Poisson(1.0)).log_likelihood([1], method="x"), "'sisr'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
