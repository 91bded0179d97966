"""Threads, joblib's processes and a local Dask cluster give the serial results."""

import os
import pickle
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from joblib.externals.loky import get_reusable_executor
from numpy.testing import assert_array_equal
from sklearn.base import clone
from threadpoolctl import threadpool_info, threadpool_limits

from sklcount._parallel import runner
from sklcount.model_selection import ARMAOrderSearchCV
from sklcount.panel import PanelCountRegressor, PerSeriesRegressor
from tests.panel.frames import Mortal, Spy, long_frame, processes, split
from tests.panel.global_model.shop import make_shop
from tests.series import simulate

X, y, X_NEW, y_new = split(*long_frame(range(20)))


@pytest.fixture(scope="module")
def serial():
    return PerSeriesRegressor(Mortal(), "shop").fit(X, y)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def workers(cluster):
    """The process ids of both workers. No data may be scattered to them meanwhile.

    It would be lost with a worker, which a kill shows only if it hits the right one.
    """
    cluster.wait_for_workers(2, timeout=120)
    with mock.patch.object(cluster, "scatter", wraps=cluster.scatter) as scatter:
        yield set(cluster.run(os.getpid).values())
    scatter.assert_not_called()


def assert_same(panel, serial):
    pd.testing.assert_frame_equal(panel.summary(), serial.summary(), check_exact=True)
    with parallel_config("sequential"):
        expected = serial.score_samples(X_NEW, y_new), serial.forecast(X_NEW).sample(5)
    assert_array_equal(panel.score_samples(X_NEW, y_new), expected[0])
    assert_array_equal(panel.forecast(X_NEW).sample(5), expected[1])


def assert_confined(spies):
    assert {(spy.n_threads_, spy.n_inner_jobs_) for spy in spies.values()} == {(1, 1)}


def test_processes_give_the_serial_results_though_one_dies(serial, tmp_path):
    panel = PerSeriesRegressor(Mortal(folder=tmp_path, fatal=14), "shop", 2)
    try:
        assert_same(panel.fit(X, y), serial)
    finally:
        get_reusable_executor(reuse=True).shutdown()
    assert (tmp_path / "killed").exists()
    assert os.getpid() not in processes(tmp_path)
    assert len(processes(tmp_path)) < 14 + 20  # finished series were not fitted again


def test_dask_gives_the_serial_results_though_a_worker_dies(workers, serial, tmp_path):
    with parallel_config("dask"):
        spies = PerSeriesRegressor(Spy(), "shop").fit(X, y).estimators_
        panel = PerSeriesRegressor(Mortal(folder=tmp_path, fatal=8), "shop")
        assert_same(panel.fit(X, y), serial)
    assert_confined(spies)
    assert {spy.process_ for spy in spies.values()} <= workers
    assert (tmp_path / "killed").exists()
    assert os.getpid() not in processes(tmp_path)


@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_one_model_for_all_series_is_the_same_on_workers(backend, request):
    if backend == "dask":
        request.getfixturevalue("workers")
    training, later = make_shop(6, 28).split()
    model = PanelCountRegressor("product", horizon=3)
    expected = model.fit(*training[:2]).predict(*later[:2])
    with parallel_config(backend):
        model.set_params(n_jobs=2).fit(*training[:2])
        assert_array_equal(model.predict(*later[:2]), expected)


def test_the_order_search_on_dask_survives_a_worker(workers, tmp_path):
    rows = simulate(150)  # large enough for joblib to scatter, were it an argument
    options = {"max_p": 2, "max_q": 1, "cv": 2, "refit": False}
    serial = ARMAOrderSearchCV(Mortal(), **options).fit(*rows)
    search = ARMAOrderSearchCV(Mortal(folder=tmp_path, fatal=5), **options)
    with parallel_config("dask"):
        search.fit(*rows)
    for column in ("p", "q", "split0_test_score", "split1_test_score", "error"):
        assert_array_equal(search.cv_results_[column], serial.cv_results_[column])
    assert (tmp_path / "killed").exists()
    assert processes(tmp_path)[0] in workers


def test_threads_keep_their_warnings_apart_and_restore_the_process():
    shops = np.repeat(np.arange(1, 13), np.arange(1, 13))  # shop k has k rows
    panel = PerSeriesRegressor(Spy(pause=0.005), 0, n_jobs=4)
    with threadpool_limits(2), pytest.warns(FutureWarning, match="6 of 12 series"):
        before = threadpool_info(), list(warnings.filters), warnings.showwarning
        with parallel_config("threading"):
            panel.fit(shops[:, None], -(shops % 2))
        assert before == (threadpool_info(), warnings.filters, warnings.showwarning)
    expected = [f"FutureWarning: rows: {k}" if k % 2 else "" for k in range(1, 13)]
    assert panel.summary()["warnings"].tolist() == expected
    assert_confined(panel.estimators_)


@pytest.mark.parametrize("as_array", [False, True])
def test_a_batch_carries_only_its_own_series(monkeypatch, as_array):
    sent, run = [], runner._Batch.run

    def record(batch):
        sent.append((list(batch.arguments), pickle.dumps(batch)))
        return run(batch)

    monkeypatch.setattr(runner._Batch, "run", record)
    shops = np.tile(np.arange(40), 3)
    marks = np.random.default_rng(0).random((2, 40))
    rows = pd.DataFrame({"shop": shops, "mark": marks[0, shops]})
    with parallel_config("threading", n_jobs=2):
        panel = PerSeriesRegressor(Spy(), 0)
        panel.fit(rows.to_numpy() if as_array else rows, pd.Series(marks[1, shops]))
    assert sorted(shop for own, _ in sent for shop in own) == list(range(40))
    assert len(sent) < 25
    for own, payload in sent:
        for column in marks:
            assert [k for k in range(40) if column[k].tobytes() in payload] == own


@pytest.mark.parametrize(("progress", "shown"), [(True, True), ("auto", False)])
def test_the_progress_bar_counts_series(serial, capsys, progress, shown):
    clone(serial).set_params(estimator=Spy(), progress=progress).fit(X, y)
    assert ("20/20" in capsys.readouterr().err) == shown
