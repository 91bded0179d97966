import numpy as np
import pytest

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial
from tests import twins

pytestmark = pytest.mark.filterwarnings("ignore::sklcount.exceptions.BoundaryWarning")
CASES = [(2, 0.75), (2, -0.75), (0.3, 0.95), (0.5, 0.99), (1, 0.5), (30, 0.9), (1, 0.9)]


def distance(table, cdf):
    return np.abs(table - np.diff(cdf, prepend=0, append=1)).sum() / 2


@pytest.mark.parametrize(("mean", "phi"), CASES)
def test_forecasts_and_rolling_laws_match_the_exact_filter(mean, phi):
    y = (
        CountProcess(NegativeBinomial(mean, 0.3), ARMA([phi]))
        .sample(700, 1)
        .astype(float)
    )
    y[[520, 521, 600]] = np.nan
    model = CountTimeSeriesRegressor().fit(None, y[:500])
    dispersion = max(model.params_["dispersion"], 1e-9)
    law = twins.negative_binomial(np.exp(model.intercept_), dispersion)
    exact = twins.QuadratureFilter(model.ar_[0], 120).observe_counts(law, y[:500])
    levels = twins.thresholds(law, np.arange(200))

    ahead = model.predict_proba(12, max_count=200)
    assert max(distance(ahead[h], exact.cdf(levels, h + 1)) for h in range(12)) < 0.005

    rolling, before = (
        model.predict_proba(200, y[500:], max_count=200),
        exact.log_likelihood,
    )
    for table, count in zip(rolling, y[500:], strict=True):
        assert distance(table, exact.cdf(levels)) < 0.01
        exact.observe_counts(law, np.array([count]))
    exact_score = (exact.log_likelihood - before) / 197
    assert model.score(200, y[500:]) == pytest.approx(exact_score, abs=0.002)


def test_arma_forecasts_are_ratios_of_likelihoods():
    y = CountProcess(NegativeBinomial(2.0, 0.5), ARMA([0.9, -0.3], [0.5])).sample(
        300, 0
    )
    model = CountTimeSeriesRegressor("negbin", "arma", (2, 1)).fit(None, y)
    process = CountProcess(model.marginal_distribution(1).take(0), model.latent_)
    table = model.predict_proba(3)
    for horizon, count in [(1, 0), (1, 3), (2, 1), (3, 5)]:
        longer = np.r_[y[-60:], np.full(horizon - 1, np.nan), count]
        log_ratio = process.log_likelihood(longer, 4000) - process.log_likelihood(
            y[-60:], 4000
        )
        assert table[horizon - 1, count] == pytest.approx(np.exp(log_ratio), abs=0.005)
