"""The example that repeats the paper's simulations, on a few series."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklcount import CountTimeSeriesRegressor
from sklcount.marginals import MixturePoisson
from tests.twins import central_differences

pytest.importorskip("matplotlib")


@pytest.fixture(scope="module")
def study():
    script = Path(__file__).parents[2] / "examples" / "simulation_study.py"
    return SimpleNamespace(**runpy.run_path(str(script)))


def test_a_short_run_saves_estimates_near_the_truth(study, tmp_path, monkeypatch):
    options = ["--replications", "1", "--jobs", "1", "--output", str(tmp_path)]
    monkeypatch.setattr(sys, "argv", ["simulation_study.py", *options])
    study.main()
    assert {path.stem for path in tmp_path.glob("*.png")} == set(study.TITLES)
    estimates = pd.read_csv(tmp_path / "estimates.csv")
    # Lengths, times the schemes, parameters and methods of each study.
    assert len(estimates) == 3 * (2 * 2 * 3 + 2 * 4 * 3 + 4 * 3 * 2)
    assert estimates["estimate"].notna().all()
    best = estimates.query("T == 400 and method == 'PF'").dropna()
    errors = (best["high"] - best["low"]) / (2 * study.Z_95)
    assert len(best) >= 20
    assert np.all(np.abs(best["estimate"] - best["truth"]) < 4 * errors)


def test_a_fit_without_an_interval_counts_as_a_miss(study):
    keys = {"study": "a", "scheme": "b", "parameter": "c", "T": 100, "method": "PF"}
    found = {
        "estimate": [1.0, 3.0, 0.0, 3.0],
        "low": [0.5, 2.0, np.nan, 0.0],
        "high": [1.5, 4.0, np.nan, 6.0],
    }
    table = study.summarise(pd.DataFrame({**keys, "truth": 1.0, **found}))
    assert table.iloc[0].to_dict() == {
        "bias": 0.75,
        "RMSE": 1.5,
        "coverage %": 50,
        "no interval %": 25,
    }


def test_the_intervals_of_component_means_follow_the_delta_method(study):
    y = study.mixed_poisson(10, 0.25).process.sample(200, 0)
    model = CountTimeSeriesRegressor("mixpoisson").fit(None, y)

    def log_means(values):
        law = MixturePoisson(
            mean=np.exp(values[0]), ratio1=values[1], weight1=values[2]
        )
        return np.log(law.component_means)

    values = model.params_.to_numpy()
    slopes = central_differences(log_means, values, 1e-5)
    errors = np.sqrt(np.diag(slopes.T @ model.covariance_.to_numpy() @ slopes))
    expected = log_means(values)[:, None] + np.outer(errors, [0, -1.96, 1.96])
    found = study.component_intervals(model)
    assert_allclose(np.log([found["λ₁"], found["λ₂"]]), expected, atol=1e-4)
