"""A pickle is small and plain, and every released format opens."""

import gzip
import pickle
import pickletools

import pytest

from sklcount import CountTimeSeriesRegressor
from sklcount._regressor.forecaster import FORMAT_VERSION
from tests import stored_models
from tests.series import simulate


def load(version):
    with gzip.open(stored_models.FOLDER / f"format_{version}.pkl.gz") as file:
        return pickle.load(file)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_models_forecast_and_update_as_they_did(version):
    columns, stored = load(version)
    for name, (pickled, expected) in stored.items():
        X, y = stored_models.rows(name, columns)
        means = stored_models.forecast_means(pickle.loads(pickled), X, y)
        # The slack is for another processor, whose rounding may reorder the particles.
        assert means == pytest.approx(expected, rel=2e-3), name


def test_a_later_format_is_refused():
    state = CountTimeSeriesRegressor().__getstate__()
    state["_format_version"] += 1
    with pytest.raises(ValueError, match="Upgrade sklcount"):
        CountTimeSeriesRegressor().__setstate__(state)


def test_a_pickle_is_plain_data_and_a_few_numbers_a_count():
    short, long = (
        pickle.dumps(CountTimeSeriesRegressor().fit(*simulate(n)))
        for n in (1000, 11_000)
    )
    assert len(short) < 100_000
    assert (len(long) - len(short)) / 10_000 < 10 * 8
    words = {
        word.split(".")[0]
        for _, word, _ in pickletools.genops(short)
        if isinstance(word, str)
    }
    assert "numpy" in words
    assert not words & {"numba", "pandas", "scipy"}
