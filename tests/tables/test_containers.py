"""Files of every kind, Python objects, and the limits on their size."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from upswing.common.errors import UpswingError
from upswing.tables.limits import LIMITS
from upswing.tables.options import ReadOptions
from upswing.tables.read import read_panel

CSV = b"date,code,n\n2024-01-30,01001,1.234\n2024-01-31,01001,\n2024-02-01,01001,3\n"
ROWS = [("01001", "2024-01-30", "1.234"), ("01001", "2024-01-31", ""), ("01001", "2024-02-01", "3")]
FRAME = pd.read_csv(io.BytesIO(CSV), dtype={"code": str}, parse_dates=["date"])
RECORDS = json.loads(FRAME.to_json(orient="records", date_format="iso"))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def open_document(rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'  # noqa: E501
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        typed = "" if value is None else f' office:value-type="float" office:value="{value}"'
        return f"<table:table-cell{typed}/>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )


SHEET = [
    ["date", "code", "n"],
    [date(2024, 1, 30), "01001", 1.234],
    [date(2024, 1, 31), "01001", None],
    [date(2024, 2, 1), "01001", 3],
]
FILES = {
    "gzip": gzip.compress(CSV, mtime=0),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped({"README.txt": "Hello", "__MACOSX/._a.csv": "x", "data/a.csv": CSV}),
    "parquet": FRAME.to_parquet(),
    "excel": workbook(
        Notes=[["About this file"]], Data=[["A title"], [], *SHEET, ["Total", None, 4]]
    ),
    "ods": open_document(SHEET),
    "json": json.dumps(RECORDS).encode(),
    "json lines": "\n".join(map(json.dumps, RECORDS)).encode(),
    "wrapped json": json.dumps({"count": 3, "result": {"rows": RECORDS}}).encode(),
    **{
        f"json by {orient}": FRAME.to_json(orient=orient, date_format="iso").encode()
        for orient in ("columns", "index", "split")
    },
}


@pytest.mark.parametrize("kind", FILES)
def test_content_decides_the_kind_of_file(read, kind):
    assert read(FILES[kind], "--by", "code").rows == ROWS


@pytest.mark.parametrize("kind", FILES)
def test_a_file_cut_in_half_is_refused(refused, kind):
    assert "table.csv" in refused(FILES[kind][: len(FILES[kind]) // 2], "--by", "code")


@pytest.mark.parametrize("kind", FILES)
def test_damage_never_gives_a_traceback(command, saved, kind):
    random = np.random.default_rng(4)
    for _ in range(8):
        damaged = np.frombuffer(FILES[kind], np.uint8).copy()
        damaged[random.integers(len(damaged), size=2)] = random.integers(256, size=2)
        assert command("read", saved(damaged.tobytes()), "--by", "code")[0] in (0, 2)


def test_standard_input_in_a_real_process():
    done = subprocess.run(
        [sys.executable, "-m", "upswing", "read", "-", "--by", "code"],
        input=FILES["gzip"],
        capture_output=True,
        check=True,
    )
    assert done.stdout.decode().splitlines() == ["series,date,value", *map(",".join, ROWS)]


def test_the_options_need_no_numerical_library():
    check = (
        "import sys, upswing.cli.read; sys.exit('polars' in sys.modules or 'numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_file_names_are_not_patterns(read, saved):
    saved(CSV.replace(b",3", b",4"), "a1.csv")
    assert read(saved(CSV, "a[1].csv"), "--by", "code").rows == ROWS


def test_choosing_among_sheets_and_members(read, refused):
    for content in (workbook(A=SHEET[:2], B=SHEET), zipped({"A.csv": CSV[:35], "B.csv": CSV})):
        assert "--sheet" in refused(content)
        assert read(content, "--sheet", "B", "--by", "code").rows == ROWS
    assert "Did you mean 'Data'?" in refused(FILES["excel"], "--sheet", "Dta")


def test_a_workbook_keeps_its_digits_and_its_late_text(read):
    cells = [0.1234567890123, 1e-12, 1.234, *[5] * 1200, "<5"]
    out = read(workbook(Data=[["step", "level"], *map(list, enumerate(cells))]))
    assert out.values == [*cells[:-1], None]
    assert "1 suppressed cell" in out.said


def test_dates_and_times_in_a_workbook(read):
    across = [["place", date(2024, 1, 2), date(2024, 1, 3)], ["a", 1, 2]]
    assert read(workbook(Data=across)).dates == ["2024-01-02", "2024-01-03"]
    clocks = [time(10, minute) for minute in range(0, 60, 10)]
    expected = [f"2024-01-02T{clock}" for clock in clocks]
    apart = [[date(2024, 1, 2), clock, 1] for clock in clocks]
    assert read(workbook(Data=[["date", "time", "n"], *apart])).dates == expected
    joined = [[datetime.fromisoformat(stamp), 1] for stamp in expected]
    assert read(workbook(Data=[["time", "n"], *joined])).dates == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "empty"),
        (b"date,n\n", "no rows"),
        (b"[]", "no rows"),
        (b"<!DOCTYPE html><html>", "web page"),
        (bytes(range(32)) * 9, "binary"),
        (b'{"2024-01-01": 1, "2024-01-01": 2}', "twice"),
        (b"[" * 100_000, "JSON"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_files_with_no_table(refused, content, expected):
    assert expected in refused(content)


def test_paths_that_cannot_be_read(refused, tmp_path):
    assert "No such file" in refused(tmp_path / "absent.csv")
    assert "directory" in refused(tmp_path)


INDEXED = FRAME.set_index("date")["n"]


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.convert_dtypes(),
        FRAME.astype({"code": "category", "n": object}),
        FRAME.set_index(["code", "date"]),
        INDEXED,
        INDEXED.rename_axis(None).rename(None),
        INDEXED.tz_localize("Asia/Tokyo"),
        INDEXED.to_period("D"),
        pl.from_pandas(FRAME),
        pl.from_pandas(FRAME)
        .lazy()
        .with_columns(pl.col("date").dt.replace_time_zone("Asia/Tokyo")),
        pl.from_pandas(FRAME).to_arrow(),
        RECORDS,
        io.BytesIO(CSV),
    ],
)
def test_frames(source):
    (series,) = read_panel(source, ReadOptions(value=_value_of(source))).series
    assert series.dates.astype(str).tolist() == [day for _, day, _ in ROWS]
    np.testing.assert_array_equal(series.values, [1.234, np.nan, 3])


def _value_of(source):
    return () if isinstance(source, pd.Series) else "n"


@pytest.mark.parametrize(
    "source",
    [
        [1.5, None, 3],
        np.array([1.5, np.nan, 3], dtype=np.float32),
        np.ma.masked_equal([1.5, -1, 3], -1),
        pd.Series([1.5, None, 3]),
        pl.Series([1.5, None, 3]),
    ],
)
def test_arrays_are_numbered_steps(source):
    panel = read_panel(source, ReadOptions())
    assert panel.spacing.unit == "step" and panel.series[0].dates.tolist() == [0, 1, 2]
    np.testing.assert_array_equal(panel.series[0].values, [1.5, np.nan, 3])


def test_each_column_of_an_array_is_a_series_and_the_array_is_untouched():
    array = np.arange(6.0).reshape(3, 2)
    panel = read_panel(array, ReadOptions(cumulative=True))
    assert [one.values[1:].tolist() for one in panel.series] == [[2, 2], [2, 2]]
    assert array.ravel().tolist() == list(range(6))


@pytest.mark.parametrize(
    "source", [None, 5, [], np.zeros((2, 2, 2)), [[1], [1, 2]], {"a": [1], "b": []}]
)
def test_other_objects_are_refused(source):
    with pytest.raises(UpswingError):
        read_panel(source, ReadOptions())


@pytest.mark.parametrize(
    ("unit", "limit", "content"),
    [
        ("bytes", 50, CSV),
        ("bytes", 5000, gzip.compress(CSV + b"\n" * 10**5)),
        ("bytes", 5000, zipped({"a.csv": CSV + b"\n" * 10**5})),
        ("rows", 2, CSV),
        ("rows", 2, FILES["parquet"]),
        ("columns", 2, CSV),
        ("cells", 8, FILES["excel"]),
        ("series", 1, CSV + b"2024-01-30,01003,1\n"),
        ("steps", 100, CSV + b"2024-12-30,01001,1\n"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_limits(refused, monkeypatch, unit, limit, content):
    monkeypatch.setitem(LIMITS, unit, limit)
    assert f"limit of {limit:,} {unit}" in refused(content, "--by", "code")


def test_a_stray_cell_in_the_far_corner_of_a_sheet(refused, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(tmp_path / "corner.xlsx")
    assert "XFD1048576" in refused(tmp_path / "corner.xlsx")
