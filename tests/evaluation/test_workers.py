import io
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import upswing as up
from upswing.common import workers
from upswing.common.workers import open_executor, ordered_map

MODEL = up.Model(up.Poisson(5), up.Ramp(up.Grid(0.2, 1, 3)))
DETECTOR = up.GLRCuSum(MODEL, window=10, threshold=3)


def test_results_keep_their_order_and_few_units_are_in_flight():
    taken = []

    def units():
        for unit in range(60):
            taken.append(unit)
            yield unit

    def slower_when_even(unit):
        time.sleep(0.004 * (unit % 2 == 0))
        return unit

    with open_executor(jobs=2) as executor:
        for done, result in enumerate(ordered_map(executor, slower_when_even, units())):
            assert result == done and len(taken) <= done + 8
    assert done == 59


def test_one_job_runs_in_the_callers_thread():
    with open_executor(jobs=1) as executor:
        threads = list(ordered_map(executor, lambda _: threading.get_ident(), range(2)))
    assert threads == [threading.get_ident()] * 2


def test_an_error_stops_a_unit_that_is_still_running():
    started = threading.Event()

    def work(unit):
        if unit == 0:
            started.wait(10)
            raise KeyError(unit)
        started.set()
        for _ in range(1000):
            workers.stop_if_abandoned()
            time.sleep(0.01)
        finished.append(unit)

    finished = []
    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyError):
        list(ordered_map(pool, work, range(2)))
    assert not finished


@pytest.mark.parametrize(
    "figure",
    [
        lambda **where: up.mtfa(DETECTOR, precision=0.05, **where),
        lambda **where: up.calibrate(DETECTOR, mtfa=1e6, precision=0.05, **where).threshold,
        lambda **where: (
            up.calibrate(DETECTOR, mtfa=200, fitted_on=30, precision=0.05, **where).threshold
        ),
    ],
)
def test_the_seed_alone_decides_the_numbers(figure):
    with ThreadPoolExecutor(3) as pool:
        assert figure(seed=1, jobs=1) == figure(seed=1, jobs=5) == figure(seed=1, executor=pool)
        assert figure(seed=1, jobs=1) != figure(seed=2, executor=pool)


def test_a_process_pool_gives_the_same_numbers_and_explains_lambdas():
    own = up.CuSum(up.GeneralModel(lambda x: x, before=lambda random: 1.0), threshold=3)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        rare = DETECTOR.with_threshold(10)
        assert up.mtfa(rare, executor=pool) == up.mtfa(rare)
        with pytest.raises(up.UpswingError, match="top of a module"):
            up.mtfa(own, executor=pool)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobs": 0}, "jobs is 0"),
        ({"executor": "threads"}, "concurrent.futures"),
        ({"jobs": 2, "executor": "threads"}, "Give one of them"),
    ],
)
def test_bad_places_to_run(options, message):
    with pytest.raises(up.UpswingError, match=message):
        up.mtfa(DETECTOR, **options)


@pytest.mark.parametrize(
    ("terminal", "patience", "shown"), [(True, 0, True), (False, 0, False), (True, 60, False)]
)
def test_a_bar_shows_only_on_a_terminal_for_long_work(monkeypatch, terminal, patience, shown):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(workers, "QUIET_SECONDS", patience)
    with open_executor(jobs=2) as executor:
        list(ordered_map(executor, time.sleep, [0.01] * 4, "Counting sheep"))
    assert ("Counting sheep" in stream.getvalue()) == shown


ENDLESS = """
import signal, upswing as up
signal.signal(signal.SIGINT, signal.default_int_handler)
detector = up.CuSum(up.Model(up.Gaussian(), up.Step(shift=1)), window=20, threshold=1)
up.mtfa(detector, method="plain")
print("running", flush=True)
up.mtfa(detector.with_threshold(99), method="plain", max_steps=10**13, jobs=2)
"""


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_simulation_that_would_take_days():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", ENDLESS], **pipes) as process:
        try:
            assert process.stdout.readline() == "running\n"
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=20)[1]
        finally:
            process.kill()
