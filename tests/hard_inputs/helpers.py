import warnings

import numpy as np
from numpy.testing import assert_allclose

from sklcount import CountTimeSeriesRegressor
from sklcount.exceptions import SklcountWarning
from sklcount.marginals import get_marginal


def build(kind, trials=200, **arguments):
    marginal, method = kind
    trials = trials if get_marginal(marginal).needs_trials else None
    return CountTimeSeriesRegressor(marginal, method=method, trials=trials, **arguments)


def fit_and_warnings(model, X, y):
    """The warnings of a fit. Any that is not ours fails the test."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", SklcountWarning)
        model.fit(X, y)
    return caught


def fit(model, X, y):
    fit_and_warnings(model, X, y)
    return model


def assert_usable(model, X, y):
    """Every predicting method is finite on these rows, and each PMF sums to one."""
    assert np.isfinite(model.log_likelihood_)
    assert np.isfinite(model.score(X, y))
    for counts in (None, y):
        forecast = model.forecast(X, counts)
        assert np.isfinite([forecast.mean(), *forecast.interval(0.9)]).all()
        table = model.predict_proba(X, counts, max_count=50)
        assert table.min() >= 0
        assert_allclose(table.sum(axis=1), 1, atol=1e-9)
