"""The search for events, and its screen against dense least squares."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount._estimation import find_estimate
from sklcount._estimation.events import screening
from sklcount._estimation.events.ratios import NullModel
from sklcount._regressor import training_problem
from sklcount.exceptions import ConvergenceWarning
from sklcount.inference import detect_interventions
from sklcount.latent import ARMA
from sklcount.marginals import NegativeBinomial, Poisson
from sklcount.preprocessing import InterventionFeatures
from tests.series import simulate

RATES = np.array([1.0, 0.0, 0.8])


@pytest.fixture(scope="module")
def gappy():
    X, y = simulate(50)
    y = y.where(~np.isin(np.arange(50), [7, 8, 30]))
    model = CountTimeSeriesRegressor(method="ep").fit(X, y)
    problem = training_problem(model)[0]
    estimate = find_estimate(problem, "ep", list(X))[0]
    return X, y, model, NullModel(problem, estimate, RATES)


def test_the_screen_measures_events_as_least_squares_does(gappy):
    null = gappy[-1]
    seen, screen = null.problem.observations, null.screen
    shifts, since = screen.first[0, 0], seen.steps[:, None] - seen.steps
    design = shifts[:, None] * np.c_[np.ones(len(seen)), seen.covariates]
    for j, correlation in enumerate(screening._CORRELATIONS):
        root = np.linalg.cholesky(correlation ** np.abs(since))
        for rate, information in zip(RATES, screen.informations, strict=True):
            events = shifts[:, None] * (since >= 0) * rate ** np.abs(since)
            whitened = (np.linalg.solve(root, part) for part in (design, events))
            left = np.linalg.lstsq(*whitened, rcond=None)[1]
            assert_allclose(information[j, 0, 3:-2], left[3:-2], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SeparationWarning")
def test_a_statistic_is_the_likelihood_ratio_of_two_fits(gappy):
    X, y, model, null = gappy
    for kind, each in zip(("step", "pulse", "decay"), null.candidates(), strict=True):
        event = InterventionFeatures(y.dropna().index[each.guess.row], kind)
        larger = CountTimeSeriesRegressor(method="ep").fit(event.fit_transform(X), y)
        ratio = 2 * (larger.log_likelihood_ - model.log_likelihood_)
        assert each.statistic == pytest.approx(ratio, abs=0.3)


def test_each_kind_is_found_at_its_date_through_a_pipeline():
    X, steps = simulate(120)[0], np.arange(120)
    effects = 0.9 * (steps >= 80) + 1.6 * (steps == 20)
    effects += 1.5 * (steps >= 45) * 0.8 ** np.abs(steps - 45.0)
    means = 20 * np.exp(effects + 0.5 * X["promo"].to_numpy())
    y = CountProcess(NegativeBinomial(means, 0.02), ARMA([0.4])).sample(120, 0)
    shuffled = np.random.default_rng(0).permutation(np.delete(steps, [5, 6, 60]))
    pipeline = make_pipeline(StandardScaler(), CountTimeSeriesRegressor())
    found = detect_interventions(pipeline, X.iloc[shuffled], y[shuffled])
    assert found["time"].tolist() == X.index[[20, 45, 80]].tolist()
    assert found["kind"].tolist() == ["pulse", "decay", "step"]
    assert_allclose(np.log(found["ratio"]), [1.6, 1.5, 0.9], atol=0.35)
    assert found["p_value"].max() < 0.01


def test_p_values_allow_for_the_search():
    # The best of 60 pulses nearly always passes a test at 0.3 that ignores the search.
    model, found = CountTimeSeriesRegressor("poisson", "wn"), []
    for seed in range(20):
        y = np.random.default_rng(seed).poisson(8, 60)
        model.set_params(random_state=seed + 100)
        found.append(len(detect_interventions(model, None, y, "pulse", 0.3)) > 0)
    assert 2 <= sum(found) <= 11  # a binomial count with mean 6 and s.d. 2


def test_a_persistent_series_is_not_taken_for_steps():
    y = CountProcess(Poisson(10.0), ARMA([0.9])).sample(100, 5)
    model = CountTimeSeriesRegressor("poisson")
    found = detect_interventions(model, None, y)
    assert found.empty
    assert list(found) == ["time", "kind", "ratio", "p_value"]
    assert len(detect_interventions(model.set_params(latent="wn"), None, y, "step"))


def test_a_stock_out_is_no_fall_in_demand():
    y = np.random.default_rng(0).poisson(12, 60)
    is_out = np.arange(60) >= 45
    X, y = (
        pd.DataFrame({"most": np.where(is_out, np.inf, np.nan)}),
        np.where(is_out, 3, y),
    )
    model = CountTimeSeriesRegressor("poisson", "wn")
    assert detect_interventions(model, None, y)["time"].tolist() == [45]
    assert detect_interventions(model.set_params(at_most="most"), X, y).empty


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@pytest.mark.parametrize("y", [[0] * 20, [4] * 20, [3, 5, 2, 4]])
def test_a_series_that_shows_nothing_has_no_events(y):
    assert detect_interventions(CountTimeSeriesRegressor(), None, y).empty


def test_an_endless_search_stops_with_a_warning():
    y = np.where(np.arange(300) % 20 == 10, 60, 3 + np.arange(300) % 3)
    model = CountTimeSeriesRegressor("poisson", "wn")
    with pytest.warns(ConvergenceWarning, match="stopped at 10 events"):
        assert len(detect_interventions(model, None, y, "pulse")) == 10


@pytest.mark.parametrize(
    ("name", "value"), [("kinds", ["ramp"]), ("kinds", []), ("level", 5), ("decay", 1)]
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        detect_interventions(CountTimeSeriesRegressor(), None, [1, 2], **{name: value})


def test_the_published_events_of_the_campylobacter_series(data_dir):
    y = pd.read_csv(data_dir / "campy.csv")["cases"]
    found = detect_interventions(CountTimeSeriesRegressor(), None, y)
    assert found[["time", "kind"]].to_numpy().tolist() == [[83, "step"], [99, "decay"]]


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.BoundaryWarning")
@pytest.mark.parametrize("mean", [8.0, 100.0])
def test_counts_that_stop_for_good_are_a_step(mean):
    y = CountProcess(NegativeBinomial(mean, 0.05), ARMA([0.5])).sample(120, 1)
    y[97:100], y[100:] = mean // 8, 0
    found = detect_interventions(CountTimeSeriesRegressor(method="ep"), None, y)
    assert found.iloc[-1][["time", "kind"]].tolist() == [100, "step"]
