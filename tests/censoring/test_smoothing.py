"""Each row given all the others, against quadrature and against rejection sampling."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.censoring import recovery
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount._forecasting import Forecast, Tracker
from sklcount._inputs import Rows
from sklcount.exceptions import ExtrapolationWarning
from sklcount.latent import ARFIMA, ARMA
from sklcount.marginals import NAMES, Poisson, get_marginal
from tests import twins
from tests.censoring.series import demand, fitted_law, sold_out, suppressed

CASES = {
    "stock-outs": lambda: sold_out(demand(100), 10),
    "long stock-outs": lambda: sold_out(demand(100, phi=0.9, seed=1), 8),
    "weeks sold out": lambda: sold_out(demand(100, phi=0.97), 10),
    "suppressed": lambda: suppressed(demand(100, mean=3.0)),
    "sparse": lambda: sold_out(demand(100, mean=0.5, phi=0.9, seed=2), np.inf),
    "alternating": lambda: sold_out(demand(100, mean=2.0, phi=-0.8), 3),
}


def censored(marginal="negbin", **arguments):
    return CountTimeSeriesRegressor(marginal, method="ep", at_most="most", **arguments)


def smoothed_poisson(latent, mean, counts, at_most):
    """The smoothed forecast at known parameters."""
    steps, counts = np.arange(len(counts)), np.array(counts, float)
    at_most = np.fmax(counts, at_most)
    rows = Rows(steps, counts, np.empty((len(steps), 0)), at_most=at_most)
    tracker = Tracker.start(Poisson(), np.log([[mean]]), latent, rows, 0)
    return Forecast(tracker.smooth(rows), pd.Index(steps))


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.BoundaryWarning")
@pytest.mark.parametrize("case", CASES)
def test_the_probabilities_match_quadrature(case):
    X, y = CASES[case]()
    y.iloc[[0, 20, 21, 22, 70, 99]] = np.nan
    model = censored().fit(X[:80], y[:80]).update(X[80:], y[80:])
    smoothed, law, k = model.smoothed_distribution(X), fitted_law(model), np.arange(70)
    bounds = twins.latent_bounds(law, y.values, X["most"].values)
    cdf = twins.quadrature_smoother(model.ar_[0], bounds, (X["most"] > y).values)
    exact = np.diff([cdf(t, twins.thresholds(law, k)) for t in range(100)], prepend=0)
    assert np.abs(smoothed.pmf(k[:, None]).T - exact).sum(axis=1).max() / 2 < 0.01
    assert smoothed.mean() == pytest.approx(exact @ k, rel=0.01, abs=0.005)


@pytest.mark.parametrize(
    "latent",
    [
        ARMA([0.5, 0.3]),
        ARMA([], [0.8]),
        ARMA([0.4], seasonal_ar=[0.6], period=3),
        ARFIMA(d=0.35),
    ],
    ids=repr,
)
def test_rows_and_their_total_match_rejection_sampling(latent):
    counts = np.array([1, 2, 2, np.nan, 2, 1])
    at_most = np.array([np.nan, np.inf, np.inf, np.nan, 4, np.nan])
    smoothed = smoothed_poisson(latent, 1.5, counts, at_most)

    correlations = twins.linalg.toeplitz(latent.acf(5))
    z = np.random.default_rng(0).multivariate_normal(np.zeros(6), correlations, 10**6)
    draws = twins.thresholds(twins.stats.poisson(1.5), np.arange(20)).searchsorted(z)
    agrees = ~((draws < counts) | (draws > np.fmax(counts, at_most)))
    totals = draws[agrees.all(axis=1), 1:5].sum(axis=1)
    total = smoothed[1:5].total()
    # Some 10,000 draws are kept. The copula makes the spread up to 3% too small.
    assert total.mean() == pytest.approx(totals.mean(), abs=0.07)
    assert total.std() == pytest.approx(totals.std(), rel=0.06)
    left_out = draws[agrees[:, 1:].all(axis=1), 0]
    assert smoothed[0].cdf([0, 1, 2]) == pytest.approx(
        [np.mean(left_out <= k) for k in range(3)], abs=0.01
    )


@settings(max_examples=15)
@given(
    st.floats(-0.99, 0.99),
    st.sampled_from([0.05, 3.0, 1e6]),
    st.lists(st.floats(0, 3), min_size=2, max_size=8),
    st.sampled_from([0, 2, np.inf]),
)
def test_any_smoothed_law_is_coherent(phi, mean, deviations, width):
    counts = np.floor(mean + np.sqrt(mean) * np.array(deviations) ** 2) + 1
    is_range = (np.arange(len(counts)) % 2 == 0) & (width > 0)
    at_most = np.where(is_range, counts + width, np.nan)
    smoothed = smoothed_poisson(ARMA([phi]), mean, counts, at_most)
    low, median, high = smoothed.ppf([[1e-9], [0.5], [1 - 1e-9]])
    assert np.all((low >= counts) & (high <= at_most) | ~is_range)
    assert np.all((smoothed.cdf(median - 1) < 0.5) & (smoothed.cdf(median) >= 0.5))
    step = smoothed.cdf(median) - smoothed.cdf(median - 1)
    assert smoothed.pmf(median) == pytest.approx(step, rel=1e-4)
    assert np.all(np.abs(smoothed.mean() - median) <= smoothed.std() + 1e-6)
    assert np.isfinite(smoothed.logpmf(counts)).all()


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@pytest.mark.parametrize("marginal", NAMES)
def test_every_marginal_gives_the_demand_behind_a_stock_out(marginal):
    X, y = sold_out(demand(100, phi=0.4), 11)
    trials = 40 if get_marginal(marginal).needs_trials else None
    model = censored(marginal, trials=trials).fit(X, y)
    hidden = model.smoothed_distribution()[y == 11]
    assert hidden.cdf(10).max() == 0
    assert hidden.sample(20).min() == 11
    law = model.marginal_distribution().take([0])
    k = np.arange(11, 400)[:, None]
    alone = np.sum(k * law.pmf(k)) / law.sf(10)[0]  # with no help from the neighbours
    assert hidden.mean().mean() == pytest.approx(alone, rel=0.03)


@pytest.mark.parametrize(
    "estimator", [CountTimeSeriesRegressor(), AutoCountRegressor()]
)
def test_a_missing_day_is_filled_from_both_sides(estimator):
    y = demand(100, phi=0.9, seed=4)
    y.iloc[50:56] = [2, np.nan, 40, 45, 38, 30]
    model = estimator.fit(None, y.drop(y.index[51]))
    day = pd.DataFrame(index=y.index[[51]])
    smoothed = model.smoothed_distribution(day)
    assert 2 * model.predict(day) < smoothed.mean() < 40
    assert smoothed.index.equals(day.index)
    assert pickle.loads(pickle.dumps(smoothed)).mean() == smoothed.mean()


def test_later_rows_get_their_forecast_and_the_order_does_not_matter():
    X, y = CASES["stock-outs"]()
    model, k = censored().fit(X, y), np.arange(30)[:, None]
    later = model.smoothed_distribution(3)
    assert later.cdf(k) == pytest.approx(model.forecast(3).cdf(k), abs=0.005)
    backward = model.smoothed_distribution(X[::-1]).mean()[::-1]
    assert backward == pytest.approx(model.smoothed_distribution().mean())


def test_the_uncertainty_of_the_estimates_widens_a_total():
    X, y = sold_out(demand(40), 9)
    plain, averaged = (
        censored(parameter_uncertainty=flag).fit(X, y).smoothed_distribution()[y == 9]
        for flag in (False, True)
    )
    assert averaged.cdf(8).max() == 0
    totals = averaged.sample(4000).sum(axis=1)
    assert totals.mean() == pytest.approx(averaged.mean().sum(), rel=0.02)
    assert totals.std() > 1.2 * plain.sample(4000).sum(axis=1).std()


def test_demand_is_recovered_with_its_top_third_cut_off():
    runs = pd.DataFrame(
        recovery(0.3, 1000, seed, method="ep") for seed in range(3)
    ).mean()
    # Against the demand that was drawn, whose own mean has a standard error of 1.6%.
    drawn = np.mean([demand(1000, phi=0.3, seed=seed) for seed in range(3)]) / 8
    assert runs["sales / mean"] < 0.87
    assert runs["estimate / mean"] == pytest.approx(drawn, abs=0.03)
    assert runs["day covered, randomized"] == pytest.approx(0.95, abs=0.03)


def test_exact_rows_have_no_joint_law():
    smoothed = censored().fit(*CASES["stock-outs"]()).smoothed_distribution()
    for joint in (smoothed.total, smoothed.sample):
        with pytest.raises(ValueError, match="missing or censored"):
            joint()


def test_a_closed_row_is_zero_and_a_lacking_covariate_is_interpolated():
    y = demand(60)
    X = pd.DataFrame({"trend": np.arange(60.0), "open": 1.0}, y.index)
    X.iloc[5, 1], y.iloc[5], y.iloc[9] = 0.0, 0.0, np.nan
    model = CountTimeSeriesRegressor(method="ep", exposure="open")
    expected = model.fit(X, y).smoothed_distribution()
    assert (expected.mean()[5], expected.pmf(0)[5], expected.ppf(1)[5]) == (0, 1, 0)
    X.iloc[9] = np.nan
    with pytest.warns(ExtrapolationWarning, match=r"row 9 \(2024-01-10\) lacks"):
        smoothed = model.fit(X, y).smoothed_distribution()
    assert smoothed.mean() == pytest.approx(expected.mean())
