"""A real Dask scheduler with two worker processes, all on the loopback interface.

Import the `cluster` fixture into a test module to use it.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pytest

import upswing

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
STARTING_SECONDS = 90


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen] = field(default_factory=list)

    def kill_one_worker(self):
        worker = self.workers.pop()
        worker.kill()
        worker.wait()


@contextmanager
def _dask(folder, name, *arguments):
    """The process imports the same upswing as this one, and the tests."""
    path = [Path(upswing.__file__).parents[1], Path(__file__).resolve().parents[1]]
    with (folder / f"{name}.log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, path))},
            cwd=folder,
            stdout=log,
            stderr=log,
        )
        try:
            yield process
        finally:
            process.kill()
            process.wait()


def _address(path):
    deadline = time.monotonic() + STARTING_SECONDS
    while time.monotonic() < deadline:
        try:
            return json.loads(path.read_text())["address"]
        except (FileNotFoundError, json.JSONDecodeError):
            time.sleep(0.05)
    pytest.fail(f"The scheduler did not start; see the logs in {path.parent}")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Gives a `Cluster`, which the tests of one module share."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    found_in = ["--scheduler-file", str(folder / "scheduler.json")]
    alone = ["--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            _dask(folder, "scheduler", "scheduler", "--port", "0", *found_in)
        )
        running = Cluster(_address(folder / "scheduler.json"), scheduler)
        for name in ("first", "second"):
            worker = _dask(folder, name, "worker", running.address, *alone)
            running.workers.append(stack.enter_context(worker))
        with distributed.Client(running.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=STARTING_SECONDS)
        yield running
