import csv
import json
import sys
from datetime import date, datetime

import openpyxl
import pandas as pd
import polars as pl
import pytest

from upswing.common.errors import UpswingError
from upswing.tables.write import EXCEL_ROWS, check_destination, write_table

FRAME = pl.DataFrame(
    {
        "series": ["=1+1", "{=1+1}", "-5"],
        "date": [date(2024, 1, 1), None, date(2024, 1, 3)],
        "time": [datetime(2024, 1, 1, 10, 30)] * 3,
        "value": [-1.5, float("nan"), None],
        "alarm": [True, None, False],
    }
)


def test_standard_output_has_names_as_typed(capfd):
    write_table(FRAME, "-")
    assert capfd.readouterr().out.splitlines() == [
        "series,date,time,value,alarm",
        "=1+1,2024-01-01,2024-01-01T10:30:00,-1.5,true",
        "{=1+1},,2024-01-01T10:30:00,,",
        "-5,2024-01-03,2024-01-01T10:30:00,,false",
    ]


def test_a_terminal_gets_no_control_characters(capfd, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    write_table(pl.DataFrame({"series": ["\x1b[2J"]}), "-")
    assert capfd.readouterr().out == "series\n\\x1b[2J\n"


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical])
def test_csv_files_hold_no_formula(tmp_path, kind):
    names = ["=1+1", "@SUM(A1)", "+A1", "-A1", "\t=1", "-5", "a=b"]
    frame = pl.DataFrame({"=name": pl.Series(names, dtype=kind), "value": -1})
    write_table(frame, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "value"]
    assert rows == [[f"'{name}", "-1"] for name in names[:5]] + [["-5", "-1"], ["a=b", "-1"]]


def test_workbooks_hold_no_formula(tmp_path):
    write_table(FRAME, tmp_path / "out.XLSX")
    _, *rows = openpyxl.load_workbook(tmp_path / "out.XLSX").active
    assert [row[0].data_type for row in rows] == ["s"] * 3
    first, second, _ = ([cell.value for cell in row] for row in rows)
    assert first == ["=1+1", datetime(2024, 1, 1), datetime(2024, 1, 1, 10, 30), -1.5, True]
    assert second[3:] == [None, None]


def test_json_and_parquet(tmp_path, monkeypatch):
    monkeypatch.setattr("upswing.tables.write._ROWS_AT_ONCE", 2)
    write_table(FRAME, tmp_path / "out.json")
    first, second, _ = json.loads((tmp_path / "out.json").read_text())
    assert list(first.values()) == ["=1+1", "2024-01-01", "2024-01-01T10:30:00", -1.5, True]
    assert second["value"] is None
    write_table(FRAME, tmp_path / "out.parquet")
    assert pd.read_parquet(tmp_path / "out.parquet")["value"].isna().tolist() == [False, True, True]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (target := tmp_path / "out.xlsx").write_text("old")
    with pytest.raises(UpswingError, match="1,048,575"):
        write_table(pl.DataFrame({"n": pl.int_range(EXCEL_ROWS + 1, eager=True)}), target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_never_over_an_input(tmp_path):
    (source := tmp_path / "in.csv").write_text("kept")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("in.csv", "soft.csv", "hard.csv"):
        with pytest.raises(UpswingError, match="over the input"):
            write_table(FRAME, tmp_path / name, inputs=[None, FRAME, "1749343", "-", source])
    assert source.read_text() == "kept"


@pytest.mark.parametrize(("name", "expected"), [("out.txt", ".parquet"), ("no/out.csv", "folder")])
def test_destinations_are_checked_before_the_work(tmp_path, name, expected):
    with pytest.raises(UpswingError, match=expected):
        check_destination(tmp_path / name, ())
