"""Real series on which gcmr 1.0.4 and gctsc 0.2.3 agree; None where no error is known."""

import json

import numpy as np
import pytest
from scipy import stats

from benchmarks.common import fourier, load_districts, reference_fits
from sklcount import CountTimeSeriesRegressor
from tests import twins

pytestmark = pytest.mark.usefixtures("data_dir")

# fmt: off
EXPECTED = {
    "drinks": [(2.246, 0.139), (1.023, 0.207), (1.216, 0.203), (-0.344, 0.100),
               (0.219, 0.105), (0.288, 0.100)],
    "polio": [(0.209, 0.121), (-4.31, 2.29), (-0.123, None), (-0.496, None), (0.189, None),
              (-0.404, None), (0.571, 0.167), (-0.523, 0.221), (0.305, 0.093),
              (0.696, 0.229)],
    "measles": [(2.39, 0.51), (0.761, 0.143), (-0.400, 0.140), (2.60, 0.95),
                (0.981, 0.010), (-0.536, 0.050)],
    "asthma": [(0.689, 0.062), (0.200, None), (0.212, None), (-0.202, None), (0.372, None),
               (0.196, None), (-0.086, None), (0.074, 0.021), (0.103, 0.029)],
}
# fmt: on


@pytest.mark.parametrize("name", EXPECTED)
def test_five_seeds_reach_the_reference(name):
    X, y, order, log_likelihood = reference_fits()[name]
    values, errors = np.array(EXPECTED[name], dtype=float).T
    known, estimates = ~np.isnan(errors), []
    for seed in range(5):
        model = CountTimeSeriesRegressor("negbin", "arma", order, random_state=seed)
        found_errors = model.fit(X, y).standard_errors_.to_numpy()
        assert model.converged_
        assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=0.05)
        assert np.all(np.abs(model.params_ - values) < 0.1 * found_errors)
        assert found_errors[known] == pytest.approx(errors[known], rel=0.1)
        estimates.append(model.params_)
    assert np.all(np.ptp(estimates, axis=0) < 0.05 * found_errors)


@pytest.mark.parametrize("seed", range(3))
def test_particles_find_the_maximum_that_ep_misses(data_dir, seed):
    cases = json.loads((data_dir / "likelihood_cases.json").read_text())
    y = np.array(next(c["y"] for c in cases if c["name"] == "sparse and persistent"))

    def exact_at(method):
        model = CountTimeSeriesRegressor("poisson", method=method, random_state=seed)
        law = stats.poisson(np.exp(model.fit(None, y).intercept_))
        exact = twins.QuadratureFilter(model.ar_[0], 50).observe_counts(law, y)
        return exact.log_likelihood, model.log_likelihood_

    assert exact_at("pf") == pytest.approx((-84.058, -84.058), abs=0.05)
    assert exact_at("ep")[0] == pytest.approx(-84.291, abs=0.01)


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@pytest.mark.parametrize("n_weeks", [30, 100, 1248])
def test_districts_fit_and_keep_their_nesting(n_weeks):
    """Every 12th district; `python -m benchmarks.districts` checks all 412."""
    seasons = fourier(n_weeks + 4, 52)
    X, future = seasons[:n_weeks], seasons[n_weeks:]
    for _, y in load_districts().iloc[:n_weeks, ::12].items():
        *nested, model = (
            CountTimeSeriesRegressor("negbin", "arma", order).fit(X, y)
            for order in [(0, 0), (1, 0), (0, 1), (1, 1)]
        )
        assert model.converged_
        assert np.isfinite(model.predict(future)).all()
        assert model.log_likelihood_ > max(m.log_likelihood_ for m in nested) - 0.001
