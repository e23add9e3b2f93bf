import csv
import io
from pathlib import Path
from typing import NamedTuple

import pytest


class Output(NamedTuple):
    rows: list[tuple[str, str, str]]
    said: str

    @property
    def dates(self):
        return [date for _, date, _ in self.rows]

    @property
    def values(self):
        return [float(value) if value else None for _, _, value in self.rows]

    @property
    def names(self):
        return list(dict.fromkeys(name for name, _, _ in self.rows))


@pytest.fixture
def saved(tmp_path):
    """Text or bytes as a file. A path stays as it is."""

    def save(content, name="table.csv"):
        if not isinstance(content, str | bytes):
            return content
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(command, saved):
    """What `upswing read` prints for a file that it accepts."""

    def run(content, *options):
        status, out, err = command("read", saved(content), *options)
        assert status == 0, err
        header, *rows = csv.reader(io.StringIO(out))
        assert header == ["series", "date", "value"]
        return Output([tuple(row) for row in rows], err)

    return run


@pytest.fixture
def refused(command, saved):
    """The message with which `upswing read` turns a file down."""

    def run(content, *options):
        status, out, err = command("read", saved(content), *options)
        assert (status, out) == (2, ""), err
        return err

    return run


@pytest.fixture(scope="session")
def files():
    """Invented files, each with the structure of some publisher's export."""
    return Path(__file__).parent / "files"


@pytest.fixture
def alarms(command, saved):
    """The dates on which `upswing monitor` alarms, at a threshold that needs no calibration."""

    def run(content, *options):
        status, out, err = command(
            "monitor", saved(content), "--threshold", 8, "--out", "-", *options
        )
        assert status == 0, err
        rows = list(csv.DictReader(io.StringIO(out)))
        assert any(row["statistic"] for row in rows), "no step was judged"
        return [row["date"] for row in rows if row["alarm"] == "true"]

    return run
