"""The distributions over which the battery runs."""

import numpy as np
from scipy import stats

from sklcount.marginals import (
    LOG,
    LOGIT,
    NAMES,
    BetaBinomial,
    BetaNegativeBinomial,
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


class UserNegativeBinomial(Marginal):
    """A user's family with nothing but a log PMF, which exists only at whole numbers."""

    parameters = (Parameter("mean", LOG), Parameter("dispersion", LOG, (-10.0, 5.0)))

    def log_probability(self, k, mean, dispersion):
        return stats.nbinom.logpmf(k, 1 / dispersion, 1 / (1 + dispersion * mean))


class UserBinomial(Marginal):
    parameters = (Parameter("prob", LOGIT),)
    needs_trials = True

    def log_probability(self, k, prob, trials):
        return stats.binom.logpmf(k, trials, prob)


class UserGeometric(Marginal):
    """A user's family with every optional formula."""

    parameters = (Parameter("mean", LOG),)

    def log_probability(self, k, mean):
        return -k * np.log1p(1 / mean) - np.log1p(mean)

    def log_tails(self, k, mean):
        log_sf = -(k + 1) * np.log1p(1 / mean)
        return np.log(-np.expm1(log_sf)), log_sf

    def moments(self, mean):
        return mean, mean * (1 + mean)


#: Laws whose mass lies below 5,000.
LAWS = [
    Poisson(0.001),
    Poisson(3.0),
    Poisson(900.0),
    NegativeBinomial(3.0, 0.5),
    NegativeBinomial(0.2, 20.0),
    NegativeBinomial(1200.0, 1e-3),
    NegativeBinomial(400.0, 0.02),
    NegativeBinomial(40.0, 1e-12),
    GeneralizedPoisson(4.0, 0.2),
    GeneralizedPoisson(900.0, 3e-4),
    GeneralizedPoisson(2.5, -0.22),
    GeneralizedPoisson(9.0, -0.1),
    GeneralizedPoisson(300.0, -0.0015),
    Binomial(0.3, 8),
    Binomial(0.999, 3),
    Binomial(0.4, 3000),
    MixturePoisson.from_components([2, 10], [0.25, 0.75]),
    MixturePoisson.from_components([1, 30, 200], [0.5, 0.3, 0.2]),
    ConwayMaxwellPoisson(3.0, 2.0),
    ConwayMaxwellPoisson(7.0, 0.05),
    ConwayMaxwellPoisson(0.01, 0.3),
    ConwayMaxwellPoisson(6.0, 1e5),
    ConwayMaxwellPoisson(400.0, 0.4),
    BetaBinomial(0.3, 0.2, 12),
    BetaBinomial(0.4, 5.0, 400),
    BetaBinomial(0.7, 1e-3, 3000),
    BetaBinomial(0.2, 1e-13, 50),
    BetaNegativeBinomial(3.0, 0.5, 0.05),
    BetaNegativeBinomial(1800.0, 1e-3, 1e-6),
    ZeroInflated(Poisson(4.0), 0.3),
    ZeroInflated(NegativeBinomial(5.0, 0.4), 1e-9),
    ZeroInflated(Binomial(0.6, 10), 0.2),
    ZeroInflated(BetaBinomial(0.6, 0.1, 10), 0.9),
    ZeroInflated(GeneralizedPoisson(3.0, -0.1), 0.2),
    Hurdle(Poisson(1e-6), 0.4),
    Hurdle(Poisson(60.0), 1e-12),
    Hurdle(NegativeBinomial(2.0, 1.5), 0.05),
    Hurdle(MixturePoisson.from_components([1, 8], [0.5, 0.5]), 0.3),
    Hurdle(UserGeometric(mean=2.0), 0.3),
    UserNegativeBinomial(mean=3.0, dispersion=0.5),
    UserNegativeBinomial(mean=900.0, dispersion=1e-3),
    UserBinomial(prob=0.3, trials=40),
    UserGeometric(mean=5.0),
]

#: Laws too wide for a table from zero.
WIDE_LAWS = [
    Poisson(1e6),
    Poisson(1e9),
    NegativeBinomial(1e6, 0.3),
    NegativeBinomial(1e9, 1e-8),
    GeneralizedPoisson(1e6, 1e-4),
    GeneralizedPoisson(1e6, -4e-7),
    Binomial(0.3, 10**7),
    MixturePoisson(mean=1e6, ratio1=1.01, weight1=0.4),
    ConwayMaxwellPoisson(1e6, 30.0),
    BetaBinomial(0.3, 0.1, 10**7),
    BetaNegativeBinomial(1e6, 0.2, 0.1),
    BetaNegativeBinomial(20.0, 2.0, 3.0),
    ZeroInflated(NegativeBinomial(1e6, 0.01), 0.2),
    Hurdle(NegativeBinomial(1e6, 2.0), 0.2),
]

FAMILIES = [
    *map(get_marginal, NAMES),
    MixturePoisson(n_components=3),
    Hurdle(BetaBinomial()),
    ZeroInflated(ConwayMaxwellPoisson()),
]


def rows_of(law, n_rows, spread=0.0):
    """Return predictors and trials that repeat a law, with its location spread out."""
    start = [p.link.to_predictor(law.values[p.name]) for p in law.parameters]
    predictors = np.repeat(np.array(start)[:, None], n_rows, axis=1)
    predictors[0] += np.linspace(-spread, spread, n_rows)
    return predictors, None if law.trials is None else np.full(n_rows, law.trials)
