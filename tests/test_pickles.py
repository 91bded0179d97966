"""A pickle is small and plain, and every released format opens."""

import gzip
import importlib
import io
import pickle
import pkgutil
import re
from pathlib import Path
from typing import NamedTuple

import joblib
import pytest
from numpy.testing import assert_array_equal

import sklcount
from sklcount import CountTimeSeriesRegressor
from sklcount._saving import format_1, migrations, record, records
from sklcount.marginals import LOG, Marginal, Parameter
from tests import stored_models
from tests.series import simulate
from tests.test_docs import public_objects

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
    pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning"),
]
ROOT = Path(__file__).parents[1]
FILES = sorted(stored_models.FOLDER.glob("format_*.pkl.gz"))


def read(path):
    return pickle.loads(gzip.decompress(path.read_bytes()))


def modules_named(pickled):
    found = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(module)
            return super().find_class(module, name)

    Listing(io.BytesIO(pickled)).load()
    return found


def private_modules(pickled):
    return [m for m in modules_named(pickled) if m.startswith("sklcount") and "._" in m]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_stored_objects_keep_their_numbers_and_save_again(path):
    columns, stored = read(path)
    for name, (pickled, expected) in stored.items():
        saved_again = pickle.dumps(pickle.loads(pickled))
        assert private_modules(saved_again) == [], name
        for version in (pickled, saved_again):
            numbers = stored_models.numbers(name, pickle.loads(version), columns)
            # The panel's network is in single precision, whose last bits vary by machine.
            tolerance = 1e-4 if name == "global panel" else 1e-6
            assert numbers == pytest.approx(expected, rel=tolerance), name


def test_an_old_model_has_every_argument_and_attribute():
    columns, stored = read(FILES[1])
    X, y = (
        part[: -stored_models.N_LATER]
        for part in stored_models.rows("exposure", columns)
    )
    old = pickle.loads(stored["exposure"][0])
    new = CountTimeSeriesRegressor(exposure="size").fit(X, y)
    assert old.get_params() == new.get_params()
    assert_array_equal(old.counts_, new.counts_)
    assert old.fitted_values_ == pytest.approx(new.fitted_values_, rel=1e-3)
    assert old.predict(X[50:60]) == pytest.approx(new.predict(X[50:60]), rel=1e-3)
    assert old.summary().title == new.summary().title
    assert old.next_times(2).equals(new.next_times(2))


def test_new_pickles_name_no_private_module_and_keep_their_numbers():
    columns = stored_models.make_columns()
    for name, value in stored_models.make_objects(columns).items():
        pickled = pickle.dumps(value)
        assert private_modules(pickled) == [], name
        numbers = stored_models.numbers(name, pickle.loads(pickled), columns)
        assert numbers == stored_models.numbers(name, value, columns), name


def test_public_classes_and_functions_are_named_by_public_paths():
    assert private_modules(pickle.dumps(public_objects())) == []


def test_no_module_takes_a_name_that_format_1_reserves():
    for module in format_1.RESERVED_MODULES:
        path = ROOT.joinpath(*module.split("."))
        assert not path.with_suffix(".py").exists()
        assert not (path / "__init__.py").exists()


def test_every_public_object_of_format_1_is_found_at_its_old_path():
    for path in (
        "_wrapped:forecast",
        "diagnostics._autocorrelation:LjungBoxResult",
        "marginals._poisson:Poisson",
        "metrics._scores:log_score",
        "panel._regressor:PerSeriesRegressor",
    ):
        assert (
            pkgutil.resolve_name(f"sklcount.{path}")
            is public_objects()[path.split(":")[1]]
        )
    with pytest.raises(ImportError):
        importlib.import_module("sklcount._never_there")


def test_a_later_format_is_refused(monkeypatch):
    objects = [pickle.loads(pickled) for pickled, _ in read(FILES[1])[1].values()]
    with monkeypatch.context() as later:
        later.setitem(migrations.MIGRATIONS, migrations.format_version(), None)
        pickles = [pickle.dumps(value) for value in objects]
    for pickled in pickles:
        with pytest.raises(ValueError, match="Upgrade sklcount"):
            pickle.loads(pickled)


def test_the_manuals_recipe_migrates_every_earlier_format(monkeypatch):
    oldest = read(FILES[0])[1]["ep"][0]
    newest = pickle.dumps(pickle.loads(oldest))
    for module, name in [(migrations, "MIGRATIONS"), (records, "_CLASSES")]:
        monkeypatch.setattr(module, name, dict(getattr(module, name)))

    # First the field is renamed, then the page's code joins the module of migrations.
    fields = records._CLASSES.pop("regression fit")._fields
    names = ["estimation_method" if name == "method" else name for name in fields]
    renamed = NamedTuple("Renamed", [(name, object) for name in names])
    renamed.__new__.__defaults__ = (None,) * (len(names) - 2)
    record("regression fit")(renamed)
    with pytest.raises(TypeError):
        pickle.loads(newest)
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    recipe = re.search(r'```python title="migrations.py"\n(.*?)```', page, re.DOTALL)[1]
    exec(recipe, dict(vars(migrations)))

    for pickled in (oldest, newest):
        assert pickle.loads(pickled)._fit.estimation_method == "ep"
    saved = pickle.dumps(pickle.loads(oldest))
    assert pickle.loads(saved)._fit.estimation_method == "ep"


class Geometric(Marginal):
    parameters = (Parameter("mean", LOG),)

    def log_probability(self, k, mean):
        return k * LOG.to_predictor(mean) - (k + 1) * LOG.to_predictor(1 + mean)


def test_a_users_own_marginal_and_attributes_survive_joblib(tmp_path):
    X, y = simulate(60)
    model = CountTimeSeriesRegressor(Geometric()).fit(X[:50], y[:50])
    model.owner = {"team": ["north", ("desk", 2)]}
    joblib.dump(model, tmp_path / "model")
    loaded = joblib.load(tmp_path / "model", mmap_mode="r")
    assert loaded.owner == model.owner
    assert_array_equal(
        *(
            sklcount.update(m, X[50:55], y[50:55]).predict(X[55:])
            for m in (loaded, model)
        )
    )


def test_a_pickle_is_plain_data_and_a_few_numbers_a_count():
    short, long = (
        pickle.dumps(CountTimeSeriesRegressor().fit(*simulate(n)))
        for n in (1000, 11_000)
    )
    assert len(short) < 100_000
    assert (len(long) - len(short)) / 10_000 < 10 * 8
    packages = {module.split(".")[0] for module in modules_named(short)}
    assert packages == {"numpy", "sklcount"}
