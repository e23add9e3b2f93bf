"""Kills, full disks, outputs that fail and runs at the same time."""

import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from tests.history.scenes import contents, day, query, run
from upswing import UpswingError
from upswing.monitoring.history.storage import database
from upswing.monitoring.history.storage.migrations import FORMATS, LATEST_FORMAT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")

# The command, with a mishap that strikes when SQLite is told to commit. Past a limit on the size
# of files, a write fails as on a full disk, or the kernel kills the process in the middle of it.
STRICKEN = """
import os, resource, signal, sqlite3, sys
from upswing.cli.main import main

mishap, limit, connect = sys.argv[1], int(sys.argv[2]), sqlite3.connect

def strike(statement):
    if statement == "COMMIT":
        if mishap == "kill before the commit":
            os.kill(os.getpid(), signal.SIGKILL)
        if mishap == "kill within the commit":
            signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

def traced(*arguments, **options):
    connection = connect(*arguments, **options)
    connection.set_trace_callback(strike)
    return connection

sqlite3.connect = traced
sys.exit(main(sys.argv[3:]))
"""


def arguments(cases, state):
    return ["monitor", str(cases), "--by", "region", "--state", str(state), "--exit-on-alarm"]


def stricken(mishap, limit, cases, state):
    call = [sys.executable, "-c", STRICKEN, mishap, str(limit), *arguments(cases, state)]
    return subprocess.run(call, capture_output=True, text=True)


@pytest.fixture
def begun(cases, state):
    """A history whose next run makes the file longer, since it revises many rows."""
    rows = cases.read_text().splitlines()
    earlier = cases.with_name("earlier.csv")
    earlier.write_text("\n".join([rows[0], *(row + "0" for row in rows[1:])]))
    run(earlier, state=state, end=day(119))
    return state


@pytest.mark.parametrize(
    ("mishap", "status"),
    [
        ("kill before the commit", -signal.SIGKILL),
        ("kill within the commit", -signal.SIGXFSZ),
        ("full disk", 2),
    ],
)
def test_the_last_complete_run_survives(begun, cases, command, tmp_path, mishap, status):
    before, size = contents(begun), begun.stat().st_size
    (spare := tmp_path / "spare.db").write_bytes(begun.read_bytes())
    ended = stricken(mishap, size + 8192, cases, begun)
    assert ended.returncode == status
    if mishap == "full disk":
        assert "disk has room" in ended.stderr
        assert "Traceback" not in ended.stderr
        assert contents(begun) == before
    if mishap == "kill within the commit":
        assert begun.stat().st_size > size
    assert command(*arguments(cases, begun))[0] == 3
    run(cases, state=spare)
    assert contents(begun) == contents(spare)


def test_a_first_run_killed_within_its_commit(cases, state, command):
    assert stricken("kill within the commit", 8192, cases, state).returncode == -signal.SIGXFSZ
    assert state.stat().st_size == 8192
    assert command(*arguments(cases, state))[0] == 3
    assert query(state, "SELECT run FROM runs") == [(1,)]


def test_two_runs_at_once_issue_an_alarm_once(cases, state):
    """Neither gets its input until both have gone for the history."""
    announcing = (
        "import sqlite3, sys; from upswing.cli.main import main; "
        "sys.addaudithook(lambda event, _: event == 'sqlite3.connect' and print(flush=True)); "
        "sys.exit(main(sys.argv[1:]))"
    )
    call = [sys.executable, "-c", announcing, *arguments("-", state)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(call, **pipes) as one, subprocess.Popen(call, **pipes) as other:
        for process in (one, other):
            process.stdout.readline()
        for process in (one, other):
            process.stdin.write(cases.read_bytes())
            process.stdin.close()
        assert sorted([one.wait(120), other.wait(120)]) == [0, 3]
    assert query(state, "SELECT run FROM runs") == [(1,)]
    assert query(state, "PRAGMA integrity_check") == [("ok",)]


def test_threads_take_turns(cases, state):
    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(lambda _: run(cases, state=state), range(4)))
    assert sum(bool(news.urgent) for _, news in outcomes) == 1


def test_a_history_that_stays_busy(begun, cases, monkeypatch):
    monkeypatch.setattr(database, "WAIT_SECONDS", 0.1)
    with closing(sqlite3.connect(begun, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(UpswingError, match="in use by another run"):
            run(cases, state=begun)


@pytest.mark.parametrize("blocking", ["BEGIN IMMEDIATE", "BEGIN"], ids=["a writer", "a reader"])
def test_ctrl_c_ends_the_wait_for_another_program(begun, cases, command, monkeypatch, blocking):
    before, pressed, sleep = contents(begun), [], time.sleep

    def press_on_the_first_wait(seconds):
        if not pressed and threading.current_thread() is threading.main_thread():
            pressed.append(time.monotonic())
            os.kill(os.getpid(), signal.SIGINT)
        sleep(seconds)

    monkeypatch.setattr(time, "sleep", press_on_the_first_wait)
    monkeypatch.setattr(database, "WAIT_SECONDS", 5)
    holding = (
        "import sqlite3, sys; history = sqlite3.connect(sys.argv[1], isolation_level=None); "
        f"history.execute('{blocking}'); history.execute('SELECT * FROM runs').fetchall(); "
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holding, begun], **pipes) as other:
        other.stdout.readline()
        status = command(*arguments(cases, begun))[0]
        waited = time.monotonic() - pressed[0]
        other.communicate(b"\n")
    assert (status, waited < 2, contents(begun)) == (130, True, before)
    assert command(*arguments(cases, begun))[0] == 3
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_after_the_commit_does_not_lose_the_page(begun, cases):
    pressing = """
import atexit, os, signal, sys
from upswing.cli.main import main
from upswing.monitoring.history.storage import store

def press():
    os.kill(os.getpid(), signal.SIGINT)

commit = store.commit
store.commit = lambda connection: (commit(connection), press())
atexit.register(press)
sys.exit(main())
"""
    call = [sys.executable, "-c", pressing, *arguments(cases, begun)]
    ended = subprocess.run(call, capture_output=True)
    assert (ended.returncode, ended.stderr) == (3, b"")


def test_the_work_of_a_run_does_not_grow_with_the_number_of_earlier_runs(begun, cases, monkeypatch):
    """Work is counted in steps of SQLite's virtual machine, through which every row passes."""
    connect, work = sqlite3.connect, []

    def counting(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_progress_handler(lambda: work.append(1), 10)
        return connection

    amounts, original = [], begun.read_bytes()
    for doublings in (6, 13):
        begun.write_bytes(original)
        with closing(connect(begun)) as history, history:
            _, *columns = history.execute("PRAGMA table_info(runs)")
            names = ", ".join(column[1] for column in columns)
            for _ in range(doublings):
                history.execute(f"INSERT INTO runs ({names}) SELECT {names} FROM runs")
            history.execute(
                "INSERT INTO revisions (run, series, date, kind) "
                "SELECT run, 'East', latest, 'late' FROM runs"
            )
            checksum = FORMATS[LATEST_FORMAT].checksum(history)
            history.execute("UPDATE records SET checksum = ?", (checksum,))
        with monkeypatch.context() as patch:
            patch.setattr(sqlite3, "connect", counting)
            run(cases, state=begun)
        amounts.append(len(work) - sum(amounts))
    assert 0 < amounts[1] < 1.1 * amounts[0]


def test_an_alarm_is_still_new_after_an_output_has_failed(begun, cases, command, monkeypatch):
    before = begun.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("upswing.tables.write.EXCEL_ROWS", 10)
        assert command(*arguments(cases, begun), "--out", cases.with_suffix(".xlsx"))[0] == 2
    with monkeypatch.context() as patch, Path("/dev/full").open("w") as full:
        patch.setattr(sys, "stdout", full)
        status, _, error = command(*arguments(cases, begun))
    assert (status, "not recorded" in error) == (2, True)
    assert begun.read_bytes() == before
    assert [command(*arguments(cases, begun))[0] for _ in range(2)] == [3, 0]
