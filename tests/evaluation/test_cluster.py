import os
import socket
import subprocess
import sys
import time
from concurrent.futures import Executor
from contextlib import contextmanager

import pytest

import upswing as up
from tests.cluster import cluster  # noqa: F401
from upswing.common import cluster as clusters
from upswing.common.workers import open_executor, ordered_map

PAGE = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)), window=20, threshold=9)
DESIGN = [
    "design",
    "--family",
    "Gaussian(0, 1)",
    "--shape",
    "Step(shift=1)",
    "--false-alarms",
    "0.001",
]


@pytest.fixture
def running(request):
    return request.getfixturevalue("cluster")


class KillingPartWay(Executor):
    """Passes work on, and kills a worker while units are in flight."""

    def __init__(self, executor, kill):
        self.executor, self.kill, self.submitted = executor, kill, 0

    def submit(self, function, *arguments):
        self.submitted += 1
        if self.submitted == 11:
            self.kill()
        return self.executor.submit(function, *arguments)


def test_both_workers_take_part(running):
    def process(_unit):
        time.sleep(0.05)
        return os.getpid()

    with open_executor(scheduler=running.address) as executor:
        seen = set(ordered_map(executor, process, range(12)))
    assert seen == {worker.pid for worker in running.workers}


def test_a_model_made_of_lambdas_gives_the_same_delay_on_the_cluster(running):
    model = up.GeneralModel(
        lambda x: x - 0.5,
        before=lambda random: random.normal(),
        after=lambda random: random.normal(1),
    )
    detector = up.CuSum(model, threshold=3)
    with open_executor(scheduler=running.address) as executor:
        assert up.delay(detector, executor=executor) == up.delay(detector, jobs=1)


def test_a_users_error_comes_back_from_a_worker_as_it_was(running):
    detector = up.CuSum(up.GeneralModel(lambda x: x), threshold=3)
    with (
        open_executor(scheduler=running.address) as executor,
        pytest.raises(up.UpswingError, match="needs a sampler"),
    ):
        up.mtfa(detector, executor=executor)


@contextmanager
def finding_upswing_in(folder, client, worker):
    """The worker looks for upswing in `folder` alone, as if it had been installed there."""

    def redirect():
        from importlib import machinery, util

        util.real_find_spec = util.find_spec
        util.find_spec = lambda name, package=None: (
            machinery.PathFinder.find_spec(name, [str(folder)])
            if name == "upswing"
            else util.real_find_spec(name, package)
        )

    def restore():
        from importlib import util

        util.find_spec = util.real_find_spec

    client.run(redirect, workers=[worker])
    try:
        yield
    finally:
        client.run(restore, workers=[worker])


@pytest.mark.parametrize(
    ("installed", "message"), [(False, "does not have upswing"), (True, "may give other results")]
)
def test_a_worker_without_this_upswing_is_named(running, command, tmp_path, installed, message):
    from distributed import Client

    if installed:
        (tmp_path / "upswing").mkdir()
        (tmp_path / "upswing/__init__.py").write_text("# another version")
    with Client(running.address, set_as_default=False) as client:
        worker = max(client.nthreads())
        with finding_upswing_in(tmp_path, client, worker):
            status, _, errors = command(*DESIGN, "--scheduler", running.address)
            with pytest.raises(up.UpswingError, match=message):
                up.mtfa(PAGE, executor=client.get_executor())
    assert status == 2 and message in errors and worker in errors


def test_the_check_of_a_worker_needs_no_upswing_there():
    import cloudpickle

    code = (
        "import pickle, sys; sys.modules['upswing'] = None; print(pickle.load(sys.stdin.buffer)())"
    )
    sent = cloudpickle.dumps(clusters._installation_finder())
    done = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True)
    assert done.stdout.strip() == b"None"


def test_a_worker_killed_part_way_changes_nothing(running):
    with open_executor(scheduler=running.address) as executor:
        killing = KillingPartWay(executor, running.kill_one_worker)
        found = up.mtfa(PAGE, precision=0.003, seed=4, executor=killing)
    assert killing.submitted > 11 and len(running.workers) == 1
    assert found == up.mtfa(PAGE, precision=0.003, seed=4, jobs=2)


def test_a_scheduler_without_workers_is_reported(running, monkeypatch):
    while running.workers:
        running.kill_one_worker()
    time.sleep(0.5)  # for the scheduler to notice
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 2)
    with (
        pytest.raises(up.UpswingError, match="has no workers"),
        open_executor(scheduler=running.address),
    ):
        pass


def test_a_scheduler_that_dies_is_reported(running, command, monkeypatch):
    """The workers are gone by here, so the work is still waiting when the scheduler dies."""
    check = clusters.Cluster.check

    def as_if_staffed(self):
        check(self)
        self.threads = 1

    monkeypatch.setattr(clusters.Cluster, "check", as_if_staffed)
    monkeypatch.setattr(clusters.Cluster, "check_if_due", lambda _: running.scheduler.kill())
    status, _, errors = command(*DESIGN, "--scheduler", running.address)
    assert status == 2
    assert errors.startswith("Error: Lost the Dask scheduler") and errors.count("\n") == 1


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with (
            pytest.raises(up.UpswingError, match=f"Cannot reach a Dask scheduler at {address}"),
            open_executor(scheduler=address),
        ):
            pass


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(up.UpswingError, match=r"upswing\[cluster\]"), open_executor(scheduler="-"):
        pass
