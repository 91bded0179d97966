"""Marginals as objects: their values, their errors and their copies."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaln
from sklearn.base import clone

from sklcount import CountTimeSeriesRegressor
from sklcount.marginals import (
    LOG,
    Binomial,
    ConwayMaxwellPoisson,
    GeneralizedPoisson,
    Hurdle,
    Marginal,
    MixturePoisson,
    NegativeBinomial,
    Parameter,
    Poisson,
    ZeroInflated,
    get_marginal,
)

from .laws import FAMILIES, UserNegativeBinomial


class Unfinished(Marginal):
    parameters = (Parameter("mean", LOG),)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Poisson([1.0, -1.0]), "mean must be between 0 and .* at row 1"),
        (lambda: Poisson(np.nan), "mean must be a number"),
        (lambda: Poisson().mean(), "is a family"),
        (lambda: Poisson(1.0).ppf(95), "q must be between 0 and 1"),
        (lambda: NegativeBinomial(3.0), "Give it mean, dispersion"),
        (lambda: NegativeBinomial([1, 2], [1, 2, 3]), "do not broadcast"),
        (lambda: Binomial(0.5, 2.5), "trials must be a whole number"),
        (lambda: GeneralizedPoisson(10.0, -0.2), r"mean \* dispersion"),
        (lambda: MixturePoisson(1), "n_components"),
        (lambda: MixturePoisson.from_components([1, 2], [0.5, 0.6]), "sum of weights"),
        (lambda: ZeroInflated("poisson"), "base must be a marginal"),
        (lambda: Hurdle(ZeroInflated(Poisson())), "already has a zero_prob"),
        (lambda: get_marginal("negative"), "must be one of 'poisson'"),
        (lambda: get_marginal(Poisson(2.0)), "has values"),
        (lambda: get_marginal(Hurdle), "without arguments"),
        (Unfinished, "has no log_probability"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_a_family_survives_cloning_and_pickling(family):
    copy = clone(CountTimeSeriesRegressor(family)).marginal
    assert copy == family == pickle.loads(pickle.dumps(family))
    assert hash(copy) == hash(family)
    assert sum(family == other for other in FAMILIES) == 1


def test_a_mixture_orders_its_components():
    law = MixturePoisson.from_components([30, 1, 8], [0.2, 0.5, 0.3])
    assert_allclose(law.component_means, [1, 8, 30])
    assert_allclose(law.component_weights, [0.5, 0.3, 0.2])


@pytest.mark.parametrize(("rate", "decay"), [(9.0, 2.0), (0.7, 0.1), (4.0, 0.5)])
def test_conway_maxwell_poisson_from_its_rate(rate, decay):
    k = np.arange(300.0)
    terms = np.exp(k * np.log(rate) - decay * gammaln(k + 1))
    law = ConwayMaxwellPoisson.from_rate(rate, decay)
    assert_allclose(law.pmf(k[:40]), terms[:40] / terms.sum(), rtol=1e-9)


@pytest.mark.parametrize("dispersion", [1e-4, 0.5])
def test_a_log_pmf_alone_gives_the_tails_and_moments_of_large_counts(dispersion):
    summed = UserNegativeBinomial(mean=1e6, dispersion=dispersion)
    exact = NegativeBinomial(1e6, dispersion)
    k = exact.from_latent([-9.0, -1.0, 2.0, 9.0, 200.0])
    assert_allclose(summed.thresholds(k), exact.thresholds(k), atol=1e-5)
    assert_allclose([summed.mean(), summed.var()], [1e6, exact.var()], rtol=1e-6)
