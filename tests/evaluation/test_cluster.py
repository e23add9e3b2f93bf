import os
import socket
import sys
import time
from concurrent.futures import Executor

import pytest

import upswing as up
from tests.cluster import cluster  # noqa: F401
from upswing.common import workers
from upswing.common.workers import open_executor, ordered_map

PAGE = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)), window=20, threshold=9)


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
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 2)
    with (
        pytest.raises(up.UpswingError, match="has no workers"),
        open_executor(scheduler=running.address),
    ):
        pass


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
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
