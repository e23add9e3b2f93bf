"""Merged cells, headings and far cells in workbooks, and the files of statistics packages."""

import datetime
import sys

import openpyxl
import pandas as pd
import polars as pl
import pytest

DAYS = [datetime.date(2024, 1, day) for day in (1, 2, 3)]


def test_a_merged_cell_holds_for_all_that_it_covers(read, files):
    assert read(files / "merged_cells.xlsx", "--where", "region=North").values == [10, 11, 12, 13]


def test_merged_cells_in_a_table_away_from_the_corner_of_a_second_sheet(read, tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Data")
    rows = [("year", "month", "n"), (2023, 11, 5), (None, 12, None), (2024, 1, 7), (None, 2, 8)]
    for row, cells in enumerate(rows, start=4):
        for column, cell in enumerate(cells, start=3):
            sheet.cell(row, column, cell)
    sheet["C2"] = "A title"
    for cells in ("C2:E2", "C5:C6", "C7:C8"):
        sheet.merge_cells(cells)
    book.active["AZ1048576"].number_format = "0.00"
    book.save(tmp_path / "book.xlsx")
    output = read(tmp_path / "book.xlsx")
    assert output.dates[::3] == ["2023-11-01", "2024-02-01"] and output.values == [5, None, 7, 8]


def test_merged_cells_saved_as_text_get_a_warning(read):
    text = "area,date,n\nN,2024-01-01,1\n,2024-01-02,2\nS,2024-01-01,3\n,2024-01-02,4\n"
    assert "fill it in" in read(text, "--where", "area=N").said


def test_headings_become_part_of_the_names(read, files):
    path = files / "section_headings.xlsx"
    output = read(path)
    assert output.names == [
        "All admissions",
        "Men / 0-39",
        "Men / 40+",
        "Women / 0-39",
        "Women / 40+",
    ]
    assert output.values[::6] == [90, 22, 35, 27, 19]
    assert "may count the others twice" in read(path, "--sum").said
    assert read(path, "--where", "section=Men", "--sum").values[0] == 22 + 35


def test_a_row_without_values_is_a_heading_only_if_names_repeat(read):
    header = "name,2024-01-01,2024-01-02\n"
    assert read(header + "A,,\np,1,2\nB,,\np,3,4\nq,5,6\n").names == ["A / p", "B / p", "B / q"]
    assert read(header + "A,,\nx,1,2\ny,3,4\n").names == ["A", "x", "y"]


def test_stacked_tables_are_named(refused, files):
    assert "stacked tables" in refused(files / "two_row_header_blocks.csv")
    assert "stacked tables" in refused("Flu\narea,a,b\nN,1,2\nS,3,4\n\nRSV\narea,a,b\nN,5,6\n")


def test_cells_far_out(read, refused, files):
    assert read(files / "one_formatted_cell_far_out.xlsx").values == [5, 6, 7, 5, 6, 7]
    assert "as far as XFD1048576" in refused(files / "one_value_far_out.xlsx")


def test_stata(read, files):
    output = read(files / "stata.dta")
    assert output.rows[:2] == [("cases", "2024-01-01", "6"), ("cases", "2024-01-08", "12")]


@pytest.mark.parametrize("writer", ["write_dta", "write_sav", "write_xport"])
def test_dates_labels_and_missing_values_of_stata_spss_and_sas(read, refused, tmp_path, writer):
    import pyreadstat

    frame = pd.DataFrame({"date": DAYS, "area": [1, 1, 1], "n": [1.5, None, 3]})
    labels = {} if writer == "write_xport" else {"variable_value_labels": {"area": {1: "Süd"}}}
    path = tmp_path / "data.bin"
    getattr(pyreadstat, writer)(frame, path, **labels)
    output = read(path, "--by", "area")
    assert output.names == ["Süd" if labels else "1"]
    assert (output.dates, output.values) == (list(map(str, DAYS)), [1.5, None, 3])
    assert "damaged" in refused(path.read_bytes()[:200])


def write_r_frame(path, times, attributes):
    """A data frame whose last column has a class, which the library cannot write by itself."""
    import rdata
    from rdata.conversion import convert_python_to_r_data
    from rdata.conversion.to_r import ConverterFromPythonToR

    frame = pd.DataFrame({"area": pd.Categorical(["N"] * 3), "n": [1.5, None, 3], "date": times})
    data = convert_python_to_r_data(frame)
    column = data.object.value[-1]
    column.attributes = ConverterFromPythonToR().convert_to_r_attributes(attributes)
    column.info.attributes = column.info.object = True
    rdata.unparser.unparse_file(path, data)


def test_r(read, refused, tmp_path):
    import rdata

    path = tmp_path / "data.rds"
    write_r_frame(path, [19723.0, 19724.0, 19725.0], {"class": "Date"})
    output = read(path, "--by", "area")
    assert output.rows == [
        ("N", str(day), n) for day, n in zip(DAYS, ("1.5", "", "3"), strict=True)
    ]
    midnights_in_tokyo = [1704034800.0 + 86400 * day for day in range(3)]
    write_r_frame(path, midnights_in_tokyo, {"class": "POSIXct", "tzone": "Asia/Tokyo"})
    assert read(path).dates == list(map(str, DAYS))
    rdata.write_rds(path, {"a": 1})
    assert "exactly one data frame" in refused(path)


def test_the_missing_extra_is_named(refused, files, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert "pip install 'upswing[stats]'" in refused(files / "stata.dta")


def test_text_cells_in_a_workbook_may_have_points_between_thousands(read, refused, tmp_path):
    book = openpyxl.Workbook()
    for row in [("date", "n"), *zip(DAYS, ("1.186", "20", "1.204"), strict=True)]:
        book.active.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert "--decimal" in refused(path)
    assert read(path, "--decimal", "comma").values == [1186, 20, 1204]


def test_excel_day_numbers_across_a_text_file(read):
    output = read("area,45292,45293,45294\nN,1,２,3\nS,4,5,6\n")
    assert output.dates[:3] == list(map(str, DAYS)) and output.values == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("kind", [pl.Date, pl.Datetime("ms")])
def test_a_typed_date_outside_the_calendar_is_named(refused, tmp_path, kind):
    far = 2**31 - 1 if kind == pl.Date else 2**62
    frame = pl.DataFrame({"date": pl.Series([0, far]).cast(kind), "n": [1, 2]})
    frame.write_parquet(tmp_path / "far.parquet")
    assert "row 2, column 'date': the date is outside" in refused(tmp_path / "far.parquet")
