"""Standard output that is closed, full, cut short or in an old encoding, and disks that fill."""

import io
import os
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import upswing as up
from tests.history.scenes import regions
from upswing.cli.main import COMMANDS
from upswing.tables.write import write_table

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's devices and limits")
resource = pytest.importorskip("resource")

MONITOR = ["monitor", "cases.csv", "--by", "region"]
DESIGN = ["design", "--family", "Poisson(5)", "--shape", "Step(factor=3)", "--false-alarms", "0.05"]
PRINTING = {
    "help": ["--help"],
    "summary": MONITOR,
    "table": [*MONITOR, "--out", "-"],
    "read": ["read", "cases.csv", "--by", "region"],
    "design": DESIGN,
}


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    regions().write_csv("cases.csv")


@pytest.fixture
def broken(monkeypatch):
    """Replace a standard stream with one that has the given fault."""

    def replace(fault, stream="stdout"):
        file = None
        if fault == "full":
            file = stack.enter_context(Path("/dev/full").open("w"))  # noqa: SIM115
        elif fault == "reader left":
            reading, writing = os.pipe()
            os.close(reading)
            file = stack.enter_context(os.fdopen(writing, "w"))
        stack.enter_context(monkeypatch.context()).setattr(sys, stream, file)

    with ExitStack() as stack:
        yield replace


@contextmanager
def disk_with_room_for(size):
    """Past this limit on the size of files, a write is cut short, and the next one fails."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("fault", ["closed", "full"])
@pytest.mark.parametrize("printing", PRINTING)
def test_lost_output_is_an_error(command, broken, fault, printing):
    broken(fault)
    status, _, errors = command(*PRINTING[printing])
    assert (status, "Error: Cannot write to standard output" in errors) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "files", "status"),
    [
        ([*MONITOR, "--out", "-", "--episodes", "e.csv", "--report", "r.html"], "e.csv r.html", 0),
        ([*MONITOR, "--episodes", "-", "--out", "t.csv", "--exit-on-alarm"], "t.csv", 3),
        (["demo", "--out", "."], "simulated.csv report.html", 0),
        ([*DESIGN, "--chart", "c.svg"], "c.svg", 0),
    ],
)
def test_files_are_written_although_the_reader_left(command, broken, arguments, files, status):
    broken("reader left")
    assert command(*arguments)[0] == status
    assert all(Path(name).stat().st_size for name in files.split())


@pytest.mark.parametrize("fault", ["closed", "full", "reader left"])
@pytest.mark.parametrize("printing", ["summary", "table"])
def test_a_run_whose_output_is_lost_is_not_recorded(command, broken, fault, printing):
    broken(fault)
    status, _, errors = command(*PRINTING[printing], "--state", "h.db")
    assert (status, "not recorded" in errors, Path("h.db").exists()) == (2, True, False)


@pytest.mark.parametrize("fault", ["closed", "full", "reader left"])
def test_lost_messages_change_neither_the_output_nor_the_status(command, broken, fault):
    arguments = [*PRINTING["table"], "--exit-on-alarm"]
    _, table, messages = command(*arguments)
    broken(fault, "stderr")
    assert command(*arguments) == (3, table, "") != (3, table, messages)


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_disk_that_fills_under_standard_output(unbuffered):
    room = 30_000  # enough for the history, and not for the table
    with Path("table.csv").open("w") as table:
        ended = subprocess.run(
            [sys.executable, "-m", "upswing", *PRINTING["table"], "--state", "h.db"],
            stdout=table,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        )
    assert (ended.returncode, Path("table.csv").stat().st_size) == (2, room)
    assert ended.stderr.endswith(b"not recorded. Check where it goes, and run again.\n")
    assert not Path("h.db").exists()


def test_python_callers_learn_of_a_short_write_too(monkeypatch):
    with io.TextIOWrapper(io.FileIO("table.csv", "w"), write_through=True) as unbuffered:
        monkeypatch.setattr(sys, "stdout", unbuffered)
        with disk_with_room_for(1000), pytest.raises(up.UpswingError, match="standard output"):
            write_table(regions(), "-")


def test_a_pipe_that_does_not_block_gets_everything(command, monkeypatch):
    pl.concat(regions().with_columns(copy=n) for n in range(9)).write_csv("cases.csv")
    arguments = [*PRINTING["table"], "--by", "copy"]
    _, table, _ = command(*arguments)
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    received = []
    with os.fdopen(reading) as reader:
        (slow := threading.Timer(0.5, lambda: received.append(reader.read()))).start()
        with os.fdopen(writing, "w") as pipe:
            monkeypatch.setattr(sys, "stdout", pipe)
            status = command(*arguments)[0]
        slow.join()
    assert (status, received) == (0, [table])


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_command_works_in_an_old_encoding(command, monkeypatch, encoding):
    regions().with_columns(pl.col("region").replace("South", "東京")).write_csv("cases.csv")
    monkeypatch.setattr(sys, "stdout", output := io.TextIOWrapper(io.BytesIO(), encoding))
    helps = [[name, "--help"] for name in COMMANDS]
    for arguments in (*PRINTING.values(), *helps, ["demo", "--out", "東京"]):
        assert command(*arguments)[0] == 0
    assert b"(|log alpha|)" in output.buffer.getvalue()


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(("rows", "room"), [(450, 1000), (3, 50), (3, 1000), (3, 4000)])
@pytest.mark.parametrize("name", ["t.xlsx", "t.csv", "t.json", "t.parquet"])
def test_a_table_on_a_full_disk(name, rows, room):
    frame = regions().head(rows)
    write_table(frame, name)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    room = min(room, Path(name).stat().st_size // 2)
    with disk_with_room_for(room), pytest.raises(up.UpswingError, match=f"{name}.*has room"):
        write_table(frame.reverse(), name)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_name_that_looks_like_markup_stays_text_in_a_workbook():
    names = ["<r>a&b</r>", "<r><t>b</t></r>", "]]>", "&amp;"]
    write_table(pl.DataFrame({names[0]: names[1:]}), "t.xlsx")
    assert [row[0].value for row in openpyxl.load_workbook("t.xlsx").active] == names
