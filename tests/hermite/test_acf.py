"""The autocorrelation of a process, and the way back from a wanted one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklcount import CountProcess
from sklcount.hermite import latent_acf
from sklcount.latent import ARMA
from sklcount.marginals import MixturePoisson, NegativeBinomial, Poisson


@pytest.mark.parametrize(
    "process",
    [
        CountProcess(Poisson(0.1), ARMA([0.8])),
        CountProcess(Poisson(2.0), ARMA([-0.75])),
        CountProcess(NegativeBinomial(3.0, 2.0), ARMA([0.5, -0.4], [0.6])),
        CountProcess(
            MixturePoisson.from_components([2, 10], [0.25, 0.75]),
            ARMA(ma=[-0.7], seasonal_ar=[0.5], period=4),
        ),
    ],
)
def test_acf_agrees_with_a_long_simulation(process):
    law = process.marginal
    batches = ((process.sample(400_000, 0) - law.mean()) / np.sqrt(law.var())).reshape(
        50, -1
    )
    covariances = np.array(
        [(batches[:, :-8] * batches[:, lag : lag - 8]).mean(axis=1) for lag in range(7)]
    )
    correlations = covariances[1:] / covariances[0]
    errors = correlations.std(axis=1, ddof=1) / np.sqrt(50)
    misfit = np.abs(process.acf(6)[1:] - correlations.mean(axis=1))
    assert np.all(misfit < 4 * errors)
    # The simulation is long enough to tell the counts' from the latent correlation.
    assert np.any(np.abs(process.acf(6) - process.latent.acf(6))[1:] > 6 * errors)


def test_white_noise_and_lag_zero():
    assert CountProcess(Poisson(1.0)).acf(2).tolist() == [1, 0, 0]
    assert CountProcess(Poisson(1.0), ARMA([0.5])).acf(0).tolist() == [1]
    assert CountProcess.from_acf(Poisson(1.0), [1.0]).acf(1).tolist() == [1, 0]


@settings(max_examples=20)
@given(
    kind=st.sampled_from(["ar", "ma"]),
    mean=st.floats(0.5, 50),
    roots=st.lists(st.floats(-0.7, 0.7), min_size=1, max_size=3),
)
def test_the_way_back_finds_the_process(kind, mean, roots):
    coefficients = np.poly(roots)[1:] * (-1 if kind == "ar" else 1)
    process = CountProcess(NegativeBinomial(mean, 0.3), ARMA(**{kind: coefficients}))
    found = CountProcess.from_acf(process.marginal, process.acf(len(roots)), kind)
    assert_allclose(getattr(found.latent, kind), coefficients, atol=1e-5)


@pytest.mark.parametrize(
    ("acf", "latent", "message"),
    [
        ([1, -0.8], "ar", "-0.735759, the least correlation"),
        ([1, 0.8, -0.2], "ar", "At lag 2.*not positive definite"),
        ([1, 0.48], "ma", "No latent moving average of order 1"),
        ([0.5, 0.2], "ar", "starts with 1"),
        ([1, 0.2], "arma", "latent"),
    ],
)
def test_an_unattainable_acf_is_refused(acf, latent, message):
    with pytest.raises(ValueError, match=message):
        CountProcess.from_acf(Poisson(1.0), acf, latent)


def test_a_marginal_that_changes_has_no_acf():
    law = Poisson([1.0, 2.0, 3.0])
    for call in (lambda: CountProcess(law).acf(1), lambda: latent_acf(law, [1, 0.2])):
        with pytest.raises(ValueError, match="not one distribution"):
            call()
