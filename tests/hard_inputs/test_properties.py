import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sklcount._estimation.fitting import METHODS
from sklcount.marginals import NAMES
from tests.hard_inputs.helpers import assert_usable, build, fit

SHAPES = {
    "noise": lambda rng, t: rng.normal(size=len(t)),
    "walk": lambda rng, t: 0.2 * rng.normal(size=len(t)).cumsum(),
    "flat": lambda rng, t: 0.0 * t,
    "outbreak": lambda rng, t: 5 * np.exp(-0.1 * (t - rng.choice(t)) ** 2),
    "shift": lambda rng, t: rng.normal(0, 3) * (t > rng.choice(t)),
    "dying": lambda rng, t: -0.2 * t,
}


def random_series(seed, shape, n, level, share_missing, n_columns):
    rng, t = np.random.default_rng(seed), np.arange(n + 4)
    y = rng.poisson(np.exp(level + SHAPES[shape](rng, t))).astype(float)
    y[:n][rng.random(n) < share_missing] = np.nan
    columns = {"wave": np.sin(t), "trend": t, "rare": (rng.random(n + 4) < 0.1) * 1.0}
    return pd.DataFrame(columns).iloc[:, :n_columns], y


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.ExtrapolationWarning")
@settings(max_examples=150)
@given(
    kind=st.tuples(st.sampled_from(NAMES), st.sampled_from(list(METHODS))),
    order=st.tuples(st.integers(0, 2), st.integers(0, 1)),
    seed=st.integers(0, 10_000),
    shape=st.sampled_from(list(SHAPES)),
    n=st.integers(2, 80),
    level=st.floats(-3, 5),
    share_missing=st.sampled_from([0, 0, 0.1, 0.6]),
    n_columns=st.integers(0, 3),
)
def test_a_fit_names_its_fault_or_forecasts_finitely(
    kind, order, seed, shape, n, level, share_missing, n_columns
):
    X, y = random_series(seed, shape, n, level, share_missing, n_columns)
    model = build(kind, int(np.nanmax(y)) + 1, latent="arma", order=order)
    try:
        fit(model, X[:n], y[:n])
    except ValueError as error:
        causes = ("one for each parameter", "NaN in every row", "method='iyw'")
        assert any(cause in str(error) for cause in causes)
    else:
        assert_usable(model, X[n:], y[n:])
