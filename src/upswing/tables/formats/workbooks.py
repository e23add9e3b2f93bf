"""Excel and OpenDocument sheets."""

from collections.abc import Collection

import fastexcel
import numpy as np
import polars as pl

from upswing.common.arrays import Integers
from upswing.common.errors import UpswingError, suggestion
from upswing.common.wording import listed, quoted
from upswing.tables.cells.numbers import unambiguous
from upswing.tables.cells.table import RawTable, as_text, column_names, folded
from upswing.tables.formats.header import SAMPLE_ROWS, find_header, holds_data
from upswing.tables.formats.sheet_xml import Merged, merged_down
from upswing.tables.remarks import Remarks

_TYPED: tuple[fastexcel.DType, ...] = ("float", "boolean")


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
    merges = merged_down(data, sheet)
    texts = _filled_down(texts, merges)
    header, start = find_header(_first_rows(texts), expected, remarks)
    # As text, numbers are rounded to nine places. As booleans, only true numbers are not null.
    numbers, typed = (_filled_down(_load(book, sheet, kind), merges) for kind in _TYPED)
    names = column_names(cell.removesuffix(" 00:00:00") for cell in header or [""] * texts.width)
    columns = {
        label: _typed(*(frame.to_series(place).slice(start) for frame in (texts, numbers, typed)))
        for place, label in enumerate(names)
    }
    return RawTable(name, columns, np.arange(start + 1, texts.height + 1), is_workbook=True)


def _load(book: fastexcel.ExcelReader, sheet: str, kind: fastexcel.DType) -> pl.DataFrame:
    return book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind).to_polars()


def _filled_down(cells: pl.DataFrame, merges: list[Merged]) -> pl.DataFrame:
    """`cells`, with the content of each merged cell in every row that it covers."""
    sources: dict[int, Integers] = {}
    for column, first, last in merges:
        if 0 <= column < cells.width and first < cells.height:
            if column not in sources:
                sources[column] = np.arange(cells.height)
            sources[column][first : last + 1] = first
    return cells.with_columns(
        cells.to_series(place).gather(rows) for place, rows in sources.items()
    )


def _first_rows(texts: pl.DataFrame) -> list[tuple[str, ...]]:
    return texts.head(SAMPLE_ROWS).fill_null("").rows()


def _typed(texts: pl.Series, numbers: pl.Series, typed: pl.Series) -> pl.Series:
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
