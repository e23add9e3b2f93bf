"""Excel and OpenDocument sheets."""

import re
import zipfile
from collections.abc import Collection

import fastexcel
import numpy as np
import polars as pl

from upswing.common.errors import UpswingError, suggestion
from upswing.common.wording import listed, quoted
from upswing.tables.cells.numbers import unambiguous
from upswing.tables.cells.table import RawTable, as_text, column_names, folded
from upswing.tables.formats.header import SAMPLE_ROWS, find_header, holds_data
from upswing.tables.limits import check_limit
from upswing.tables.remarks import Remarks


def check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a sheet with a stray cell so far out that its rectangle would not fit in memory."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            with archive.open(member) as sheet:
                found = re.search(
                    rb'<dimension ref="\w+:([A-Z]{1,3})([0-9]{1,9})"', sheet.read(4096)
                )
            if found:
                width = sum((code - 64) * 26**power for power, code in enumerate(found[1][::-1]))
                fix = f"Delete the unused rows and columns up to {(found[1] + found[2]).decode()}."
                check_limit("cells", 4 * width * int(found[2]), f"A sheet of {name}", fix)


def read_workbook(
    data: bytes, name: str, sheet: str | None, expected: Collection[str], remarks: Remarks
) -> RawTable:
    """The table on the named sheet, or on the only sheet that holds data."""
    book = fastexcel.read_excel(data)
    sheet = _only_sheet(book, name) if sheet is None else _named_sheet(book, name, sheet)
    remarks.notes.append(f"Sheet: {quoted(sheet)}")
    texts = _load(book, sheet, "string")
    if texts.is_empty():
        raise UpswingError(f"The sheet {quoted(sheet)} of {name} is empty. Give another --sheet.")
    header, start = find_header(_first_rows(texts), expected, remarks)
    # As text, numbers are rounded to nine places. As booleans, only true numbers are not null.
    numbers, typed = _load(book, sheet, "float"), _load(book, sheet, "boolean")
    names = column_names(cell.removesuffix(" 00:00:00") for cell in header or [""] * texts.width)
    columns = {
        label: _merged(*(frame.to_series(place).slice(start) for frame in (texts, numbers, typed)))
        for place, label in enumerate(names)
    }
    return RawTable(name, columns, np.arange(start + 1, texts.height + 1))


def _load(book: fastexcel.ExcelReader, sheet: str, kind: fastexcel.DType) -> pl.DataFrame:
    return book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind).to_polars()


def _first_rows(texts: pl.DataFrame) -> list[tuple[str, ...]]:
    return texts.head(SAMPLE_ROWS).fill_null("").rows()


def _merged(texts: pl.Series, numbers: pl.Series, typed: pl.Series) -> pl.Series:
    is_number = typed.is_not_null() & ~texts.is_in(["true", "false"])
    if (is_number | texts.is_null()).all():
        return numbers
    return unambiguous(as_text(numbers)).zip_with(is_number.fill_null(False), texts)


def _named_sheet(book: fastexcel.ExcelReader, name: str, given: str) -> str:
    for sheet in book.sheet_names:
        if folded(sheet) == folded(given):
            return sheet
    raise UpswingError(
        f"--sheet: {name} has no sheet {quoted(given)}. {suggestion(given, book.sheet_names)}"
    )


def _only_sheet(book: fastexcel.ExcelReader, name: str) -> str:
    if len(book.sheet_names) == 1:
        return book.sheet_names[0]
    filled = [
        sheet
        for sheet in book.sheet_names
        if (first := book.load_sheet(sheet, header_row=None, n_rows=SAMPLE_ROWS, dtypes="string"))
        and first.visible == "visible"
        and holds_data(_first_rows(first.to_polars()))
    ]
    if len(filled) != 1:
        raise UpswingError(
            f"{name} has the sheets {listed(filled or book.sheet_names, most=20)}. "
            "Choose one with --sheet."
        )
    return filled[0]
