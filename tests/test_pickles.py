"""A pickle is small and plain, and every released format opens."""

import gzip
import pickle
import pickletools

import pytest

from sklcount import CountTimeSeriesRegressor
from tests import stored_models
from tests.series import simulate

FILES = sorted(stored_models.FOLDER.glob("format_*.pkl.gz"))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_stored_objects_give_the_numbers_that_they_gave(path):
    columns, stored = pickle.loads(gzip.decompress(path.read_bytes()))
    for name, (pickled, expected) in stored.items():
        numbers = stored_models.numbers(name, pickle.loads(pickled), columns)
        assert numbers == pytest.approx(expected, rel=1e-6), name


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
