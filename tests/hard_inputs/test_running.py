import copy
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from joblib import Parallel, delayed
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_html_repr

import sklcount
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount._kernels.notice import NOTICE
from tests.hard_inputs.helpers import build, fit
from tests.series import simulate

X, Y = simulate(120)


def test_a_call_repeats_after_scoring_and_pickling(kind):
    model = fit(build(kind, random_state=None), X[:100], Y[:100])
    first = model.predict_proba(X[100:], Y[100:], max_count=30)
    model.score(X[100:], Y[100:])
    for again in (model, pickle.loads(pickle.dumps(model))):
        assert_array_equal(again.predict_proba(X[100:], Y[100:], max_count=30), first)


def fitted_forecast(_=None):
    model = CountTimeSeriesRegressor("negbin", "arma", (1, 1))
    return fit(model, X[:100], Y[:100]).predict(X[100:])


def test_threads_and_processes_give_the_same_numbers():
    expected = fitted_forecast()
    shared = CountTimeSeriesRegressor("negbin", "arma", (1, 1)).fit(X[:100], Y[:100])

    def refit(_):
        return copy.copy(shared).fit(X[:100], Y[:100]).predict(X[100:])

    with ThreadPoolExecutor(4) as pool:
        results = [*pool.map(refit, range(8)), *pool.map(shared.predict, [X[100:]] * 8)]
    results += Parallel(2)(delayed(fitted_forecast)() for _ in range(2))
    assert_array_equal(results, [expected] * 18)


def test_the_global_generator_is_untouched():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    forecast = CountTimeSeriesRegressor(random_state=None).fit(None, Y).forecast(3)
    forecast.sample(5, None), forecast.total()
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_ten_updates_of_one_row_equal_one_of_ten(kind):
    stepwise = fit(build(kind), X[:100], Y[:100])
    at_once = copy.copy(stepwise).update(X[100:110], Y[100:110])
    for t in range(100, 110):
        stepwise.update(X[t : t + 1], Y[t : t + 1])
    assert_allclose(stepwise.predict(X[110:]), at_once.predict(X[110:]), rtol=1e-6)


# White noise compiles little, which keeps these quick; every kernel caches alike.
FIT = """
import sklcount
model = sklcount.CountTimeSeriesRegressor("poisson", "wn").fit(None, [1, 4, 2, 5])
print(round(float(model.params_.iloc[0]), 4))
"""


def start_python(code, **environment):
    root = str(Path(sklcount.__file__).parents[1])
    environment = {**os.environ, "PYTHONPATH": root, **environment}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    options = {"stdout": subprocess.PIPE, "text": True, "cwd": Path(__file__).parent}
    return subprocess.Popen(command, env=environment, **options)


EVERY_KIND = """
import warnings
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor as Model
from sklcount.exceptions import SklcountWarning
from sklcount.marginals import NAMES, get_marginal

models = [Model(m, trials=20 if get_marginal(m).needs_trials else None) for m in NAMES]
models += [Model(method=method) for method in ("ep", "gl", "iyw")]
models += [Model("poisson", "arfima", (0, 0))]
models = [m.set_params(max_iter=2, n_particles=2) for m in models] + [AutoCountRegressor()]
with warnings.catch_warnings():
    warnings.simplefilter("ignore", SklcountWarning)
    for model in models:
        print(model.fit(None, [0, 1, 4, 9, 5, 2, 0, 1]).forecast(1).cdf(3)[0])
"""


def test_every_marginal_and_method_runs_as_plain_python(capsys):
    interpreted = start_python(EVERY_KIND, NUMBA_DISABLE_JIT="1")
    exec(EVERY_KIND, {})
    expected = np.array(capsys.readouterr().out.split(), float)
    found = np.array(interpreted.communicate()[0].split(), float)
    assert_allclose(found, expected, atol=1e-6)


def test_two_workers_start_on_a_cold_cache(tmp_path):
    workers = [start_python(FIT, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    assert [float(worker.communicate()[0]) for worker in workers] == [1.0986] * 2
    assert any(tmp_path.rglob("*.nbc"))


def test_a_changed_helper_is_compiled_again_outside_the_package(tmp_path):
    package = tmp_path / "site" / "sklcount"
    shutil.copytree(Path(sklcount.__file__).parent, package)
    places = {
        "PYTHONPATH": str(package.parent),
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
    }
    code = "import sklcount._kernels.toy as toy; print(toy.kernel_of(3.0))"

    def write(name, decorator, header, body):
        source = f"from sklcount._kernels.jit import {decorator}\n{header}\n"
        source += f"@{decorator}\ndef {decorator}_of(x):\n    return {body}\n"
        (package / "_kernels" / f"{name}.py").write_text(source)

    write(
        "toy", "kernel", "from sklcount._kernels.piece import inline_of", "inline_of(x)"
    )
    for factor in (2, 10):
        write("piece", "inline", "", f"{factor} * x")
        assert float(start_python(code, **places).communicate()[0]) == 3 * factor
    assert len(list((tmp_path / "cache").rglob("*.nbc"))) == 2
    assert not list(package.rglob("*.nb[ci]"))


def test_compiling_is_announced_once_and_only_to_a_person(monkeypatch, capsys):
    def compile_function(module):
        function = lambda: 1  # noqa: E731
        function.__module__ = module
        numba.njit(function)()
        return capsys.readouterr().err

    monkeypatch.setattr(NOTICE, "is_due", True)
    assert compile_function("sklcount.piece") == ""
    monkeypatch.setattr(NOTICE, "is_due", True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert compile_function("another_library") == ""
    assert "python -m sklcount.compile" in compile_function("sklcount.piece")
    assert compile_function("sklcount.piece") == ""


def test_showing_a_model_forecasts_nothing(monkeypatch):
    models = [CountTimeSeriesRegressor().fit(X, Y), AutoCountRegressor().fit(X, Y)]
    monkeypatch.setattr(sklcount.Forecast, "__init__", None)
    for model in models:
        assert type(model).__name__ in estimator_html_repr(make_pipeline(model))
        assert type(model).__name__ in model._repr_html_()


def test_import_compiles_nothing_and_a_fit_needs_no_writable_folder():
    # numba probes a folder by making a temporary file in it, which root always may.
    code = f"""
import tempfile
from numba.core import event

def refuse(*arguments, **options):
    raise PermissionError
tempfile.TemporaryFile = refuse
with event.install_recorder("numba:compile") as recorder:
    import sklcount
    print(len(recorder.buffer))
    exec({FIT!r})
    print(len(recorder.buffer))
"""
    at_import, intercept, at_fit = map(
        float, start_python(code).communicate()[0].split()
    )
    assert (at_import, intercept) == (0, pytest.approx(np.log(3), abs=1e-4))
    assert at_fit > 0
